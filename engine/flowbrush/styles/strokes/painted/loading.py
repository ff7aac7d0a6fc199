"""Load the brush: each stroke that shows, with its paint and its outline worked out once."""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array
from flowbrush.interpolation import smoothstep
from flowbrush.kernels import lean_kernel
from flowbrush.marks.noise_tiles import TILE, TILE_SIGMA
from flowbrush.marks.particle_record import LIVING
from flowbrush.marks.random_hash import hash_signed, hash_uniform
from flowbrush.styles.strokes.painted.layers import Plan
from flowbrush.styles.strokes.painted.shaping import (
    BEND,
    COLOUR,
    GROWTH,
    PLANE,
    REACH,
    WIDTH,
    Brush,
    heading,
)
from flowbrush.styles.style import Marks

_FINEST_STREAK = 0.9
_LEAST_GROWTH = 0.02

STROKE = np.dtype(
    [
        *((name, "f4") for name in ("x", "y", "cos", "sin")),
        # In the stroke's own frame, where u runs along it and v across.
        *((name, "f4") for name in ("back", "front", "bend_back", "bend_front")),
        *((name, "f4") for name in ("middle", "half_width", "margin", "lowest_v", "highest_v")),
        *((name, "f4") for name in ("tile_u", "tile_v", "texels_u", "texels_v")),
        *((name, "f4") for name in ("opacity", "load", "strictness")),
        ("colour", "f4", 3),  # the picture's
        ("paint", "f4", 3),
        ("plane", "f4", 3),
        ("owner", "i4"),
        ("box", "i4", 4),  # left, top, right and bottom, the last two exclusive
    ]
)


class Medium(NamedTuple):
    """How strokes look."""

    hiding: float
    """`a` of equation 5"""
    dilution: float
    """The share of the pigment that one stroke holds: overlaps make up the rest."""
    variation: float
    taper: float
    ragged: float
    streaks: float
    pooling: float


def loaded_strokes(marks: Marks, plan: Plan, medium: Medium) -> Array:
    """From the top down: the fine layers first, and in each the oldest strokes first."""
    layers = [
        (marks[f"strokes {i}"], marks[f"traits {i}"], layer.brush)
        for i, layer in enumerate(plan.layers)
    ]
    shown = [np.flatnonzero(traits[:, GROWTH] > _LEAST_GROWTH) for _, traits, _ in layers]
    strokes = np.empty(sum(map(len, shown)), STROKE)
    end = len(strokes)
    for (particles, traits, brush), chosen in zip(layers, shown, strict=True):
        thickness = (brush.radius / plan.layers[0].brush.radius) ** 0.4
        _load(strokes[end - len(chosen) : end], chosen, particles, traits, brush, thickness, medium)
        end -= len(chosen)
    return strokes


@lean_kernel
def _load(
    strokes: Array,
    chosen: Array,
    particles: Array,
    traits: Array,
    brush: Brush,
    thickness: float,
    medium: Medium,
) -> None:
    for index in range(len(strokes)):
        stroke, particle, own = strokes[index], particles[chosen[index]], traits[chosen[index]]
        _outline(stroke, particle, own, brush, medium)
        _mix_paint(stroke, particle.key, own, medium)
        # Being underneath, a newborn can hurry.
        presence = min(2 * particle.presence, 1) if particle.state == LIVING else particle.presence
        stroke.opacity = presence * smoothstep(own[GROWTH], _LEAST_GROWTH, 0.5)
        stroke.load = thickness * (0.35 + hash_uniform(particle.key, 13) ** 2)
        stroke.strictness, stroke.owner = 1 / brush.tolerance, particle.owner
        # Streaks run the length of a stroke. Their size goes by the brush, so it never changes.
        stroke.texels_u = TILE_SIGMA / (0.55 * brush.reach + 2)
        stroke.texels_v = TILE_SIGMA / max(0.06 * brush.radius, _FINEST_STREAK)
        stroke.tile_u, stroke.tile_v = (
            TILE * hash_uniform(particle.key, 11),
            TILE * hash_uniform(particle.key, 12),
        )
        for part in range(3):
            stroke.colour[part], stroke.plane[part] = own[COLOUR + part], own[PLANE + part]


@lean_kernel
def _outline(
    stroke: np.record, particle: np.record, own: Array, brush: Brush, medium: Medium
) -> None:
    size, angle = 0.55 + 0.45 * own[GROWTH], heading(particle, brush.looseness)
    cos, sin = math.cos(angle), math.sin(angle)
    back, front = own[REACH] * size, own[REACH + 1] * size
    left, right = own[WIDTH] * size, own[WIDTH + 1] * size
    margin = 1 + 0.15 * medium.ragged * (left + right)
    at_back, at_front = own[BEND] * back * back, own[BEND + 1] * front * front
    low = min(at_back, at_front, 0.0) - left - margin
    high = max(at_back, at_front, 0.0) + right + margin

    stroke.x, stroke.y, stroke.cos, stroke.sin = particle.x, particle.y, cos, sin
    stroke.back, stroke.front = back, front
    stroke.bend_back, stroke.bend_front = own[BEND], own[BEND + 1]
    stroke.middle, stroke.half_width = (right - left) / 2, (right + left) / 2
    stroke.margin, stroke.lowest_v, stroke.highest_v = margin, low, high
    for axis, (place, along, across) in enumerate(
        ((particle.x, cos, -sin), (particle.y, sin, cos))
    ):
        centre = place + along * (front - back) / 2 + across * (high + low) / 2
        radius = abs(along) * ((front + back) / 2 + 1) + abs(across) * (high - low) / 2
        stroke.box[axis], stroke.box[axis + 2] = (
            math.ceil(centre - radius),
            math.ceil(centre + radius),
        )


@lean_kernel
def _mix_paint(stroke: np.record, key: int, own: Array, medium: Medium) -> None:
    """Lighter or darker, warmer or cooler than its neighbour's."""
    lighter, warmer, greener = hash_signed(key, 8), hash_signed(key, 9), hash_signed(key, 10)
    shifts = (lighter + warmer - 0.4 * greener, lighter + 0.5 * greener, lighter - 1.2 * warmer)
    for channel in range(3):
        value = own[COLOUR + channel]
        # Black and white have the least room to vary.
        room = 3 * value * (1 - value) + (0.25 if medium.hiding == 1 else 0.0)
        value = min(max(value + 0.11 * medium.variation * room * shifts[channel], 0.0), 1.0)
        stroke.paint[channel] = value if medium.dilution == 1 else value**medium.dilution
