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
_STRICTNESS, _TRIED_EVERY = 0.8, 3
"""And so much narrower for a piece that is already shown, which is tried every few frames."""
_CHANCE = 1.0
"""By what share chance can raise a site's radius, in choosing which one is kept."""
_JOINED = 2
"""The value of RETIRED that tells a joined site from a speck."""
_SAMPLES = np.linspace(0, 1, 20)[:, None]


def join_like_sites(
    marks: Marks, reaches: Array, settled: Array, pitch: float, unit: float
) -> None:
    """Retire, in place, each newborn site that has a like one in reach, with no outline between.

    Older sites at the (n,) mask `settled` are tried too, so that a wake heals.
    The older site is kept, and else the larger. `reaches` is (n,) in the frame's pixels, and 0 for
    a site that takes no part. The marks' "guide" is on a grid of `pitch` such pixels.
    """
    sites, traits = marks["sites"], marks["traits"]
    chosen = np.flatnonzero((reaches > 0) & (traits[:, SHOWN] > 0))
    # Chance has a say, so that another seed cuts other pieces.
    sizes = traits[chosen, RADIUS] * (1 + _CHANCE * (sites["key"][chosen] % 251 / 251))
    chosen = chosen[np.lexsort((-sizes, sites["age"][chosen] == 0))]
    places = _places(marks)[chosen]
    kept, values = np.ones(len(chosen), bool), marks["values"][chosen]
    is_new = sites["age"][chosen] == 0
    is_due = settled[chosen] & ((sites["age"][chosen] + sites["key"][chosen]) % _TRIED_EVERY == 0)
    for own in np.flatnonzero(is_new | is_due):
        strictness = 1 if is_new[own] else _STRICTNESS
        ways = places[:own] - places[own]
        alike = np.linalg.norm(values[:own] - values[own], axis=1) < strictness * _UNLIKE
        ways = ways[kept[:own] & alike & (np.abs(ways) < strictness * reaches[chosen[own]])]
        if len(ways):
            start, step = places[own] / pitch, _STEP_LENGTH * unit / pitch
            kept[own] = (
                _steepest(marks["guide"], start, ways / pitch, step).min() >= strictness * _STEP
            )
    traits[chosen[~kept], RETIRED], traits[chosen[~kept], SHOWN] = _JOINED, 0


def part_unlike_sites(marks: Marks, reaches: Array) -> None:
    """Bring back, in place, joined sites that have no like one left in their (n,) `reaches`."""
    places, traits, values = _places(marks), marks["traits"], marks["values"]
    joined, shown = np.flatnonzero(traits[:, RETIRED] == _JOINED), traits[:, SHOWN] > 0
    own, other = np.nonzero(
        np.abs(places[joined, None] - places[shown]) < _LENIENCE * reaches[joined, None]
    )
    alike = np.linalg.norm(values[joined[own]] - values[shown][other], axis=1) < _LENIENCE * _UNLIKE
    parted = np.delete(joined, own[alike])
    traits[parted, RETIRED], traits[parted, SHOWN] = 0, 1


def _places(marks: Marks) -> Array:
    """(n,): the sites' places, as x + iy."""
    return marks["sites"]["x"] + 1j * marks["sites"]["y"]


def _steepest(guide: Floats, start: complex, ways: Array, step: float) -> Array:
    """(m,): the largest change of the guide within a `step`, along each way.

    Places are x + iy, and with `step` in the guide's pixels.
    """
    lengths = np.maximum(np.abs(ways), 1e-3)
    further = np.minimum(_SAMPLES + step / lengths, 1)
    here, there = (_values_at(guide, start + ways * share) for share in (_SAMPLES, further))
    return np.linalg.norm(there - here, axis=0).max(axis=0)


def _values_at(guide: Floats, places: Array) -> Floats:
    rows = places.imag.astype(np.intp).clip(0, guide.shape[1] - 1)
    return guide[:, rows, places.real.astype(np.intp).clip(0, guide.shape[2] - 1)]
