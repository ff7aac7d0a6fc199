"""Run a job from files to files."""

import math
import time
from collections.abc import Iterator

import cv2
import OpenImageIO as oiio

from flowbrush.jobs.compiling.listener import announcing_compiles
from flowbrush.jobs.events import Reporter
from flowbrush.jobs.resuming.checkpoints import Checkpoint, save_checkpoint
from flowbrush.jobs.running.linking import link_frames
from flowbrush.jobs.running.pipeline import Pipeline
from flowbrush.jobs.running.plan import Plan, make_plan
from flowbrush.jobs.running.progress import Progress
from flowbrush.jobs.running.runner import Result, draw
from flowbrush.jobs.spec.job import Job
from flowbrush.kernels import limit_threads
from flowbrush.media.frame import Frame
from flowbrush.media.writing.atomic import remove_partials
from flowbrush.media.writing.locks import lock_outputs
from flowbrush.media.writing.pictures import write_picture
from flowbrush.motion.measuring import Link
from flowbrush.styles.registry import find_style
from flowbrush.styles.style import Marks

_SECONDS_BETWEEN_CHECKPOINTS = 3.0


def run_job(job: Job, report: Reporter) -> None:
    plan = make_plan(job)
    use_threads(job.threads)
    with lock_outputs(list(plan.outputs.values())), announcing_compiles(report):
        finished = plan.finished(job.existing)
        progress, writer = Progress(job, plan, finished, report), _Writer(plan, finished)
        numbers, checkpoint = _where_to_start(plan, finished)
        if numbers:
            with pipeline_for(job, plan) as pipeline:
                resumed = checkpoint.marks if checkpoint else None
                results = draw_job(job, linked_frames(job, plan, numbers), resumed, pipeline)
                for facts in pipeline.behind(writer.write, results):
                    progress.frame(*facts)
        plan.checkpoint_path.unlink(missing_ok=True)
        remove_partials([plan.checkpoint_path, *plan.outputs.values()])
    progress.done()


def linked_frames(job: Job, plan: Plan, numbers: list[int]) -> Iterator[tuple[Frame, Link]]:
    options = job.scale, job.hold, job.animation, job.cut_frames()
    frames = plan.inputs.frames(numbers)
    return link_frames(frames, job.motion, job.params(), *options, quality=job.motion_quality)


def pipeline_for(job: Job, plan: Plan) -> Pipeline:
    return Pipeline(job.threads, plan.shape, plan.inputs.source.header.shape)


def draw_job(
    job: Job, linked: Iterator[tuple[Frame, Link]], resumed: Marks | None, pipeline: Pipeline
) -> Iterator[Result]:
    params = job.params()
    method = find_style(job.style).load(params)
    return draw(
        pipeline.ahead(linked), method, params, job.hold, resumed, job.animation, pipeline.ahead
    )


def write_result(plan: Plan, result: Result) -> None:
    digest = plan.digests.of(result.number)
    write_picture(plan.outputs[result.number], result.rgb, result.alpha, plan.encoding, digest)


def use_threads(count: int | None) -> None:
    if count:
        limit_threads(count)
        cv2.setNumThreads(count)
        oiio.attribute("threads", count)


def _where_to_start(plan: Plan, finished: frozenset[int]) -> tuple[list[int], Checkpoint | None]:
    """The frames to process, and the checkpoint of the first if there is a usable one."""
    missing = [number for number in plan.outputs if number not in finished]
    if not missing:
        return [], None
    checkpoint = plan.checkpoint()
    if checkpoint is None or checkpoint.number > missing[0]:
        return list(plan.outputs), None
    return [number for number in plan.outputs if number >= checkpoint.number], checkpoint


class _Writer:
    """Saves results, and a checkpoint of the marks every few seconds."""

    def __init__(self, plan: Plan, finished: frozenset[int]) -> None:
        self._plan, self._finished = plan, finished
        others = (path for number, path in plan.outputs.items() if number not in finished)
        self._overwriting = any(path.exists() for path in others)
        self._saved_at = -math.inf

    def write(self, result: Result) -> tuple[int, str, str]:
        """Save a result. Returns only the arguments of `Progress.frame`, so pixels can be freed."""
        plan, number = self._plan, result.number
        # The checkpoint is saved before the frame, so that a resumed job knows it may overwrite.
        due = time.monotonic() - self._saved_at >= _SECONDS_BETWEEN_CHECKPOINTS
        if due and result.marks is not None and len(plan.outputs) > 1:
            checkpoint = Checkpoint(number, result.marks, self._overwriting)
            save_checkpoint(plan.checkpoint_path, plan.digests.of(number), checkpoint)
            self._saved_at = time.monotonic()
        if number not in self._finished:
            write_result(plan, result)
        return number, result.link.kind, result.link.reason
