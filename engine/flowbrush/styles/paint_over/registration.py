"""Align each chunk with the key's own frame, so that errors of the flow do not add up.

A step of Lucas and Kanade, "An Iterative Image Registration Technique with an Application to
Stereo Vision" (1981), damped by how well the patch fits and pooled within the chunk.
"""

import numpy as np

from flowbrush.arrays import Array, shape_of
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.interpolation import bilinear_colour
from flowbrush.styles.paint_over.energy import SIDE, STEP, Comparison
from flowbrush.styles.paint_over.guides import PITCH
from flowbrush.styles.paint_over.patches import Map, Patches, agree, map_at, set_map, shifted

_NOISE = 0.005
"""The residual of luma that even a true match has."""
_DAMPING = (4.0, 16.0)
"""For a guess and for native paint, against nine patches' squared gradients over residuals."""
_SMOOTHING = 0.35
"""The share of the damping that pulls a patch to where its neighbours' maps put it."""
_LONGEST_STEP = 1.0
_JACOBIAN_DAMPING = 2.0 * PITCH**2
"""Eight neighbours weigh 6 PITCH^2 against it."""


def register(patches: Patches, comparison: Comparison) -> None:
    """Correct the patches' maps in place."""
    equations = np.empty((*shape_of(patches.maps), 5), np.float32)
    _linearise(equations, patches.maps, comparison)
    _solve(patches.maps, patches.maps.copy(), equations, patches.native)


@lean_kernel
def normal_equations(
    comparison: Comparison, row: int, column: int, value: Map
) -> tuple[float, float, float, float, float]:
    """xx, xy, yy, x and y of the system for a patch's shift, divided by its squared residual."""
    colours, weights = comparison.colours, comparison.weights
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
            weight = weights[row, column, point]
            xx, xy, yy = xx + weight * dx * dx, xy + weight * dx * dy, yy + weight * dy * dy
            with_x, with_y = with_x + weight * dx * residual, with_y + weight * dy * residual
            mean, square = mean + weight * residual, square + weight * residual * residual
            mean_x, mean_y = mean_x + weight * dx, mean_y + weight * dy
    # Without the means, so that a change of light moves nothing.
    noise = f32(_NOISE) / comparison.gain
    certainty = f32(1) / (max(square - f32(0.75) * mean * mean, f32(0)) + noise * noise)
    return (
        (xx - mean_x * mean_x) * certainty,
        (xy - mean_x * mean_y) * certainty,
        (yy - mean_y * mean_y) * certainty,
        (with_x - mean_x * mean) * certainty,
        (with_y - mean_y * mean) * certainty,
    )


@lean_kernel
def stepped(value: Map, system: tuple[float, float, float, float, float], damping: float) -> Map:
    """The map after the shift that solves the damped `normal_equations`."""
    xx, xy, yy, with_x, with_y = system
    xx, yy = xx + f32(damping), yy + f32(damping)
    inverse = f32(1) / max(xx * yy - xy * xy, f32(1e-9))
    across, down = (yy * with_x - xy * with_y) * inverse, (xx * with_y - xy * with_x) * inverse
    share = min(f32(_LONGEST_STEP) / (np.sqrt(across * across + down * down) + f32(1e-9)), f32(1))
    return shifted(value, across * share, down * share)


@parallel_kernel
def _linearise(lane: Lane, equations: Array, maps: Array, comparison: Comparison) -> None:
    """Fill the (rows, columns, 5) `equations` with each patch's `normal_equations`."""
    for row in in_lane(lane, maps.shape[0]):
        for column in range(maps.shape[1]):
            system = normal_equations(comparison, row, column, map_at(maps, row, column))
            for index in range(5):
                equations[row, column, index] = system[index]


@parallel_kernel
def _solve(lane: Lane, maps: Array, before: Array, equations: Array, native: Array) -> None:
    """Fill `maps` with those `before`, shifted, and with Jacobians that fit their neighbours."""
    rows, columns = maps.shape[:2]
    pooled = np.empty(5, np.float32)
    for row in in_lane(lane, rows):
        for column in range(columns):
            own = map_at(before, row, column)
            pooled[:] = 0
            count = pull_x = pull_y = spread_x = spread_y = f32(0)
            xx = xy = yx = yy = f32(0)
            for i in range(max(row - 1, 0), min(row + 2, rows)):
                for j in range(max(column - 1, 0), min(column + 2, columns)):
                    across, down = f32((j - column) * PITCH), f32((i - row) * PITCH)
                    other, expected = map_at(before, i, j), shifted(own, across, down)
                    if agree(other, expected):
                        for index in range(5):
                            pooled[index] += equations[i, j, index]
                        miss_x, miss_y = other[0] - expected[0], other[1] - expected[1]
                        count, pull_x, pull_y = count + f32(1), pull_x + miss_x, pull_y + miss_y
                        spread_x, spread_y = spread_x + across * across, spread_y + down * down
                        xx, xy = xx + miss_x * across, xy + miss_x * down
                        yx, yy = yx + miss_y * across, yy + miss_y * down
            system = pooled[0], pooled[1], pooled[2], pooled[3], pooled[4]
            damping = f32(_DAMPING[0]) + f32(_DAMPING[1] - _DAMPING[0]) * native[row, column]
            x, y = stepped(own, system, damping)[:2]
            pull = (
                f32(_SMOOTHING) * damping / (damping + f32(0.5) * (pooled[0] + pooled[2])) / count
            )
            spread_x, spread_y = (
                spread_x + f32(_JACOBIAN_DAMPING),
                spread_y + f32(_JACOBIAN_DAMPING),
            )
            xx, xy = own[2] + xx / spread_x, own[3] + xy / spread_y
            yx, yy = own[4] + yx / spread_x, own[5] + yy / spread_y
            set_map(maps, row, column, (x + pull * pull_x, y + pull * pull_y, xx, xy, yx, yy))
