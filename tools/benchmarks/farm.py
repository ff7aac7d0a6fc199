"""How much of a job a farm can share out."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks.contenders import Contender
from benchmarks.material import saved, shot_of
from benchmarks.tables import heading, row
from flowbrush.cli.process import prepare_process
from flowbrush.jobs.farm.stages import run_stage
from flowbrush.jobs.running.run_job import run_job
from flowbrush.jobs.spec.job import Job

_FRAMES = 12


def report_farm(contenders: list[Contender], pictures: list[Path]) -> None:
    prepare_process()
    heading(
        "Farm", "style", "sequential share", "farm's work", "8 workers", "64 workers", "MB a frame"
    )
    with saved(shot_of(pictures, "move", 1080, _FRAMES).frames()) as paths:
        for each in contenders:
            with tempfile.TemporaryDirectory() as output:
                # Tracking ends at the last chunk's start, so that is made the last frame.
                job = Job.of(
                    str(paths[0].parent),
                    output,
                    each.style,
                    preset=each.preset,
                    settings=each.settings,
                )
                job = job.changed(chunk=_FRAMES - 1, existing="overwrite")
                share, work, megabytes = _figures(job)
            gains = [f"{1 / (share + (work - share) / workers):.1f}" for workers in (8, 64)]
            row(each.name, f"{share:.1%}", f"{work:.2f}", *gains, f"{megabytes:.0f}")


def _figures(job: Job) -> tuple[float, float, float]:
    """The processor time of `track` and of all stages, over a single run's; and the most disk."""

    def seconds(work: Callable[[], object]) -> float:
        started = time.process_time()
        work()
        return time.process_time() - started

    single = job.changed(output=f"{job.output}/single")
    run_job(single.changed(frames="1-2"), lambda _: None)  # compiles
    whole = seconds(lambda: run_job(single, lambda _: None))
    analysing = seconds(lambda: list(run_stage(job, "analyse")))
    stored = sum(path.stat().st_size for path in Path(job.output).rglob("*.zip"))
    tracking = seconds(lambda: list(run_stage(job, "track")))
    painting = seconds(lambda: list(run_stage(job, "paint")))
    return tracking / whole, (analysing + tracking + painting) / whole, stored / 1e6 / _FRAMES
