"""The pipeline's steps as tasks. Any of them can be stopped, retried, or run twice at once."""

import itertools
from collections.abc import Iterator
from functools import cached_property, partial

from flowbrush.errors import FlowbrushError, UsageError
from flowbrush.jobs.farm.workspace import START_AFRESH, Workspace, farm_plan
from flowbrush.jobs.identity.migration import OutdatedArchive
from flowbrush.jobs.pipeline.drawing import Done, Result, Start, analysed, draw
from flowbrush.jobs.pipeline.painter import Painter
from flowbrush.jobs.pipeline.shot import Shot
from flowbrush.jobs.pipeline.tracking import Analysed, Tracker
from flowbrush.jobs.pipeline.workers import IN_SEQUENCE, WRITING, Workers, use_threads
from flowbrush.jobs.running.plan import tag_of
from flowbrush.jobs.running.run_job import shot_of, workers_for, write_result
from flowbrush.jobs.spec.job import Job, select_frames
from flowbrush.jobs.storage.archives import kind_returned_by
from flowbrush.media.naming.frame_numbers import describe_numbers
from flowbrush.media.writing.locks import lock_outputs
from flowbrush.motion.measuring import Link
from flowbrush.system.atomic import remove_partials


def run_stage(job: Job, stage: str, frames: str | None = None) -> Iterator[Done]:
    """`stage` is analyse, track, paint or clean. `frames` are some of the job's."""
    use_threads(job.threads)
    stages = _Stages(job)
    stages.refuse_earlier_look()
    if stage == "clean":
        stages.clean()
        return
    numbers = stages.task_frames(frames)
    if stage != "paint":
        numbers = stages.carried_through(numbers)
    try:
        if numbers and not stages.all_painted():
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
        self._onward = self._plan.inputs.onward
        self._place = {number: index for index, number in enumerate(self._onward)}
        self._tracked = [number for number in self._numbers if number in self._place]
        """The job's frames that are painted from stored links and marks."""
        if self._plan.inputs.marks_from is None:
            self._tracked = []

    @cached_property
    def _painter(self) -> Painter:
        return Painter.of(self._job.top)

    def task_frames(self, frames: str | None) -> list[int]:
        """The job's frames that `frames` names, which must follow each other in the job."""
        chosen = select_frames(frames or None, self._numbers)
        if not chosen or [n for n in self._numbers if chosen[0] <= n <= chosen[-1]] != chosen:
            available = describe_numbers(self._numbers)
            raise UsageError(
                f"A task cannot take frames {frames}; give one range within {available}."
            )
        return chosen

    def carried_through(self, numbers: list[int]) -> list[int]:
        """What a task analyses and tracks. The first also has the frames that lead up to its own.

        Anchored frames, stretches between keys, and frames before the marks begin are only painted.
        """
        if not (own := sorted(set(numbers).intersection(self._tracked))):
            return []
        return self._between(self._onward[0] if own[0] == self._tracked[0] else own[0], own[-1])

    def refuse_earlier_look(self) -> None:
        """Stop before anything is changed, if an earlier revision of the style began this job."""
        if self.all_painted():
            return
        # Even a job that may overwrite: it was allowed to replace other work, not its own.
        self._files.refuse_earlier_look()
        # With a workspace, some task has passed this check already.
        if self._job.existing in ("overwrite", "update") or self._files.is_begun:
            return
        present = (number for number, path in self._plan.outputs.items() if path.exists())
        if any(map(self._plan.has_earlier_look, present)):
            raise self._plan.changed_look(START_AFRESH)

    def all_painted(self) -> bool:
        return all(map(self._plan.is_finished, reversed(self._numbers)))

    def analyse(self, numbers: list[int]) -> Iterator[Done]:
        self._refuse_foreign(numbers)
        missing = [
            n
            for n in numbers
            if not (self._files.has("link", n) and self._files.has("features", n))
        ]
        if not missing:
            return

        def stored(pair: tuple[Analysed, Link]) -> Done:
            frame, link = pair
            if frame.number in missing:
                self._files.save("features", frame.number, frame)
                self._files.save("link", frame.number, link)
            return Done(frame.number, link.kind, link.reason)

        read = self._between(missing[0], missing[-1], before=1)
        with workers_for(self._plan) as workers:
            frames = analysed(shot_of(self._plan, workers), self._painter, read, workers)
            yield from (done for done in workers.map(stored, frames, WRITING) if done[0] in missing)

    def track(self, numbers: list[int]) -> Iterator[Done]:
        """Track each shot that begins among these frames, to its end."""
        for first in filter(self._starts_a_shot, numbers):
            if self._files.has("tracked", first):
                continue
            later = self._onward[self._place[first] + 1 :]
            shot = [first, *itertools.takewhile(lambda n: not self._starts_a_shot(n), later)]
            try:
                yield from self._track_shot(shot)
            except FlowbrushError:
                if not self._files.has("tracked", first):
                    raise
            self._files.save("tracked", first, None)
            for number in shot:
                self._files.remove("features", number)

    def _track_shot(self, shot: list[int]) -> Iterator[Done]:
        chunk_starts = sorted(set(shot[1:]).intersection(self._tracked[:: self._job.chunk]))
        if not chunk_starts:
            return
        saved = [number for number in shot if self._files.has("marks", number)]
        resumed = self._files.load("marks", saved[-1]) if saved else None
        tracker = Tracker(self._painter, resumed)
        numbers = self._between(saved[-1] if saved else shot[0], chunk_starts[-1])
        with workers_for(self._plan) as workers:
            for frame, link in workers.ahead(map(self._analysed, numbers)):
                if tracker.follow(frame, link):
                    latest = frame.number, tracker.marks
                # A chunk that starts on a held drawing has to go back to where that was made.
                if frame.number in chunk_starts:
                    self._files.save("marks", *latest)
                yield Done(frame.number, link.kind, link.reason)

    def _analysed(self, number: int) -> tuple[Analysed, Link]:
        kinds = Analysed, kind_returned_by(self._painter.method.analyse)
        try:
            return self._files.load("features", number, *kinds), self._link(number)
        except OutdatedArchive:
            return next(analysed(self._measured_shot(IN_SEQUENCE), self._painter, [number]))

    def paint(self, numbers: list[int]) -> Iterator[Done]:
        plan = self._plan
        with lock_outputs([plan.outputs[number] for number in numbers], shared=True):
            self._refuse_foreign(numbers)
            if not (missing := [number for number in numbers if not plan.is_finished(number)]):
                return
            with workers_for(plan) as workers:
                results = self._drawn(set(missing), workers)
                yield from workers.map(partial(write_result, plan), results, WRITING)

    def _drawn(self, missing: set[int], workers: Workers) -> Iterator[Result]:
        if tracked := missing.intersection(self._tracked):
            shot, start = self._measured_shot(workers), self._start_before(min(tracked))
            yield from draw(shot, self._painter, tracked, start=start, workers=workers)
        if others := missing - tracked:
            yield from draw(shot_of(self._plan, workers), self._painter, others, workers=workers)

    def clean(self) -> None:
        if missing := [number for number in self._numbers if not self._plan.is_finished(number)]:
            raise FlowbrushError(
                f"Frames {describe_numbers(missing)} are not painted; run `flowbrush farm paint` "
                f"on them, or delete {self._files.root} to give up."
            )
        movie, outputs = self._plan.movie, self._plan.outputs
        if movie and not movie.is_finished:
            self._refuse_foreign_movie()
            movie.write(outputs, lambda _: None)
        self._files.remove_all()
        remove_partials(list(outputs.values()))
        if movie:
            movie.tidy(outputs)

    def _measured_shot(self, workers: Workers) -> Shot:
        return shot_of(self._plan, workers, known_link=self._link)

    def _link(self, number: int, arrays: bool = True) -> Link:
        return self._files.load("link", number, Link, arrays=arrays)

    def _start_before(self, number: int) -> Start:
        for earlier in reversed(self._between(self._onward[0], number)):
            if self._files.has("marks", earlier):
                return Start(earlier, self._files.load("marks", earlier))
            if self._starts_a_shot(earlier):
                break
        # Tracking from there would give the right pixels, but every chunk would repeat the work.
        if earlier != number and not self._files.has("tracked", earlier):
            raise FlowbrushError(
                f"The shot of frame {number} is not tracked; run `flowbrush farm track` first."
            )
        return Start(earlier)

    def _starts_a_shot(self, number: int) -> bool:
        return self._link(number, arrays=False).motion is None

    def _between(self, first: int, last: int, before: int = 0) -> list[int]:
        return self._onward[max(self._place[first] - before, 0) : self._place[last] + 1]

    def _refuse_foreign_movie(self) -> None:
        movie, may_replace = self._plan.movie, self._job.existing in ("overwrite", "update")
        if movie and movie.path.exists() and not (may_replace or movie.is_finished):
            raise FlowbrushError(
                f"{movie.path} is from another job; export this one with --overwrite."
            )

    def _refuse_foreign(self, numbers: list[int]) -> None:
        if self._job.existing in ("overwrite", "update"):
            return
        self._refuse_foreign_movie()
        for number in filter(self._plan.outputs.__contains__, numbers):
            path = self._plan.outputs[number]
            if self._plan.is_foreign(number) and not self._plan.identity.has_other_inputs(
                tag_of(path)
            ):
                raise FlowbrushError(
                    f"{path} is from another job; export this one with --overwrite."
                )
