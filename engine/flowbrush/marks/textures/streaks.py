"""Long streaks that follow a picture's forms and move with it: a finger's, or a brush's."""

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.marks.fields.directions import insistence, tangents
from flowbrush.marks.fields.sizes import size_factors, size_weight, sized_name
from flowbrush.marks.fields.temporal import steady_pattern, temporal_filter
from flowbrush.marks.guidance import Guidance, Reach
from flowbrush.marks.placement.deformation import mesh_name
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.marks.textures.grain import MIN_SPACING, paint_grain, track_grain
from flowbrush.marks.textures.lic import convolution_within, line_integral_convolution
from flowbrush.marks.window_mean import as_pattern, renewed
from flowbrush.media.filters import reduced_shape, resize, resize_nearest

_DIRECTION_RATE, _TRACE_RATE = 0.08, 0.15
"""The share of each new frame in the temporal filters."""
STREAK_REACHES = Reach(10), Reach(50, weight=2)
"""Streaks follow the nearby edges, or else those farther off."""
_CONTRAST_REACH = 1.5
"""Over how many widths the filtered streaks get their contrast back."""
_TRACE_LENGTH, _TRACE_STRIDE = 20, 1.4
"""Of the line integral convolution, in sizes of the noise that it draws out."""
_TRACE_GAIN = 3.4
"""Restores the variance that the convolution averages away."""


def track_streaks(
    marks: dict[str, Array], guidance: Guidance, grid: Shape, width: float, timestep: TimeStep
) -> dict[str, Array]:
    """The marks "traces", on `grid` with mean 0 and a variance near 1, and what they come from.

    That is "directions", and the particles "furrows" for each size. `width` is a streak's, in
    pixels of a 1080-high picture.
    """
    fresh, _ = guidance.directions(*STREAK_REACHES)
    directions = temporal_filter(marks.get("directions"), fresh, timestep.motion, _DIRECTION_RATE)
    if guidance.given is not None:
        # The artist's directions are steady already, and must not lag.
        directions = directions + (fresh - directions) * insistence(*cv2.split(fresh))[..., None]
    tracked, traces = {"directions": directions}, np.zeros(grid, np.float32)
    size_mask = guidance.size_on(grid)
    for factor in size_factors(size_mask):
        name, pixels = sized_name("furrows", factor), width * factor * guidance.unit
        tracked |= track_grain(marks, name, timestep, _spacing(pixels, timestep))
        # The root keeps the variance where two sizes mix.
        weight = np.sqrt(size_weight(factor, size_mask))
        traces += resize(_drawn_out(tracked, name, pixels, timestep), grid) * weight
    # A streak is long, so any change along it would redraw all of it.
    sigma = _CONTRAST_REACH * width * guidance.unit_on(traces)
    if timestep.surface:
        return as_pattern("traces", traces, sigma)
    tracked["traces"] = steady_pattern(marks.get("traces"), traces, timestep, _TRACE_RATE, sigma)
    return tracked


def _spacing(width: float, timestep: TimeStep) -> float:
    """Between the particles that carry streaks of this width. Both are in the frame's pixels.

    An anchor's piece cannot bend with its surface, so the smaller it is, the less it slides.
    """
    return max(width, MIN_SPACING / 2) if timestep.surface else max(3 * width, MIN_SPACING)


def _drawn_out(marks: dict[str, Array], name: str, width: float, timestep: TimeStep) -> Floats:
    """Line integral convolution of coarse grain, on a grid to suit it, with a variance near 1."""
    size = max(width / 4, 1)
    grid = reduced_shape(timestep.shape, size // 1.2)
    noise = paint_grain(
        renewed(marks[name], timestep) if timestep.surface else marks[name],
        _spacing(width, timestep),
        timestep.shape,
        size,
        shape=grid,
        object_id=timestep.object_id,
        meshes=marks[mesh_name(name)],
    )
    size *= grid[0] / timestep.shape[0]
    along = tangents(marks["directions"], grid)
    length, stride = _TRACE_LENGTH * size, _TRACE_STRIDE * size
    if timestep.surface and timestep.object_id is not None:
        # Without a history to steady them, streaks would change with all that passes in front.
        lines = convolution_within(
            noise, along, resize_nearest(timestep.object_id, grid), length, stride
        )
    else:
        lines = line_integral_convolution(noise, along, length, stride=stride, tapered=True)
    return lines * np.float32(_TRACE_GAIN)
