"""The continuous step, which finds fractions of a pixel and carries flow into flat areas.

It minimises a robust energy: brightness and its gradient stay constant along the flow, and the flow
is smooth except across the picture's edges. The refinement in Kroeger et al., "Fast Optical Flow
using Dense Inverse Search" (2016), has such an energy without the edges.
"""

import math

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.vectors import WIDTH, Vector, counting, load, store, where
from flowbrush.motion.estimation.pyramid import Level
from flowbrush.motion.warping import warp_bicubic_planar

_BRIGHTNESS_WEIGHT = 0.05
"""Relative to the gradient's. Brightness changes with every shadow."""
_SLOPE_NOISE, _CURVATURE_NOISE = 0.003, 0.002
"""First and second derivatives of luma that are much smaller than these count as noise."""
_ROBUST_BEYOND = 0.1
"""In pixels: the data term's penalty is quadratic below this mismatch, and linear above it."""
_SMOOTH_WITHIN = 0.02
"""In pixels: the same for the smoothness term, on the difference between neighbours' flows."""
_EDGE, _ACROSS_EDGES = 0.1, 0.02
"""The difference in colour at which smoothness weakens, and the share of it that always remains."""
_OVER_RELAXATION = 1.7
_SWEEPS = 4


def refine(
    flow: Floats, here: Level, there: Level, visible: Array, stiffness: float, warps: int
) -> Floats:
    """`flow`, improved by linearising the energy `warps` times.

    Where `visible`, (rows, columns) bool, is false, only smoothness, times `stiffness`, counts.
    """
    height, width = here.shape
    bonds = np.exp(here.edges * np.float32(-1 / _EDGE))
    padded = np.zeros((2, height + 2, width + 2), np.float32)
    padded[:, 1:-1, 1:-1] = flow
    system = np.empty((height, 5, width), np.float32)
    ties = np.zeros((2, height + 1, width + 1), np.float32)
    own, visible = _with_border(here.luma), visible.astype(np.float32)
    for _ in range(warps):
        moved = _with_border(warp_bicubic_planar(there.luma, flow))
        _linearise(system, own, moved, visible, flow)
        _relax(padded, system, ties, bonds, f32(stiffness))
        flow = padded[:, 1:-1, 1:-1].copy()
    return flow


def _with_border(plane: Floats) -> Floats:
    return cv2.copyMakeBorder(plane, 1, 1, 1, 1, cv2.BORDER_REPLICATE)


@parallel_kernel
def _linearise(
    lane: Lane, system: Array, own: Array, moved: Array, visible: Array, flow: Array
) -> None:
    """Fill `system`, (rows, 5, columns), with each pixel's equations A (u, v) = b for its flow.

    The five are A's xx, xy and yy, and b's x and y. The pictures have a border of one pixel.
    """
    height, _, width = system.shape
    for y in in_lane(lane, height):
        for x in range(0, width, WIDTH):
            xx, xy, yy, by_u, by_v = _constancy(
                _derivatives(own, y, x), _derivatives(moved, y, x), load(visible[y], x, width)
            )
            u, v = load(flow[0, y], x, width), load(flow[1, y], x, width)
            store(system[y, 0], x, width, xx)
            store(system[y, 1], x, width, xy)
            store(system[y, 2], x, width, yy)
            store(system[y, 3], x, width, xx * u + xy * v - by_u)
            store(system[y, 4], x, width, xy * u + yy * v - by_v)


@lean_kernel
def _constancy(
    own: tuple[Vector, ...], moved: tuple[Vector, ...], visible: Vector
) -> tuple[Vector, ...]:
    """A, and the energy's slope by u and v, from the `_derivatives` of the two pictures.

    Each constraint is divided by its strength, so that a mismatch is in pixels whatever the
    contrast.
    """
    (a, ax, ay, axx, axy, ayy), (b, bx, by, bxx, bxy, byy) = own, moved
    x, y, robust = 0.5 * (ax + bx), 0.5 * (ay + by), _ROBUST_BEYOND**2
    xx, xy, yy = 0.5 * (axx + bxx), 0.5 * (axy + bxy), 0.5 * (ayy + byy)
    t, xt, yt = b - a, bx - ax, by - ay
    strength = x * x + y * y + _SLOPE_NOISE**2
    level = visible * _BRIGHTNESS_WEIGHT / math.sqrt(strength * (t * t + robust * strength))
    strength = xx * xx + yy * yy + 2 * xy * xy + _CURVATURE_NOISE**2
    slope = visible / math.sqrt(strength * (xt * xt + yt * yt + robust * strength))
    return (
        level * x * x + slope * (xx * xx + xy * xy),
        level * x * y + slope * xy * (xx + yy),
        level * y * y + slope * (yy * yy + xy * xy),
        level * x * t + slope * (xx * xt + xy * yt),
        level * y * t + slope * (xy * xt + yy * yt),
    )


