"""Take out the cuts that run through a face, by merging cells across weak borders.

`joining` looks along the straight way between two sites, which a nose's shadow can bar. Here a
border is judged by its mean strength. The cells keep their sites, so the outline stays in place.
"""

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import kernel
from flowbrush.styles.cells.partitions.cells import COLOUR
from flowbrush.styles.cells.partitions.pieces.strain import moved_anchors
from flowbrush.styles.style import Marks

_WEAK = 0.04
"""The mean change of the guide across a border, over the sigma of its blur."""
_UNLIKE = 0.4
"""The difference in the guide beyond which two cells stay apart, however gently it comes."""
_DEADBAND = 1.2
"""The factor by which both limits are wider for cells that were merged, and narrower for others."""


def merge_cells(
    label: Array, guide: Floats, sigma: float, sizes: Array, values: Floats, before: Array
) -> Array:
    """(n,): the index of the site whose piece each cell belongs to.

    `label` and the (4, rows, columns) `guide` share a grid, in whose pixels are the guide's `sigma`
    and the (n,) `sizes`: the side of a square as large as a cell's piece may get, or 0 to leave it
    alone. `values` is (n, 4). `before` is (n,): a number that the cells of one of the previous
    frame's pieces share, which is the site's own index if it led that piece, or -1 for a newborn.
    """
    count = len(sizes)
    pairs, slopes = _border_slopes(label, guide, sizes > 0)
    pairs, which = np.unique(pairs, return_inverse=True)
    strengths = sigma * np.bincount(which, slopes) / np.bincount(which)
    first, second = np.divmod(pairs, count)
    is_new = (before[first] < 0) | (before[second] < 0)
    leeway = np.where(
        is_new, 1, np.where(before[first] == before[second], _DEADBAND, 1 / _DEADBAND)
    )
    unlike = np.linalg.norm(values[first] - values[second], axis=1)
    weak = np.flatnonzero((strengths < _WEAK * leeway) & (unlike < _UNLIKE * leeway))
    weak = weak[np.lexsort((strengths[weak], -leeway[weak]))]

    leaders, areas = np.arange(count), np.bincount(label.ravel(), minlength=count)
    # A piece has its leader's tint and texture, so an earlier leader stays one.
    claims = areas + label.size * (1 * (before >= 0) + (before == leaders))
    pasts = before.copy()
    for index in weak:
        own, other = leaders[first[index]], leaders[second[index]]
        room = (min(sizes[first[index]], sizes[second[index]]) * leeway[index] ** 2) ** 2
        # A newborn between two old pieces must not make one of them.
        bridges = (
            is_new[index] and min(pasts[own], pasts[other]) >= 0 and pasts[own] != pasts[other]
        )
        if own != other and not bridges and areas[own] + areas[other] < room:
            own, other = (own, other) if claims[own] >= claims[other] else (other, own)
            areas[own] += areas[other]
            pasts[own] = pasts[other] if pasts[own] < 0 else pasts[own]
            leaders[leaders == other] = own
    return leaders


def follow_leaders(marks: Marks, leaders: Array) -> None:
    """Give each merged cell its piece's colour, tint and texture, in place.

    Then the piece looks the same when its leader ends, or when it falls apart.
    """
    sites, traits, strains = marks["sites"], marks["traits"], marks["strains"]
    members = np.flatnonzero(leaders != np.arange(len(leaders)))
    led_by = leaders[members]
    dx, dy = (sites[axis][members] - sites[axis][led_by] for axis in "xy")
    strains[members] = moved_anchors(strains[led_by], sites["angle"][led_by], dx + 1j * dy)
    traits[members, COLOUR:] = traits[led_by, COLOUR:]
    for name in ("key", "angle"):
        sites[name][members] = sites[name][led_by]


@kernel
def _border_slopes(label: Array, guide: Array, wanted: Array) -> tuple[Array, Array]:
    """For each two neighbouring points of different `wanted` cells: the cells, as lower index
    times their count plus higher index, and the length of the guide's gradient there.
    """
    height, width = label.shape
    pairs, slopes, count = np.empty(2 * label.size, np.int64), np.empty(2 * label.size), 0
    for y in range(height - 1):
        for x in range(width - 1):
            own = label[y, x]
            for other in (label[y, x + 1], label[y + 1, x]):
                if other != own and wanted[own] and wanted[other]:
                    squared = 0.0
                    for plane in range(4):
                        squared += (guide[plane, y, x + 1] - guide[plane, y, x]) ** 2
                        squared += (guide[plane, y + 1, x] - guide[plane, y, x]) ** 2
                    pairs[count] = min(own, other) * np.int64(len(wanted)) + max(own, other)
                    slopes[count] = np.sqrt(squared)
                    count += 1
    return pairs[:count], slopes[:count]
