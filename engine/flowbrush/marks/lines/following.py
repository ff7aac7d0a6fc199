"""Which of a frame's curves continue those of the frame before, and so keep their names.

See Bénard et al., "Active Strokes: Coherent Line Stylization for Animated 3D Models" (2012). Their
curves are relaxed onto each frame's features. These are traced afresh, and inherit point by point.
"""

import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.kernels import f32, kernel
from flowbrush.marks.lines.curves import Curves

_ALIGNED = 0.7
"""The least dot product of two tangents of one line."""


def predecessors(now: Curves, moved: Curves, reach: float, shape: Shape) -> Array:
    """(n,): for each point, the nearest within `reach` that runs its way among `moved`, or -1."""
    columns, rows = (int(side / reach) + 3 for side in shape[::-1])

    def cells_of(curves: Curves) -> Array:
        x, y = np.floor(curves.points / reach).astype(np.intp).T + 1
        return y.clip(1, rows - 2) * columns + x.clip(1, columns - 2)

    order = np.argsort(cells := cells_of(moved), kind="stable")
    firsts = np.searchsorted(cells[order], np.arange(rows * columns + 1))
    own, other = (np.hstack([each.points, each.tangents]) for each in (now, moved))
    return _nearest(own, cells_of(now), other, order, firsts, columns, f32(reach))


def lasting_ids(now: Curves, wishes: Array, fresh: Array) -> Array:
    """(curves,) uint32. Each id goes to the curve with the most points that wish for it.

    `wishes` is (n,) int64, and negative for none. A curve that gets none takes its `fresh` one.
    """
    ids, has_wish = fresh.astype(np.uint32), wishes >= 0
    pairs, votes = np.unique(now.owners[has_wish] << 32 | wishes[has_wish], return_counts=True)
    named, given = set(), set()
    for pair in pairs[np.argsort(-votes, kind="stable")].tolist():
        curve, wish = pair >> 32, pair & 0xFFFFFFFF
        if curve not in named and wish not in given:
            ids[curve] = wish
            named.add(curve)
            given.add(wish)
    return ids


def grown(now: Curves, was_there: Array, step: float) -> Floats:
    """(n,) from 0 to 1: what shows of curves that grow by `step` from where they `was_there`.

    One that is all new grows from its middle.
    """
    middles = (now.starts[:-1] + now.starts[1:]) // 2
    roots = was_there.copy()
    roots[middles[now.means(was_there) == 0]] = True
    # Curves are set far apart on one axis, so that none grows from another.
    places = now.along + now.owners * (float(now.lengths.max(initial=0)) + 2 * step)
    before = np.maximum.accumulate(np.where(roots, places, -np.inf))
    after = np.minimum.accumulate(np.where(roots, places, np.inf)[::-1])[::-1]
    return (1 - np.minimum(places - before, after - places) / step).clip(0, 1).astype(np.float32)


@kernel
def _nearest(
    own: Array, cells: Array, other: Array, order: Array, firsts: Array, columns: int, reach: float
) -> Array:
    """A row of `own` or `other` is a point and its tangent. `order` sorts the latter by cell."""
    found = np.full(len(own), -1, np.int64)
    for index in range(len(own)):
        x, y, dx, dy = own[index]
        least = reach * reach
        for cell in (cells[index] - columns, cells[index], cells[index] + columns):
            for each in order[firsts[cell - 1] : firsts[cell + 2]]:
                away = (other[each, 0] - x) ** 2 + (other[each, 1] - y) ** 2
                if away < least and abs(other[each, 2] * dx + other[each, 3] * dy) >= _ALIGNED:
                    least, found[index] = away, each
    return found
