"""Section 2.1 of Hiraoka, Kumano and Urahama: an anisotropic filter that smooths along edges.

The paper only cites this filter, so it is built from its description: a bilateral filter whose
spatial weight is stretched along the edge, with a small negative weight across it that strengthens
stripes.
"""

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.kernels.interpolation import bilinear
from flowbrush.marks.fields.directions import (
    edge_tangents,
)

_TAPS = 3
"""Samples along the edge, to each side of a pixel."""
_RANGE = 0.2
"""The difference in grey, of 0..1, at which a sample's weight reaches 0."""
_SHARPENING = 0.3
"""The gain of the unsharp mask across the edge."""


def flow_filter(grey: Floats, passes: int, stride: float) -> Floats:
    """The (height, width) `grey`, in 0..1, filtered with samples `stride` pixels apart."""
    along = edge_tangents(grey, 1.2 * stride)
    for _ in range(passes):
        source, grey = grey, np.empty_like(grey)
        _smooth_along(grey, source, along, f32(stride))
    return grey


@parallel_kernel
def _smooth_along(lane: Lane, result: Array, grey: Array, along: Array, stride: float) -> None:
    """Fill `result` with one pass over `grey`. `along` is (height, width, 2) unit tangents."""
    for row in in_lane(lane, grey.shape[0]):
        for column in range(grey.shape[1]):
            x, y, centre = f32(column), f32(row), grey[row, column]
            dx, dy = along[row, column, 0] * stride, along[row, column, 1] * stride
            total, weights = f32(0), f32(0)
            for tap in range(-_TAPS, _TAPS + 1):
                difference = bilinear(grey, x + f32(tap) * dx, y + f32(tap) * dy) - centre
                similarity = max(f32(1) - difference * difference * f32(1 / _RANGE**2), f32(0))
                weight = similarity * similarity * f32(1 - (tap / (_TAPS + 1)) ** 2)
                total += weight * difference
                weights += weight
            left, right = bilinear(grey, x + dy, y - dx), bilinear(grey, x - dy, y + dx)
            smooth = centre + total / weights
            # Clamped to the range of its neighbours, so that an edge gets no halo.
            sharpened = smooth + f32(_SHARPENING) * (smooth - (left + right) / f32(2))
            result[row, column] = min(
                max(sharpened, min(left, right, smooth)), max(left, right, smooth)
            )
