"""The continuous step, which finds fractions of a pixel and carries flow into flat areas.

It minimises a robust energy: brightness and its gradient stay constant along the flow, and the flow
is smooth except across the picture's edges. The refinement in Kroeger et al., "Fast Optical Flow
using Dense Inverse Search" (2016), has such an energy without the edges.
"""

import math

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import f32, lean_kernel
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
_U, _V, _LEFT, _ABOVE, _XX, _XY, _YY, _BX, _BY, _TERMS = range(10)
"""What is kept of a row: its flow, its ties to the left and above, and of each pixel's equations
A (u, v) = b, the inverse of A plus those ties, and b."""


def refine(
    flow: Floats, here: Level, there: Level, visible: Array, stiffness: float, warps: int
) -> Floats:
    """`flow`, improved by linearising the energy `warps` times.

    Where `visible`, (rows, columns) bool, is false, only smoothness, times `stiffness`, counts.
    """
    height, width = here.shape
    bonds = np.exp(here.edges * np.float32(-1 / _EDGE))
    work = _aligned_zeros((height + 2, _TERMS, (math.ceil(width / WIDTH) + 2) * WIDTH))
    solved = work[1:-1, _U : _V + 1, WIDTH : WIDTH + width].swapaxes(0, 1)
    solved[:] = flow
    own, visible = _with_border(here.luma), visible.astype(np.float32)
    for _ in range(warps):
        moved = _with_border(warp_bicubic_planar(there.luma, flow))
        _relax(work, (own, moved, visible), bonds, f32(stiffness))
        flow = solved.copy()
    return flow


def _aligned_zeros(shape: tuple[int, ...]) -> Floats:
    """It starts on a vector's boundary: a vector that straddles two takes twice as long to load."""
    spare = np.zeros(math.prod(shape) + WIDTH, np.float32)
    start = -spare.ctypes.data // spare.itemsize % WIDTH
    return spare[start : start + math.prod(shape)].reshape(shape)


def _with_border(plane: Floats) -> Floats:
    return cv2.copyMakeBorder(plane, 1, 1, 1, 1, cv2.BORDER_REPLICATE)


@lean_kernel
def _relax(work: Array, pictures: tuple[Array, ...], bonds: Array, stiffness: float) -> None:
    """Linearise the energy, and solve for the flow by red-black over-relaxation.

    `work` is (rows, `_TERMS`, columns), with a row and a vector of zeros all round. `pictures` are
    the two, with a border of one pixel, and the visibility. `bonds`, 0..1, is like `Level.edges`.
    """
    height, width = pictures[2].shape
    # Each half sweep runs one row behind the one before, so all work on rows that are in the cache.
    for front in range(height + 2 * _SWEEPS):
        if front < height:
            _tie(work, bonds[0, front, :-1], front + 1, 0, stiffness)
            if front < height - 1:
                _tie(work, bonds[1, front], front + 1, 1, stiffness)
            _linearise(work, pictures, front + 1)
        for y in range(min(front, height - 1), max(front - 2 * _SWEEPS, -1), -1):
            _sweep_row(work, y + 1, width, front % 2)


@lean_kernel
def _term(work: Array, y: int, term: int, x: int) -> Vector:
    """From the picture's column `x` on, in the row `y` of `work`."""
    return load(work[y, term], x + WIDTH, x + 2 * WIDTH)


@lean_kernel
def _tie(work: Array, bonds: Array, y: int, axis: int, stiffness: float) -> None:
    """How strongly each pixel of a row holds the next one along an `axis`."""
    ties, count = work[y + axis, _LEFT + axis, WIDTH + 1 - axis :], len(bonds)
    for x in range(0, count, WIDTH):
        du = _term(work, y, _U, x) - _term(work, y + axis, _U, x + 1 - axis)
        dv = _term(work, y, _V, x) - _term(work, y + axis, _V, x + 1 - axis)
        spread = math.sqrt(du * du + dv * dv + _SMOOTH_WITHIN**2)
        store(ties, x, count, stiffness * (load(bonds, x, count) + _ACROSS_EDGES) / spread)


@lean_kernel
def _linearise(work: Array, pictures: tuple[Array, ...], y: int) -> None:
    """Set up the equations of a row, whose ties are known."""
    own, moved, visible = pictures
    width = visible.shape[1]
    for x in range(0, width, WIDTH):
        xx, xy, yy, by_u, by_v = _constancy(
            _derivatives(own, y - 1, x),
            _derivatives(moved, y - 1, x),
            load(visible[y - 1], x, width),
        )
        u, v = _term(work, y, _U, x), _term(work, y, _V, x)
        store(work[y, _BX, WIDTH:], x, width, xx * u + xy * v - by_u)
        store(work[y, _BY, WIDTH:], x, width, xy * u + yy * v - by_v)
        ties = _term(work, y, _LEFT, x) + _term(work, y, _LEFT, x + 1)
        ties = ties + _term(work, y, _ABOVE, x) + _term(work, y + 1, _ABOVE, x) + 1e-6
        xx, yy = xx + ties, yy + ties
        scale = 1 / max(xx * yy - xy * xy, ties * ties)
        store(work[y, _XX, WIDTH:], x, width, yy * scale)
        store(work[y, _XY, WIDTH:], x, width, -xy * scale)
        store(work[y, _YY, WIDTH:], x, width, xx * scale)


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
def _sweep_row(work: Array, y: int, width: int, parity: int) -> None:
    """Relax every second pixel of a row."""
    steps = where(counting() & 1 == parity, _OVER_RELAXATION, 0)
    lefts = _term(work, y, _U, -1), _term(work, y, _V, -1)
    for x in range(0, width, WIDTH):
        across, down = _pull(work, y, _U, x, lefts[0]), _pull(work, y, _V, x, lefts[1])
        # Before the store, for which a load that overlaps it would have to wait.
        lefts = _term(work, y, _U, x + WIDTH - 1), _term(work, y, _V, x + WIDTH - 1)
        xx, xy, yy = _term(work, y, _XX, x), _term(work, y, _XY, x), _term(work, y, _YY, x)
        u, v, start = _term(work, y, _U, x), _term(work, y, _V, x), x + WIDTH
        store(work[y, _U], start, start + WIDTH, u + steps * (xx * across + xy * down - u))
        store(work[y, _V], start, start + WIDTH, v + steps * (xy * across + yy * down - v))


@lean_kernel
def _pull(work: Array, y: int, part: int, x: int, left: Vector) -> Vector:
    """The right-hand side for a `part` of the flow: b, and the four neighbours by their ties."""
    right = _term(work, y, _LEFT, x + 1) * _term(work, y, part, x + 1)
    sideways = _term(work, y, _LEFT, x) * left + right
    above = _term(work, y, _ABOVE, x) * _term(work, y - 1, part, x)
    below = _term(work, y + 1, _ABOVE, x) * _term(work, y + 1, part, x)
    return _term(work, y, _BX + part, x) + sideways + above + below
