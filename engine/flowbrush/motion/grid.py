"""The motion grid: a reduced copy of a frame, on which flow is measured."""

import math
from dataclasses import dataclass

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.media.filters import grey, reduced_shape, resize, resize_nearest
from flowbrush.media.frame import Frame

# Motion is measured on about this many pixels: marks are larger than what a finer grid would add.
_GRID_PIXELS = 960 * 540


@dataclass(frozen=True)
class MotionFrame:
    """A frame's brightness and passes on the motion grid."""

    number: int
    frame_shape: Shape
    grey: Floats
    """(rows, columns) in 0..1, composited over mid grey."""
    depth: Floats | None
    object_id: Array | None
    vector: Floats | None
    """Resampled to the grid, but its values remain in the frame's pixels."""


def on_motion_grid(frame: Frame) -> MotionFrame:
    """Reduce a frame by the whole factor that brings it nearest to 960 x 540."""
    shape = reduced_shape(frame.shape, round(math.sqrt(math.prod(frame.shape) / _GRID_PIXELS)))
    depth, object_id, vector = (
        None if values is None else resize_nearest(values, shape)
        for values in (frame.depth, frame.object_id, frame.vector)
    )
    brightness = resize(grey(frame.over(0.5)), shape)
    return MotionFrame(frame.number, frame.shape, brightness, depth, object_id, vector)
