"""A mask from the small grid at the frame's size, with its border moved onto the picture's edge."""

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.media.filters import blur, channel_sum, reduced_shape, resize, rgb_of

_ROWS = 540
_DISTINCT = 0.06
"""The distance in RGB from which the two sides' colours decide where the border is."""


def enlarged(inside: Array, rgb: Floats) -> Floats:
    """(height, width) in 0..1. Near the border, a pixel goes to the side that has its colour."""
    shape, small = shape_of(rgb), inside.astype(np.float32)
    if not inside.any():
        return np.zeros(shape, np.float32)
    rgb = resize(rgb, reduced_shape(shape, shape[0] / _ROWS))
    grid, colours, soft = shape_of(rgb), resize(rgb, shape_of(inside)), blur(small, 1.0)
    own, other = (
        blur(colours * rgb_of(side), 2.0) / rgb_of(blur(side, 2.0) + np.float32(1e-5))
        for side in (ramp(soft, 0.6, 0.95), ramp(soft, 0.4, 0.05))
    )
    apart = own - other
    axis = apart / rgb_of(channel_sum(apart * apart) + np.float32(_DISTINCT**2))
    nearer = channel_sum(rgb * resize(axis, grid)) - resize(
        channel_sum((own + other) * axis) / 2, grid
    )
    return resize(
        ramp(blur(resize(soft, grid) + 0.7 * nearer.clip(-0.5, 0.5), 0.7), 0.38, 0.62), shape
    )
