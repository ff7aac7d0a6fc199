"""Fit each tracked stroke's shape and colour to a frame.

As in section 3.1 of Saito and Nakajima, a spine grows both ways along the direction field, each
side thickens on its own, and the colour is the mean along the spine. For temporal coherence, each
half of the spine is a parabola, growth stops gradually where the colour or the surface changes,
and a stroke only eases towards what a new frame asks for. `traits` explains u and v.
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array
from flowbrush.kernels import Lane, f32, in_lane, kernel, lean_kernel, parallel_kernel
from flowbrush.kernels.interpolation import nearest_index, smoothstep
from flowbrush.marks.placement.particle_record import CROWDED, LOST
from flowbrush.marks.placement.particles import ease_with_deadband
from flowbrush.marks.placement.random_hash import hash_signed, hash_uniform
from flowbrush.marks.placement.surfaces import on_surface, plane_at, same_depth
from flowbrush.styles.strokes.painted import random_streams as streams
from flowbrush.styles.strokes.painted.target import (
    Colour,
    Target,
    angle_at,
    colour_at,
    colour_distance,
    direction_at,
    misalignment,
    value_at,
)
from flowbrush.styles.strokes.painted.traits import (
    BEND,
    CENTRE_COLOUR,
    COLOUR,
    GROWTH,
    MISALIGNMENT,
    PLANE,
    REACH,
    SHEAR,
    STRETCH_U,
    STRETCH_V,
    WIDTH,
)

_SPINE_STEPS, _SIDE_STEPS = 5, 3
# The share of its error that a trait makes up in one frame.
_GROWTH_RATE, _BEND_RATE, _SIZE_RATE, _COLOUR_RATE = 0.35, 0.05, 0.1, 0.6
_MISALIGNMENT_RATE = 0.15
# Errors that are ignored. That of the shape is relative to the stroke's size.
_GROWTH_SLACK, _SHAPE_SLACK, _COLOUR_SLACK = 0.1, 0.2, 0.002
_VANISHES_BELOW = 0.25
"""A stroke that is no longer needed is put away at this growth, which easing would never end."""
_COLOUR_JUMP = 0.15
"""A distance in RGB that is not eased: a shadow has fallen on the stroke."""
_MOST_MISALIGNMENT = 0.9
"""That of a stroke which stays about 40 degrees off the field. Beyond it, it is replaced."""
# Both relative to the stroke's full radius, so that a stroke that cannot grow is still a dab.
_LEAST_REACH, _LEAST_WIDTH = 0.9, 0.45
_BEND_PROBE = 0.6
"""Where the direction field is read for the bend, as a share of the brush's reach."""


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
def fit_strokes(
    lane: Lane, traits: Array, particles: Array, brush: Brush, target: Target, offsets: Array
) -> None:
    """Fit new strokes to `target`, and ease the others towards it, in place.

    `traits` is (len(particles), TRAITS) float32, and `offsets` are the `offsets_from_outlines` of
    the last particles. A particle whose depth jumps has been occluded or has slid off its surface,
    and is marked LOST. One that has long lain across the direction field is marked CROWDED.
    """
    # Unpacked once, because reading an array from a tuple counts a reference.
    _, needs, directions, (_, nearness), height, width = target
    first_born = len(particles) - len(offsets)
    for index in in_lane(lane, len(particles)):
        particle, stroke = particles[index], traits[index]
        if particle.state == LOST:
            continue
        here = aside = particle.x, particle.y
        x, y = (particle.x + 0.5) / width, (particle.y + 0.5) / height
        need = value_at(needs, x, y)
        if index >= first_born:
            dx, dy = offsets[index - first_born, 0], offsets[index - first_born, 1]
            aside, x, y = (particle.x + dx, particle.y + dy), x + dx / width, y + dy / height
            need = min(need, value_at(needs, x, y))
        was_hidden = stroke[GROWTH] == 0
        stroke[GROWTH] = _growth(stroke[GROWTH], need, particle)
        if stroke[GROWTH] == 0:
            continue
        plane = plane_at(nearness, particle.x, particle.y)
        if not was_hidden and not same_depth(plane[0], stroke[PLANE]):
            particle.state = LOST
            continue
        stroke[PLANE], stroke[PLANE + 1], stroke[PLANE + 2] = plane
        _align(stroke, particle, direction_at(directions, x, y), was_hidden)
        if aside != here:
            _fit_stroke(stroke, particle, brush, target, aside, True, True)
        _fit_stroke(stroke, particle, brush, target, here, was_hidden and aside == here, was_hidden)


@kernel
def _growth(old: float, need: float, particle: np.record) -> float:
    """A stroke's next GROWTH, from the last one and the need for it."""
    wanted = smoothstep(need * (1 + 0.4 * hash_signed(particle.key, streams.NEED)), 0.75, 1.25)
    growth = _eased(old, wanted, _GROWTH_RATE, _GROWTH_SLACK, particle.age == 0)
    return 0.0 if wanted == 0 and growth < _VANISHES_BELOW else growth


@lean_kernel
def _align(
    stroke: Array, particle: np.record, direction: tuple[float, float], is_new: bool
) -> None:
    """Lay a new stroke along `direction`, a doubled angle, or end one that has long lain across."""
    if is_new:
        particle.angle = math.atan2(direction[1], direction[0]) / 2
        stroke[STRETCH_U], stroke[STRETCH_V], stroke[SHEAR], stroke[MISALIGNMENT] = 1, 1, 0, 0
        return
    change = misalignment(particle.angle, direction) - stroke[MISALIGNMENT]
    stroke[MISALIGNMENT] += _MISALIGNMENT_RATE * change
    if stroke[MISALIGNMENT] > _MOST_MISALIGNMENT:
        particle.state = CROWDED


