"""Section 2.4 (3): the greedy packing of discs, with a head start for those of the last frame.

Every frame is packed from the largest disc down, as a still is. A carried disc is only placed
earlier than a new one of its size would be. So no gap outlasts a frame, and small discs cannot hold
a place where one much larger fits.
"""

from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import kernel, lean_kernel
from flowbrush.kernels.interpolation import bilinear
from flowbrush.marks.placement.random_hash import shuffled
from flowbrush.styles.cells.partitions.geometry.clearance import stamp_disc

CARRIED = np.dtype([("x", "f4"), ("y", "f4"), ("radius", "f4"), ("room", "f4")])
"""A disc of the last frame, in this frame's pixels. `room` is the radius that it may grow to."""
NONE_CARRIED = np.empty(0, CARRIED)

_LEVELS = 256
"""The steps of the queue, from no clearance to the most. Head starts reach beyond them."""
_TOP_LEVEL = 3 * _LEVELS
_SLACK = 0.25
"""Pixels left around a new disc."""
# A carried disc queues as if it were this many times as large, and higher by this many levels.
_HEAD_START, _HEAD_START_LEVELS = 1.2, 36
# A disc shrinks if it overlaps by more than the first share of its radius, and grows if its gap is
# wider than the second. Half a pixel of the grid, to which gaps are known, is added to both.
OVERLAP, _LOOSENESS = 0.2, 0.1
_GROWTH_RATE = 0.5
_DROPPED_BELOW = 0.75
"""The share of the least radius at which a squeezed disc ends."""


class _Queue(NamedTuple):
    """A bucket queue of linked lists. Its entries are the grid's places, then the carried discs."""

    heads: Array
    """int32: the first entry on each level, or -1."""
    following: Array
    """int32: the next entry on the same level, or -1."""


@kernel
def pack_discs(
    edge_distance: Floats, carried: Array, pitch: tuple[float, float], least: float, key: int
) -> tuple[Array, Floats]:
    """Always the largest disc that touches no edge or disc, down to the radius `least`.

    `edge_distance` is (rows, columns), on a grid of `pitch`. The radii of the `CARRIED` discs are
    refitted in place, to 0 for those that lose their place. Returns the new discs' flat indices of
    the grid and their radii, the largest first. Lengths are in the frame's pixels, and `key` breaks
    ties.

    The queue saves repeating the distance transform: entries wait on their level of clearance, and
    drop to a lower one when it has fallen.
    """
    largest = max(edge_distance.max(), 1e-3)
    gaps = np.full(edge_distance.shape, np.float32(4 * largest))
    count, per_pixel = gaps.size, (_LEVELS - 1) / largest
    to_edge, to_disc = edge_distance.reshape(count), gaps.reshape(count)
    queue = _Queue(np.full(_TOP_LEVEL + 1, -1, np.int32), np.empty(count + len(carried), np.int32))
    for place in shuffled(np.flatnonzero(to_edge >= least), key):
        _push(queue, place, int(to_edge[place] * per_pixel))
    for index in range(len(carried) - 1, -1, -1):
        level = _HEAD_START * carried[index].radius * per_pixel + _HEAD_START_LEVELS
        _push(queue, count + index, int(min(level, _TOP_LEVEL)))

    places, radii = [], []
    for level in range(_TOP_LEVEL, -1, -1):
        while queue.heads[level] >= 0:
            entry = queue.heads[level]
            queue.heads[level] = queue.following[entry]
            if entry >= count:
                disc, farthest = carried[entry - count], min((level + 1) / per_pixel, largest)
                disc.radius = _refitted(disc, _gap_at(disc, gaps, pitch), pitch)
                if disc.radius <= _DROPPED_BELOW * least:
                    disc.radius = 0
                else:
                    stamp_disc(gaps, pitch, disc.x, disc.y, disc.radius, farthest)
                continue
            clearance = min(to_edge[entry], to_disc[entry])
            if clearance < least:
                continue
            if int(clearance * per_pixel) < level:
                _push(queue, entry, int(clearance * per_pixel))
                continue
            radius = max(clearance - _SLACK, 0.5 * clearance)
            x = (entry % edge_distance.shape[1] + 0.5) * pitch[0] - 0.5
            y = (entry // edge_distance.shape[1] + 0.5) * pitch[1] - 0.5
            stamp_disc(gaps, pitch, x, y, radius, clearance)
            places.append(entry)
            radii.append(radius)
    return np.array(places, np.int32), np.array(radii, np.float32)


@lean_kernel
def _push(queue: _Queue, entry: int, level: int) -> None:
    """Put `entry` at the head of the bucket queue's list for `level`."""
    queue.following[entry], queue.heads[level] = queue.heads[level], entry


@lean_kernel
def _gap_at(disc: np.record, gaps: Floats, pitch: tuple[float, float]) -> float:
    """The distance in pixels from a disc's centre to the outline of the nearest one in `gaps`."""
    x, y = (disc.x + 0.5) / pitch[0] - 0.5, (disc.y + 0.5) / pitch[1] - 0.5
    outside = max(-x, -y, x - gaps.shape[1] + 1, y - gaps.shape[0] + 1, 0.0)
    return bilinear(gaps, x, y) + outside * pitch[0]


@lean_kernel
def _refitted(disc: np.record, gap: float, pitch: tuple[float, float]) -> float:
    """A carried disc's radius, shrunk or grown to suit the `gap` around its centre."""
    radius = min(disc.radius, (gap + 0.5 * pitch[0]) / (1 - OVERLAP))
    spare = min(gap, disc.room) - 0.5 * pitch[0] - (1 + _LOOSENESS) * radius
    return radius + _GROWTH_RATE * max(spare, 0.0)
