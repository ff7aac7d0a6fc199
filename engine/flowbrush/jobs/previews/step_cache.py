"""Do a step again only if a setting that it has read has changed, or a step before it has."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from functools import partial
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

    def method(self, style: Style, params: Params) -> Method:
        """The style's method for one drawing. Its `analyse` and `track` go through this cache."""
        method = self.run(0, style.load, params)
        if method.carrier:
            return method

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

    def run(self, place: int, step: Callable[[Any], Outcome], params: Params) -> Outcome:
        """`step(params)`. `place` counts from 0, and the earlier steps must have been run."""
        if place < len(self._steps):
            read, result = self._steps[place]
            if all(getattr(params, name) == value for name, value in read.items()):
                return result
            del self._steps[place:]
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
        return object.__getattribute__(self, name)

    copy: Params = object.__new__(type("Watched", (type(params),), {"__getattribute__": noting}))
    vars(copy).update(values)
    return copy
