"""Section 3.4 of Nakamura's paper: find the source of least energy for one patch.

The colour and locality terms are cheap and the overlap term is never negative, so their sum is a
lower bound. Only the few candidates with the lowest bounds are compared point by point.
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import f32, kernel, lean_kernel
from flowbrush.kernels.interpolation import bilinear_mirrored
from flowbrush.kernels.vector_interpolation import (
    nearest_indices,
    sum_of,
)
from flowbrush.kernels.vectors import (
    WIDTH,
    Vector,
    any_of,
    counting,
    floats,
    floor,
    gather,
    gather_four,
    load,
    where,
)
from flowbrush.marks.placement.random_hash import hash_combine, hash_uniform
from flowbrush.styles.example.reference import ANGLE, CONFIDENCE, MEAN, PATCHINESS, X, Y
from flowbrush.styles.example.synthesis.energy_weights import Energy
from flowbrush.styles.example.synthesis.patch_rows import (
    CENTRE,
    ROTATION,
    SOURCE,
    SOURCE_NUDGE,
    Outline,
    radius_of,
)
from flowbrush.styles.example.synthesis.stamping import is_painted, mirrored_colours

SAMPLES = 8
"""Overlaps and patterns are compared at this many points a side."""
_OVERLAP_START = 0.9
"""Samples beyond this many inner radii count as overlap."""
_REPEAT_PENALTY = 4
"""What a neighbour's very source costs, in units of `Energy.variety`."""
_GUIDED_CLARITY = 20
"""What a source without any direction costs under a guide line, in those units."""
_PATCHINESS_SCALE = 60
"""The patchiness that costs one `Energy.variety`."""


class Target(NamedTuple):
    """What the patches of a level should look like."""

    lab: Floats
    """(height, width, 3): the frame on the search grid."""
    means: Floats
    """(patches, 3): the mean colour that each patch should have."""
    angles: Floats
    """(patches,): the direction that each patch's strokes should take, in radians."""
    anchors: Floats
    """(patches, 3): x and y in the painting to stay near, and the squared distance's weight."""
    guided: Floats
    """(patches,), from 0 to 1: how far the angle is the artist's."""


class Search(NamedTuple):
    """All that is the same for every patch of a level."""

    target: Target
    candidates: Floats
    """The level's table of `Reference.candidates`, transposed so that loops over it vectorise."""
    painting: Floats
    """`Reference.coarse`."""
    outline: Outline
    energy: Energy
    key: int
    """Of the random jitter."""


@kernel
def colours_at(lab: Floats, centres: Floats) -> Floats:
    """(n, 3): the colours of a (height, width, 3) picture at the (n, 2) `centres`, x and y."""
    colours = np.empty((len(centres), 3), np.float32)
    for index in range(len(centres)):
        colour = bilinear_mirrored(lab, centres[index, 0], centres[index, 1])
        for channel in range(3):
            colours[index, channel] = colour[channel]
    return colours


@kernel
def choose_source(
    patch: Array, index: int, neighbour_sources: Array, canvas: Array, search: Search
) -> None:
    """Set `SOURCE` and `ROTATION` of the level's `index`th patch to the best of the shortlist."""
    target, candidates, _, outline, energy, key = search
    mean = target.means[index, 0], target.means[index, 1], target.means[index, 2]
    anchor, patch_key = target.anchors[index], hash_combine(key, index)
    guided = target.guided[index]
    turns = max(energy.rotation, 1.0 * (guided > 0.5))
    wishes = mean, anchor, 0.5 * turns + _GUIDED_CLARITY * guided
    bounds = _lower_bounds(candidates, wishes, neighbour_sources, outline, energy, patch_key)
    best, least, best_rotation = 0, 1e38, 0.0
    for candidate in _lowest(bounds, min(int(energy.shortlist), len(bounds))):
        if bounds[candidate] >= least:
            break
        source = candidates[:, candidate]
        # A stroke has no head or tail, so a quarter turn either way is enough.
        rotation = turns * (
            (target.angles[index] - source[ANGLE] + math.pi / 2) % math.pi - math.pi / 2
        )
        total = bounds[candidate] + _pointwise_energy(patch, source, rotation, canvas, search)
        if total < least:
            best, least, best_rotation = candidate, total, rotation
    patch[SOURCE], patch[SOURCE + 1] = candidates[X, best] + SOURCE_NUDGE, candidates[Y, best]
    patch[ROTATION] = best_rotation


@lean_kernel
def sample_offsets(first: int, outline: Outline) -> tuple[Vector, Vector]:
    """x and y from a patch's centre to the `SAMPLES**2` points of a grid, from the `first` on."""
    step, samples = 2 * outline.outer / SAMPLES, floats(counting() + first)
    rows = floor(samples / SAMPLES)
    columns = samples - rows * SAMPLES
    return (columns + 0.5) * step - outline.outer, (rows + 0.5) * step - outline.outer


