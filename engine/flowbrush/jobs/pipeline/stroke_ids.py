"""Hand the ids of anchored strokes on from frame to frame, which no frame can do alone.

Strokes are only parted and grouped anew, so what they draw stays the same.
"""

import numpy as np

from flowbrush.arrays import Array, Shape
from flowbrush.marks.lines.curves import Curves, values_at
from flowbrush.marks.lines.following import predecessors
from flowbrush.marks.lines.linking import without_short_runs
from flowbrush.marks.placement.random_hash import birth_keys, hash_key
from flowbrush.marks.window_mean import followed_by
from flowbrush.media.frame import REFERENCE_HEIGHT
from flowbrush.media.strokes import Strokes
from flowbrush.motion.measuring import Motion

_REACH = 5
"""How far a stroke may be from where its motion has taken it, in pixels of a 1080-high picture."""
_SHORTEST_RUN, _MERGING = 6, 0.05
"""The fewest points that keep an id of their own, and the share of strokes that give theirs up."""
_GAP = 2
"""So many points without width end a piece of a stroke, and begin the next."""


class StrokeIds:
    """It is shown the frames in order."""

    def __init__(self) -> None:
        self._number: int | None = None
        self._given: Strokes | None = None
        self._named: Strokes | None = None
        self._since: Motion | None = None

    def of(self, number: int, strokes: Strokes, step: Motion | None, shape: Shape) -> Strokes:
        """`step` leads into this frame, whose picture has this `shape` within its bars."""
        if step is None or self._number != number - 1:
            self._named = self._since = None
        elif self._named is not None:
            self._since = followed_by(self._since, step) if self._since else step
        self._number = number
        if strokes is not self._given or self._named is None:
            if self._named is not None and self._since is not None:
                self._named = _inheriting(strokes, self._named, self._since, shape, number)
            else:
                self._named = strokes
            self._given, self._since = strokes, None
        return self._named


def _inheriting(
    now: Strokes, before: Strokes, motion: Motion, shape: Shape, number: int
) -> Strokes:
    if not len(now.points) or not len(before.points):
        return now
    curves, earlier = Curves(now.points, now.starts), Curves(before.points, before.starts)
    steps = values_at(motion.forward, before.held, shape) * np.float32(
        shape[0] / len(motion.forward)
    )
    reach = max(_REACH * shape[0] / REFERENCE_HEIGHT, 1.5)
    found = predecessors(curves, Curves(before.points + steps, before.starts), reach, shape)
    wishes = np.where(found >= 0, before.ids[earlier.owners[found]].astype(np.int64), -1)
    # Now and then two strokes on one curve become one, or breaks would only ever add up.
    is_merging = birth_keys(wishes, hash_key(number, "merging")) < _MERGING * 2**32
    wishes = without_short_runs(curves, wishes, np.where(is_merging, len(wishes), _SHORTEST_RUN))
    ids = np.where(wishes >= 0, wishes, birth_keys(curves.owners, hash_key(number, "strokes")))
    return _grouped(now, ids)


def _grouped(strokes: Strokes, ids: Array) -> Strokes:
    """One stroke for each of the (n,) `ids`, with gaps between its pieces."""
    cuts = np.union1d(np.flatnonzero(ids[1:] != ids[:-1]) + 1, strokes.starts)
    goes_on = ~np.isin(cuts[1:], strokes.starts)
    rows: dict[int, list[Array]] = {}
    for start, end, overlaps in zip(cuts[:-1], cuts[1:], goes_on, strict=True):
        own = rows.setdefault(int(ids[start]), [])
        # A gap's points are written as the complements of their indices.
        own += [~np.repeat([own[-1][-1], start], _GAP)] if own else []
        own.append(np.arange(start, end + overlaps))
    parts = [np.concatenate(own) for own in rows.values()]
    taken = np.concatenate(parts)
    is_gap, taken = taken < 0, np.where(taken < 0, ~taken, taken)
    points, colours, depths, held = (
        each[taken] for each in (strokes.points, strokes.colours, strokes.depths, strokes.held)
    )
    starts = np.cumsum([0, *map(len, parts)], dtype=np.int32)
    radii = strokes.radii[taken] * ~is_gap
    return Strokes(points, starts, radii, colours, depths, held, np.array(list(rows), np.uint32))
