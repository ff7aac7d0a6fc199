"""Fit each tracked stroke's shape and colour to a frame.

As in section 3.1 of Saito and Nakajima, a spine grows both ways along the direction field, each
side thickens on its own, and the colour is the mean along the spine. For temporal coherence, each
half of the spine is a parabola, growth stops gradually where the colour or the surface changes,
and a stroke only eases towards what a new frame asks for. `traits` explains u and v.
"""

import math

import numpy as np

from flowbrush.arrays import Array
from flowbrush.kernels import Lane, f32, in_lane, kernel, lean_kernel, parallel_kernel
from flowbrush.kernels.interpolation import smoothstep
from flowbrush.kernels.vector_interpolation import (
    smoothsteps,
)
from flowbrush.kernels.vectors import (
    counting,
    element,
    floats,
    where,
)
from flowbrush.marks.fields.directions import MOST_GUIDED_TURN
from flowbrush.marks.placement.particle_record import CROWDED, LOST, lay_along
from flowbrush.marks.placement.particles import ease_with_deadband
from flowbrush.marks.placement.random_hash import hash_signed, hash_uniform
from flowbrush.marks.placement.surfaces import on_surfaces, plane_at
from flowbrush.styles.strokes.painted import random_streams as streams
from flowbrush.styles.strokes.painted.layers import Brush
from flowbrush.styles.strokes.painted.tracking.target import (
    Target,
    angle_at,
    colour_at,
    colour_distance,
    colours_at,
    insistence_at,
    value_at,
)
from flowbrush.styles.strokes.painted.tracking.traits import (
    BEND,
    COLOUR,
    GROWTH,
    MISALIGNMENT,
    PLANE,
    REACH,
    WIDTH,
)

LEAST_NEED = 0.75
"""Below it, no stroke grows."""
_SPINE_STEPS, _SIDE_STEPS = 5, 3
"""The samples along each half of a stroke, and across each. Together they fill a vector."""
_HALF = _SPINE_STEPS + _SIDE_STEPS
# The share of its error that a trait makes up in one frame.
_GROWTH_RATE, _SIZE_RATE, _COLOUR_RATE = 0.35, 0.1, 0.6
# Errors that are ignored. That of the size is a share of the full size.
_GROWTH_SLACK, _SIZE_SLACK, _COLOUR_SLACK = 0.1, 0.2, 0.002
_MISALIGNMENT_RATE, _MOST_MISALIGNMENT = 0.15, 0.45
"""A stroke that stays about 40 degrees off the direction field fades out, and is replaced."""
# Both relative to the stroke's full radius, so that a stroke that cannot grow is still a dab.
_LEAST_REACH, _LEAST_WIDTH = 0.9, 0.45
_BEND_PROBE = 0.6
"""Where the direction field is read for the bend, as a share of the brush's reach."""


@parallel_kernel
def fit_strokes(
    lane: Lane, traits: Array, particles: Array, brush: Brush, target: Target, offsets: Array
) -> None:
    """Fit new strokes to `target`, and ease the others towards it, in place.

    `traits` is (len(particles), TRAITS) float32, and `offsets` are the `offsets_from_outlines` of
    the last particles. A lost particle's stroke stays as it is while it fades.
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
        is_new = stroke[GROWTH] == 0
        stroke[GROWTH] = _growth(stroke[GROWTH], need, particle.age)
        if stroke[GROWTH] == 0:
            continue
        stroke[PLANE], stroke[PLANE + 1], stroke[PLANE + 2] = plane_at(nearness, here[0], here[1])
        if is_new:
            _lay_along(stroke, particle, brush, target, x, y)
        across = math.sin(angle_at(directions, x, y) - particle.angle) ** 2
        stroke[MISALIGNMENT] = _eased(stroke[MISALIGNMENT], across, _MISALIGNMENT_RATE, 0.0, is_new)
        stricter = insistence_at(directions, x, y) * (_MOST_MISALIGNMENT - MOST_GUIDED_TURN**2)
        # An anchor's stroke is laid anew in each frame.
        if stroke[MISALIGNMENT] > _MOST_MISALIGNMENT - stricter * (not is_new):
            particle.state = CROWDED
        if aside != here:
            _fit_stroke(stroke, particle, brush, target, aside, True, True)
        _fit_stroke(stroke, particle, brush, target, here, is_new and aside == here, is_new)


@kernel
def _growth(old: float, need: float, age: int) -> float:
    """A stroke's next GROWTH, from the last one and the need for it."""
    wanted = smoothstep(need, LEAST_NEED, 1.25)
    growth = _eased(old, wanted, _GROWTH_RATE, _GROWTH_SLACK, age == 0)
    # Easing alone would leave a stroke that is not needed at the slack for ever.
    return 0.0 if wanted == 0 and growth < 2 * _GROWTH_SLACK else growth


@kernel
def heading(particle: np.record, looseness: float) -> float:
    """A stroke's angle in radians: its particle's, a little off, and reversed half the time."""
    key, most = particle.key, 0.05 + 0.55 * looseness
    stray = most * hash_signed(key, streams.STRAY) * hash_uniform(key, streams.STRAY_SCALE)
    return f32(particle.angle + stray + math.pi * (hash_uniform(key, streams.REVERSED) < 0.5))


