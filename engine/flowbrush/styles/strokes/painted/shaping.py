"""The shape and colour of lasting strokes.

As in the paper, a spine grows both ways along the flow, each side thickens on its own, and the
colour is the mean along the spine. But each half of the spine is an arc, growth gives out gradually
where the colour or the surface changes, and a stroke only eases towards what a new frame asks for.
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.interpolation import (
    atan2_turns,
    bilinear,
    bilinear_colour,
    bilinear_pair,
    nearest_index,
    smoothstep,
)
from flowbrush.kernels import Lane, f32, in_lane, kernel, lean_kernel, parallel_kernel
from flowbrush.marks.particle_record import LOST
from flowbrush.marks.particles import ease_with_deadband
from flowbrush.marks.random_hash import hash_signed, hash_uniform
from flowbrush.marks.surfaces import Surfaces, on_surface, plane_at, same_depth

# A stroke's traits. BEND, REACH and WIDTH are each two: the back or left, then the front or right.
GROWTH, BEND, REACH, WIDTH, COLOUR, PLANE, TRAITS = 0, 1, 3, 5, 7, 10, 13

_SPINE_STEPS, _SIDE_STEPS = 5, 3
_COLOUR_RATE = 0.6


class Brush(NamedTuple):
    """Lengths are in the frame's pixels."""

    radius: float
    reach: float
    spacing: float
    looseness: float
    tolerance: float
    """The distance in RGB over which a stroke does not paint."""


def reshape(
    traits: Floats,
    particles: Array,
    brush: Brush,
    colours: Array,
    need: Floats,
    directions: Floats,
    surfaces: Surfaces,
    shape: Shape,
) -> None:
    """Fit newborn strokes to the frame, and ease the others towards it, in place."""
    _reshape(traits, particles, brush, colours, need, directions, surfaces, *shape)


@kernel
def heading(particle: np.record, looseness: float) -> float:
    """A stroke's direction: its particle's, a little off, and drawn from either end."""
    stray = (0.05 + 0.55 * looseness) * hash_signed(particle.key, 0) * hash_uniform(particle.key, 1)
    return f32(particle.angle + stray + math.pi * (hash_uniform(particle.key, 2) < 0.5))


@parallel_kernel
def _reshape(
    lane: Lane,
    traits: Array,
    particles: Array,
    brush: Brush,
    colours: Array,
    need: Array,
    directions: Array,
    surfaces: Surfaces,
    height: int,
    width: int,
) -> None:
    for index in in_lane(lane, len(particles)):
        particle, own = particles[index], traits[index]
        if particle.state == LOST:
            continue
        x, y = (particle.x + 0.5) / width, (particle.y + 0.5) / height
        wanted = _value(need, x, y) * (1 + 0.4 * hash_signed(particle.key, 3))
        growth = smoothstep(wanted, 0.75, 1.25)
        unseen = own[GROWTH] == 0
        own[GROWTH] = (
            growth if particle.age == 0 else ease_with_deadband(own[GROWTH], growth, 0.25, 0.1)
        )
        if own[GROWTH] == 0:
            continue
        plane = plane_at(surfaces.nearness, particle.x, particle.y)
        if not unseen and not same_depth(plane[0], own[PLANE]):
            particle.state = LOST
            continue
        own[PLANE], own[PLANE + 1], own[PLANE + 2] = plane
        _fit(own, particle, brush, colours, directions, surfaces, height, width, unseen)


