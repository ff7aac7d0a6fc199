"""Hatching as a hand makes it: bundles of nearly parallel strokes, one bundle on each particle.

Bundles share out the picture by weight, so the tone does not depend on how the particles lie.
Each stroke has its own reach, which gives a bundle ragged ends that mesh with its neighbours.
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.interpolation import smoothstep
from flowbrush.kernels import Index, Lane, f32, in_lane, kernel, lean_kernel, parallel_kernel
from flowbrush.marks.footprints import (
    BAND,
    OTHER_OBJECT_WEIGHT,
    band_count,
    columns_within,
    rows_within,
)
from flowbrush.marks.particles import owner_map
from flowbrush.marks.random_hash import hash_combine, hash_signed, hash_uniform

CLOSEST = 3.2
"""Strokes nearer than this many pixels would shimmer as they move."""

_REACH = 1.45
_OFFSET, _SLOPE, _PRESSURE, _SHIFT, _RANK, _SWELL, _TRAITS = range(7)
# A row is drawn in spans, through a scratch array with a line of this length for each of: u, v, the
# distance from the bundle's axis, the bundle's share, and the traits of the two nearest strokes.
# Only the copying of the traits then has to go pixel by pixel; the arithmetic is vectorised.
_SPAN = 128
_U, _V, _SIDE, _SHARE, _NEAR = range(5)


class Hand(NamedTuple):
    """How a layer of hatching is drawn. Lengths are in the frame's pixels."""

    bundle: float
    spacing: float
    looseness: float


def hatch(particles: Array, amount: Floats, hand: Hand, object_id: Array | None) -> Floats:
    """Graphite laid in strokes, on average `amount`. Light tones get fewer, thinner strokes."""
    graphite = np.zeros_like(amount)
    spacing = max(hand.spacing, CLOSEST)
    radius = _REACH * hand.bundle
    owners = owner_map(object_id)
    _draw_bundles(graphite, particles, amount, f32(radius), f32(spacing), hand.looseness, owners)
    return graphite


@lean_kernel
def _plan_strokes(strokes: Array, key: int, looseness: float, pace: float) -> None:
    """The traits of a bundle's strokes. `pace` is the stroke spacing over the bundle's radius."""
    weight = 1 + 0.3 * looseness * hash_signed(key, 0)
    fan = 0.5 * looseness * pace * hash_signed(key, 1)
    drift = hash_signed(key, 2)
    middle = len(strokes) / 2
    for index, stroke in enumerate(strokes):
        own = hash_combine(key, 16 + index)
        stroke[_OFFSET] = index + (0.08 + 0.3 * looseness) * hash_signed(own, 0)
        stroke[_SLOPE] = pace * (0.15 + 0.9 * looseness) * hash_signed(own, 1)
        stroke[_SLOPE] += 0.3 * fan * (index - middle) * pace
        stroke[_PRESSURE] = weight * (1 + (0.2 + 0.4 * looseness) * hash_signed(own, 2))
        stroke[_SHIFT] = 0.16 * hash_signed(own, 3) + 0.3 * drift * (index - middle) * pace
        # Every other stroke comes first, so that a light tone is still evenly spaced.
        stroke[_RANK] = 0.5 * (index % 2) + 0.5 * hash_uniform(own, 4)
        stroke[_SWELL] = 0.4 + 0.6 * hash_signed(own, 5)