@kernel
def _lowest(values: Array, count: int) -> Array:
    """The indices of the `count` lowest values, lowest first, by one pass of insertion sort."""
    indices, kept = np.empty(count, np.int32), np.empty(count, np.float32)
    for rank in range(count):
        indices[rank], kept[rank] = 0, 3e38
    highest = kept[-1]
    for first in range(0, len(values), WIDTH):
        if not any_of(load(values, first, len(values)) < highest):
            continue
        for index in range(first, min(first + WIDTH, len(values))):
            if values[index] < highest:
                rank = count - 1
                while rank > 0 and kept[rank - 1] > values[index]:
                    indices[rank], kept[rank] = indices[rank - 1], kept[rank - 1]
                    rank -= 1
                indices[rank], kept[rank] = index, values[index]
                highest = kept[-1]
    return indices


@kernel
def _lower_bounds(
    candidates: Array,
    wishes: tuple[tuple[float, float, float], Array, float],
    neighbour_sources: Array,
    outline: Outline,
    energy: Energy,
    key: int,
) -> Array:
    """Each candidate's energy without `_pointwise_energy`, as float32.

    That is equations 1 and 5, and the anchor and variety terms. The patch's `wishes` are its Lab
    colour, its anchor, and the cost of a source without a direction, in units of the variety.
    """
    mean, anchor, clarity = wishes
    xs, ys, count = candidates[X], candidates[Y], candidates.shape[1]
    has_neighbours = len(neighbour_sources) > 0
    # Equation 5: the squared distance to the nearest source that a neighbour has used.
    nearest_used = np.empty(count, np.float32)
    nearest_used.fill(1e12 if has_neighbours else 0)
    for neighbour in range(len(neighbour_sources)):
        x, y = neighbour_sources[neighbour, 0], neighbour_sources[neighbour, 1]
        for i in range(count):
            squared_distance = (xs[i] - x) ** 2 + (ys[i] - y) ** 2
            nearest_used[i] = min(nearest_used[i], squared_distance)

    lightness_weight = f32(energy.colour + energy.pattern / 2)
    chroma_weight, locality_weight = f32(energy.colour * energy.chroma), f32(energy.locality)
    anchor_x, anchor_y, anchor_weight = anchor[0], anchor[1], anchor[2]
    repeat_weight = f32(_REPEAT_PENALTY * energy.variety * has_neighbours)
    repeat_falloff = f32(outline.outer**-2 / 2)
    jitter_weight, patchiness_weight = f32(energy.variety), f32(energy.variety / _PATCHINESS_SCALE)
    direction_weight = f32(energy.variety * clarity)
    bounds = np.empty(count, np.float32)
    for i in range(count):
        chroma = (candidates[MEAN + 1, i] - mean[1]) ** 2 + (candidates[MEAN + 2, i] - mean[2]) ** 2
        bounds[i] = (
            lightness_weight * (candidates[MEAN, i] - mean[0]) ** 2
            + chroma_weight * chroma
            + locality_weight * nearest_used[i]
            + anchor_weight * ((xs[i] - anchor_x) ** 2 + (ys[i] - anchor_y) ** 2)
            + repeat_weight * max(f32(1) - nearest_used[i] * repeat_falloff, f32(0))
            + jitter_weight * hash_uniform(key, i)
            + patchiness_weight * candidates[PATCHINESS, i]
            + direction_weight * (f32(1) - candidates[CONFIDENCE, i])
        )
    return bounds


@lean_kernel
def _pointwise_energy(
    patch: Array, source: Array, rotation: float, canvas: Array, search: Search
) -> float:
    """The weighted sum of two mean squared differences, for one candidate at `rotation` radians:
    from the canvas in the overlap (equation 3), and from the target's lightness over the patch."""
    target, painting = search.target.lab, search.painting
    outline, energy = search.outline, search.energy
    cos, sin = math.cos(rotation), math.sin(rotation)
    seam = overlapping = pattern = inside = floats(0)
    for first in range(0, SAMPLES**2, WIDTH):
        u, v = sample_offsets(first, outline)
        radius = radius_of(u, v, outline.squareness)
        x, y, counts = (
            patch[CENTRE] + u,
            patch[CENTRE + 1] + v,
            where(radius <= outline.outer, 1, 0),
        )
        at = nearest_indices(len(canvas), canvas.shape[1], x, y)
        lightness, a, b = mirrored_colours(
            painting, source[X] + cos * u + sin * v, source[Y] + cos * v - sin * u
        )
        apart, under = lightness - gather(target, 3 * at), gather_four(canvas, 4 * at)
        pattern, inside = pattern + counts * apart * apart, inside + counts
        counts = where(
            (radius > _OVERLAP_START * outline.inner) & is_painted(canvas, x, y), counts, 0
        )
        apart, a, b = lightness - under[0], a - under[1], b - under[2]
        seam += counts * (apart * apart + energy.chroma * (a * a + b * b))
        overlapping += counts
    mean_seam = sum_of(seam) / max(sum_of(overlapping), f32(1))
    return energy.seam * mean_seam + energy.pattern / 2 * sum_of(pattern) / sum_of(inside)
