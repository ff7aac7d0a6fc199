"""Align each chunk with the key's own frame, so that errors of the flow do not add up.

A step of Lucas and Kanade, "An Iterative Image Registration Technique with an Application to
Stereo Vision" (IJCAI, 1981), damped by how well the patch fits and pooled within the chunk.
"""

import numpy as np

from flowbrush.arrays import Array, shape_of
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.interpolation import bilinear_colour
from flowbrush.styles.paint_over.guide_channels import PITCH
from flowbrush.styles.paint_over.patch_maps import Map, Patches, agree, map_at, set_map, shifted
from flowbrush.styles.paint_over.sweep.match_costs import Comparison
from flowbrush.styles.paint_over.sweep.patch_windows import SIDE, STEP

_System = tuple[float, float, float, float, float]
"""Normal equations for a shift: xx, xy and yy of the matrix, then the right side's x and y."""

_NOISE = 0.005
"""The residual of luma that even a true match has."""
_DAMPING, _PROPOSAL_DAMPING = 16.0, 0.3
"""Added to the diagonal of the normal equations: of nine pooled patches, and of one new map."""
_PROPOSAL_STEPS = 3
_JACOBIAN_DAMPING = 2.0 * PITCH**2
"""The weight of a patch's present Jacobian, where the fit to eight neighbours has 6 PITCH^2."""


def register(patches: Patches, comparison: Comparison) -> None:
    """Correct the patches' maps in place."""
    equations = np.empty((*shape_of(patches.maps), 5), np.float32)
    _linearise(equations, patches.maps, comparison)
    _solve(patches.maps, patches.maps.copy(), equations)


@lean_kernel
def aligned(comparison: Comparison, row: int, column: int, value: Map) -> Map:
    """A map that is proposed for a patch, shifted to where it fits best nearby."""
    for _ in range(_PROPOSAL_STEPS):
        system = _normal_equations(comparison, row, column, value)
        value = _stepped(value, system, _PROPOSAL_DAMPING)
    return value


@lean_kernel
def _normal_equations(comparison: Comparison, row: int, column: int, value: Map) -> _System:
    """The system for a patch's shift, divided by the variance of its residual."""
    colours = comparison.colours
    height, width = colours.shape[:2]
    xx = xy = yy = with_x = with_y = mean = square = mean_x = mean_y = f32(0)
    for point in range(SIDE * SIDE):
        across, down = (point % SIDE - SIDE // 2) * STEP, (point // SIDE - SIDE // 2) * STEP
        x, y = column * PITCH + across, row * PITCH + down
        place = shifted(value, across, down)
        inside = 0 <= place[0] <= width - 1 and 0 <= place[1] <= height - 1
        if inside and 0 < x < width - 1 and 0 < y < height - 1:
            luma = bilinear_colour(comparison.key_colours, place[0], place[1])[0]
            residual = colours[y, x, 0] - luma * comparison.brightness[row, column]
            dx = f32(0.5) * (colours[y, x + 1, 0] - colours[y, x - 1, 0])
            dy = f32(0.5) * (colours[y + 1, x, 0] - colours[y - 1, x, 0])
            weight = comparison.weights[row, column, point]
            xx, xy, yy = xx + weight * dx * dx, xy + weight * dx * dy, yy + weight * dy * dy
            with_x, with_y = with_x + weight * dx * residual, with_y + weight * dy * residual
            mean, square = mean + weight * residual, square + weight * residual * residual
            mean_x, mean_y = mean_x + weight * dx, mean_y + weight * dy
    # The means are taken out, so that a change of light moves nothing.
    noise = f32(_NOISE) / comparison.gain
    certainty = f32(1) / (max(square - mean * mean, f32(0)) + noise * noise)
    return (
        (xx - mean_x * mean_x) * certainty,
        (xy - mean_x * mean_y) * certainty,
        (yy - mean_y * mean_y) * certainty,
        (with_x - mean_x * mean) * certainty,
        (with_y - mean_y * mean) * certainty,
    )


@lean_kernel
def _stepped(value: Map, system: _System, damping: float) -> Map:
    """The map after the shift that solves the damped `system`."""
    xx, xy, yy, with_x, with_y = system
    xx, yy = xx + f32(damping), yy + f32(damping)
    inverse = f32(1) / max(xx * yy - xy * xy, f32(1e-9))
    across, down = (yy * with_x - xy * with_y) * inverse, (xx * with_y - xy * with_x) * inverse
    return shifted(value, across, down)


@parallel_kernel
def _linearise(lane: Lane, equations: Array, maps: Array, comparison: Comparison) -> None:
    """Fill the (rows, columns, 5) `equations` with each patch's `_normal_equations`."""
    for row in in_lane(lane, maps.shape[0]):
        for column in range(maps.shape[1]):
            system = _normal_equations(comparison, row, column, map_at(maps, row, column))
            for index in range(5):
                equations[row, column, index] = system[index]


@parallel_kernel
def _solve(lane: Lane, maps: Array, before: Array, equations: Array) -> None:
    """Fill `maps` with those `before`, shifted, and with Jacobians that fit their neighbours."""
    rows, columns = maps.shape[:2]
    pooled = np.empty(5, np.float32)
    for row in in_lane(lane, rows):
        for column in range(columns):
            own = map_at(before, row, column)
            pooled[:] = 0
            spread_x = spread_y = f32(_JACOBIAN_DAMPING)
            xx = xy = yx = yy = f32(0)
            for i in range(max(row - 1, 0), min(row + 2, rows)):
                for j in range(max(column - 1, 0), min(column + 2, columns)):
                    across, down = f32((j - column) * PITCH), f32((i - row) * PITCH)
                    other, expected = map_at(before, i, j), shifted(own, across, down)
                    if agree(other, expected):
                        for index in range(5):
                            pooled[index] += equations[i, j, index]
                        miss_x, miss_y = other[0] - expected[0], other[1] - expected[1]
                        spread_x, spread_y = spread_x + across * across, spread_y + down * down
                        xx, xy = xx + miss_x * across, xy + miss_x * down
                        yx, yy = yx + miss_y * across, yy + miss_y * down
            system = pooled[0], pooled[1], pooled[2], pooled[3], pooled[4]
            x, y = _stepped(own, system, _DAMPING)[:2]
            xx, xy = own[2] + xx / spread_x, own[3] + xy / spread_y
            yx, yy = own[4] + yx / spread_x, own[5] + yy / spread_y
            set_map(maps, row, column, (x, y, xx, xy, yx, yy))
