"""Run a job from files to files."""

import math
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from flowbrush.jobs.compiling.listener import announcing_compiles
from flowbrush.jobs.events import Reporter
from flowbrush.jobs.identity.stack_digests import StackIdentity
from flowbrush.jobs.inputs.for_stacks import layers_in
from flowbrush.jobs.pipeline.drawing import Done, Result, draw
from flowbrush.jobs.pipeline.guess_picture import guess_picture
from flowbrush.jobs.pipeline.memory_budget import use_memory
from flowbrush.jobs.pipeline.painter import Painter
from flowbrush.jobs.pipeline.shot import Shot, Start
from flowbrush.jobs.pipeline.workers import WRITING, Workers, use_threads
from flowbrush.jobs.running.earlier_work import finished_frames
from flowbrush.jobs.running.layer_cache import LayerCache
from flowbrush.jobs.running.plan import Plan, make_plan
from flowbrush.jobs.running.reporting import Progress
from flowbrush.jobs.running.timecodes import encoding_of
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.stack.stacking import Stacked, draw_stack
from flowbrush.jobs.storage.checkpoints import Checkpoint, save_checkpoint
from flowbrush.media.writing.locks import lock_outputs
from flowbrush.media.writing.pictures import choose_encoding, write_layers, write_picture
from flowbrush.media.writing.svg import write_svg
from flowbrush.styles.style import Marks
from flowbrush.system.atomic import remove_partials

_SECONDS_BETWEEN_CHECKPOINTS = 3.0


def run_job(
    job: Job, report: Reporter, motion_cache: Path | None = None, layer_cache: Path | None = None
) -> None:
    """The caches are folders that keep measured motion, and a stack's layers, for later jobs."""
    use_threads(job.threads)
    use_memory(job.memory)
    plan = make_plan(job)
    with (
        lock_outputs(plan.locked),
        announcing_compiles(report, is_anchored=plan.inputs.is_anchored),
    ):
        finished = finished_frames(plan)
        if plan.movie and job.existing == "overwrite":
            plan.movie.tidy()
        progress = Progress(plan, finished, report)
        if missing := plan.outputs.keys() - finished:
            with workers_for(plan) as workers:
                shot = shot_of(plan, workers, motion_cache=motion_cache)
                more: Any = {"start": _where_to_start(plan, missing), "swept": progress.swept}
                if job.is_stack:
                    places = range(len(job.layers))
                    layers = [stacked_layer(plan, shot, each, layer_cache) for each in places]
                    results = draw_stack(job, shot, layers, missing, workers=workers, **more)
                else:
                    results = draw(shot, Painter.of(job.top), missing, workers=workers, **more)
                for facts in _Writer(plan, missing).write(results, workers):
                    progress.frame(*facts)
                    if plan.movie:
                        plan.movie.encode_around(facts.number)
        if plan.movie and (job.existing == "overwrite" or not plan.movie.is_finished):
            plan.movie.write(report)
        plan.checkpoint_path.unlink(missing_ok=True)
        remove_partials(
            [
                plan.checkpoint_path,
                *plan.outputs.values(),
                *plan.parts.values(),
                *plan.strokes.values(),
            ]
        )
        if plan.movie:
            plan.movie.tidy()
    progress.done()


def workers_for(plan: Plan) -> Workers:
    return Workers(plan.job.threads, (1, plan.pixels_in_work))


def shot_of(plan: Plan, workers: Workers, **more: Any) -> Shot:
    """`more` are fields of the `Shot`."""
    inputs, folder = plan.inputs, plan.folder
    # A key whose pixels are damaged stops the job before any work. No frame is kept.
    deque(inputs.frames(list(inputs.keys)) if inputs.keys else (), maxlen=0)
    read = partial(inputs.deferred_frames, ahead=workers.ahead)
    more |= {"keys": inputs.keys, "motion": inputs.motion, "marks_from": inputs.marks_from}
    return Shot.of(
        plan.job, read, inputs.reach, dabs=inputs.dabs.for_shot(), spool_folder=folder, **more
    )


