"""Directions that follow the form which a frame's normals show."""

import math

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import f32, lean_kernel
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.fields.directions import NORMAL_WEIGHTS, with_fallback
from flowbrush.media.filters import channel_sum, push_pull_fill, reduced_shape, resize_nearest
from flowbrush.media.frame import Frame

_ROWS = 180
_FACETS, _POOLING = 0.008, 0.012
"""How far the normals, and then their changes, are smoothed. Both in heights of the frame."""
_FLAT = 0.6
"""The change of the normal over a height of the frame, well below which a face is flat."""
_DEPTH_STEP, _CREASE = 0.08, 0.6
"""A surface ends at a step of this share in depth, or at a cosine of the normals below this."""


def form_directions(frame: Frame) -> Floats:
    """A field along which the normals change least. Flat floors run level, and walls upright."""
    grid = reduced_shape(frame.shape, round(frame.shape[0] / _ROWS))
    normal = resize_nearest(frame.planes["normal"], grid)
    across, down = (_joins(frame, normal, axis) for axis in (1, 0))
    # Normals are mixed at an outline, and would pass for a form that runs along it.
    inner = across * down * np.roll(across, -1, 1) * np.roll(down, -1, 0)
    across, down = (inner * np.roll(inner, 1, axis) for axis in (1, 0))
    smooth = _smoothed(normal * NORMAL_WEIGHTS, across, down, _FACETS)
    dx = np.diff(smooth, axis=1, prepend=smooth[:, :1]) * across[..., None] * np.float32(grid[0])
    dy = np.diff(smooth, axis=0, prepend=smooth[:1]) * down[..., None] * np.float32(grid[0])
    xx, xy, yy = map(channel_sum, (dx * dx, dx * dy, dy * dy))
    tensor = _smoothed(np.dstack([yy - xx, -2 * xy, xx + yy]), across, down, _POOLING)
    flat = np.dstack([2 * ramp(np.abs(normal[..., 2]), 0.2, 0.4) - 1, np.zeros(grid, np.float32)])
    field = with_fallback(tensor[..., :2] / (tensor[..., 2:] + np.float32(_FLAT**2)), flat)
    return push_pull_fill(field, inner) * ramp(channel_sum(normal * normal), 0.1, 0.5)[..., None]


def _joins(frame: Frame, normal: Floats, axis: int) -> Floats:
    """1 where a cell lies on one smooth surface with the one before it, and else 0."""
    joins = channel_sum(normal * np.roll(normal, 1, axis)) > _CREASE
    if (ids := frame["object_id"]) is not None:
        ids = resize_nearest(ids, joins.shape)
        joins &= ids == np.roll(ids, 1, axis)
    if (depth := frame["depth"]) is not None:
        depth = resize_nearest(depth, joins.shape)
        joins &= np.abs(depth - np.roll(depth, 1, axis)) < _DEPTH_STEP * depth
    return joins.astype(np.float32)


def _smoothed(values: Floats, across: Floats, down: Floats, sigma: float) -> Floats:
    """(rows, columns, channels) blurred within each surface, by `sigma` heights.

    See Gastal and Oliveira, "Domain Transform for Edge-Aware Image and Video Processing" (2011).
    """
    feedback = np.float32(math.exp(-2 / (sigma * len(values))))
    for joins in (down.T, across) * 2:
        values = values.transpose(1, 0, 2).copy()
        _smooth_rows(values, np.ascontiguousarray(joins * feedback))
    return values


@lean_kernel
def _smooth_rows(values: Array, feedback: Array) -> None:
    """A recursive filter, to the right and back, in place."""
    rows, columns, channels = values.shape
    for y in range(rows):
        for step in range(1, 2 * columns - 1):
            x = min(step, 2 * columns - 2 - step)
            last = x - 1 if step < columns else x + 1
            share = f32(feedback[y, max(x, last)])
            for channel in range(channels):
                values[y, x, channel] += share * (values[y, last, channel] - values[y, x, channel])
