"""Hatching as a hand makes it: bundles of nearly parallel strokes, one bundle on each particle.

Overlapping bundles are averaged by weight, so the tone does not depend on how particles lie.
Each stroke has its own reach, which gives a bundle ragged ends that mesh with its neighbours.
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.remembering import remembered
from flowbrush.kernels.vector_interpolation import (
    smoothsteps,
)
from flowbrush.kernels.vectors import (
    WIDTH,
    Vector,
    any_of,
    counting,
    element,
    floats,
    floor,
    gather_near,
    integers,
    load,
    store,
    where,
)
from flowbrush.marks.placement.deformation import (
    MeshShape,
    read_mesh_strip,
    strip_row,
)
from flowbrush.marks.placement.footprints import (
    BAND,
    OTHER_OBJECT_WEIGHT,
    band_count,
    rows_of_strip,
    strips_within,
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

# The rows of a bundle's table of strokes.
_OFFSET = 0  # where the stroke lies, in v
_SLOPE = 1  # how it leans from the bundle's axis
_PRESSURE = 2  # its darkness, about 1
_SHIFT = 3  # how far it is moved along itself, in u
_RANK = 4  # from 0 to 1: the higher, the darker the tone at which it first appears
_TRAITS = 5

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
    """How one bundle maps pixels to u and v. All are float32.

    u runs along the strokes, in radii from the centre. v runs across, in strokes from the first.
    """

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
    amount = np.ascontiguousarray(amount, np.float32)
    graphite = np.empty_like(amount)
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
    count = 2 * (int(1.5 * radius / layout.spacing) + 3) + 1
    laid, total = np.empty((BAND, width), np.float32), np.empty((BAND, width), np.float32)
    strokes = np.empty((_TRAITS, count + WIDTH), np.float32)
    bent = np.empty((BAND, 3, WIDTH), np.float32)
    for band in in_lane(lane, band_count(height)):
        top = band * BAND
        laid.fill(0)
        total.fill(1e-30)
        for index in range(len(particles)):
            particle = particles[index]
            if abs(particle.y - (top + BAND / 2)) > radius + BAND / 2:
                continue
            bundle = _plan_bundle(strokes, count, particle, layout)
            for left in strips_within(band, width, particle.x, particle.y, radius):
                rows = rows_of_strip(band, height, f32(left) - particle.x, particle.y, radius)
                across, is_read = floats(counting() + left) - particle.x, False
                for row in rows:
                    at, end = row * width + left, (row + 1) * width
                    wanted, down = load(amount, at, end), f32(row) - particle.y
                    if not any_of(wanted > 0):
                        continue
                    rim = 1 - (across * across + down * down) * bundle.per_radius**2
                    share, x, y = bundle.weight * min(max(4 * rim, 0), 1), across, floats(down)
                    if len(meshes):
                        if not is_read:
                            first, mesh = f32(rows.start) - particle.y, meshes[index]
                            read_mesh_strip(bent, mesh, bundle.per_radius, across, first, len(rows))
                            is_read = True
                        offset_x, offset_y, held = strip_row(bent, row - rows.start)
                        x, y, held = x + offset_x, y + offset_y, held * held
                        share *= max(held * held, _TORN_WEIGHT)
                    if owners.size > 1:
                        is_own = load(owners, at, end) == particle.owner
                        share *= where(is_own, 1, OTHER_OBJECT_WEIGHT)
                    pattern, weight = _pattern(strokes, count, bundle, x, y, wanted)
                    at, end = at - top * width, end - top * width
                    store(laid, at, end, load(laid, at, end) + pattern * share)
                    store(total, at, end, load(total, at, end) + weight * share)
        for y in range(top, min(top + BAND, height)):
            for x in range(width):
                graphite[y, x] = laid[y - top, x] * (max(amount[y, x], f32(0)) / total[y - top, x])


@lean_kernel
def _plan_bundle(strokes: Array, count: int, particle: np.record, layout: _Layout) -> _Bundle:
    """The bundle on a particle. The traits of an odd `count` of strokes go into `strokes`."""
    radius, spacing, looseness = layout
    key = hash_combine(particle.key, _BUNDLE_KEY)
    gap = f32(spacing * (1 + 0.2 * looseness * hash_uniform(key, _FOR_GAP)))
    _plan_strokes(strokes, count, key, looseness, gap / radius)
    angle = f32(particle.angle + (0.03 + 0.2 * looseness) * hash_signed(key, _FOR_ANGLE))
    return _Bundle(
        cos=math.cos(angle),
        sin=math.sin(angle),
        per_radius=f32(1) / radius,
        per_gap=f32(1) / gap,
        # Strokes drawn from the wrist curve, mostly to one side.
        arc=f32((0.04 + 0.16 * looseness * hash_signed(key, _FOR_ARC)) * radius / gap),
        start=f32(count // 2 + hash_signed(key, _FOR_START) / 2),
        slant=f32(0.5) * radius / gap,
        weight=particle.presence * particle.presence,
    )


@lean_kernel
def _plan_strokes(strokes: Array, count: int, key: int, looseness: float, pitch: float) -> None:
    """Fill in the traits of a bundle's strokes, which are `pitch` radii apart."""
    weight = 1 + 0.3 * looseness * hash_signed(key, _FOR_WEIGHT)
    for index in range(count):
        own = hash_combine(key, _FIRST_STROKE_KEY + index)
        strokes[_OFFSET, index] = index + (0.08 + 0.3 * looseness) * hash_signed(own, _FOR_OFFSET)
        strokes[_SLOPE, index] = pitch * (0.15 + 0.9 * looseness) * hash_signed(own, _FOR_SLOPE)
        strokes[_PRESSURE, index] = weight * (
            1 + (0.2 + 0.4 * looseness) * hash_signed(own, _FOR_PRESSURE)
        )
        strokes[_SHIFT, index] = 0.16 * hash_signed(own, _FOR_SHIFT)
        # Even strokes appear before odd ones, so that a light tone is still evenly spaced.
        strokes[_RANK, index] = 0.5 * (index % 2) + 0.5 * hash_uniform(own, _FOR_RANK)


