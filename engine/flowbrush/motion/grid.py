"""The little of a frame that measuring motion needs."""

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
    depth: Floats | None
    object_id: Array | None
    vector: Floats | None
    """Still in the frame's pixels."""


def on_motion_grid(frame: Frame) -> MotionFrame:
    shape = reduced_shape(frame.shape, round(math.sqrt(math.prod(frame.shape) / _GRID_PIXELS)))
    depth, object_id, vector = (
        None if values is None else resize_nearest(values, shape)
        for values in (frame.depth, frame.object_id, frame.vector)
    )
    brightness = resize(grey(frame.over(0.5)), shape)
    return MotionFrame(frame.number, frame.shape, brightness, depth, object_id, vector)
