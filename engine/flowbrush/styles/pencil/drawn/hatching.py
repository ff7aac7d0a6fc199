"""Hatching as a hand makes it: bundles of nearly parallel strokes, one bundle on each particle.

Overlapping bundles are averaged by weight, so the tone does not depend on how particles lie.
Each stroke has its own reach, which gives a bundle ragged ends that mesh with its neighbours.
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Index, Lane, f32, in_lane, kernel, lean_kernel, parallel_kernel
from flowbrush.kernels.interpolation import smoothstep
from flowbrush.kernels.remembering import remembered
from flowbrush.marks.placement.deformation import (
    OFFSET_X,
    OFFSET_Y,
    WEIGHT,
    MeshShape,
    read_mesh_row,
)
from flowbrush.marks.placement.footprints import (
    BAND,
    OTHER_OBJECT_WEIGHT,
    band_count,
    columns_within,
    rows_within,
)
from flowbrush.marks.placement.particles import owner_map
from flowbrush.marks.placement.random_hash import hash_combine, hash_signed, hash_uniform

CLOSEST = 3.8
"""Strokes nearer than this many pixels would shimmer as they move."""
_THINNEST = 1.75
"""A stroke's half width in pixels at which its cross-section has nothing finer than the pixels."""

_REACH = 1.45
"""A bundle's radius over the distance between bundles."""
BUNDLE_MESH = MeshShape(_REACH, nodes=9)
_TORN_WEIGHT = 1e-6
"""What is left of a bundle where its mesh is torn: it shows only if there is no other."""

# The columns of a bundle's table of strokes.
_OFFSET = 0  # where the stroke lies, in v
_SLOPE = 1  # how it leans from the bundle's axis
_PRESSURE = 2  # its darkness, about 1
_SHIFT = 3  # how far it is moved along itself, in u
_RANK = 4  # from 0 to 1: the higher, the darker the tone at which it first appears
_TRAITS = 5

# A row is drawn in spans, through a scratch array with one line of _SPAN values for each quantity.
# Only the copying of the traits then has to go pixel by pixel; the arithmetic is vectorised.
_SPAN = 128
_U = 0  # along the strokes, in radii from the bundle's centre
_V = 1  # across them, in strokes from the first
_SIDE = 2  # across them, in radii from the bundle's axis
_SHARE = 3  # the bundle's weight for its presence, rim and object, up to 1
_NEAR = 4  # the first line of the traits of the two nearest strokes
_LINES = _NEAR + 2 * _TRAITS

# Random streams: of a particle's key, of its bundle's key, and of each stroke's key.
_BUNDLE_KEY = 1
_FOR_WEIGHT, _FOR_GAP, _FOR_ANGLE, _FOR_ARC, _FOR_START = range(5)
_FIRST_STROKE_KEY = 16
_FOR_OFFSET, _FOR_SLOPE, _FOR_PRESSURE, _FOR_SHIFT, _FOR_RANK = range(5)

_PROFILE_SCALE = 15 / 16
"""1 over the integral of a stroke's cross-section, (1 - x^2)^2."""


class Hatching(NamedTuple):
    """How a layer of hatching is drawn. Lengths are in the frame's pixels."""

    bundle_spacing: float
    stroke_spacing: float
    looseness: float
    """From 0 (ruled) to 1 (a quick sketch)."""


class _Layout(NamedTuple):
    """What all bundles of a layer have in common. Lengths are float32 pixels."""

    radius: float
    spacing: float
    looseness: float


class _Bundle(NamedTuple):
    """How one bundle maps pixels to u and v. All are float32."""

    x: float
    cos: float
    sin: float
    per_radius: float
    per_gap: float
    """1 over the distance between its strokes in pixels."""
    arc: float
    """How far the strokes curve, in v, at one radius from the centre."""
    start: float
    """v at the centre."""
    slant: float
    """The change of v with u, for a stroke whose _SLOPE is 1."""
    weight: float
    """From 0 to 1, as its particle fades in and out."""


@remembered
def hatch(
    particles: Array, meshes: Floats, amount: Floats, hatching: Hatching, object_id: Array | None
) -> Floats:
    """Graphite laid in strokes, on average `amount`. Light tones get fewer, thinner strokes.

    `amount` and the result are optical densities, (height, width) and 0 on bare paper. With an
    `object_id` of that shape, bundles keep to their own objects. `meshes` deform the bundles.
    """
    graphite = np.zeros_like(amount)
    layout = _Layout(
        radius=f32(_REACH * hatching.bundle_spacing),
        spacing=f32(max(hatching.stroke_spacing, CLOSEST)),
        looseness=hatching.looseness,
    )
    _draw_bundles(graphite, particles, meshes, amount, layout, owner_map(object_id))
    return graphite


