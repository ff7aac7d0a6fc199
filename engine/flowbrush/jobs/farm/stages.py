"""The runner's steps as tasks. Any of them can be stopped, retried, or run twice at once."""

import itertools
from collections.abc import Iterator
from functools import cached_property, partial

from flowbrush.errors import FlowbrushError, UsageError
from flowbrush.jobs.farm.workspace import START_AFRESH, Workspace
from flowbrush.jobs.running.deferred import Deferred
from flowbrush.jobs.running.linking import Linked, for_drawing
from flowbrush.jobs.running.plan import make_plan, tag_of
from flowbrush.jobs.running.rendering import (
    WRITING,
    draw_job,
    draw_stretches,
    linked_frames,
    pipeline_for,
    use_threads,
    write_result,
)
from flowbrush.jobs.running.runner import Done, Result, Tracker, analyse
from flowbrush.jobs.spec.animation import params_at
from flowbrush.jobs.spec.job import Job, select_frames
from flowbrush.media.frame import Frame
from flowbrush.media.naming.frame_numbers import describe_numbers
from flowbrush.media.writing.locks import lock_outputs
from flowbrush.styles.registry import find_style
from flowbrush.styles.style import Method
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
    try:
        if job.top.keys:
            # A stretch needs nothing from the others, so the earlier stages have nothing to do.
            yield from stages.paint_stretches(numbers) if stage == "paint" else ()
        elif not stages.all_painted():
            yield from getattr(stages, stage)(numbers)
    except FlowbrushError:
        # A duplicate of this task may have finished first, and the workspace been cleaned.
        if not stages.all_painted():
            raise
    if stage != "paint" and stages.all_painted():
        stages.clean()


class _Stages:
    def __init__(self, job: Job) -> None:
        self._job, self._params, self._plan = job, job.top.params(), make_plan(job)
        self._files, self._numbers = Workspace(self._plan), list(self._plan.outputs)
        self._place = {number: index for index, number in enumerate(self._numbers)}

    @cached_property
    def _method(self) -> Method:
        return find_style(self._job.top.style).one_way(self._params)

    def task_frames(self, frames: str | None) -> list[int]:
        """The job's frames that `frames` names, which must follow each other in the job."""
        chosen = select_frames(frames or None, self._numbers)
        if not chosen or self._between(chosen[0], chosen[-1]) != chosen:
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
        if self._job.existing in ("overwrite", "update") or self._files.folder.exists():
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
        read = self._between(missing[0], missing[-1], before=1)

        def stored(linked: Deferred[Linked]) -> Done:
            frame, link = linked()
            if (number := frame.number) in missing:
                params = params_at(self._params, self._job.top.animation, number)
                self._files.save("features", number, analyse(frame, self._method, params))
                self._files.save("link", number, link)
            return Done(number, link.kind, link.reason)

        with pipeline_for(self._job, self._plan) as pipeline:
            linked = linked_frames(self._job, self._plan, read, pipeline)
            yield from (done for done in pipeline.map(stored, linked) if done.number in missing)

    def track(self, numbers: list[int]) -> Iterator[Done]:
        """Track each shot that begins among these frames, to its end."""
        for first in filter(self._starts_a_shot, numbers):
            if self._files.has("tracked", first):
                continue
            later = self._numbers[self._place[first] + 1 :]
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
        chunk_starts = [n for n in shot[1:] if self._place[n] % self._job.chunk == 0]
        if not chunk_starts:
            return
        saved = [number for number in shot if self._files.has("marks", number)]
        resumed = self._files.load("marks", saved[-1]) if saved else None
        tracker = Tracker(self._method, self._job.top.hold, resumed)
        loaded = (
            (self._files.load("features", number), self._files.load("link", number))
            for number in self._between(saved[-1] if saved else shot[0], chunk_starts[-1])
        )
        with pipeline_for(self._job, self._plan) as pipeline:
            for frame, link in pipeline.ahead(loaded):
                params = params_at(self._params, self._job.top.animation, frame.number)
                if tracker.follow(frame, link, params):
                    latest = frame.number, tracker.marks
                # A chunk that starts on a held drawing has to go back to where that was made.
                if frame.number in chunk_starts:
                    self._files.save("marks", *latest)
                yield Done(frame.number, link.kind, link.reason)

    def paint(self, numbers: list[int]) -> Iterator[Done]:
        plan = self._plan
        with lock_outputs([plan.outputs[number] for number in numbers], shared=True):
            self._refuse_foreign(numbers)
            if not (missing := [number for number in numbers if not plan.is_finished(number)]):
                return
            start = self._known_marks_before(missing[0])
            resumed = None if self._starts_a_shot(start) else self._files.load("marks", start)

            def linked(to_come: Deferred[Frame]) -> Linked:
                frame = for_drawing(to_come(), self._job.scale)
                return frame, self._files.load("link", frame.number)

            def write(result: Result) -> Done:
                return write_result(plan, result) if result.number in missing else Done.of(result)

            read = self._between(start, missing[-1], after=self._method.lookahead)
            with pipeline_for(self._job, self._plan) as pipeline:
                frames = plan.inputs.deferred_frames(read, pipeline.ahead)
                links = (partial(linked, frame) for frame in frames)
                results = draw_job(self._job, links, resumed, pipeline)
                wanted = itertools.islice(results, read.index(missing[-1]) + 1)
                written = pipeline.map(write, wanted, WRITING)
                yield from (done for done in written if done.number in missing)

    def paint_stretches(self, numbers: list[int]) -> Iterator[Done]:
        plan = self._plan
        with lock_outputs([plan.outputs[number] for number in numbers], shared=True):
            self._refuse_foreign(numbers)
            if missing := [number for number in numbers if not plan.is_finished(number)]:
                with pipeline_for(self._job, plan) as pipeline:
                    results = draw_stretches(self._job, plan, missing, pipeline, lambda *_: None)
                    yield from pipeline.map(partial(write_result, plan), results, WRITING)

    def clean(self) -> None:
        if missing := [number for number in self._numbers if not self._plan.is_finished(number)]:
            raise FlowbrushError(
                f"Frames {describe_numbers(missing)} are not painted; run `flowbrush farm paint` "
                f"on them, or delete {self._files.folder.parent} to give up."
            )
        movie, outputs = self._plan.movie, self._plan.outputs
        if movie and not movie.is_finished:
            self._refuse_foreign_movie()
            movie.write(outputs, lambda _: None)
        self._files.remove_all()
        remove_partials(list(outputs.values()))
        if movie:
            movie.tidy(outputs)

    def _known_marks_before(self, number: int) -> int:
        for earlier in reversed(self._between(self._numbers[0], number)):
            if self._files.has("marks", earlier):
                return earlier
            if self._starts_a_shot(earlier):
                break
        # Tracking from there would give the right pixels, but every chunk would repeat the work.
        if earlier != number and not self._files.has("tracked", earlier):
            raise FlowbrushError(
                f"The shot of frame {number} is not tracked; run `flowbrush farm track` first."
            )
        return earlier

    def _starts_a_shot(self, number: int) -> bool:
        return self._files.load("link", number, arrays=False).motion is None

    def _between(self, first: int, last: int, before: int = 0, after: int = 0) -> list[int]:
        return self._numbers[max(self._place[first] - before, 0) : self._place[last] + 1 + after]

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
        for number in numbers:
            path = self._plan.outputs[number]
            if self._plan.is_foreign(number) and not self._plan.digests.has_other_keys(
                tag_of(path)
            ):
                raise FlowbrushError(
                    f"{path} is from another job; export this one with --overwrite."
                )
