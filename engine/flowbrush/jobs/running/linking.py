"""Join each frame to the one before it."""

import dataclasses
from collections.abc import Iterable, Iterator

from flowbrush.arrays import Shape
from flowbrush.errors import FlowbrushError
from flowbrush.jobs.spec.animation import STATIC, Animation
from flowbrush.media.frame import Frame
from flowbrush.media.reading.sources import describe_size
from flowbrush.media.scaling import scaled
from flowbrush.motion.grid import MotionFrame, on_motion_grid
from flowbrush.motion.measuring import CUT, START, Link, measure_motion
from flowbrush.styles.params import Params


def link_frames(
    frames: Iterable[Frame],
    mode: str,
    params: Params,
    scale: float = 1.0,
    hold: int = 1,
    animation: Animation = STATIC,
    cuts: list[int] | None = None,
    *,
    quality: str = "normal",
    always: bool = False,
) -> Iterator[tuple[Frame, Link]]:
    """Each frame at the size of the result, with the motion that leads into it.

    `cuts` are the first frames of new shots. Without them, those are found. `quality` is that of
    estimated motion: normal or fine. `always` measures motion even at a coherence of 0.
    """
    # Without coherence there is nothing to move, but a held drawing must still end at a cut.
    measured = always or params.coherence > 0 or hold > 1 or "coherence" in animation
    previous: MotionFrame | None = None
    shape: Shape | None = None

    def linked(frame: Frame) -> tuple[Frame, Link]:
        nonlocal previous, shape
        shape = shape or frame.whole_shape
        if frame.whole_shape != shape:
            raise FlowbrushError(
                f"Frame {frame.number} is {describe_size(frame.whole_shape)} but the shot starts "
                f"at {describe_size(shape)}; give frames of one size."
            )
        current = on_motion_grid(frame) if measured else None
        if previous is None or current is None:
            link = START
        elif _is_known_cut(previous, current, cuts or []):
            link = CUT
        else:
            link = measure_motion(previous, current, mode, find_cuts=cuts is None, quality=quality)
        previous = current
        return for_drawing(frame, scale), link

    # Not a generator, which would keep each frame alive while the next is read.
    return map(linked, frames)


def _is_known_cut(previous: MotionFrame, current: MotionFrame, cuts: list[int]) -> bool:
    bars_changed = previous.frame_shape != current.frame_shape
    return bars_changed or any(previous.number < cut <= current.number for cut in cuts)


def for_drawing(frame: Frame, scale: float) -> Frame:
    return scaled(dataclasses.replace(frame, vector=None), scale)
