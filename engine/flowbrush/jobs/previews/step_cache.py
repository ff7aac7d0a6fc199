"""Do a step again only if a setting that it has read has changed, or a step before it has."""

import itertools
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial, wraps
from typing import Any, TypeVar

from flowbrush.marks.placement.particles import TimeStep
from flowbrush.media.frame import Frame
from flowbrush.styles.params import Params
from flowbrush.styles.style import Marks, Method, Style

Outcome = TypeVar("Outcome")


class StepCache:
    """The results of a chain of steps, which is run again and again on one frame."""

    def __init__(self) -> None:
        self._steps: list[tuple[dict[str, object], Any]] = []
        """For each, the settings that it has read, and its result."""
        self._apart: dict[tuple[str, int], StepCache] = defaultdict(StepCache)
        """For a carrier's steps that need only a frame, by their name and its number."""

    def method(self, style: Style, params: Params) -> Method:
        """The style's method for one drawing. Its `analyse` and `track` go through this cache."""
        method = self.run(0, style.load, params)
        if carrier := method.carrier:
            steps = {n: self._by_frame(n, getattr(carrier, n)) for n in ("analyse", "prepare")}
            return replace(method, carrier=replace(carrier, **steps))

        # Anchored marks are tracked a second time, from their mean.
        track_places = itertools.count(2)

        def analyse(frame: Frame, params: Params) -> Any:
            return self.run(1, partial(method.analyse, frame), params)

        def track(marks: Marks, features: Any, timestep: TimeStep, params: Params) -> Marks:
            def step(watched: Params) -> Marks:
                # These two reach a style through the timestep, so they count as read.
                now = replace(timestep, seed=watched.seed, coherence=watched.coherence)
                return method.track(marks, features, now, watched)

            return self.run(next(track_places), step, params)

        return replace(method, analyse=analyse, track=track)

    def _by_frame(self, name: str, step: Callable[[Frame, Params], Any]) -> Any:
        @wraps(step)
        def kept(frame: Frame, params: Params) -> Any:
            return self._apart[name, frame.number].run(0, partial(step, frame), params)

        return kept

    def run(self, place: int, step: Callable[[Any], Outcome], params: Params) -> Outcome:
        """`step(params)`. `place` counts from 0, and the earlier steps must have been run."""
        if place < len(self._steps):
            read, result = self._steps[place]
            if all(getattr(params, name) == value for name, value in read.items()):
                return result
            del self._steps[place:]
            self._apart.clear()
        read = {}
        result = step(_watched(params, read))
        self._steps.append((read, result))
        return result


def _watched(params: Params, read: dict[str, object]) -> Params:
    """A copy that notes in `read` each setting that is asked of it, also by later steps."""
    values = {setting.name: getattr(params, setting.name) for setting in params.settings()}

    def noting(self: Params, name: str) -> Any:
        if name in values:
            read[name] = values[name]
        elif name == "__dict__":
            read.update(values)
        return object.__getattribute__(self, name)

    def copy_of(own: Params) -> Params:
        def changed(self: Params, **changes: Any) -> Params:
            return copy_of(own.changed(**changes))

        members = {"__getattribute__": noting, "changed": changed}
        copy: Params = object.__new__(type("Watched", (type(params),), members))
        object.__getattribute__(copy, "__dict__").update(vars(own))
        return copy

    return copy_of(params)
