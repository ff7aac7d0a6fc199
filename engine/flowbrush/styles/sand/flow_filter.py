"""Section 2.1 of Hiraoka, Kumano and Urahama: an anisotropic filter that smooths along edges.

The paper only cites this filter, so it is built from its description: a bilateral filter whose
spatial weight is stretched along the edge, with a small negative weight across it that strengthens
stripes.
"""

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.kernels.vector_interpolation import (
    bilinears,
    for_vectors,
    load_pairs,
)
from flowbrush.kernels.vectors import (
    WIDTH,
    counting,
    floats,
    load,
    store,
)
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
        source, grey = for_vectors(grey), np.empty(grey.shape, np.float32)
        _smooth_along(grey, source, along, f32(stride))
    return grey


@parallel_kernel
def _smooth_along(lane: Lane, result: Array, grey: Array, along: Array, stride: float) -> None:
    """Fill `result` with one pass over `grey`. `along` is (height, width, 2) unit tangents."""
    height, width = result.shape
    for row in in_lane(lane, height):
        for first in range(0, width, WIDTH):
            x, y = floats(counting() + first), floats(row)
            centre = load(grey, row * grey.shape[1] + first, row * grey.shape[1] + width)
            dx, dy = load_pairs(along, row * width + first, (row + 1) * width)
            dx, dy, total, weights = dx * stride, dy * stride, floats(0), floats(0)
            for tap in range(-_TAPS, _TAPS + 1):
                found = bilinears(grey, x + tap * dx, y + tap * dy) if tap else centre
                difference = found - centre
                similarity = max(1 - difference * difference * (1 / _RANGE**2), 0)
                weight = similarity * similarity * (1 - (tap / (_TAPS + 1)) ** 2)
                total += weight * difference
                weights += weight
            left, right = bilinears(grey, x + dy, y - dx), bilinears(grey, x - dy, y + dx)
            smooth = centre + total / weights
            # Clamped to the range of its neighbours, so that an edge gets no halo.
            least, most = min(min(left, right), smooth), max(max(left, right), smooth)
            sharpened = smooth + _SHARPENING * (smooth - (left + right) / 2)
            store(result, row * width + first, (row + 1) * width, min(max(sharpened, least), most))
