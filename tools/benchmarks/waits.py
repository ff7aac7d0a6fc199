"""The engine's part in what an artist waits for in Blender, on a 1080p render under AgX."""

import dataclasses
import importlib.util
import json
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks.contenders import Contender
from benchmarks.material import rendered
from benchmarks.tables import heading, row
from flowbrush.jobs.compiling.every_style import compile_every_style
from flowbrush.jobs.spec.job import Job
from flowbrush.media.colour.view import View
from flowbrush.processes.child_processes import WORKER, Child, start_child, stop_child
from flowbrush.styles.registry import STYLES

_FRAMES = 8


def report_waits(contenders: list[Contender]) -> None:
    bpy = importlib.util.find_spec("bpy")
    if bpy is None or bpy.origin is None:
        return
    config = next(Path(bpy.origin).parent.glob("*/datafiles/colormanagement/config.ocio"))
    view = View(str(config), "sRGB", "AgX")
    previews = "first preview", "slider, usual", "slider, slowest", "sharp"
    heading("Waits, in seconds", "", *previews, "bake", "bake again", "matching the view")
    compile_every_style([])
    with rendered(1080, _FRAMES) as frames:
        for each in contenders:
            with tempfile.TemporaryDirectory() as folder:
                job = Job.of(
                    str(frames[0].parent), folder, each.style, settings=each.settings, view=view
                )
                worker = start_child(
                    WORKER, each.style, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
                )
                times = *_previews(worker, job), *_bakes(worker, job)
                stop_child(worker)
            row(each.name, *(f"{seconds:.2f}" for seconds in times))


def _previews(worker: Child, job: Job) -> tuple[float, ...]:
    def preview(rough: bool, **settings: object) -> float:
        changed = job.changed(
            output=f"{job.output}/a.png", frames="1", settings={**job.top.settings, **settings}
        )
        return _timed(worker, "preview", job=dataclasses.asdict(changed), rough=rough)

    # The worker starts while Blender renders.
    _timed(worker, "inspect", location=job.input, layer=None)
    first, dragged = preview(False), []
    for setting in STYLES[job.top.style].params.settings():
        if setting.kind == "float" and setting.part_of_look and not setting.advanced:
            preview(True)
            dragged.append(preview(True, **{setting.name: 0.9 * setting.default or 0.1}))
    return first, statistics.median(dragged), max(dragged), preview(False, seed=1)


def _bakes(worker: Child, job: Job) -> list[float]:
    """For a frame: the first bake, one that has its motion, and the match of the view."""
    bake = job.changed(output=f"{job.output}/bake", existing="overwrite")
    task = {"job": dataclasses.asdict(bake), "motion_cache": f"{job.output}/motion"}
    times = [_timed(worker, "render", **task) for _ in range(2)]
    files = [(path, path.with_suffix(".exr")) for path in sorted(Path(bake.output).glob("*.png"))]
    # A view's table is found once, and then kept.
    for some in (files[:1], files):
        matching = _timed(worker, "undo_view", files=some, view=dataclasses.asdict(job.view))
    return [seconds / _FRAMES for seconds in (*times, matching)]


def _timed(worker: Child, task: str, **arguments: Any) -> float:
    assert worker.stdin and worker.stdout
    started = time.perf_counter()
    worker.stdin.write(json.dumps({"task": task, **arguments}, default=str).encode() + b"\n")
    for event in map(json.loads, worker.stdout):
        if event["event"] == "finished":
            return time.perf_counter() - started
        if event["event"] == "error":
            break
    raise SystemExit(f"The task {task} failed, so nothing was measured.")
