"""Sections 3.3 and 3.4: choose each patch's source, growing from what is already there.

E = w_c x colour + w_s x overlap + w_l x locality. The first and the last term are cheap and the
overlap is never negative, so candidates are tried in the order of those two, and only a few.
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.interpolation import nearest_index
from flowbrush.kernels import f32, kernel, lean_kernel
from flowbrush.marks.footprints import BAND, band_count
from flowbrush.marks.random_hash import hash_combine, hash_uniform
from flowbrush.styles.example.joining import cut, painted
from flowbrush.styles.example.patches import (
    CENTRE,
    OPACITY,
    SEQUENCE,
    SOURCE,
    TURN,
    Outline,
    colour_at,
    radius_of,
    stamp,
)
from flowbrush.styles.example.reference import ANGLE, MEAN, ORDER, PATCHINESS, X, Y

SAMPLES = 8
"""Overlaps and patterns are compared at this many points a side."""
_NEIGHBOURS = 6


class Energy(NamedTuple):
    colour: float
    """Of the squared difference of the mean colours."""
    pattern: float
    """Of the mean squared difference in lightness."""
    seam: float
    locality: float
    chroma: float
    """1 to compare in Lab, 0 in L alone."""
    variety: float
    """Favours even brushwork, and keeps a source from being used beside itself. The paper has 0."""
    turning: float
    shortlist: float


class Wanted(NamedTuple):
    """The frame on the search grid."""

    lab: Floats
    means: Floats
    angles: Floats
    """For each patch, the direction that its strokes should take."""
    anchors: Floats
    """For each patch, a place in the reference to stay near, and how firmly."""


def assign(
    canvas: Array,
    patches: Array,
    pending: Array,
    earlier: Array,
    wanted: Wanted,
    candidates: Array,
    lab: Array,
    outline: Outline,
    energy: Energy,
    key: int,
) -> None:
    """Give a source to the `pending` patches, growing from what is on the canvas, and paint them.

    `earlier` are the coarser patches, which count as neighbours too. A patch that already has a
    source is a seed, and is only painted.
    """
    done = np.concatenate((earlier, patches[patches[:, OPACITY] > 0], patches[pending]))
    places = np.ascontiguousarray(done[:, : SOURCE + 2])
    sequence = float(patches[:, SEQUENCE].max())
    _grow(
        canvas,
        patches,
        pending.copy(),
        places,
        sequence,
        wanted,
        candidates,
        lab,
        outline,
        energy,
        key,
    )


@kernel
def _grow(
    canvas: Array,
    patches: Array,
    queue: Array,
    done: Array,
    sequence: float,
    wanted: Wanted,
    candidates: Array,
    lab: Array,
    outline: Outline,
    energy: Energy,
    key: int,
) -> None:
    """`done` has the centre and the source of each finished patch, and room for those queued."""
    count, waiting, stuck = len(done) - len(queue), len(queue), False
    while waiting:
        left = 0
        for index in queue[:waiting]:
            patch = patches[index]
            seeded = patch[SOURCE] != 0 or patch[SOURCE + 1] != 0
            if not (seeded or stuck or _touches(canvas, patch, outline)):
                queue[left] = index
                left += 1
                continue
            stuck = False
            if not seeded:
                near = _neighbours(done[:count], patch, outline)
                _choose(patch, index, near, canvas, wanted, candidates, lab, outline, energy, key)
            cut(patch, canvas, lab, outline)
            sequence += 1
            patch[SEQUENCE], patch[OPACITY] = sequence, 1
            top = max(int((patch[CENTRE + 1] - 1.6 * outline.outer) / BAND), 0)
            bottom = int((patch[CENTRE + 1] + 1.6 * outline.outer) / BAND) + 1
            for band in range(top, min(bottom, band_count(len(canvas)))):
                stamp(canvas, band, patch, outline, lab, 1.0, 1.0, False)
            # Assigning the row at once would take seconds to compile.
            for column in range(done.shape[1]):
                done[count, column] = patch[column]
            count += 1
        waiting, stuck = left, left == waiting


@lean_kernel
def _offset(sample: int, outline: Outline) -> tuple[float, float]:
    pace = 2 * outline.outer / SAMPLES
    return (sample % SAMPLES + 0.5) * pace - outline.outer, (
        sample // SAMPLES + 0.5
    ) * pace - outline.outer


@lean_kernel
def _touches(canvas: Array, patch: Array, outline: Outline) -> bool:
    for sample in range(SAMPLES**2):
        u, v = _offset(sample, outline)
        if painted(canvas, patch[CENTRE] + u, patch[CENTRE + 1] + v):
            return True
    return False


@kernel
def _neighbours(done: Array, patch: Array, outline: Outline) -> Array:
    """Where in the reference the nearest finished patches come from."""
    found, distances = np.empty((_NEIGHBOURS, 2), np.float32), np.empty(_NEIGHBOURS, np.float32)
    limit, count = (3.2 * outline.outer) ** 2, 0
    for index in range(len(done)):
        dx, dy = patch[CENTRE] - done[index, CENTRE], patch[CENTRE + 1] - done[index, CENTRE + 1]
        distance = dx * dx + dy * dy
        if distance >= limit:
            continue
        place = count
        if count == _NEIGHBOURS:
            place = 0
            for other in range(count):
                place = other if distances[other] > distances[place] else place
            if distance >= distances[place]:
                continue
        distances[place], count = distance, max(count, place + 1)
        found[place, 0], found[place, 1] = done[index, SOURCE], done[index, SOURCE + 1]
    return found[:count]


@kernel
def _choose(
    patch: Array,
    index: int,
    near: Array,
    canvas: Array,
    wanted: Wanted,
    candidates: Array,
    lab: Array,
    outline: Outline,
    energy: Energy,
    key: int,
) -> None:
    mean = colour_at(wanted.means, patch[CENTRE], patch[CENTRE + 1])
    bounds = _lower_bounds(
        candidates, mean, near, wanted.anchors[index], outline, energy, hash_combine(key, index)
    )
    best, least, best_turn = 0, 1e38, 0.0
    for candidate in _lowest(bounds, min(int(energy.shortlist), len(bounds))):
        if bounds[candidate] >= least:
            break
        source = candidates[:, candidate]
        turn = energy.turning * (
            (wanted.angles[index] - source[ANGLE] + math.pi / 2) % math.pi - math.pi / 2
        )
        total = bounds[candidate] + _mismatch(
            patch, source, turn, canvas, wanted.lab, lab, outline, energy
        )
        if total < least:
            best, least, best_turn = candidate, total, turn
    patch[SOURCE], patch[SOURCE + 1] = candidates[X, best] + 1e-3, candidates[Y, best]
    patch[TURN] = best_turn


@kernel
def _lowest(values: Array, count: int) -> Array:
    """The places of the `count` lowest values, lowest first, found in one pass."""
    places, kept = np.empty(count, np.int32), np.empty(count, np.float32)
    for rank in range(count):
        places[rank], kept[rank] = 0, 3e38
    highest = kept[-1]
    for place in range(len(values)):
        if values[place] < highest:
            rank = count - 1
            while rank > 0 and kept[rank - 1] > values[place]:
                places[rank], kept[rank] = places[rank - 1], kept[rank - 1]
                rank -= 1
            places[rank], kept[rank] = place, values[place]
            highest = kept[-1]
    return places


@kernel
def _lower_bounds(
    candidates: Array,
    mean: tuple[float, float, float],
    near: Array,
    anchor: Array,
    outline: Outline,
    energy: Energy,
    key: int,
) -> Array:
    """Equations 1 and 5 for every candidate. The table is by column, so that this is vectorised."""
    xs, ys, count = candidates[X], candidates[Y], candidates.shape[1]
    nearest_used = np.empty(count, np.float32)
    nearest_used.fill(1e12 if len(near) else 0)
    for used in range(len(near)):
        x, y = near[used, 0], near[used, 1]
        for at in range(count):
            away = (xs[at] - x) ** 2 + (ys[at] - y) ** 2
            nearest_used[at] = min(nearest_used[at], away)
    bounds = np.empty(count, np.float32)
    lightness, chroma = f32(energy.colour + energy.pattern / 2), f32(energy.colour * energy.chroma)
    locality, variety, too_near = (
        f32(energy.locality),
        f32(energy.variety),
        f32(outline.outer**-2 / 2),
    )
    order, repeats = (
        f32(0.5 * energy.variety * energy.turning),
        f32(4 * energy.variety * (len(near) > 0)),
    )
    evenness = f32(energy.variety / 60)
    anchor_x, anchor_y, firmness = anchor[0], anchor[1], anchor[2]
    for at in range(count):
        hue = (candidates[MEAN + 1, at] - mean[1]) ** 2 + (candidates[MEAN + 2, at] - mean[2]) ** 2
        bounds[at] = (
            lightness * (candidates[MEAN, at] - mean[0]) ** 2
            + chroma * hue
            + locality * nearest_used[at]
            + firmness * ((xs[at] - anchor_x) ** 2 + (ys[at] - anchor_y) ** 2)
            + repeats * max(f32(1) - nearest_used[at] * too_near, f32(0))
            + variety * hash_uniform(key, at)
            + evenness * candidates[PATCHINESS, at]
            + order * (f32(1) - candidates[ORDER, at])
        )
    return bounds


@lean_kernel
def _mismatch(
    patch: Array,
    source: Array,
    turn: float,
    canvas: Array,
    target: Array,
    lab: Array,
    outline: Outline,
    energy: Energy,
) -> float:
    """Equation 3 over the overlap, and the difference between the patterns of lightness."""
    cos, sin = math.cos(turn), math.sin(turn)
    seam, overlapping, pattern, inside = 0.0, 0, 0.0, 0
    for sample in range(SAMPLES**2):
        u, v = _offset(sample, outline)
        radius = radius_of(u, v, outline.squareness)
        if radius > outline.outer:
            continue
        x, y = patch[CENTRE] + u, patch[CENTRE + 1] + v
        row, column = nearest_index(len(canvas), y), nearest_index(canvas.shape[1], x)
        lightness, a, b = colour_at(
            lab, f32(source[X] + cos * u + sin * v), f32(source[Y] + cos * v - sin * u)
        )
        pattern += (lightness - target[row, column, 0]) ** 2
        inside += 1
        if radius > 0.9 * outline.inner and painted(canvas, x, y):
            hue = (a - canvas[row, column, 1]) ** 2 + (b - canvas[row, column, 2]) ** 2
            seam += (lightness - canvas[row, column, 0]) ** 2 + energy.chroma * hue
            overlapping += 1
    return energy.seam * seam / max(overlapping, 1) + energy.pattern / 2 * pattern / inside
