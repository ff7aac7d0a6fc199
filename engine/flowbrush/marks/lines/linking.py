"""Break curves where they pass from one thing to another, and join the pieces that belong."""

import math

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import f32, kernel
from flowbrush.marks.lines.curves import Curves

_BENT_END = 5
"""Near a junction a ridge is bent for so many points, so an end's direction is taken further in."""


def without_short_runs(curves: Curves, labels: Array, shortest: Array | int) -> Array:
    """The (n,) labels, with each run of fewer than `shortest` points given to a longer neighbour.

    `shortest` may be (n,). A run with a negative label always goes.
    """
    starts = _runs(curves, labels)
    counts, own, owners = np.diff(starts), labels[starts[:-1]], curves.owners[starts[:-1]]
    weights = counts * (own >= 0)
    is_short = weights < np.broadcast_to(shortest, labels.shape)[starts[:-1]]
    # Each curve keeps its longest run, from which labels spread both ways.
    order, runs = np.lexsort((-weights, owners)), np.arange(len(counts))
    longest = order[np.diff(owners[order], prepend=-1) > 0]
    is_short[longest] = False
    before = np.maximum.accumulate(np.where(is_short, 0, runs))
    after = np.minimum.accumulate(np.where(is_short, len(runs), runs)[::-1])[::-1]
    return np.repeat(own[np.where(runs > longest[owners], before, after)], counts)


def relinked(curves: Curves, labels: Array, reach: float, turn: float) -> tuple[Curves, Array]:
    """Curves that each have one of the (n,) labels, and each new point's index among the old.

    Ends of one label are joined if they are within `reach` pixels, and go on within `turn` degrees.
    """
    starts = _runs(curves, labels)
    firsts, lasts = starts[:-1][np.diff(starts) > 1], starts[1:][np.diff(starts) > 1] - 1
    ends = np.stack([firsts, lasts], axis=1).ravel()
    ways, room = np.tile([1, -1], len(firsts)), np.repeat(lasts - firsts, 2)
    near, far = (
        ends + ways * np.minimum(room // share, n * _BENT_END) for share, n in ((3, 1), (1, 2))
    )
    outwards = curves.points[near] - curves.points[far]
    outwards /= np.maximum(np.linalg.norm(outwards, axis=1, keepdims=True), np.float32(1e-6))
    table = np.hstack([curves.points[ends], outwards, curves.points[near]])
    pairs = _joinable(
        table, labels[ends].astype(np.int64), f32(reach), f32(math.cos(math.radians(turn)))
    )
    in_order = pairs[np.argsort(pairs[:, 2], kind="stable"), :2].astype(np.intp, order="C")
    entries, is_first = _chains(in_order, len(ends))
    # The bent ends are left out at each joint.
    bent = np.minimum(_BENT_END - 1, (room[entries] + 1) // 3)
    skipped = bent * ~is_first
    counts = room[entries] + 1 - skipped - bent * ~np.roll(is_first, -1)
    begins = np.cumsum(counts) - counts
    steps = np.arange(counts.sum()) + np.repeat(skipped - begins, counts)
    taken = np.repeat(ends[entries], counts) + np.repeat(ways[entries], counts) * steps
    starts = np.append(begins[is_first], len(taken)).astype(np.int32)
    return Curves(curves.points[taken], starts), taken


def _runs(curves: Curves, labels: Array) -> Array:
    """The first point of each run of one label on one curve, and then n."""
    is_first = np.zeros(len(labels) + 1, bool)
    is_first[1:-1] = labels[1:] != labels[:-1]
    is_first[curves.starts] = True
    return np.flatnonzero(is_first)


@kernel
def _chains(pairs: Array, count: int) -> tuple[Array, Array]:
    """The ends by which the chains enter their pieces, in order, and which of them begin a chain.

    Piece k has the ends 2k and 2k + 1. `pairs` of ends are joined in their order, unless one is
    taken or they would close a loop.
    """
    partner, far_end = np.empty(count, np.intp), np.empty(count, np.intp)
    for end in range(count):
        partner[end], far_end[end] = -1, end ^ 1
    for index in range(len(pairs)):
        one, other = pairs[index, 0], pairs[index, 1]
        if partner[one] < 0 and partner[other] < 0 and far_end[one] != other:
            partner[one], partner[other] = other, one
            first, last = far_end[one], far_end[other]
            far_end[first], far_end[last] = last, first
    entries, is_first, done = np.empty(count // 2, np.intp), np.empty(count // 2, np.bool_), 0
    for end in range(count):
        entry = end if partner[end] < 0 and end < far_end[end] else -1
        while entry >= 0:
            entries[done], is_first[done] = entry, entry == end
            entry, done = partner[entry ^ 1], done + 1
    return entries, is_first


@kernel
def _joinable(ends: Floats, labels: Array, reach: float, least_cosine: float) -> Floats:
    """(pairs, 3): two ends that can be joined, and the cost.

    A row of `ends` is its place, its direction outwards, and a place a little way in.
    """
    found, count = np.empty((4 * len(ends), 3), np.float32), 0
    for one in range(len(ends)):
        for other in range(one + 1, len(ends)):
            if labels[one] != labels[other] or abs(ends[one, 0] - ends[other, 0]) > reach:
                continue
            gap = math.hypot(ends[one, 0] - ends[other, 0], ends[one, 1] - ends[other, 1])
            x, y = ends[other, 4] - ends[one, 4], ends[other, 5] - ends[one, 5]
            span = math.hypot(x, y) + 1e-6
            cosine = min(
                -ends[one, 2] * ends[other, 2] - ends[one, 3] * ends[other, 3],
                (ends[one, 2] * x + ends[one, 3] * y) / span,
                -(ends[other, 2] * x + ends[other, 3] * y) / span,
            )
            if gap <= reach and cosine >= least_cosine and count < len(found):
                found[count, 0], found[count, 1] = one, other
                found[count, 2] = 1 - cosine + 0.1 * gap / reach
                count += 1
    return found[:count]
