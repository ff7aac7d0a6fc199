"""A distance map that is updated as discs are added. Sites and discs are both placed by it."""

import math

import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.kernels import f32, kernel, lean_kernel
from flowbrush.marks.placement.particle_record import PARTICLE
from flowbrush.marks.placement.random_hash import birth_keys


def pitch_of(grid: Floats, shape: Shape) -> tuple[float, float]:
    """The frame's pixels for each of the grid's, in x and y."""
    return shape[1] / grid.shape[1], shape[0] / grid.shape[0]


def particles_at(places: Array, grid: Floats, shape: Shape, key: int) -> Array:
    """Particles at flat indices of a grid."""
    born = np.zeros(len(places), PARTICLE)
    pitch_x, pitch_y = pitch_of(grid, shape)
    rows, columns = np.divmod(places, grid.shape[1])
    born["x"], born["y"] = (columns + 0.5) * pitch_x - 0.5, (rows + 0.5) * pitch_y - 0.5
    born["key"] = birth_keys(places, key)
    return born


@lean_kernel
def stamp_disc(
    clearance: Array, pitch: tuple[float, float], x: float, y: float, radius: float, farthest: float
) -> None:
    """Lower the (rows, columns) `clearance` to the signed distance from a disc, in place.

    Only the square that reaches `farthest` beyond the disc is visited. The map is on a grid of
    `pitch`, and all lengths are in the frame's pixels.
    """
    x, y, reach = x + 0.5, y + 0.5, radius + farthest
    left, right = int((x - reach) / pitch[0]), int((x + reach) / pitch[0]) + 1
    top, bottom = int((y - reach) / pitch[1]), int((y + reach) / pitch[1]) + 1
    left, right = max(left, 0), min(right, clearance.shape[1])
    first, pace = f32((left + 0.5) * pitch[0] - x), f32(pitch[0])
    for row in range(max(top, 0), min(bottom, clearance.shape[0]) if left < right else 0):
        down, line = f32((row + 0.5) * pitch[1] - y), clearance[row, left:right]
        for column in range(len(line)):
            across = first + f32(column) * pace
            line[column] = min(line[column], math.sqrt(across * across + down * down) - f32(radius))


@kernel
def poisson_disc(
    carried: Array,
    carried_claims: Array,
    candidates: Array,
    apart: Array,
    claims: Array,
    pitch: tuple[float, float],
) -> Array:
    """Section 2.2 (3): Poisson-disc sampling with a radius that varies, by dart throwing.

    `candidates` are flat indices of a grid of `pitch`. They are tried in order, and the array is
    overwritten with those that are taken, which are returned. One is refused if a site lies within
    its `apart`, or if it lies within a site's `claims`. Both are (rows, columns), in the frame's
    pixels. `carried` are the n sites so far, and `carried_claims` their (n,) claims.
    """
    farthest = apart.max()
    nearest = np.full(apart.shape, 2 * farthest, np.float32)
    unclaimed = np.ones(apart.shape, np.float32)
    for index in range(len(carried)):
        x, y = float(carried[index].x), float(carried[index].y)
        stamp_disc(nearest, pitch, x, y, 0.0, farthest)
        stamp_disc(unclaimed, pitch, x, y, carried_claims[index], 0.0)
    count, width = 0, apart.shape[1]
    for place in candidates:
        row, column = place // width, place % width
        if nearest[row, column] > apart[row, column] and unclaimed[row, column] > 0:
            x, y = (column + 0.5) * pitch[0] - 0.5, (row + 0.5) * pitch[1] - 0.5
            stamp_disc(nearest, pitch, x, y, 0.0, farthest)
            stamp_disc(unclaimed, pitch, x, y, claims[row, column], 0.0)
            candidates[count] = place
            count += 1
    return candidates[:count]
