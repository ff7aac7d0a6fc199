"""Fit each tracked stroke's shape and colour to a frame.

As in section 3.1 of Saito and Nakajima, a spine grows both ways along the direction field, each
side thickens on its own, and the colour is the mean along the spine. For temporal coherence, each
half of the spine is a parabola, growth stops gradually where the colour or the surface changes,
and a stroke only eases towards what a new frame asks for.

In a stroke's own coordinates, u runs along it and v across it, in pixels from its particle.
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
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
from flowbrush.styles.strokes.painted import random_streams as streams

# The columns of a stroke's traits, which last from frame to frame. A pair is for the back or left,
# then for the front or right.
GROWTH = 0  # from 0 (not drawn) to 1 (full size)
BEND = 1  # a pair, per pixel: the spine is v = bend * u^2
REACH = 3  # a pair, in pixels from the particle to the end
WIDTH = 5  # a pair, in pixels from the spine to the side
COLOUR = 7  # red, green and blue, from 0 to 1
PLANE = 10  # the surface's inverse depth, and its slopes along x and y
TRAITS = 13

_SPINE_STEPS, _SIDE_STEPS = 5, 3
# The share of its error that a trait makes up in one frame.
_GROWTH_RATE, _BEND_RATE, _SIZE_RATE, _COLOUR_RATE = 0.25, 0.05, 0.1, 0.6
# Errors that are ignored. That of the shape is relative to the stroke's size.
_GROWTH_SLACK, _SHAPE_SLACK, _COLOUR_SLACK = 0.1, 0.15, 0.002
# Both relative to the stroke's full radius, so that a stroke that cannot grow is still a dab.
_LEAST_REACH, _LEAST_WIDTH = 0.9, 0.45
_BEND_PROBE = 0.6
"""Where the direction field is read for the bend, as a share of the brush's reach."""

Colour = tuple[float, float, float]


class Brush(NamedTuple):
    """The strokes of one layer. Lengths are in the frame's pixels."""

    radius: float
    """Half a stroke's width."""
    reach: float
    """Half a stroke's length."""
    spacing: float
    """The distance between particles."""
    looseness: float
    """From 0 to 1: how far strokes vary in direction and size."""
    tolerance: float
    """The distance in RGB, with channels from 0 to 1, beyond which a stroke does not paint."""


class Target(NamedTuple):
    """The frame that strokes are fitted to. The first three are each on a grid of any size."""

    colours: Array
    """(rows, columns, 3) uint8."""
    need: Floats
    """(rows, columns). A stroke is drawn where this is above about 1."""
    directions: Floats
    """(rows, columns, 2): the cosine and sine of twice the angle."""
    surfaces: Surfaces
    height: int
    width: int


class _Centre(NamedTuple):
    """The point that a stroke grows from, and what the rest of the stroke has to match."""

    x: float
    y: float
    """Both in pixels."""
    colour: Colour
    tolerance: float
    owner: int
    plane: tuple[float, float, float]


@parallel_kernel
def fit_strokes(lane: Lane, traits: Array, particles: Array, brush: Brush, target: Target) -> None:
    """Fit new strokes to `target`, and ease the others towards it, in place.

    `traits` is (len(particles), TRAITS) float32. A particle whose depth jumps has been occluded
    or has slid off its surface, and is marked LOST.
    """
    # Unpacked once, because reading an array from a tuple counts a reference.
    _, needs, _, (_, nearness), height, width = target
    for index in in_lane(lane, len(particles)):
        particle, stroke = particles[index], traits[index]
        if particle.state == LOST:
            continue
        x, y = (particle.x + 0.5) / width, (particle.y + 0.5) / height
        need = _value_at(needs, x, y) * (1 + 0.4 * hash_signed(particle.key, streams.NEED))
        growth = smoothstep(need, 0.75, 1.25)
        was_hidden, is_new = stroke[GROWTH] == 0, particle.age == 0
        stroke[GROWTH] = _eased(stroke[GROWTH], growth, _GROWTH_RATE, _GROWTH_SLACK, is_new)
        if stroke[GROWTH] == 0:
            continue
        plane = plane_at(nearness, particle.x, particle.y)
        if not was_hidden and not same_depth(plane[0], stroke[PLANE]):
            particle.state = LOST
            continue
        stroke[PLANE], stroke[PLANE + 1], stroke[PLANE + 2] = plane
        _fit_stroke(stroke, particle, brush, target, was_hidden)


@kernel
def heading(particle: np.record, looseness: float) -> float:
    """A stroke's angle in radians: its particle's, a little off, and reversed half the time."""
    key, most = particle.key, 0.05 + 0.55 * looseness
    stray = most * hash_signed(key, streams.STRAY) * hash_uniform(key, streams.STRAY_SCALE)
    return f32(particle.angle + stray + math.pi * (hash_uniform(key, streams.REVERSED) < 0.5))