@lean_kernel
def _fit(
    own: Array,
    particle: np.record,
    brush: Brush,
    colours: Array,
    directions: Array,
    surfaces: Surfaces,
    height: int,
    width: int,
    anew: bool,
) -> None:
    angle, key = heading(particle, brush.looseness), particle.key
    cos, sin = math.cos(angle), math.sin(angle)
    x, y = (particle.x + 0.5) / width, (particle.y + 0.5) / height
    centre = _colour(colours, x, y)
    flow = _angle(directions, x, y)
    longest = brush.reach * (1 + (0.15 + 0.4 * brush.looseness) * hash_signed(key, 4))
    widest = brush.radius * (1 + 0.35 * brush.looseness * hash_signed(key, 5))
    (red, green, blue), total = centre, 1.0

    for end in range(2):
        sign = 2 * end - 1
        u = 0.6 * sign * brush.reach
        turn = _angle(directions, x + u * cos / width, y + u * sin / height) - flow
        # The sine lets a turn that nears a right angle, and could go either way, count for nothing.
        bend = (
            0.5 * math.sin(2 * turn) * sign + 0.3 * brush.looseness * hash_signed(key, 6)
        ) / abs(2 * u)
        own[BEND + end] = (
            bend if anew else ease_with_deadband(own[BEND + end], bend, 0.05, 0.15 / brush.reach)
        )

        going, reach = 1.0, 0.0
        for count in range(1, _SPINE_STEPS + 1):
            u = sign * longest * count / _SPINE_STEPS
            v = own[BEND + end] * u * u
            dx, dy = u * cos - v * sin, u * sin + v * cos
            colour = _colour(colours, x + dx / width, y + dy / height)
            going *= _fits(colour, centre, brush, own, particle, dx, dy, surfaces, height, width)
            reach += going * longest / _SPINE_STEPS
            red, green = red + going * colour[0], green + going * colour[1]
            blue, total = blue + going * colour[2], total + going
        reach = max(reach, 0.9 * widest)
        own[REACH + end] = (
            reach if anew else ease_with_deadband(own[REACH + end], reach, 0.1, 0.15 * longest)
        )

        going, side = 1.0, 0.0
        for count in range(1, _SIDE_STEPS + 1):
            v = sign * widest * count / _SIDE_STEPS
            dx, dy = -v * sin, v * cos
            colour = _colour(colours, x + dx / width, y + dy / height)
            going *= _fits(colour, centre, brush, own, particle, dx, dy, surfaces, height, width)
            side += going * widest / _SIDE_STEPS
        side = max(side, 0.45 * widest)
        own[WIDTH + end] = (
            side if anew else ease_with_deadband(own[WIDTH + end], side, 0.1, 0.15 * widest)
        )

    for channel, mean in enumerate((red / total, green / total, blue / total)):
        old = own[COLOUR + channel]
        own[COLOUR + channel] = mean if anew else ease_with_deadband(old, mean, _COLOUR_RATE, 0.002)


@lean_kernel
def _fits(
    colour: tuple[float, float, float],
    centre: tuple[float, float, float],
    brush: Brush,
    own: Array,
    particle: np.record,
    dx: float,
    dy: float,
    surfaces: Surfaces,
    height: int,
    width: int,
) -> float:
    column, row = nearest_index(width, particle.x + dx), nearest_index(height, particle.y + dy)
    expected = own[PLANE] + own[PLANE + 1] * dx + own[PLANE + 2] * dy
    if not on_surface(surfaces.owners, surfaces.nearness, column, row, particle.owner, expected):
        return 0.0
    squared = (colour[0] - centre[0]) ** 2 + (colour[1] - centre[1]) ** 2
    distance = math.sqrt(squared + (colour[2] - centre[2]) ** 2)
    return smoothstep(distance, 1.1 * brush.tolerance, 0.4 * brush.tolerance)


@lean_kernel
def _value(field: Array, x: float, y: float) -> float:
    """From a field on any grid. `x` and `y` run from 0 to 1 over the picture."""
    return bilinear(field, f32(x * field.shape[1] - 0.5), f32(y * field.shape[0] - 0.5))


@lean_kernel
def _colour(colours: Array, x: float, y: float) -> tuple[float, float, float]:
    """As `_value`, from bytes."""
    rows, columns = colours.shape[:2]
    red, green, blue = bilinear_colour(colours, f32(x * columns - 0.5), f32(y * rows - 0.5))
    return red * f32(1 / 255), green * f32(1 / 255), blue * f32(1 / 255)


@lean_kernel
def _angle(directions: Array, x: float, y: float) -> float:
    rows, columns = directions.shape[:2]
    cos, sin = bilinear_pair(directions, f32(x * columns - 0.5), f32(y * rows - 0.5))
    return math.pi * atan2_turns(cos, sin)
