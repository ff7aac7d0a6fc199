"""Take a stream of frames through a style. All state between frames lives here."""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from flowbrush.arrays import Floats
from flowbrush.errors import FlowbrushError
from flowbrush.jobs.animation import Animation, params_at, starts_afresh
from flowbrush.marks.particles import Moment
from flowbrush.media.frame import Frame
from flowbrush.media.scaling import scaled
from flowbrush.media.sources import describe_size
from flowbrush.motion.glimpse import glimpse
from flowbrush.motion.measuring import CUT, START, Link, measure
from flowbrush.styles.params import Params
from flowbrush.styles.style import Marks, Method, Neighbour

_STATIC: Animation = {}


@dataclass(frozen=True)
class Result:
    """One finished frame."""

    number: int
    rgb: Floats
    alpha: Floats | None
    link: Link
    marks: Marks | None
    """What a run needs to go on from this frame. None for a frame that repeats a held drawing."""


class _Analysed(NamedTuple):
    frame: Frame
    link: Link
    params: Params
    features: Any


def link_frames(
    frames: Iterable[Frame],
    mode: str,
    params: Params,
    scale: float = 1.0,
    hold: int = 1,
    animation: Animation = _STATIC,
    cuts: list[int] | None = None,
) -> Iterator[tuple[Frame, Link]]:
    """Each frame at the size of the result, with the motion that leads into it.

    `cuts` are the first frames of new shots. Without them, those are found.
    """
    # Without coherence there is nothing to move, but a held drawing must still end at a cut.
    measured = params.coherence > 0 or hold > 1 or "coherence" in animation
    previous, shape = None, None
    for frame in frames:
        shape = shape or frame.shape
        if frame.shape != shape:
            raise FlowbrushError(
                f"Frame {frame.number} is {describe_size(frame.shape)} but the shot starts at "
                f"{describe_size(shape)}; give frames of one size."
            )
        current = glimpse(frame) if measured else None
        if previous is None or current is None:
            link = START
        elif any(previous.number < cut <= current.number for cut in cuts or ()):
            link = CUT
        else:
            link = measure(previous, current, mode, find_cuts=cuts is None)
        yield scaled(frame, scale), link
        previous = current


def draw(
    linked: Iterable[tuple[Frame, Link]],
    method: Method,
    params: Params,
    hold: int = 1,
    resumed: Marks | None = None,
    animation: Animation = _STATIC,
) -> Iterator[Result]:
    """Analyse, track and paint. Each drawing is shown for `hold` frames, or up to a cut.

    `resumed` are the marks of the first frame, from an earlier run's `Result`.
    """

    def analyse(frame: Frame, link: Link) -> _Analysed:
        now = params_at(params, animation, frame.number)
        return _Analysed(frame, link, now, method.analyse(frame, now))

    marks: Marks = {}
    shown_for, before = hold, None
    for current, ahead in _with_lookahead(itertools.starmap(analyse, linked), method.lookahead):
        frame, link, now, features = current
        held = shown_for < hold and link.kind != "cut"
        if resumed is not None:
            marks, resumed = resumed, None
        else:
            moment = _moment(current, before, held)
            marks = method.track(marks if moment.motion else {}, features, moment, now)
        if not held:
            rgb, alpha = _masked(method.paint(marks, features, now, ahead), frame), frame.alpha
            shown_for = 0
        shown_for, before = shown_for + 1, now
        yield Result(frame.number, rgb, alpha, link, None if held else marks)


def _moment(current: _Analysed, before: Params | None, held: bool) -> Moment:
    frame, link, params, _ = current
    afresh = params.coherence == 0 or (before is not None and starts_afresh(before, params))
    # Marks are renewed once for each drawing, but follow the motion of every frame.
    coherence, mask = (1.0, None) if held else (params.coherence, frame.coherence_mask)
    motion = None if afresh else link.motion
    return Moment(frame.number, frame.shape, motion, params.seed, coherence, frame.object_id, mask)


def _with_lookahead(
    items: Iterator[_Analysed], count: int
) -> Iterator[tuple[_Analysed, list[Neighbour]]]:
    window: deque[_Analysed] = deque()
    while True:
        window.extend(itertools.islice(items, count + 1 - len(window)))
        if not window:
            return
        current = window.popleft()
        same_shot = itertools.takewhile(lambda item: item.link.motion, window)
        yield current, [Neighbour(x.features, x.link.motion) for x in same_shot if x.link.motion]


def _masked(picture: Floats, frame: Frame) -> Floats:
    if frame.mask is None:
        return picture
    mask = frame.mask[..., None]
    return picture * mask + frame.rgb * (1 - mask)