@lean_kernel
def _lay_along(
    stroke: Array, particle: np.record, brush: Brush, target: Target, x: float, y: float
) -> None:
    """Set a new stroke's angle and BEND from the direction field at `x` and `y`, which are 0..1.

    They are not fitted again, because a stroke that turns shows more than one that is replaced.
    """
    lay_along(particle, angle_at(target.directions, x, y))
    angle, probe = heading(particle, brush.looseness), _BEND_PROBE * brush.reach
    dx, dy = probe * math.cos(angle) / target.width, probe * math.sin(angle) / target.height
    curl = 0.3 * brush.looseness * hash_signed(particle.key, streams.BEND)
    for end in range(2):
        sign = 2 * end - 1
        turn = angle_at(target.directions, x + sign * dx, y + sign * dy) - particle.angle
        # A right angle could go either way, so the sine makes it nothing.
        stroke[BEND + end] = (0.5 * math.sin(2 * turn) * sign + curl) / (2 * probe)


@lean_kernel
def _fit_stroke(
    stroke: Array,
    particle: np.record,
    brush: Brush,
    target: Target,
    place: tuple[float, float],
    new_size: bool,
    new_colour: bool,
) -> None:
    """Set the reach, width and colour in one row of the traits, for a stroke at the pixel `place`.

    What is not new is eased.
    Each step outwards is weighted by the product of the matches up to it, so that a size changes
    continuously with the picture.
    """
    colours, _, _, surfaces, height, width = target
    key, looseness = particle.key, brush.looseness
    angle = heading(particle, looseness)
    cos, sin = math.cos(angle), math.sin(angle)
    x, y = (place[0] + 0.5) / width, (place[1] + 0.5) / height
    longest = brush.reach * (1 + (0.15 + 0.4 * looseness) * hash_signed(key, streams.LENGTH))
    widest = brush.radius * (1 + 0.35 * looseness * hash_signed(key, streams.WIDTH))
    (red, green, blue), total = colour_at(colours, x, y), 1.0

    is_front, steps = counting() >= _HALF, floats(counting() & (_HALF - 1)) + 1
    on_spine, signs = steps <= _SPINE_STEPS, where(is_front, 1, -1)
    u = where(on_spine, signs * steps * (longest / _SPINE_STEPS), 0)
    aside = signs * (steps - _SPINE_STEPS) * (widest / _SIDE_STEPS)
    v = where(on_spine, where(is_front, stroke[BEND + 1], stroke[BEND]) * u * u, aside)
    dx, dy = u * cos - v * sin, u * sin + v * cos
    reds, greens, blues = colours_at(colours, x + dx * (1 / width), y + dy * (1 / height))
    # A sample of a distant colour or on another surface does not belong to the stroke.
    apart = (reds - red) * (reds - red) + (greens - green) * (greens - green)
    apart += (blues - blue) * (blues - blue)
    matches = smoothsteps(math.sqrt(apart), 1.1 * brush.tolerance, 0.4 * brush.tolerance)
    if surfaces.owners.size > 1 or surfaces.nearness.size > 1:
        expected = stroke[PLANE] + stroke[PLANE + 1] * dx + stroke[PLANE + 2] * dy
        matches *= on_surfaces(surfaces, place[0] + dx, place[1] + dy, particle.owner, expected)

    for end in range(2):
        # Grow this half of the spine, and sum the colours along it.
        weight, reach, first = 1.0, 0.0, end * _HALF
        for step in range(first, first + _SPINE_STEPS):
            weight *= element(matches, step)
            reach, total = reach + weight, total + weight
            red, green = red + weight * element(reds, step), green + weight * element(greens, step)
            blue += weight * element(blues, step)
        reach = max(reach * longest / _SPINE_STEPS, _LEAST_REACH * widest)
        stroke[REACH + end] = _eased(
            stroke[REACH + end], reach, _SIZE_RATE, _SIZE_SLACK * longest, new_size
        )

        # Thicken this side.
        weight, side = 1.0, 0.0
        for step in range(first + _SPINE_STEPS, first + _HALF):
            weight *= element(matches, step)
            side += weight
        side = max(side * widest / _SIDE_STEPS, _LEAST_WIDTH * widest)
        stroke[WIDTH + end] = _eased(
            stroke[WIDTH + end], side, _SIZE_RATE, _SIZE_SLACK * widest, new_size
        )

    mean = red / total, green / total, blue / total
    old = stroke[COLOUR], stroke[COLOUR + 1], stroke[COLOUR + 2]
    # A stroke that lagged this far, as after a flash, would no longer paint its own place.
    new_colour |= colour_distance(mean, old) > brush.tolerance
    for part in range(3):
        stroke[COLOUR + part] = _eased(
            old[part], mean[part], _COLOUR_RATE, _COLOUR_SLACK, new_colour
        )


@kernel
def _eased(old: float, wanted: float, rate: float, slack: float, at_once: bool) -> float:
    """`ease_with_deadband`, or `wanted` itself for a stroke that has no past to ease from."""
    return wanted if at_once else ease_with_deadband(old, wanted, rate, slack)
