"""The colour of each piece, and the parts of a picture that are unlike the piece that has them."""

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, kernel, parallel_kernel
from flowbrush.marks.analysis.edges import distance_transform
from flowbrush.marks.placement.particles import ease_with_deadband
from flowbrush.styles.cells.partitions.cells import COLOUR

_UNLIKE = 0.3
"""The Euclidean difference in the guide at which a point does not belong to a piece."""


def strays(label: Array, values: Floats, guide: Floats) -> Floats:
    """(rows, columns): how deep each point lies in an area that is unlike its piece, or else 0.

    The depth is in the pixels of `label` and of the (4, rows, columns) `guide`. `values` is (n, 4).
    """
    alike = np.empty(label.shape, bool)
    _compare(alike, label, values, guide)
    return distance_transform(alike)


@parallel_kernel
def _compare(lane: Lane, alike: Array, label: Array, values: Array, guide: Array) -> None:
    """Fill the (rows, columns) `alike`: whether the guide is near its piece's `values`."""
    for y in in_lane(lane, label.shape[0]):
        for x in range(label.shape[1]):
            squared = f32(0)
            for plane in range(4):
                squared += (guide[plane, y, x] - values[label[y, x], plane]) ** 2
            alike[y, x] = squared <= f32(_UNLIKE**2)


@kernel
def ease_colours(traits: Array, sites: Array, label: Array, colours: Array) -> None:
    """Ease each piece's colour in `traits` to its mean. A newborn takes that at once.

    `colours` is (rows, columns, 3), from 0 to 1, on the grid of `label`. Points beside a border
    count little, because they are mixed with what lies across it.
    """
    totals = np.zeros((len(sites), 4))
    height, width = label.shape
    for y in range(height):
        for x in range(width):
            piece, weight = label[y, x], 1.0
            for row, column in ((y - 2, x), (y + 2, x), (y, x - 2), (y, x + 2)):
                if label[min(max(row, 0), height - 1), min(max(column, 0), width - 1)] != piece:
                    weight *= 0.2
            totals[piece, 3] += weight
            for channel in range(3):
                totals[piece, channel] += weight * colours[y, x, channel]
    for piece in range(len(sites)):
        for channel in range(3 if totals[piece, 3] > 0 else 0):
            mean, old = totals[piece, channel] / totals[piece, 3], traits[piece, COLOUR + channel]
            traits[piece, COLOUR + channel] = (
                mean if sites[piece].age == 0 else ease_with_deadband(old, mean, 0.6, 0.003)
            )
