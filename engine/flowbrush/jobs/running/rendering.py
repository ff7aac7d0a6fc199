"""Run a job from files to files."""

import functools
import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import cv2
import OpenImageIO as oiio

from flowbrush.jobs.compiling.listener import announcing_compiles
from flowbrush.jobs.events import Reporter
from flowbrush.jobs.resuming.checkpoints import Checkpoint, save_checkpoint
from flowbrush.jobs.running.deferred import Deferred, done, ready
from flowbrush.jobs.running.guesses import guess_picture, with_guessed_share
from flowbrush.jobs.running.linking import Linked, deferred_links
from flowbrush.jobs.running.pipeline import Pipeline
from flowbrush.jobs.running.plan import Plan, make_plan
from flowbrush.jobs.running.progress import Progress
from flowbrush.jobs.running.runner import Done, Result, analyse_linked, deferred_results
from flowbrush.jobs.running.sweeps import KeyedShot, Sweeper
from flowbrush.jobs.spec.job import Job
from flowbrush.kernels import limit_threads
from flowbrush.media.frame import Frame
from flowbrush.media.writing.locks import lock_outputs
from flowbrush.media.writing.pictures import choose_encoding, write_picture
from flowbrush.styles.registry import find_style
from flowbrush.styles.style import Marks
from flowbrush.system.atomic import remove_partials

_SECONDS_BETWEEN_CHECKPOINTS = 3.0
_ANALYSING, _PAINTING, WRITING = 0.7, 0.5, 0.15
"""The most that each takes of any style's work. Reading and motion are in the first."""


def run_job(job: Job, report: Reporter, motion_cache: Path | None = None) -> None:
    """`motion_cache` is a folder in which measured motion is kept for later jobs."""
    plan = make_plan(job)
    use_threads(job.threads)
    with lock_outputs(list(plan.outputs.values())), announcing_compiles(report):
        finished = plan.finished(job.existing)
        progress = Progress(job, plan, finished, report)
        if missing := [number for number in plan.outputs if number not in finished]:
            with pipeline_for(job, plan) as pipeline:
                if plan.inputs.keys:
                    results = draw_stretches(
                        job, plan, missing, pipeline, progress.swept, motion_cache
                    )
                else:
                    numbers, resumed = _where_to_start(plan, missing[0])
                    linked = linked_frames(job, plan, numbers, pipeline, motion_cache)
                    results = draw_job(job, linked, resumed, pipeline)
                for facts in _Writer(plan, finished).write(results, pipeline):
                    progress.frame(*facts)
        if plan.movie and (missing or not plan.movie.is_finished):
            plan.movie.write(plan.outputs, report)
        plan.checkpoint_path.unlink(missing_ok=True)
        remove_partials([plan.checkpoint_path, *plan.outputs.values()])
    progress.done()
    if plan.movie:
        plan.movie.tidy(plan.outputs)


def linked_frames(
    job: Job, plan: Plan, numbers: list[int], pipeline: Pipeline, motion_cache: Path | None = None
) -> Iterator[Deferred[Linked]]:
    return _linked(job, plan.inputs.deferred_frames(numbers, pipeline.ahead), motion_cache)


def _linked(
    job: Job, frames: Iterable[Deferred[Frame]], motion_cache: Path | None
) -> Iterator[Deferred[Linked]]:
    options = (
        job.motion,
        job.top.params(),
        job.scale,
        job.top.hold,
        job.top.animation,
        job.cut_frames(),
    )
    return deferred_links(
        frames,
        *options,
        quality=job.motion_quality,
        always=bool(job.top.keys),
        motion_cache=motion_cache,
    )


def pipeline_for(job: Job, plan: Plan) -> Pipeline:
    return Pipeline(job.threads, plan.shape, plan.inputs.source.header.shape)


def draw_job(
    job: Job, linked: Iterator[Deferred[Linked]], resumed: Marks | None, pipeline: Pipeline
) -> Iterator[Result]:
    """Only the tracking is done in this thread, and in order."""
    params = job.top.params()
    method = find_style(job.top.style).one_way(params)
    analyse = functools.partial(analyse_linked, method, params, job.top.animation)
    analysed = pipeline.map(analyse, linked, _ANALYSING)
    results = deferred_results(analysed, method, params, job.top.hold, resumed, job.top.animation)
    return pipeline.map(done, results, _PAINTING)


