"""The motion grid: a reduced copy of a frame, on which flow is measured."""

import math
from dataclasses import dataclass
from typing import Any

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.media.bars import Bars
from flowbrush.media.filters import grey, reduced_shape, resize, resize_nearest
from flowbrush.media.frame import Frame

# Motion is measured on about this many pixels: marks are larger than what a finer grid would add.
_GRID_PIXELS = 960 * 540


@dataclass(frozen=True)
class MotionFrame:
    """A frame's colours and passes on the motion grid."""

    number: int
    frame_shape: Shape
    grey: Floats
    """(rows, columns) in 0..1, composited over mid grey."""
    rgb: Floats
    """(rows, columns, 3), likewise."""
    depth: Floats | None
    object_id: Array | None
    vector: Floats | None
    """Resampled to the grid, but its values remain in the frame's pixels."""

    def inside(self, bars: Bars) -> "MotionFrame":
        """The same frame without `bars`, whose sides are in the grid's pixels."""
        images = self.grey, self.rgb, self.depth, self.object_id, self.vector
        parts: list[Any] = [None if each is None else bars.inside(each).copy() for each in images]
        return MotionFrame(self.number, self.frame_shape, *parts)


def on_motion_grid(frame: Frame) -> MotionFrame:
    """Reduce a frame by the whole factor that brings it nearest to 960 x 540."""
    shape = reduced_shape(frame.shape, round(math.sqrt(math.prod(frame.shape) / _GRID_PIXELS)))
    depth, object_id, vector = (
        None if values is None else resize_nearest(values, shape)
        for values in (frame["depth"], frame["object_id"], frame["vector"])
    )
    rgb = resize(frame.over(0.5), shape)
    return MotionFrame(frame.number, frame.shape, grey(rgb), rgb, depth, object_id, vector)