@lean_kernel
def _fit_stroke(
    stroke: Array, particle: np.record, brush: Brush, target: Target, at_once: bool
) -> None:
    """Update the bend, reach, width and colour in one row of the traits.

    A step outwards counts by the product of the matches so far, so sizes change continuously.
    The parts share one kernel because they take a third longer as separate calls.
    """
    colours, _, directions, _, height, width = target
    key, looseness = particle.key, brush.looseness
    angle = heading(particle, looseness)
    cos, sin = math.cos(angle), math.sin(angle)
    x, y = (particle.x + 0.5) / width, (particle.y + 0.5) / height
    plane = stroke[PLANE], stroke[PLANE + 1], stroke[PLANE + 2]
    centre = _Centre(
        particle.x, particle.y, _colour_at(colours, x, y), brush.tolerance, particle.owner, plane
    )
    field_angle = _angle_at(directions, x, y)
    longest = brush.reach * (1 + (0.15 + 0.4 * looseness) * hash_signed(key, streams.LENGTH))
    widest = brush.radius * (1 + 0.35 * looseness * hash_signed(key, streams.WIDTH))
    curl = 0.3 * looseness * hash_signed(key, streams.BEND)
    (red, green, blue), total = centre.colour, 1.0

    for end in range(2):
        sign = 2 * end - 1

        # Bend as the field turns. A right angle could go either way, so the sine makes it nothing.
        u = _BEND_PROBE * sign * brush.reach
        turn = _angle_at(directions, x + u * cos / width, y + u * sin / height) - field_angle
        bend = (0.5 * math.sin(2 * turn) * sign + curl) / abs(2 * u)
        stroke[BEND + end] = _eased(
            stroke[BEND + end], bend, _BEND_RATE, _SHAPE_SLACK / brush.reach, at_once
        )

        # Grow this half of the spine, and sum the colours along it.
        weight, reach = 1.0, 0.0
        for step in range(1, _SPINE_STEPS + 1):
            u = sign * longest * step / _SPINE_STEPS
            v = stroke[BEND + end] * u * u
            dx, dy = u * cos - v * sin, u * sin + v * cos
            colour = _colour_at(colours, x + dx / width, y + dy / height)
            weight *= _match(centre, target, colour, dx, dy)
            reach += weight * longest / _SPINE_STEPS
            red, green = red + weight * colour[0], green + weight * colour[1]
            blue, total = blue + weight * colour[2], total + weight
        reach = max(reach, _LEAST_REACH * widest)
        stroke[REACH + end] = _eased(
            stroke[REACH + end], reach, _SIZE_RATE, _SHAPE_SLACK * longest, at_once
        )

        # Thicken this side.
        weight, side = 1.0, 0.0
        for step in range(1, _SIDE_STEPS + 1):
            v = sign * widest * step / _SIDE_STEPS
            dx, dy = -v * sin, v * cos
            colour = _colour_at(colours, x + dx / width, y + dy / height)
            weight *= _match(centre, target, colour, dx, dy)
            side += weight * widest / _SIDE_STEPS
        side = max(side, _LEAST_WIDTH * widest)
        stroke[WIDTH + end] = _eased(
            stroke[WIDTH + end], side, _SIZE_RATE, _SHAPE_SLACK * widest, at_once
        )

    for channel, mean in enumerate((red / total, green / total, blue / total)):
        old = stroke[COLOUR + channel]
        stroke[COLOUR + channel] = _eased(old, mean, _COLOUR_RATE, _COLOUR_SLACK, at_once)


@lean_kernel
def _match(centre: _Centre, target: Target, colour: Colour, dx: float, dy: float) -> float:
    """How well a point `dx` and `dy` pixels from the centre, which has `colour`, belongs to the
    stroke: from 1, down to 0 for a distant colour or on another surface."""
    column = nearest_index(target.width, centre.x + dx)
    row = nearest_index(target.height, centre.y + dy)
    expected = centre.plane[0] + centre.plane[1] * dx + centre.plane[2] * dy
    owners, nearness = target.surfaces
    if not on_surface(owners, nearness, column, row, centre.owner, expected):
        return 0.0
    red, green, blue = centre.colour
    squared = (colour[0] - red) ** 2 + (colour[1] - green) ** 2 + (colour[2] - blue) ** 2
    return smoothstep(math.sqrt(squared), 1.1 * centre.tolerance, 0.4 * centre.tolerance)


@kernel
def _eased(old: float, wanted: float, rate: float, slack: float, at_once: bool) -> float:
    """`ease_with_deadband`, or `wanted` itself for a stroke that has no past to ease from."""
    return wanted if at_once else ease_with_deadband(old, wanted, rate, slack)


@lean_kernel
def _value_at(field: Array, x: float, y: float) -> float:
    """A (rows, columns) field's value. `x` and `y` run from 0 to 1 over the picture."""
    return bilinear(field, f32(x * field.shape[1] - 0.5), f32(y * field.shape[0] - 0.5))


@lean_kernel
def _colour_at(colours: Array, x: float, y: float) -> Colour:
    """`_value_at` for (rows, columns, 3) uint8, as channels from 0 to 1."""
    rows, columns = colours.shape[:2]
    red, green, blue = bilinear_colour(colours, f32(x * columns - 0.5), f32(y * rows - 0.5))
    return red * f32(1 / 255), green * f32(1 / 255), blue * f32(1 / 255)


@lean_kernel
def _angle_at(directions: Array, x: float, y: float) -> float:
    """`_value_at` for a (rows, columns, 2) field of doubled angles, in radians from 0 to pi."""
    rows, columns = directions.shape[:2]
    cos, sin = bilinear_pair(directions, f32(x * columns - 0.5), f32(y * rows - 0.5))
    return math.pi * atan2_turns(cos, sin)
