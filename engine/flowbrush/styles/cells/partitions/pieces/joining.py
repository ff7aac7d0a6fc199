"""Leave a shape in one piece, by giving up all but one of the sites on it."""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import lean_kernel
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
_SAMPLES = 20


class _Trial(NamedTuple):
    """The n sites that may be joined. Lengths are in the guide's pixels."""

    places: Array
    """(n,), as x + iy."""
    values: Floats
    reaches: Array
    strictness: Array
    """(n,): the factor on a site's limits, or 0 if it is not tried."""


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
    is_new = sites["age"][chosen] == 0
    is_due = settled[chosen] & ((sites["age"][chosen] + sites["key"][chosen]) % _TRIED_EVERY == 0)
    strictness = np.where(is_new, 1, _STRICTNESS * is_due)
    places, values = _places(marks)[chosen] / pitch, marks["values"][chosen]
    trial = _Trial(places, values, reaches[chosen] / pitch, strictness)
    kept = np.ones(len(chosen), bool)
    _join_in_order(kept, trial, marks["guide"], _STEP_LENGTH * unit / pitch)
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


@lean_kernel
def _join_in_order(kept: Array, trial: _Trial, guide: Array, step: float) -> None:
    """Clear `kept`, (n,), for each site that joins an earlier one. `step` is in guide pixels."""
    places, values, reaches, strictness = trial
    for own in range(len(kept)):
        strict = strictness[own]
        for other in range(own if strict else 0):
            way, unlike = places[other] - places[own], 0.0
            if not kept[other] or way.real**2 + way.imag**2 >= (strict * reaches[own]) ** 2:
                continue
            for plane in range(values.shape[1]):
                unlike += (values[other, plane] - values[own, plane]) ** 2
            is_alike = math.sqrt(unlike) < strict * _UNLIKE
            if is_alike and _steepest(guide, places[own], way, step) < strict * _STEP:
                kept[own] = False
                break


@lean_kernel
def _steepest(guide: Array, start: complex, way: complex, step: float) -> float:
    """The largest change of the guide within a `step`, along a way, all in its pixels."""
    steepest, stride = 0.0, step / max(abs(way), 1e-3)
    for sample in range(_SAMPLES):
        share, squared = sample / (_SAMPLES - 1), 0.0
        here, there = start + way * share, start + way * min(share + stride, 1)
        for plane in guide:
            squared += (_value_at(plane, there) - _value_at(plane, here)) ** 2
        steepest = max(steepest, squared)
    return math.sqrt(steepest)


@lean_kernel
def _value_at(plane: Array, place: complex) -> float:
    """The pixel of a (rows, columns) plane under x + iy, or else the nearest one of its border."""
    rows, columns = plane.shape
    return plane[min(max(int(place.imag), 0), rows - 1), min(max(int(place.real), 0), columns - 1)]
