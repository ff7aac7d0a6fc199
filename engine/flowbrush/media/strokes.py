"""Curves with a width and a colour: what is drawn as lines, and can leave as strokes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats


class Strokes(NamedTuple):
    points: Floats
    """(n, 2): x and y in the frame's pixels, whose centres are at whole numbers."""
    starts: Array
    """(strokes + 1,) int32: each stroke's first point, and then n."""
    radii: Floats
    """(n,): half the width. It is 0 in a gap."""
    colours: Floats
    """(n, 3) in 0..1."""
    depths: Floats
    """(n,): of the surface that the line belongs to, or 0 where that is not known."""
    held: Floats
    """(n, 2): a place on that surface, as `points`. Black bars and holds do not move it."""
    ids: Array
    """(strokes,) uint32, which last from frame to frame."""


def joined(sets: Sequence[Strokes]) -> Strokes:
    """One or more sets as one. Each set's ids are raised by its place, so that they stay apart."""
    offsets = np.cumsum([0, *(len(each.points) for each in sets)])
    starts = [
        *(each.starts[:-1] + at for each, at in zip(sets, offsets, strict=False)),
        offsets[-1:],
    ]
    ids = [each.ids + np.uint32(place) for place, each in enumerate(sets)]
    whole = Strokes(*map(np.concatenate, zip(*sets, strict=True)))
    return whole._replace(starts=np.concatenate(starts).astype(np.int32), ids=np.concatenate(ids))