@lean_kernel
def _derivatives(bordered: Array, y: int, x: int) -> tuple[Vector, ...]:
    """The values from (x, y) within the border on, and their derivatives x, y, xx, xy and yy."""
    above, row, below = (
        _three(bordered[y], x),
        _three(bordered[y + 1], x),
        _three(bordered[y + 2], x),
    )
    value = row[1]
    # Differences over one pixel are steeper than the central ones that they are paired with.
    soften = 0.8
    return (
        value,
        0.5 * (row[2] - row[0]),
        0.5 * (below[1] - above[1]),
        soften * (row[2] + row[0] - value - value),
        0.25 * (below[2] + above[0] - below[0] - above[2]),
        soften * (below[1] + above[1] - value - value),
    )


@lean_kernel
def _three(row: Array, x: int) -> tuple[Vector, Vector, Vector]:
    """The values from `x` on, from the next one on, and from the one after that."""
    return load(row, x, len(row)), load(row, x + 1, len(row)), load(row, x + 2, len(row))


@lean_kernel
def _relax(padded: Array, system: Array, ties: Array, bonds: Array, stiffness: float) -> None:
    """Red-black over-relaxation of the flow `padded`, which has a border of one pixel.

    `bonds`, 0..1, is laid out like `Level.edges`. The matrices in `system` are overwritten, and so
    are the `ties`, (2, rows + 1, columns + 1), to the left of and above each pixel. Those that
    cross the border stay 0.
    """
    height = len(system)
    # Each half sweep runs one row behind the one before, so all work on rows that are in the cache.
    for front in range(height + 2 * _SWEEPS):
        if front < height:
            _tie(ties[0, front, 1:], bonds[0, front, :-1], padded, front + 1, 0, stiffness)
            if front < height - 1:
                _tie(ties[1, front + 1], bonds[1, front], padded, front + 1, 1, stiffness)
            _invert(system[front], ties[0, front], ties[1, front], ties[1, front + 1])
        for y in range(min(front, height - 1), max(front - 2 * _SWEEPS, -1), -1):
            _sweep_row(padded, system[y], ties, y, front % 2)


@lean_kernel
def _tie(ties: Array, bonds: Array, padded: Array, y: int, axis: int, stiffness: float) -> None:
    """How strongly each pixel of the row `y` of `padded` holds the next one along an `axis`."""
    count, end = len(bonds), padded.shape[2]
    for x in range(0, count, WIDTH):
        du = load(padded[0, y], x + 1, end) - load(padded[0, y + axis], x + 2 - axis, end)
        dv = load(padded[1, y], x + 1, end) - load(padded[1, y + axis], x + 2 - axis, end)
        spread = math.sqrt(du * du + dv * dv + _SMOOTH_WITHIN**2)
        store(ties, x, count, stiffness * (load(bonds, x, count) + _ACROSS_EDGES) / spread)


@lean_kernel
def _invert(row: Array, left: Array, above: Array, below: Array) -> None:
    """Replace each matrix A in a row of the system by the inverse of A plus the pixel's ties."""
    width = row.shape[1]
    for x in range(0, width, WIDTH):
        ties = load(left, x, width) + load(left[1:], x, width)
        ties = ties + load(above, x, width) + load(below, x, width) + 1e-6
        xx, yy = load(row[0], x, width) + ties, load(row[2], x, width) + ties
        xy = load(row[1], x, width)
        scale = 1 / max(xx * yy - xy * xy, ties * ties)
        store(row[0], x, width, yy * scale)
        store(row[1], x, width, -xy * scale)
        store(row[2], x, width, xx * scale)


@lean_kernel
def _sweep_row(padded: Array, row: Array, ties: Array, y: int, parity: int) -> None:
    """Relax every second pixel of a row. `row` is its part of the system, once inverted."""
    width, u, v = row.shape[1], padded[0, y + 1], padded[1, y + 1]
    steps = where(counting() & 1 == parity, _OVER_RELAXATION, 0)
    lefts = load(u, 0, width), load(v, 0, width)
    for x in range(0, width, WIDTH):
        weights = (
            load(ties[0, y], x, width),
            load(ties[0, y, 1:], x, width),
            load(ties[1, y], x, width),
            load(ties[1, y + 1], x, width),
        )
        across = _pull(load(row[3], x, width), lefts[0], padded[0], weights, x, y)
        down = _pull(load(row[4], x, width), lefts[1], padded[1], weights, x, y)
        # Before the store, for which a load that overlaps it would have to wait.
        lefts = load(u, x + WIDTH, width), load(v, x + WIDTH, width)
        xx, xy, yy = load(row[0], x, width), load(row[1], x, width), load(row[2], x, width)
        own_u, own_v = load(u[1:], x, width), load(v[1:], x, width)
        store(u[1:], x, width, own_u + steps * (xx * across + xy * down - own_u))
        store(v[1:], x, width, own_v + steps * (xy * across + yy * down - own_v))


@lean_kernel
def _pull(
    own: Vector, left: Vector, plane: Array, ties: tuple[Vector, ...], x: int, y: int
) -> Vector:
    """A right-hand side: its `own` term, and the four neighbours in the bordered `plane`."""
    width = plane.shape[1] - 2
    sideways = ties[0] * left + ties[1] * load(plane[y + 1, 2:], x, width)
    above, below = load(plane[y, 1:], x, width), load(plane[y + 2, 1:], x, width)
    return own + sideways + ties[2] * above + ties[3] * below