def draw_stretches(
    job: Job,
    plan: Plan,
    wanted: list[int],
    pipeline: Pipeline,
    swept: Callable[[int, int], None],
    motion_cache: Path | None = None,
) -> Iterator[Result]:
    """The results of a job with keys. A stretch without `wanted` frames is not read."""
    inputs, params = plan.inputs, job.top.params()
    # A key whose pixels are damaged stops the job before any work. No frame is kept.
    deque(inputs.frames(list(inputs.keys)), maxlen=0)

    def link(frames: Iterable[Frame]) -> Iterator[Linked]:
        return pipeline.map(done, _linked(job, map(ready, frames), motion_cache), _ANALYSING)

    shot = KeyedShot(inputs.frames, link, list(inputs.keys), job.scale, plan.checkpoint_path.parent)
    method = find_style(job.top.style).two_way(params)
    sweeper = Sweeper(shot, method, params, job.top.hold, job.top.animation, pipeline.ahead, swept)
    for frames, own in inputs.stretches:
        if missing := set(own).intersection(wanted):
            yield from sweeper.draw(frames, missing)


def write_result(plan: Plan, result: Result) -> Done:
    """Returns only what is reported of the result, so that its pixels can be freed."""
    number = result.number
    tag = plan.digests.of(number, result.lender is not None)
    if result.guessed is not None:
        tag = with_guessed_share(tag, result.guessed)
        if path := plan.guesses.get(number):
            picture = guess_picture(result.rgb, result.guessed)
            write_picture(path, picture, None, choose_encoding(path.suffix), tag)
    write_picture(plan.outputs[number], result.rgb, result.alpha, plan.encoding, tag)
    return Done.of(result)


def use_threads(count: int | None) -> None:
    if count:
        limit_threads(count)
        cv2.setNumThreads(count)
        oiio.attribute("threads", count)


def _where_to_start(plan: Plan, first_missing: int) -> tuple[list[int], Marks | None]:
    """The frames to process, and the marks of the first if there is a usable checkpoint."""
    checkpoint = plan.checkpoint()
    if checkpoint is None or checkpoint.number > first_missing:
        return list(plan.outputs), None
    return [number for number in plan.outputs if number >= checkpoint.number], checkpoint.marks


class _Writer:
    """Saves results, and a checkpoint of the marks every few seconds."""

    def __init__(self, plan: Plan, finished: frozenset[int]) -> None:
        self._plan, self._finished = plan, finished
        others = (path for number, path in plan.outputs.items() if number not in finished)
        self._overwriting = any(path.exists() for path in others)
        self._saved_at = -math.inf

    def write(self, results: Iterator[Result], pipeline: Pipeline) -> Iterator[Done]:
        for facts, marks in pipeline.map(self._write, map(self._begun, results), WRITING):
            # Only now are all earlier frames written, so that a resumed job can start here.
            if time.monotonic() - self._saved_at >= _SECONDS_BETWEEN_CHECKPOINTS:
                self._save_checkpoint(facts.number, marks)
            yield facts

    def _begun(self, result: Result) -> Result:
        """The first checkpoint precedes all frames: it tells a resumed job what to overwrite."""
        if self._saved_at == -math.inf:
            self._save_checkpoint(result.number, result.marks)
        return result

    def _write(self, result: Result) -> tuple[Done, Marks | None]:
        is_there = result.number in self._finished
        return Done.of(result) if is_there else write_result(self._plan, result), result.marks

    def _save_checkpoint(self, number: int, marks: Marks | None) -> None:
        plan = self._plan
        if marks is not None and len(plan.outputs) > 1:
            checkpoint = Checkpoint(number, marks, self._overwriting)
            save_checkpoint(plan.checkpoint_path, plan.digests.of(number), checkpoint)
            self._saved_at = time.monotonic()
