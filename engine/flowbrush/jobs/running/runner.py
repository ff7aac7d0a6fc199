"""Take a stream of frames through a style. All state between frames lives here."""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.jobs.running.compositing import Mattes, cut_out
from flowbrush.jobs.running.deferred import Deferred, Shared, done, ready
from flowbrush.jobs.spec.animation import STATIC, Animation, needs_new_marks, params_at
from flowbrush.marks.finishing.painted_edges import Redraw, by_dark_marks
from flowbrush.marks.finishing.parts import Parts, on_ground
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.media.bars import with_bars
from flowbrush.media.frame import Frame, Surround
from flowbrush.motion.measuring import Link
from flowbrush.styles.params import Params
from flowbrush.styles.style import FOR_PAINT, Marks, Method, Neighbour

Picture: TypeAlias = tuple[Floats, Floats | None]
"""Colours and straight alpha."""


@dataclass(frozen=True)
class Result:
    """One finished frame."""

    number: int
    rgb: Floats
    alpha: Floats | None
    link: Link
    marks: Marks | None
    """What a run needs to go on from this frame. None for a frame that repeats a held drawing."""
    guessed: Floats | None = None
    """As in `Painting`, for a style with keys."""
    lender: int | None = None
    """The frame of the key that was borrowed, in a shot that has none."""


class Done(NamedTuple):
    """What is reported of a frame."""

    number: int
    kind: str
    reason: str
    """Both are its link's."""
    lender: int | None = None

    @classmethod
    def of(cls, result: Result) -> "Done":
        return cls(result.number, result.link.kind, result.link.reason, result.lender)


@dataclass(frozen=True)
class Analysed:
    """All that is still needed of a frame once its features are known."""

    number: int
    shape: Shape
    features: Any
    object_id: Array | None
    coherence_mask: Floats | None
    mattes: Mattes = field(metadata=FOR_PAINT)
    surround: Surround | None = field(default=None, metadata=FOR_PAINT)


def analyse(frame: Frame, method: Method, params: Params) -> Analysed:
    features = method.analyse(frame, params)
    known = frame["object_id"], frame["coherence_mask"], Mattes.of(frame), frame.surround
    return Analysed(frame.number, frame.shape, features, *known)


class Tracker:
    """Carries the marks through a shot. Each drawing is shown for `hold` frames, or up to a cut.

    `resumed` are the marks of the first frame, which an earlier run has drawn.
    """

    def __init__(self, method: Method, hold: int, resumed: Marks | None) -> None:
        self.marks: Marks = {}
        self._method, self._hold, self._resumed = method, hold, resumed
        self._shown_for = hold
        self._before: Params | None = None

    def follow(self, frame: Analysed, link: Link, params: Params) -> bool:
        """Move into the next frame. Returns whether it gets a new drawing."""
        held = self._shown_for < self._hold and link.kind != "cut"
        if self._resumed is not None:
            self.marks, self._resumed = self._resumed, None
        else:
            timestep = self._timestep(frame, link, params, held)
            carried = self.marks if timestep.motion else {}
            self.marks = self._method.track(carried, frame.features, timestep, params)
        self._shown_for, self._before = self._shown_for + 1 if held else 1, params
        return not held

    def _timestep(self, frame: Analysed, link: Link, params: Params, held: bool) -> TimeStep:
        jumped = self._before is not None and needs_new_marks(self._before, params)
        motion = None if jumped or params.coherence == 0 else link.motion
        # Marks are renewed once for each drawing, but follow the motion of every frame.
        coherence, mask = (1.0, None) if held else (params.coherence, frame.coherence_mask)
        return TimeStep(
            frame.number, frame.shape, motion, params.seed, coherence, frame.object_id, mask
        )


def draw(
    linked: Iterable[tuple[Frame, Link]],
    method: Method,
    params: Params,
    hold: int = 1,
    resumed: Marks | None = None,
    animation: Animation = STATIC,
) -> Iterator[Result]:
    """Analyse, track and paint each frame, one after another."""
    analysed = map(partial(analyse_linked, method, params, animation), map(ready, linked))
    return map(done, deferred_results(analysed, method, params, hold, resumed, animation))


def analyse_linked(
    method: Method, params: Params, animation: Animation, linked: Deferred[tuple[Frame, Link]]
) -> tuple[Analysed, Link]:
    frame, link = linked()
    return analyse(frame, method, params_at(params, animation, frame.number)), link


def deferred_results(
    analysed: Iterator[tuple[Analysed, Link]],
    method: Method,
    params: Params,
    hold: int,
    resumed: Marks | None,
    animation: Animation,
) -> Iterator[Deferred[Result]]:
    """Track each frame. What is left to do is its painting, which needs no other frame's."""
    tracker = Tracker(method, hold, resumed)
    window: deque[tuple[Analysed, Link]] = deque()
    shown: list[Deferred[Picture]] = []

    # A function, so that a frame's arrays are freed before the next one's are made.
    def next_result() -> Deferred[Result] | None:
        window.extend(itertools.islice(analysed, method.lookahead + 1 - len(window)))
        if not window:
            return None
        frame, link = window.popleft()
        now = params_at(params, animation, frame.number)
        if drawn := tracker.follow(frame, link, now):
            shown[:] = [
                Shared(partial(paint, method, tracker.marks, frame, now, _same_shot(window)))
            ]
        picture = shown[0] if hold > 1 else shown.pop()
        number, marks = frame.number, tracker.marks if drawn else None
        return lambda: Result(number, *picture(), link, marks)

    return iter(next_result, None)


def paint(
    method: Method, marks: Marks, frame: Analysed, params: Params, ahead: Sequence[Neighbour] = ()
) -> Picture:
    """The style's picture, cut out by the frame's mattes and put back between its bars."""
    parts = method.paint(marks, frame.features, params, ahead)
    picture = on_ground(parts) if isinstance(parts, Parts) else parts
    redraw = _painted_edge(method, marks, frame, params, picture)
    return with_bars(*cut_out(picture, frame.mattes, redraw), frame.surround)


def _same_shot(later: Iterable[tuple[Analysed, Link]]) -> list[Neighbour]:
    neighbours = []
    for frame, link in later:
        if link.motion is None:
            break
        neighbours.append(Neighbour(frame.features, link.motion))
    return neighbours


def _painted_edge(
    method: Method, marks: Marks, frame: Analysed, params: Params, picture: Floats
) -> Redraw | None:
    if not frame.mattes.painted:
        return None
    if method.edge is None:
        return by_dark_marks(picture, frame.mattes.unit)
    return method.edge(marks, frame.features, params, picture)
