"""Join each frame to the one before it."""

from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from flowbrush.arrays import Shape
from flowbrush.errors import FlowbrushError
from flowbrush.jobs.running.deferred import Deferred, Shared, done, ready
from flowbrush.jobs.running.motion_cache import cached_motion
from flowbrush.jobs.spec.animation import STATIC, Animation
from flowbrush.media.frame import Frame
from flowbrush.media.reading.sources import describe_size
from flowbrush.media.scaling import scaled
from flowbrush.motion.grid import MotionFrame, on_motion_grid
from flowbrush.motion.measuring import CUT, START, Link, measure_motion
from flowbrush.styles.params import Params

Linked: TypeAlias = tuple[Frame, Link]


def link_frames(frames: Iterable[Frame], *options: Any, **named: Any) -> Iterator[Linked]:
    """`deferred_links`, carried out one after another."""
    # Not a generator, which would keep each frame alive while the next is read.
    return map(done, deferred_links(map(ready, frames), *options, **named))


def deferred_links(
    frames: Iterable[Deferred[Frame]],
    mode: str,
    params: Params,
    scale: float = 1.0,
    hold: int = 1,
    animation: Animation = STATIC,
    cuts: list[int] | None = None,
    *,
    quality: str = "normal",
    always: bool = False,
    motion_cache: Path | None = None,
) -> Iterator[Deferred[Linked]]:
    """Each frame at the size of the result, with the motion that leads into it.

    Several can be worked out at once. `cuts` are the first frames of new shots. Without them, those
    are found. `quality` is that of estimated motion: normal or fine. `always` measures motion even
    at a coherence of 0.
    """
    # Without coherence there is nothing to move, but a held drawing must still end at a cut.
    measured = always or params.coherence > 0 or hold > 1 or "coherence" in animation
    measure = partial(cached_motion, motion_cache) if motion_cache else measure_motion

    def read(frame_to_come: Deferred[Frame]) -> _Read:
        frame = frame_to_come()
        return _Read(ready(frame), frame.whole_shape, on_motion_grid(frame) if measured else None)

    def linked(own: Deferred[_Read], before: Deferred[_Read] | None) -> Linked:
        take_frame, shape, current = own()
        frame, (_, earlier_shape, previous) = take_frame(), before() if before else (0, shape, None)
        if shape != earlier_shape:
            raise FlowbrushError(
                f"Frame {frame.number} is {describe_size(shape)} but the shot starts "
                f"at {describe_size(earlier_shape)}; give frames of one size."
            )
        if previous is None or current is None:
            link = START
        elif _is_known_cut(previous, current, cuts or []):
            link = CUT
        else:
            link = measure(previous, current, mode, cuts is None, quality)
        return for_drawing(frame, scale), link

    latest = None
    for frame_to_come in frames:
        before, latest = latest, Shared(partial(read, frame_to_come))
        yield partial(linked, latest, before)


class _Read(NamedTuple):
    """What two links share of a frame."""

    take_frame: Deferred[Frame]
    whole_shape: Shape
    on_grid: MotionFrame | None


def _is_known_cut(previous: MotionFrame, current: MotionFrame, cuts: list[int]) -> bool:
    bars_changed = previous.frame_shape != current.frame_shape
    return bars_changed or any(previous.number < cut <= current.number for cut in cuts)


def for_drawing(frame: Frame, scale: float) -> Frame:
    return scaled(frame.having(vector=None), scale)