@parallel_kernel
def _draw_bundles(
    lane: Lane,
    graphite: Array,
    particles: Array,
    meshes: Array,
    amount: Array,
    layout: _Layout,
    owners: Array,
) -> None:
    """Fill `graphite` with `amount` times the weighted mean of the bundles' stroke patterns."""
    height, width = graphite.shape
    radius = layout.radius
    strokes_each_side = int(1.5 * radius / layout.spacing) + 3
    for band in in_lane(lane, band_count(height)):
        top = band * BAND
        laid, total = np.empty((BAND, width), np.float32), np.empty((BAND, width), np.float32)
        scratch = np.empty(_LINES * _SPAN, np.float32)
        laid.fill(0)
        total.fill(1e-30)
        strokes = np.empty((2 * strokes_each_side + 1, _TRAITS), np.float32)
        bent = np.empty((3, _SPAN), np.float32)
        for index in range(len(particles)):
            particle = particles[index]
            if abs(particle.y - (top + BAND / 2)) > radius + BAND:
                continue
            bundle = _plan_bundle(strokes, particle, layout)
            for y in rows_within(band, height, particle.y, radius):
                down, row = f32(y) - particle.y, np.uint32(y - top)
                columns = columns_within(width, particle.x, down, radius)
                left, right = _trim_bare(amount, y, columns.start, columns.stop)
                for begin in range(left, right, _SPAN):
                    count = min(right - begin, _SPAN)
                    _locate_span(scratch, bundle, begin, count, down)
                    if len(meshes):
                        first = f32(begin) - bundle.x
                        read_mesh_row(bent, meshes[index], bundle.per_radius, first, down, count)
                        _bend_span(scratch, bundle, bent, count, len(strokes))
                    for i in range(count if owners.size > 1 else 0):
                        if owners[y, np.uint64(begin + i)] != particle.owner:
                            scratch[_at(_SHARE, i)] *= f32(OTHER_OBJECT_WEIGHT)
                    _fetch_strokes(scratch, strokes, count)
                    span = slice(begin, begin + count)
                    _add_graphite(
                        laid[row, span], total[row, span], amount[y, span], scratch, bundle
                    )
        for y in range(top, min(top + BAND, height)):
            for x in range(width):
                graphite[y, x] = laid[y - top, x] * (max(amount[y, x], f32(0)) / total[y - top, x])