@lean_kernel
def _pattern(
    strokes: Array, count: int, bundle: _Bundle, x: Vector, y: Vector, wanted: Vector
) -> tuple[Vector, Vector]:
    """A bundle's weighted stroke pattern for the `wanted` tones, and its weight.

    `x` and `y` are neighbouring points, in pixels from its centre.
    """
    u = (bundle.cos * x + bundle.sin * y) * bundle.per_radius
    side = bundle.cos * y - bundle.sin * x
    v = min(max(side * bundle.per_gap - bundle.arc * u * u + bundle.start, 0), count - 2)
    side *= bundle.per_radius
    # Strokes are several pixels apart, so all of these lie near the middle one.
    lowest = max(element(integers(v), WIDTH // 2) - WIDTH // 2, 0)
    nearest, line = min(max(integers(v) - lowest, 0), WIDTH - 1), strokes.shape[1]
    # A stroke is wider in a dark tone, and never so thin that it would alias.
    per_half_width = 1 / max(0.24 + 0.3 * min(wanted, 1), f32(_THINNEST) * bundle.per_gap)
    beyond, graphite, weight = v - floor(v), floats(0), floats(0)
    for onward in range(2):
        first = lowest + onward
        # The weight is longer along the strokes, and to the 16th power so that few bundles overlap.
        along = u - gather_near(strokes, _SHIFT * line + first, nearest)
        falloff = max(1 - 0.45 * along * along - 0.9 * side * side, 0.1)
        for _ in range(4):
            falloff *= falloff
        away = v - gather_near(strokes, _OFFSET * line + first, nearest)
        away -= gather_near(strokes, _SLOPE * line + first, nearest) * u * bundle.slant
        profile = max(1 - away * away * per_half_width * per_half_width, 0)
        rank = gather_near(strokes, _RANK * line + first, nearest)
        pressure = gather_near(strokes, _PRESSURE * line + first, nearest)
        graphite += (
            falloff * profile * profile * smoothsteps(7 * wanted - rank, -0.35, 0.25) * pressure
        )
        weight += falloff * (beyond if onward else 1 - beyond)
    # Scaled so that a stroke of any width has a mean of 1 over the gap between strokes.
    return graphite * _PROFILE_SCALE * per_half_width, weight
