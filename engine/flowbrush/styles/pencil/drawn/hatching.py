"""Hatching as a hand makes it: bundles of nearly parallel strokes, one bundle on each particle.

Bundles share out the picture by weight, so the tone does not depend on how the particles lie.
Each stroke has its own reach, which gives a bundle ragged ends that mesh with its neighbours.
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Index, f32, kernel, lean_kernel, parallel_kernel, prange, step
from flowbrush.marks.chance import chance, jitter, mix
from flowbrush.marks.footprints import BAND, STRANGER, band_count, columns_within, rows_within
from flowbrush.marks.particles import owner_map

CLOSEST = 3.2
"""Strokes nearer than this many pixels would shimmer as they move."""

_REACH = 1.45
_OFFSET, _SLOPE, _PRESSURE, _SHIFT, _RANK, _SWELL = range(6)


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
    weight = 1 + 0.3 * looseness * jitter(key, 0)
    fan = 0.5 * looseness * pace * jitter(key, 1)
    drift = jitter(key, 2)
    middle = len(strokes) / 2
    for index, stroke in enumerate(strokes):
        own = mix(key, 16 + index)
        stroke[_OFFSET] = index + (0.08 + 0.3 * looseness) * jitter(own, 0)
        stroke[_SLOPE] = pace * (0.15 + 0.9 * looseness) * jitter(own, 1)
        stroke[_SLOPE] += 0.3 * fan * (index - middle) * pace
        stroke[_PRESSURE] = weight * (1 + (0.2 + 0.4 * looseness) * jitter(own, 2))
        stroke[_SHIFT] = 0.16 * jitter(own, 3) + 0.3 * drift * (index - middle) * pace
        # Every other stroke comes first, so that a light tone is still evenly spaced.
        stroke[_RANK] = 0.5 * (index % 2) + 0.5 * chance(own, 4)
        stroke[_SWELL] = 0.4 + 0.6 * jitter(own, 5)


@parallel_kernel
def _draw_bundles(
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
    for band in prange(band_count(height)):
        top = band * BAND
        total = np.empty((BAND, width), np.float32)
        total.fill(1e-30)
        strokes = np.empty((2 * middle + 1, 6), np.float32)
        for particle in particles:
            if abs(particle.y - (top + BAND / 2)) > radius + BAND:
                continue
            key = mix(particle.key, 1)
            gap = f32(spacing * (1 + 0.2 * looseness * chance(key, 3)))
            _plan_strokes(strokes, key, looseness, gap / radius)
            angle = f32(particle.angle + (0.03 + 0.2 * looseness) * jitter(key, 4))
            cos, sin = math.cos(angle), math.sin(angle)
            # A wrist draws arcs.
            arc = f32((0.04 + 0.16 * looseness * jitter(key, 5)) * radius / gap)
            start = f32(middle + jitter(key, 6) / 2)
            thinnest = f32(1.5) / gap
            for y in rows_within(band, height, particle.y, radius):
                down = f32(y) - particle.y
                for x in columns_within(width, particle.x, down, radius):
                    wanted = amount[y, x]
                    if wanted <= 0:
                        continue
                    across = f32(x) - particle.x
                    # u runs along the strokes in radii, v across them in strokes.
                    u = (cos * across + sin * down) / radius
                    side = cos * down - sin * across
                    v = side / gap - arc * u * u + start
                    rim = f32(1) - u * u - (side / radius) ** 2
                    share = particle.presence * particle.presence * min(rim * f32(4), f32(1))
                    if owners.size > 1 and owners[y, x] != particle.owner:
                        share *= f32(STRANGER)
                    first = np.uint32(v)
                    for index in (first, np.uint32(first + 1)):
                        claim = _claim(u - strokes[index, _SHIFT], side / radius) * share
                        ink = _ink(strokes, index, u, v, wanted, thinnest, gap / radius)
                        graphite[y, x] += claim * ink
                        total[y - top, x] += claim * (f32(1) - abs(v - f32(index)))
        for y in range(top, min(top + BAND, height)):
            for x in range(width):
                graphite[y, x] *= amount[y, x] / total[y - top, x]


@kernel
def _claim(along: float, side: float) -> float:
    """A bundle's weight: long along the strokes, and falling fast so that few bundles overlap."""
    claim = max(f32(1) - f32(0.45) * along * along - f32(0.9) * side * side, f32(0.1))
    claim *= claim
    claim *= claim
    claim *= claim
    return claim * claim


@lean_kernel
def _ink(
    strokes: Array, index: Index, u: float, v: float, wanted: float, thinnest: float, pace: float
) -> float:
    """One stroke's graphite at a point, for a mean of 1 over its lane."""
    half_width = max(f32(0.24) + f32(0.3) * min(wanted, f32(1)), thinnest)
    away = (v - strokes[index, _OFFSET] - strokes[index, _SLOPE] * u / pace * f32(0.5)) / half_width
    profile = max(f32(1) - away * away, f32(0))
    drawn = step(wanted * f32(7) - strokes[index, _RANK], -0.35, 0.25)
    pressure = strokes[index, _PRESSURE] * max(f32(1) + strokes[index, _SWELL] * u, f32(0))
    return profile * profile * drawn * pressure * f32(15 / 16) / half_width