def stacked_layer(plan: Plan, shot: Shot, place: int, cache: Path | None = None) -> Stacked:
    """`shot` is the whole stack's."""
    assert isinstance(plan.identity, StackIdentity)
    own = layers_in(plan.inputs)[place]
    how: Any = {"keys": own.keys, "motion": own.motion, "marks_from": own.marks_from}
    layer = Stacked.of(
        plan.job, place, replace(shot, numbers=own.reach, dabs=own.dabs.for_shot(), **how)
    )
    extras = bool(plan.parts), bool(plan.strokes)
    kept = LayerCache(cache, plan.identity.layers[place], extras) if cache else None
    return replace(layer, kept=kept)


def write_result(plan: Plan, result: Result) -> Done:
    """Returns only what is reported of the result, so that its pixels can be freed."""
    number, kind, _, lender = result.done
    # With its guessed share in each stamp, a job that is resumed still knows its worst frame.
    guessed = {} if result.guessed is None else {"guessed": f"{result.guessed.mean():.4f}"}
    stamp = plan.identity.stamp(number, lender is not None, motion=kind, **guessed)
    if result.guessed is not None and (path := plan.guesses.get(number)):
        picture = guess_picture(result.rgb, result.guessed)
        write_picture(path, picture, None, choose_encoding(path.suffix), stamp)
    if plan.strokes and result.strokes:
        write_svg(plan.strokes[number], result.strokes, plan.shape, stamp)
    if plan.parts:
        write_layers(plan.parts[number], result.parts, stamp, plan.encoding.pixel_aspect)
    encoding = encoding_of(plan.inputs.source, number, plan.encoding)
    write_picture(plan.outputs[number], result.rgb, result.alpha, encoding, stamp)
    return result.done


def _where_to_start(plan: Plan, missing: set[int]) -> Start | None:
    """At the checkpoint, unless a frame is missing on the way there from where the marks began."""
    if (origin := plan.inputs.marks_from) is None or (checkpoint := plan.checkpoint()) is None:
        return None
    if any(origin <= n < checkpoint.number or checkpoint.number < n < origin for n in missing):
        return None
    return Start(checkpoint.number, checkpoint.marks)


class _Writer:
    """Saves results, and a checkpoint of the marks every few seconds."""

    def __init__(self, plan: Plan, missing: set[int]) -> None:
        self._plan = plan
        self._overwriting = any(plan.stamp_of(number) is not None for number in missing)
        self._saved_at = -math.inf

    def write(self, results: Iterator[Result], workers: Workers) -> Iterator[Done]:
        for facts, marks in workers.map(self._write, map(self._begun, results), WRITING):
            # Only now are all earlier frames written, so that a resumed job can start here.
            if time.monotonic() - self._saved_at >= _SECONDS_BETWEEN_CHECKPOINTS:
                self._save_checkpoint(facts.number, marks)
            yield facts

    def _begun(self, result: Result) -> Result:
        """The first checkpoint precedes all frames: it tells a resumed job what to overwrite."""
        if self._saved_at == -math.inf:
            is_only_a_notice = self._overwriting and self._plan.inputs.is_anchored
            self._save_checkpoint(result.done.number, {} if is_only_a_notice else result.marks)
        return result

    def _write(self, result: Result) -> tuple[Done, Marks | None]:
        return write_result(self._plan, result), result.marks

    def _save_checkpoint(self, number: int, marks: Marks | None) -> None:
        plan = self._plan
        if marks is not None and len(plan.outputs) > 1:
            checkpoint = Checkpoint(number, marks, self._overwriting)
            stamp, contents = plan.identity.stamp(number), dict(plan.identity.contents.known)
            save_checkpoint(plan.checkpoint_path, stamp, checkpoint, contents)
            self._saved_at = time.monotonic()