@lean_kernel
def stroke_axes(
    stroke: Array, particle: np.record, looseness: float
) -> tuple[float, float, float, float]:
    """The x and y on the screen of a step of 1 in u, and then of one in v, from the traits."""
    angle = heading(particle, looseness)
    cos, sin = math.cos(angle), math.sin(angle)
    long, wide, shear = stroke[STRETCH_U], stroke[STRETCH_V], stroke[SHEAR]
    return long * cos, long * sin, shear * cos - wide * sin, shear * sin + wide * cos


@kernel
def heading(particle: np.record, looseness: float) -> float:
    """A stroke's angle in radians: its particle's, a little off, and reversed half the time."""
    key, most = particle.key, 0.05 + 0.55 * looseness
    stray = most * hash_signed(key, streams.STRAY) * hash_uniform(key, streams.STRAY_SCALE)
    return f32(particle.angle + stray + math.pi * (hash_uniform(key, streams.REVERSED) < 0.5))


@lean_kernel
def _fit_stroke(
    stroke: Array,
    particle: np.record,
    brush: Brush,
    target: Target,
    place: tuple[float, float],
    new_shape: bool,
    new_colour: bool,
) -> None:
    """Update the bend, reach, width and colour in one row of the traits, for a stroke at `place`.

    What is new is set, and the rest eased.
    A step outwards counts by the product of the matches so far, so sizes change continuously.
    The parts share one kernel because they take a third longer as separate calls.
    """
    colours, _, directions, _, height, width = target
    key, looseness = particle.key, brush.looseness
    u_x, u_y, v_x, v_y = stroke_axes(stroke, particle, looseness)
    x, y = (place[0] + 0.5) / width, (place[1] + 0.5) / height
    plane = stroke[PLANE], stroke[PLANE + 1], stroke[PLANE + 2]
    centre = _Centre(
        place[0], place[1], colour_at(colours, x, y), brush.tolerance, particle.owner, plane
    )
    field_angle = angle_at(directions, x, y)
    longest = brush.reach * (1 + (0.15 + 0.4 * looseness) * hash_signed(key, streams.LENGTH))
    widest = brush.radius * (1 + 0.35 * looseness * hash_signed(key, streams.WIDTH))
    curl = 0.3 * looseness * hash_signed(key, streams.BEND)
    (red, green, blue), total = centre.colour, 1.0

    for end in range(2):
        sign = 2 * end - 1

        # Bend as the field turns. A right angle could go either way, so the sine makes it nothing.
        u = _BEND_PROBE * sign * brush.reach
        turn = angle_at(directions, x + u * u_x / width, y + u * u_y / height) - field_angle
        bend = (0.5 * math.sin(2 * turn) * sign + curl) / abs(2 * u)
        stroke[BEND + end] = _eased(
            stroke[BEND + end], bend, _BEND_RATE, _SHAPE_SLACK / brush.reach, new_shape
        )

        # Grow this half of the spine, and sum the colours along it.
        weight, reach = 1.0, 0.0
        for step in range(1, _SPINE_STEPS + 1):
            u = sign * longest * step / _SPINE_STEPS
            v = stroke[BEND + end] * u * u
            dx, dy = u * u_x + v * v_x, u * u_y + v * v_y
            colour = colour_at(colours, x + dx / width, y + dy / height)
            weight *= _match(centre, target, colour, dx, dy)
            reach += weight * longest / _SPINE_STEPS
            red, green = red + weight * colour[0], green + weight * colour[1]
            blue, total = blue + weight * colour[2], total + weight
        reach = max(reach, _LEAST_REACH * widest)
        stroke[REACH + end] = _eased(
            stroke[REACH + end], reach, _SIZE_RATE, _SHAPE_SLACK * longest, new_shape
        )

        # Thicken this side.
        weight, side = 1.0, 0.0
        for step in range(1, _SIDE_STEPS + 1):
            v = sign * widest * step / _SIDE_STEPS
            dx, dy = v * v_x, v * v_y
            colour = colour_at(colours, x + dx / width, y + dy / height)
            weight *= _match(centre, target, colour, dx, dy)
            side += weight * widest / _SIDE_STEPS
        side = max(side, _LEAST_WIDTH * widest)
        stroke[WIDTH + end] = _eased(
            stroke[WIDTH + end], side, _SIZE_RATE, _SHAPE_SLACK * widest, new_shape
        )

    mean = red / total, green / total, blue / total
    old = stroke[COLOUR], stroke[COLOUR + 1], stroke[COLOUR + 2]
    rate = _COLOUR_RATE + (1 - _COLOUR_RATE) * min(colour_distance(mean, old) / _COLOUR_JUMP, 1)
    for part in range(3):
        stroke[COLOUR + part] = _eased(old[part], mean[part], rate, _COLOUR_SLACK, new_colour)
        stroke[CENTRE_COLOUR + part] = centre.colour[part]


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
    distance = colour_distance(colour, centre.colour)
    return smoothstep(distance, 1.1 * centre.tolerance, 0.4 * centre.tolerance)


@kernel
def _eased(old: float, wanted: float, rate: float, slack: float, at_once: bool) -> float:
    """`ease_with_deadband`, or `wanted` itself for a stroke that has no past to ease from."""
    return wanted if at_once else ease_with_deadband(old, wanted, rate, slack)
