"""Work is written as a generator, which yields whenever it waits. Closing it stops the work."""

import time
from collections.abc import Generator
from pathlib import Path
from typing import NamedTuple, TypeAlias, TypeVar

from flowbrush.host import format_duration

from ..storage.claims import writing_to

Outcome = TypeVar("Outcome")


class Progress(NamedTuple):
    text: str
    fraction: float = 0.0


Steps: TypeAlias = Generator[Progress, None, Outcome]


class ProgressEstimator:
    """Turns one stage's count of finished frames into a text with the time left."""

    def __init__(self, verb: str) -> None:
        self._verb = verb
        self._first: tuple[int, float] | None = None
        self._latest = -1, 0.0

    def at(self, done: int, total: int) -> Progress:
        if done != self._latest[0]:
            # The time up to the first new frame holds the start-up, and says nothing of the pace.
            if self._first is None and self._latest[0] >= 0:
                self._first = done, time.monotonic()
            self._latest = done, time.monotonic()
        text = f"{self._verb} {done}/{total}"
        if self._first and done > self._first[0]:
            each = (self._latest[1] - self._first[1]) / (done - self._first[0])
            text += f", {format_duration(each * (total - done))} left"
        return Progress(text, done / total)


def finish(steps: Steps[Outcome]) -> Outcome:
    """Wait for the end, as scripts and the command do."""
    try:
        while True:
            next(steps)
            time.sleep(0.02)
    except StopIteration as end:
        return end.value
    finally:
        steps.close()


def in_turn(path: Path, steps: Steps[Outcome]) -> Steps[Outcome]:
    """Take these steps, which write to `path`, once no other Blender is writing there."""
    while True:
        with writing_to(path) as is_free:
            if is_free:
                return (yield from steps)
        yield Progress("Waiting for another Blender that is making the same frames")
