"""Long streaks that follow a picture's forms and move with it: a finger's, or a brush's."""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.marks.fields.directions import (
    constant_direction,
    tangents,
    temporal_filter,
    with_fallback,
)
from flowbrush.marks.fields.sizes import size_factors, size_weight, sized_name
from flowbrush.marks.fields.temporal import steady_pattern
from flowbrush.marks.fields.uncovered_directions import pool_votes
from flowbrush.marks.placement.deformation import mesh_name
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.marks.textures.grain import paint_grain, track_grain
from flowbrush.marks.textures.lic import line_integral_convolution
from flowbrush.media.filters import blur, reduced_shape, resize
from flowbrush.media.frame import REFERENCE_HEIGHT

_DIRECTION_RATE, _TRACE_RATE = 0.08, 0.15
"""The share of each new frame in the temporal filters."""
_EDGE_REACH, _FAR_EDGE_REACH = 10, 50
"""How far an edge turns the streaks, in pixels of a 1080-high picture."""
_CONTRAST_REACH = 1.5
"""Over how many widths the filtered streaks get their contrast back."""
_MIN_SPACING = 10
"""Between particles, in pixels."""
_TRACE_LENGTH, _TRACE_STRIDE = 20, 1.4
"""Of the line integral convolution, in sizes of the noise that it draws out."""
_TRACE_GAIN = 3.4
"""Restores the variance that the convolution averages away."""


class Streaks(NamedTuple):
    """What streaks are wanted in a frame."""

    votes: Floats
    """The picture's `direction_votes`."""
    grid: Shape
    """Of the result."""
    width: float
    """In pixels of a 1080-high picture."""
    angle: float
    """Where the picture gives no direction, in degrees anticlockwise from horizontal."""
    unit: float
    """`Frame.unit`."""
    size_mask: Floats | None
    """On `grid`."""


def track_streaks(
    marks: dict[str, Array], streaks: Streaks, timestep: TimeStep
) -> dict[str, Array]:
    """The marks "traces", of mean 0 and a variance near 1, and all that they are drawn from.

    The others are "directions", "uncovered", and the particles "furrows" for each size.
    """
    sigma = _EDGE_REACH / REFERENCE_HEIGHT * len(streaks.votes)
    near, uncovered = pool_votes(streaks.votes, sigma, marks.get("uncovered"), timestep)
    directions = temporal_filter(
        marks.get("directions"), _directions(near, streaks.angle), timestep.motion, _DIRECTION_RATE
    )
    tracked = {"directions": directions, "uncovered": uncovered}
    traces = np.zeros(streaks.grid, np.float32)
    for factor in size_factors(streaks.size_mask):
        name = sized_name("furrows", factor)
        tracked |= track_grain(marks, name, timestep, _spacing(streaks, factor))
        # The root keeps the variance where two sizes mix.
        weight = np.sqrt(size_weight(factor, streaks.size_mask))
        traces += resize(_drawn_out(tracked, streaks, factor, timestep), streaks.grid) * weight
    # A streak is long, so any change along it would redraw all of it.
    sigma = _CONTRAST_REACH * streaks.width / REFERENCE_HEIGHT * len(traces)
    tracked["traces"] = steady_pattern(marks.get("traces"), traces, timestep, _TRACE_RATE, sigma)
    return tracked


def _directions(near: Floats, angle: float) -> Floats:
    """A direction field along the nearby edges, or else those farther off, or else at `angle`."""
    far = blur(near, _FAR_EDGE_REACH / REFERENCE_HEIGHT * len(near)) * np.float32(2)
    return with_fallback(near, with_fallback(far, constant_direction(-math.radians(angle))))


def _spacing(streaks: Streaks, factor: float) -> float:
    """Between the particles that carry streaks of `factor` times the set width, in pixels."""
    return max(3 * streaks.width * factor * streaks.unit, _MIN_SPACING)


def _drawn_out(
    marks: dict[str, Array], streaks: Streaks, factor: float, timestep: TimeStep
) -> Floats:
    """Line integral convolution of coarse grain, on a grid to suit it, with a variance near 1."""
    size, name = max(streaks.width * factor * streaks.unit / 4, 1), sized_name("furrows", factor)
    grid = reduced_shape(timestep.shape, size // 1.2)
    noise = paint_grain(
        marks[name],
        _spacing(streaks, factor),
        timestep.shape,
        size,
        shape=grid,
        object_id=timestep.object_id,
        meshes=marks[mesh_name(name)],
    )
    size *= grid[0] / timestep.shape[0]
    along = tangents(marks["directions"], grid)
    length, stride = _TRACE_LENGTH * size, _TRACE_STRIDE * size
    lines = line_integral_convolution(noise, along, length, stride=stride, tapered=True)
    return lines * np.float32(_TRACE_GAIN)