@lean_kernel
def _plan_bundle(strokes: Array, particle: np.record, layout: _Layout) -> _Bundle:
    """The bundle on a particle. Its strokes' traits go into `strokes`, (odd count, _TRAITS)."""
    radius, spacing, looseness = layout
    key = hash_combine(particle.key, _BUNDLE_KEY)
    gap = f32(spacing * (1 + 0.2 * looseness * hash_uniform(key, _FOR_GAP)))
    _plan_strokes(strokes, key, looseness, gap / radius)
    angle = f32(particle.angle + (0.03 + 0.2 * looseness) * hash_signed(key, _FOR_ANGLE))
    return _Bundle(
        x=particle.x,
        cos=math.cos(angle),
        sin=math.sin(angle),
        per_radius=f32(1) / radius,
        per_gap=f32(1) / gap,
        # Strokes drawn from the wrist curve, mostly to one side.
        arc=f32((0.04 + 0.16 * looseness * hash_signed(key, _FOR_ARC)) * radius / gap),
        start=f32(len(strokes) // 2 + hash_signed(key, _FOR_START) / 2),
        slant=f32(0.5) * radius / gap,
        weight=particle.presence * particle.presence,
    )


@lean_kernel
def _plan_strokes(strokes: Array, key: int, looseness: float, pitch: float) -> None:
    """Fill in the traits of a bundle's strokes, which are `pitch` radii apart."""
    weight = 1 + 0.3 * looseness * hash_signed(key, _FOR_WEIGHT)
    for index, stroke in enumerate(strokes):
        own = hash_combine(key, _FIRST_STROKE_KEY + index)
        stroke[_OFFSET] = index + (0.08 + 0.3 * looseness) * hash_signed(own, _FOR_OFFSET)
        stroke[_SLOPE] = pitch * (0.15 + 0.9 * looseness) * hash_signed(own, _FOR_SLOPE)
        stroke[_PRESSURE] = weight * (1 + (0.2 + 0.4 * looseness) * hash_signed(own, _FOR_PRESSURE))
        stroke[_SHIFT] = 0.16 * hash_signed(own, _FOR_SHIFT)
        # Even strokes appear before odd ones, so that a light tone is still evenly spaced.
        stroke[_RANK] = 0.5 * (index % 2) + 0.5 * hash_uniform(own, _FOR_RANK)


@lean_kernel
def _locate_span(scratch: Array, bundle: _Bundle, begin: int, count: int, down: float) -> None:
    """Set _U, _V, _SIDE and _SHARE for `count` pixels from column `begin`, in the row that is
    `down` pixels below the bundle's centre."""
    for i in range(count):
        across = f32(np.int32(begin + i)) - bundle.x
        u = (bundle.cos * across + bundle.sin * down) * bundle.per_radius
        side = bundle.cos * down - bundle.sin * across
        scratch[_at(_U, i)] = u
        scratch[_at(_V, i)] = side * bundle.per_gap - bundle.arc * u * u + bundle.start
        side *= bundle.per_radius
        scratch[_at(_SIDE, i)] = side
        rim = (f32(1) - u * u - side * side) * f32(4)
        scratch[_at(_SHARE, i)] = bundle.weight * min(rim, f32(1))


@lean_kernel
def _bend_span(scratch: Array, bundle: _Bundle, bent: Array, count: int, strokes: int) -> None:
    """Move _U, _V and _SIDE by a mesh's offsets, and multiply _SHARE by its weight."""
    for i in range(count):
        x, y, u = bent[OFFSET_X, i], bent[OFFSET_Y, i], scratch[_at(_U, i)]
        moved = u + (bundle.cos * x + bundle.sin * y) * bundle.per_radius
        side = bundle.cos * y - bundle.sin * x
        v = scratch[_at(_V, i)] + side * bundle.per_gap - bundle.arc * (moved * moved - u * u)
        scratch[_at(_U, i)], scratch[_at(_V, i)] = moved, min(max(v, f32(0)), f32(strokes - 2))
        scratch[_at(_SIDE, i)] += side * bundle.per_radius
        weight = bent[WEIGHT, i] * bent[WEIGHT, i]
        scratch[_at(_SHARE, i)] *= max(weight * weight, f32(_TORN_WEIGHT))


@lean_kernel
def _trim_bare(amount: Array, y: int, left: int, right: int) -> tuple[int, int]:
    """The columns from `left` up to `right` of row `y`, without the bare paper at either end."""
    while left < right and amount[y, left] <= 0:
        left += 1
    while left < right and amount[y, right - 1] <= 0:
        right -= 1
    return left, right


@kernel
def _falloff(along: float, side: float) -> float:
    """A stroke's weight, up to 1, at `along` and `side` radii from the bundle's centre.

    It is longer along the strokes, and raised to the 16th power so that few bundles overlap.
    """
    falloff = max(f32(1) - f32(0.45) * along * along - f32(0.9) * side * side, f32(0.1))
    falloff *= falloff
    falloff *= falloff
    falloff *= falloff
    return falloff * falloff


@lean_kernel
def _at(line: int, pixel: int) -> Index:
    """The index in the scratch array of one quantity of a span's pixel."""
    return np.uint64(line * _SPAN + pixel)  # type: ignore[return-value]


@lean_kernel
def _fetch_strokes(scratch: Array, strokes: Array, count: int) -> None:
    """Copy the traits of the strokes on both sides of `count` pixels to the lines from _NEAR."""
    for i in range(count):
        first = np.uint32(np.int32(scratch[_at(_V, i)]))
        for trait in range(_TRAITS):
            scratch[_at(_NEAR + trait, i)] = strokes[first, trait]
            scratch[_at(_NEAR + _TRAITS + trait, i)] = strokes[first + np.uint32(1), trait]


@lean_kernel
def _add_graphite(
    laid: Array, total: Array, amount: Array, scratch: Array, bundle: _Bundle
) -> None:
    """Add a bundle's weighted stroke pattern to `laid` and its weight to `total`.

    These and `amount` are one span of a row, which `scratch` describes.
    """
    per_gap, slant = bundle.per_gap, bundle.slant
    for i in range(len(amount)):
        u, v, wanted = scratch[_at(_U, i)], scratch[_at(_V, i)], amount[i]
        # A stroke is wider in a dark tone, and never so thin that it would alias.
        per_half_width = f32(1) / max(
            f32(0.24) + f32(0.3) * min(wanted, f32(1)), f32(_THINNEST) * per_gap
        )
        beyond, graphite, weight = v - np.floor(v), f32(0), f32(0)
        for side in range(2):
            line = _NEAR + side * _TRAITS
            falloff = _falloff(u - scratch[_at(line + _SHIFT, i)], scratch[_at(_SIDE, i)])
            falloff *= scratch[_at(_SHARE, i)]
            away = v - scratch[_at(line + _OFFSET, i)] - scratch[_at(line + _SLOPE, i)] * u * slant
            profile = max(f32(1) - away * away * per_half_width * per_half_width, f32(0))
            drawn = smoothstep(wanted * f32(7) - scratch[_at(line + _RANK, i)], -0.35, 0.25)
            graphite += falloff * profile * profile * drawn * scratch[_at(line + _PRESSURE, i)]
            weight += falloff * (beyond if side else f32(1) - beyond)
        # Scaled so that a stroke of any width has a mean of 1 over the gap between strokes.
        laid[i] += graphite * f32(_PROFILE_SCALE) * per_half_width
        total[i] += weight
