"""Leave a shape in one piece, by giving up all but one of the sites on it."""

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.styles.cells.partitions.cells import RADIUS, RETIRED, SHOWN
from flowbrush.styles.style import Marks

_UNLIKE = 0.3
"""The difference in the guide beyond which two sites stay apart, however gently it comes."""
_STEP, _STEP_LENGTH = 0.16, 22
"""An outline: this difference within so many pixels of a 1080-high picture."""
_LENIENCE = 1.1
"""The limits are so much wider for sites that are already joined."""
_JOINED = 2
"""The value of RETIRED that tells a joined site from a speck."""
_SAMPLES = np.linspace(0, 1, 20)[:, None]


def join_like_sites(marks: Marks, reaches: Array, pitch: float, unit: float) -> None:
    """Retire, in place, each newborn site that has a like one in reach, with no outline between.

    The older site is kept, and else the larger. `reaches` is (n,) in the frame's pixels, and 0 for
    a site that takes no part. The marks' "guide" is on a grid of `pitch` such pixels.
    """
    sites, traits = marks["sites"], marks["traits"]
    chosen = np.flatnonzero((reaches > 0) & (traits[:, SHOWN] > 0))
    chosen = chosen[np.lexsort((-traits[chosen, RADIUS], sites["age"][chosen] == 0))]
    places = sites["x"][chosen] + 1j * sites["y"][chosen]
    kept, values = np.ones(len(chosen), bool), marks["values"][chosen]
    for own in np.flatnonzero(sites["age"][chosen] == 0):
        ways = places[:own] - places[own]
        alike = np.linalg.norm(values[:own] - values[own], axis=1) < _UNLIKE
        ways = ways[kept[:own] & alike & (np.abs(ways) < reaches[chosen[own]])]
        if len(ways):
            start, step = places[own] / pitch, _STEP_LENGTH * unit / pitch
            kept[own] = not _are_open(marks["guide"], start, ways / pitch, step).any()
    traits[chosen[~kept], RETIRED], traits[chosen[~kept], SHOWN] = _JOINED, 0


def part_unlike_sites(marks: Marks, reach: float) -> None:
    """Bring back, in place, joined sites that no longer have a like one within `reach` pixels."""
    sites, traits, values = marks["sites"], marks["traits"], marks["values"]
    joined, shown = np.flatnonzero(traits[:, RETIRED] == _JOINED), traits[:, SHOWN] > 0
    places = sites["x"] + 1j * sites["y"]
    own, other = np.nonzero(np.abs(places[joined, None] - places[shown]) < _LENIENCE * reach)
    alike = np.linalg.norm(values[joined[own]] - values[shown][other], axis=1) < _LENIENCE * _UNLIKE
    parted = np.delete(joined, own[alike])
    traits[parted, RETIRED], traits[parted, SHOWN] = 0, 1


def _are_open(guide: Floats, start: complex, ways: Array, step: float) -> Array:
    """(m,) bool: whether each way crosses no outline.

    Places are x + iy, and with `step` in the guide's pixels.
    """
    lengths = np.maximum(np.abs(ways), 1e-3)
    further = np.minimum(_SAMPLES + step / lengths, 1)
    here, there = (_values_at(guide, start + ways * share) for share in (_SAMPLES, further))
    steepest = np.linalg.norm(there - here, axis=0).max(axis=0)
    return steepest < _STEP


def _values_at(guide: Floats, places: Array) -> Floats:
    rows = places.imag.astype(np.intp).clip(0, guide.shape[1] - 1)
    return guide[:, rows, places.real.astype(np.intp).clip(0, guide.shape[2] - 1)]