@parallel_kernel
def _draw_bundles(
    lane: Lane,
    graphite: Array,
    particles: Array,
    amount: Array,
    radius: float,
    spacing: float,
    looseness: float,
    owners: Array,
) -> None:
    height, width = graphite.shape
    middle = int(1.5 * radius / spacing) + 3
    for band in in_lane(lane, band_count(height)):
        top = band * BAND
        laid, total = np.empty((BAND, width), np.float32), np.empty((BAND, width), np.float32)
        scratch = np.empty((_NEAR + 2 * _TRAITS) * _SPAN, np.float32)
        laid.fill(0)
        total.fill(1e-30)
        strokes = np.empty((2 * middle + 1, _TRAITS), np.float32)
        for particle in particles:
            if abs(particle.y - (top + BAND / 2)) > radius + BAND:
                continue
            key = hash_combine(particle.key, 1)
            gap = f32(spacing * (1 + 0.2 * looseness * hash_uniform(key, 3)))
            _plan_strokes(strokes, key, looseness, gap / radius)
            angle = f32(particle.angle + (0.03 + 0.2 * looseness) * hash_signed(key, 4))
            cos, sin = math.cos(angle), math.sin(angle)
            # A wrist draws arcs.
            arc = f32((0.04 + 0.16 * looseness * hash_signed(key, 5)) * radius / gap)
            start = f32(middle + hash_signed(key, 6) / 2)
            per_gap, per_radius = f32(1) / gap, f32(1) / radius
            centre = particle.x
            presence, slant = particle.presence * particle.presence, f32(0.5) * radius / gap
            for y in rows_within(band, height, particle.y, radius):
                down, row = f32(y) - particle.y, np.uint32(y - top)
                columns = columns_within(width, particle.x, down, radius)
                left, right = _shaded(amount, y, columns.start, columns.stop)
                for begin in range(left, right, _SPAN):
                    count = min(right - begin, _SPAN)
                    for i in range(count):
                        across = f32(np.int32(begin + i)) - centre
                        # u runs along the strokes in radii, v across them in strokes.
                        u, side = (
                            (cos * across + sin * down) * per_radius,
                            cos * down - sin * across,
                        )
                        scratch[_at(_U, i)] = u
                        scratch[_at(_V, i)] = side * per_gap - arc * u * u + start
                        side *= per_radius
                        scratch[_at(_SIDE, i)] = side
                        rim = (f32(1) - u * u - side * side) * f32(4)
                        scratch[_at(_SHARE, i)] = presence * min(rim, f32(1))
                    for i in range(count if owners.size > 1 else 0):
                        if owners[y, np.uint64(begin + i)] != particle.owner:
                            scratch[_at(_SHARE, i)] *= f32(OTHER_OBJECT_WEIGHT)
                    _fetch_strokes(scratch, strokes, count)
                    span = slice(begin, begin + count)
                    _add_ink(
                        laid[row, span], total[row, span], amount[y, span], scratch, per_gap, slant
                    )
        for y in range(top, min(top + BAND, height)):
            for x in range(width):
                graphite[y, x] = laid[y - top, x] * (max(amount[y, x], f32(0)) / total[y - top, x])


@lean_kernel
def _shaded(amount: Array, y: int, left: int, right: int) -> tuple[int, int]:
    """The columns without the bare paper at either end."""
    while left < right and amount[y, left] <= 0:
        left += 1
    while left < right and amount[y, right - 1] <= 0:
        right -= 1
    return left, right


@kernel
def _claim(along: float, side: float) -> float:
    """A bundle's weight: long along the strokes, and falling fast so that few bundles overlap."""
    claim = max(f32(1) - f32(0.45) * along * along - f32(0.9) * side * side, f32(0.1))
    claim *= claim
    claim *= claim
    claim *= claim
    return claim * claim


@lean_kernel
def _at(line: int, place: int) -> Index:
    return np.uint64(line * _SPAN + place)  # type: ignore[return-value]


@lean_kernel
def _fetch_strokes(scratch: Array, strokes: Array, count: int) -> None:
    for i in range(count):
        first = np.uint32(np.int32(scratch[_at(_V, i)]))
        for trait in range(_TRAITS):
            scratch[_at(_NEAR + trait, i)] = strokes[first, trait]
            scratch[_at(_NEAR + _TRAITS + trait, i)] = strokes[first + np.uint32(1), trait]


@lean_kernel
def _add_ink(
    laid: Array, total: Array, amount: Array, scratch: Array, per_gap: float, slant: float
) -> None:
    for i in range(len(amount)):
        u, v, wanted = scratch[_at(_U, i)], scratch[_at(_V, i)], amount[i]
        thinness = f32(1) / max(f32(0.24) + f32(0.3) * min(wanted, f32(1)), f32(1.5) * per_gap)
        beyond, ink, weight = v - np.floor(v), f32(0), f32(0)
        for side in range(2):
            line = _NEAR + side * _TRAITS
            claim = _claim(u - scratch[_at(line + _SHIFT, i)], scratch[_at(_SIDE, i)])
            claim *= scratch[_at(_SHARE, i)]
            away = v - scratch[_at(line + _OFFSET, i)] - scratch[_at(line + _SLOPE, i)] * u * slant
            profile = max(f32(1) - away * away * thinness * thinness, f32(0))
            drawn = smoothstep(wanted * f32(7) - scratch[_at(line + _RANK, i)], -0.35, 0.25)
            swell = max(f32(1) + scratch[_at(line + _SWELL, i)] * u, f32(0))
            ink += claim * profile * profile * drawn * scratch[_at(line + _PRESSURE, i)] * swell
            weight += claim * (beyond if side else f32(1) - beyond)
        # A stroke has a mean of 1 over its lane.
        laid[i] += ink * f32(15 / 16) * thinness
        total[i] += weight
