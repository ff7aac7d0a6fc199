"""The stages that a layer with carried marks needs before its frames can be painted apart."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from flowbrush.errors import FlowbrushError
from flowbrush.jobs.farm.workspace import Workspace
from flowbrush.jobs.identity.migration import OutdatedArchive
from flowbrush.jobs.inputs.for_stacks import layers_in
from flowbrush.jobs.pipeline.drawing import Done, analysed
from flowbrush.jobs.pipeline.painter import Painter
from flowbrush.jobs.pipeline.shot import Shot, Start
from flowbrush.jobs.pipeline.tracking import Analysed, Tracker
from flowbrush.jobs.pipeline.workers import IN_SEQUENCE, WRITING, Workers
from flowbrush.jobs.running.plan import Plan
from flowbrush.jobs.running.run_job import shot_of, stacked_layer, workers_for
from flowbrush.jobs.storage.archives import kind_returned_by
from flowbrush.motion.measuring import Link


class CarriedMarks:
    """Anchored frames, stretches between keys, and frames before the marks begin have none."""

    def __init__(self, plan: Plan, layer: int, files: Workspace) -> None:
        inputs = layers_in(plan.inputs)[layer]
        self._plan, self._layer, self._files = plan, layer, files.of_layer(layer)
        self._onward = [] if inputs.marks_from is None else inputs.onward
        self._place = {number: index for index, number in enumerate(self._onward)}
        self.tracked = [number for number in plan.outputs if number in self._place]
        """The job's frames that are painted from stored marks."""

    @cached_property
    def painter(self) -> Painter:
        return Painter.of(self._plan.job.layers[self._layer])

    def carried_through(self, numbers: list[int]) -> list[int]:
        """What a task analyses and tracks: its own frames, and any that only lead up to them."""
        if not (own := sorted(set(numbers).intersection(self.tracked))):
            return []
        before = self.tracked.index(own[0]) - 1
        first = self._place[self.tracked[before]] + 1 if before >= 0 else 0
        return self._between(self._onward[first], own[-1])

    def start_for(self, number: int) -> Start | None:
        return self.start_before(number) if number in self._place else None

    def with_starts(self, shot: Shot) -> Shot:
        """The shot, whose dabs are reached from stored marks, and not from where those began."""

        def start_for(number: int) -> Start | None:
            stored = [n for n in self.tracked if n <= number]
            # Another shot may not be tracked yet.
            with suppress(FlowbrushError):
                return self.start_before(stored[-1]) if stored else None
            return None

        return replace(shot, dabs=shot.dabs and shot.dabs._replace(start_for=start_for))

    def analyse(self, numbers: list[int]) -> Iterator[Done]:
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
            frames = analysed(self._shot(workers), self.painter, read, workers)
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
        chunk_starts = sorted(set(shot[1:]).intersection(self.tracked[:: self._plan.job.chunk]))
        if not chunk_starts:
            return
        saved = [number for number in shot if self._files.has("marks", number)]
        resumed = self._files.load("marks", saved[-1]) if saved else None
        tracker = Tracker(self.painter, resumed)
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
        kinds = Analysed, kind_returned_by(self.painter.method.analyse)
        try:
            return self._files.load("features", number, *kinds), self._link(number)
        except OutdatedArchive:
            return next(analysed(self.measured_shot(IN_SEQUENCE), self.painter, [number]))

    def measured_shot(self, workers: Workers) -> Shot:
        return replace(self._shot(workers), known_link=self._link)

    def _shot(self, workers: Workers) -> Shot:
        shot = shot_of(self._plan, workers)
        return (
            stacked_layer(self._plan, shot, self._layer).shot if self._plan.job.is_stack else shot
        )

    def _link(self, number: int, arrays: bool = True) -> Link:
        return self._files.load("link", number, Link, arrays=arrays)

    def start_before(self, number: int) -> Start:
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
