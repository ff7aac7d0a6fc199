"""The pipeline's steps as tasks. Any of them can be stopped, retried, or run twice at once."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from flowbrush.errors import FlowbrushError, UsageError
from flowbrush.jobs.farm.carried_marks import CarriedMarks
from flowbrush.jobs.farm.workspace import START_AFRESH, Workspace, farm_plan
from flowbrush.jobs.pipeline.drawing import Done, Result, draw
from flowbrush.jobs.pipeline.memory_budget import lack_of_memory, use_memory
from flowbrush.jobs.pipeline.retouching import retouched
from flowbrush.jobs.pipeline.workers import WRITING, Workers, use_threads
from flowbrush.jobs.running.earlier_work import check_movie
from flowbrush.jobs.running.run_job import shot_of, stacked_layer, workers_for, write_result
from flowbrush.jobs.spec.file_notes import note
from flowbrush.jobs.spec.job import Job, select_frames
from flowbrush.jobs.stack.stacking import draw_stack
from flowbrush.media.naming.frame_numbers import describe_numbers
from flowbrush.media.writing.locks import lock_outputs
from flowbrush.system.atomic import remove_partials


def run_stage(job: Job, stage: str, frames: str | None = None) -> Iterator[Done]:
    """`stage` is analyse, track, paint or clean. `frames` are some of the job's."""
    use_threads(job.threads)
    use_memory(job.memory)
    stages = _Stages(job)
    stages.refuse_earlier_look()
    if stage == "clean":
        stages.clean()
        return
    numbers = stages.task_frames(frames)
    stages.note_lack_of_memory()
    try:
        if not stages.all_painted():
            yield from getattr(stages, stage)(numbers)
    except FlowbrushError:
        # A duplicate of this task may have finished first, and the workspace been cleaned.
        if not stages.all_painted():
            raise
    if stage != "paint" and stages.all_painted():
        stages.clean()


class _Stages:
    def __init__(self, job: Job) -> None:
        self._job, self._plan = job, farm_plan(job, is_task=True)
        self._files, self._numbers = Workspace(self._plan), list(self._plan.outputs)
        places = range(len(job.layers))
        self._layers = [CarriedMarks(self._plan, place, self._files) for place in places]

    def task_frames(self, frames: str | None) -> list[int]:
        """The job's frames that `frames` names, which must follow each other in the job."""
        chosen = select_frames(frames or None, self._numbers)
        if not chosen or [n for n in self._numbers if chosen[0] <= n <= chosen[-1]] != chosen:
            available = describe_numbers(self._numbers)
            raise UsageError(
                f"A task cannot take frames {frames}; give one range within {available}."
            )
        return chosen

    def refuse_earlier_look(self) -> None:
        """Stop before anything is changed, if an earlier revision of the style began this job."""
        if self.all_painted():
            return
        # Even a job that may overwrite: it was allowed to replace other work, not its own.
        self._files.refuse_earlier_look()
        # With a workspace, some task has passed this check already.
        if self._job.existing in ("overwrite", "update") or self._files.is_begun:
            return
        if any(map(self._plan.has_earlier_look, self._numbers)):
            raise self._plan.changed_look(START_AFRESH)

    def note_lack_of_memory(self) -> None:
        if warning := lack_of_memory(self._plan.pixels_in_work):
            note(warning)

    def all_painted(self) -> bool:
        return all(map(self._plan.is_finished, reversed(self._numbers)))

    def analyse(self, numbers: list[int]) -> Iterator[Done]:
        for layer in self._layers:
            if own := layer.carried_through(numbers):
                self._refuse_foreign(own)
                yield from layer.analyse(own)

    def track(self, numbers: list[int]) -> Iterator[Done]:
        for layer in self._layers:
            yield from layer.track(layer.carried_through(numbers))

    def paint(self, numbers: list[int]) -> Iterator[Done]:
        plan = self._plan
        paths = plan.locked if plan.movie else [plan.outputs[number] for number in numbers]
        with lock_outputs(paths, shared=True):
            self._refuse_foreign(numbers)
            if not (missing := [number for number in numbers if not plan.is_finished(number)]):
                return
            with workers_for(plan) as workers:
                results = self._drawn(set(missing), workers)
                for done in workers.map(partial(write_result, plan), results, WRITING):
                    if plan.movie:
                        plan.movie.encode_around(done.number)
                    yield done

    def _drawn(self, missing: set[int], workers: Workers) -> Iterator[Result]:
        plan = self._plan
        if self._job.is_stack:
            shot = shot_of(plan, workers)
            layers = []
            for place, each in enumerate(self._layers):
                own = stacked_layer(plan, shot, place)
                layers.append(
                    replace(own, shot=each.with_starts(own.shot), start_for=each.start_for)
                )
            yield from draw_stack(self._job, shot, layers, missing, workers=workers)
            return
        (layer,) = self._layers
        painter = retouched(layer.with_starts(shot_of(plan, workers)), layer.painter, workers)
        if tracked := missing.intersection(layer.tracked):
            shot, start = layer.measured_shot(workers), layer.start_before(min(tracked))
            yield from draw(shot, painter, tracked, start=start, workers=workers)
        if others := missing - tracked:
            yield from draw(shot_of(plan, workers), painter, others, workers=workers)

    def clean(self) -> None:
        if missing := [number for number in self._numbers if not self._plan.is_finished(number)]:
            raise FlowbrushError(
                f"Frames {describe_numbers(missing)} are not painted; run `flowbrush farm paint` "
                f"on them, or delete {self._files.root} to give up."
            )
        movie, outputs = self._plan.movie, self._plan.outputs
        if movie and not movie.is_finished:
            self._refuse_foreign_movie()
            movie.write(lambda _: None)
        self._files.remove_all()
        remove_partials([*outputs.values(), *self._plan.parts.values()])
        if movie:
            movie.tidy()

    def _refuse_foreign_movie(self) -> None:
        movie, may_replace = self._plan.movie, self._job.existing in ("overwrite", "update")
        if not movie or not movie.path.exists() or may_replace or movie.is_finished:
            return
        if self._job.existing == "resume":
            check_movie(self._plan)
        else:
            raise FlowbrushError(
                f"{movie.path} is from another job; export this one with --overwrite."
            )

    def _refuse_foreign(self, numbers: list[int]) -> None:
        if self._job.existing in ("overwrite", "update"):
            return
        self._refuse_foreign_movie()
        for number in filter(self._plan.outputs.__contains__, numbers):
            stamp = self._plan.stamp_of(number) or ""
            if self._plan.is_foreign(number) and not self._plan.identity.has_other_inputs(stamp):
                path = self._plan.movie.path if self._plan.movie else self._plan.outputs[number]
                raise FlowbrushError(
                    f"{path} is from another job; export this one with --overwrite."
                )
