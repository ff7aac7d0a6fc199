"""Poisson-disc sampling by dart throwing, which keeps particles evenly spread.

See Cook, "Stochastic Sampling in Computer Graphics" (1986). Lengths are in the frame's pixels,
`bounds` are left, top, right and bottom, and `particles` are (n,) `PARTICLE` records.
"""

import numpy as np

from flowbrush.arrays import Array
from flowbrush.kernels import f32, lean_kernel
from flowbrush.kernels.vectors import (
    WIDTH,
    load,
    store,
)
from flowbrush.marks.placement.particle_record import CROWDED, LIVING, PARTICLE, in_row_order
from flowbrush.marks.placement.random_hash import birth_keys, hash_combine, hash_uniform, shuffled

_SITES_PER_SPACING = 3
_CELL_DIAGONAL = 1.42
"""In cell sides: the square root of 2, rounded up."""


def mark_crowded(particles: Array, bounds: Array, distance: float) -> None:
    """Of two living particles within `distance`, set the younger's state to CROWDED, in place."""
    # A cell is too small to hold two particles that are not crowded.
    cell = distance / _CELL_DIAGONAL
    rows, columns = (int(float(bounds[axis + 2] - bounds[axis]) / cell) + 6 for axis in (1, 0))
    _mark_crowded(particles, np.full((rows, columns), -1, np.int32), bounds, cell, distance)


@lean_kernel
def _mark_crowded(
    particles: Array, occupants: Array, bounds: Array, cell: float, distance: float
) -> None:
    """Enter the particles in a grid, oldest first, unless an earlier one is too near.

    `occupants` holds a particle's index or -1 for each square of side `cell`, with a margin of two
    cells. On a shrinking surface, `distance` is enlarged.
    """
    for index in range(len(particles)):
        particle = particles[index]
        if particle.state != LIVING:
            continue
        row, column = int((particle.y - bounds[1]) / cell), int((particle.x - bounds[0]) / cell)
        crowded = distance * (1 - min(particle.spread, 0))
        for near_row in range(row, row + 5):
            for near_column in range(column, column + 5):
                if occupants[near_row, near_column] >= 0:
                    other = particles[occupants[near_row, near_column]]
                    if (other.x - particle.x) ** 2 + (other.y - particle.y) ** 2 < crowded**2:
                        particle.state = CROWDED
        if particle.state == LIVING:
            occupants[row + 2, column + 2] = index


def birth_sites(key: int, bounds: Array, spacing: float) -> Array:
    """(2, rows, columns) candidates for births: x and y of a random point in each grid cell."""
    sides = float(bounds[3] - bounds[1]), float(bounds[2] - bounds[0])
    sites = np.empty((2, *(int(side * _SITES_PER_SPACING / spacing) for side in sides)), np.float32)
    _scatter(sites, key, bounds)
    return sites


@lean_kernel
def _scatter(sites: Array, key: int, bounds: Array) -> None:
    """Fill `sites`, (2, rows, columns), with a jittered grid over `bounds`."""
    _, rows, columns = sites.shape
    width, height = bounds[2] - bounds[0], bounds[3] - bounds[1]
    for axis in range(2):
        pitch = height / f32(rows) if axis else width / f32(columns)
        for row in range(rows):
            row_key = hash_combine(key, 2 * row + axis)
            for column in range(columns):
                cell = f32(row if axis else column) + f32(0.01)
                offset = cell + f32(0.98) * hash_uniform(row_key, column)
                sites[axis, row, column] = bounds[axis] + offset * pitch


def clearances(particles: Array, sites: Array, bounds: Array, farthest: float) -> Array:
    """(rows, columns): each site's squared distance from the living, exact up to `farthest`.

    On a growing surface, a particle counts as further away.
    """
    squared = np.full(sites.shape[1:], np.inf, np.float32)
    _approach(squared, particles, in_row_order(particles), sites, bounds, farthest)
    return squared


def fill_gaps(squared: Array, sites: Array, bounds: Array, distance: float, key: int) -> Array:
    """New particles, in random order, at the sites whose `clearances` are `distance` or more."""
    free = squared >= np.float32(distance * distance)
    chosen = shuffled(np.flatnonzero(free), key)
    chosen = chosen[: _choose_sites(chosen, free, sites, bounds, distance)]
    born = np.zeros(len(chosen), PARTICLE)
    born["x"], born["y"] = sites.reshape(2, -1)[:, chosen]
    born["key"] = birth_keys(chosen, key)
    return born


@lean_kernel
def _approach(
    squared: Array, particles: Array, order: Array, sites: Array, bounds: Array, farthest: float
) -> None:
    """Lower `squared` at the sites around each living particle."""
    width = squared.shape[1]
    for index in order:
        particle = particles[index]
        if particle.state == LIVING:
            x, y, growth = particle.x, particle.y, f32(1) + max(particle.spread, f32(0))
            rows, columns = _cells_around(squared.shape, bounds, x, y, farthest / growth)
            for row in rows:
                start, end = row * width, (row + 1) * width
                for at in range(start + columns.start, start + columns.stop, WIDTH):
                    across = load(sites, at, end) - x
                    down = load(sites, at + squared.size, end + squared.size) - y
                    away = (across * across + down * down) * growth * growth
                    store(squared, at, end, min(load(squared, at, end), away))


@lean_kernel
def _choose_sites(order: Array, free: Array, sites: Array, bounds: Array, distance: float) -> int:
    """Accept each site in `order` that is still free, and exclude the disc around it.

    `order` holds flat indices. The accepted ones are moved to its front. Returns their number.
    """
    count = 0
    for site in order:
        row, column = divmod(site, free.shape[1])
        if free[row, column]:
            _exclude_disc(
                free, sites, bounds, sites[0, row, column], sites[1, row, column], distance
            )
            order[count] = site
            count += 1
    return count


@lean_kernel
def _exclude_disc(
    free: Array, sites: Array, bounds: Array, x: float, y: float, distance: float
) -> None:
    """Clear `free`, (rows, columns) bool, at the sites within `distance` of (x, y)."""
    rows, columns = _cells_around(free.shape, bounds, x, y, distance)
    limit = f32(distance * distance)
    for row in rows:
        for column in columns:
            across, down = sites[0, row, column] - x, sites[1, row, column] - y
            free[row, column] &= across * across + down * down >= limit


@lean_kernel
def _cells_around(
    shape: tuple[int, int], bounds: Array, x: float, y: float, distance: float
) -> tuple[range, range]:
    """The rows and columns of the sites' grid that come within `distance` of (x, y)."""
    rows, columns = shape
    per_x, per_y = columns / (bounds[2] - bounds[0]), rows / (bounds[3] - bounds[1])
    left, right = int((x - distance - bounds[0]) * per_x), int((x + distance - bounds[0]) * per_x)
    top, bottom = int((y - distance - bounds[1]) * per_y), int((y + distance - bounds[1]) * per_y)
    return (
        range(np.uint32(max(top, 0)), np.uint32(min(max(bottom + 1, 0), rows))),
        range(np.uint32(max(left, 0)), np.uint32(min(max(right + 1, 0), columns))),
    )
