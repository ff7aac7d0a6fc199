"""The continuous step, which finds fractions of a pixel and carries flow into flat areas.

It minimises a robust energy: brightness and its gradient stay constant along the flow, and the flow
is smooth except across the picture's edges. The refinement in Kroeger et al., "Fast Optical Flow
using Dense Inverse Search" (2016), has such an energy without the edges.
"""

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, kernel, lean_kernel, parallel_kernel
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
_RUN = 128
"""Pixels that are linearised at once. A constant pitch between outputs lets the loop vectorise."""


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
    own = _with_border(here.luma)
    for _ in range(warps):
        moved = _with_border(warp_bicubic_planar(there.luma, flow))
        _linearise(system, own, moved, visible, flow)
        _relax(padded, system, bonds, f32(stiffness))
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
    run = np.empty((5, _RUN), np.float32)
    flat = run.reshape(run.size)
    for y in in_lane(lane, height):
        for x in range(0, width, _RUN):
            part = slice(x, min(x + _RUN, width))
            _constancy(
                flat,
                (own[y, x:], own[y + 1, x:], own[y + 2, x:]),
                (moved[y, x:], moved[y + 1, x:], moved[y + 2, x:]),
                visible[y, part],
            )
            u, v = flow[0, y, part], flow[1, y, part]
            for term in range(3):
                target = system[y, term, part]
                for i in range(len(u)):
                    target[i] = run[term, i]
            for axis in range(2):
                target = system[y, 3 + axis, part]
                for i in range(len(u)):
                    target[i] = run[axis, i] * u[i] + run[axis + 1, i] * v[i] - run[3 + axis, i]


@lean_kernel
def _constancy(
    run: Array, own: tuple[Array, ...], moved: tuple[Array, ...], visible: Array
) -> None:
    """Write A, and the energy's slope by u and v, to the five rows of the flattened `run`.

    `own` and `moved` are three rows of each picture. Each constraint is divided by its strength,
    so that a mismatch is in pixels whatever the contrast.
    """
    half, robust = f32(0.5), f32(_ROBUST_BEYOND**2)
    for i in range(len(visible)):
        a, ax, ay, axx, axy, ayy = _derivatives(own, i)
        b, bx, by, bxx, bxy, byy = _derivatives(moved, i)
        x, y = half * (ax + bx), half * (ay + by)
        xx, xy, yy = half * (axx + bxx), half * (axy + bxy), half * (ayy + byy)
        t, xt, yt = b - a, bx - ax, by - ay
        strength = x * x + y * y + f32(_SLOPE_NOISE**2)
        level = (
            f32(visible[i])
            * f32(_BRIGHTNESS_WEIGHT)
            / np.sqrt(strength * (t * t + robust * strength))
        )
        strength = xx * xx + yy * yy + f32(2) * xy * xy + f32(_CURVATURE_NOISE**2)
        slope = f32(visible[i]) / np.sqrt(strength * (xt * xt + yt * yt + robust * strength))
        run[i] = level * x * x + slope * (xx * xx + xy * xy)
        run[i + _RUN] = level * x * y + slope * xy * (xx + yy)
        run[i + 2 * _RUN] = level * y * y + slope * (yy * yy + xy * xy)
        run[i + 3 * _RUN] = level * x * t + slope * (xx * xt + xy * yt)
        run[i + 4 * _RUN] = level * y * t + slope * (xy * xt + yy * yt)


@lean_kernel
def _derivatives(rows: tuple[Array, ...], i: int) -> tuple[float, ...]:
    """The value and its derivatives x, y, xx, xy and yy, at `i + 1` in the middle of three rows."""
    above, row, below = rows
    value = row[i + 1]
    # Differences over one pixel are steeper than the central ones that they are paired with.
    soften = f32(0.8)
    return (
        value,
        f32(0.5) * (row[i + 2] - row[i]),
        f32(0.5) * (below[i + 1] - above[i + 1]),
        soften * (row[i + 2] + row[i] - value - value),
        f32(0.25) * (below[i + 2] + above[i] - below[i] - above[i + 2]),
        soften * (below[i + 1] + above[i + 1] - value - value),
    )


@lean_kernel
def _tie(
    ties: Array,
    bonds: Array,
    first: tuple[Array, Array],
    second: tuple[Array, Array],
    stiffness: float,
) -> None:
    """How strongly each pixel of a row, with the flow `first`, holds the one with `second`."""
    for x in range(len(ties)):
        du, dv = first[0][x] - second[0][x], first[1][x] - second[1][x]
        spread = np.sqrt(du * du + dv * dv + f32(_SMOOTH_WITHIN**2))
        ties[x] = stiffness * (bonds[x] + f32(_ACROSS_EDGES)) / spread


@kernel
def _relax(padded: Array, system: Array, bonds: Array, stiffness: float) -> None:
    """Red-black over-relaxation of the flow `padded`, which has a border of one pixel.

    `bonds`, 0..1, is laid out like `Level.edges`. The matrices in `system` are overwritten.
    """
    height, _, width = system.shape
    u, v = padded[0], padded[1]
    # The ties to the left of and above each pixel. None cross the border.
    left, above = (
        np.zeros((height, width + 1), np.float32),
        np.zeros((height + 1, width), np.float32),
    )
    pulls, steps = np.empty((2, width), np.float32), np.zeros(width + 1, np.float32)
    steps[::2] = _OVER_RELAXATION
    # Each half sweep runs one row behind the one before, so all work on rows that are in the cache.
    for front in range(height + 2 * _SWEEPS):
        if front < height:
            own = u[front + 1, 1:], v[front + 1, 1:]
            _tie(
                left[front, 1:width],
                bonds[0, front],
                own,
                (u[front + 1, 2:], v[front + 1, 2:]),
                stiffness,
            )
            if front < height - 1:
                _tie(
                    above[front + 1],
                    bonds[1, front],
                    own,
                    (u[front + 2, 1:], v[front + 2, 1:]),
                    stiffness,
                )
            _invert(system[front], left[front], above[front], above[front + 1])
        _sweep_rows(padded, system, (left, above), pulls, steps, front)


@lean_kernel
def _invert(row: Array, left: Array, above: Array, below: Array) -> None:
    """Replace each matrix A in a row of the system by the inverse of A plus the pixel's ties."""
    for x in range(len(above)):
        ties = left[x] + left[x + 1] + above[x] + below[x] + f32(1e-6)
        xx, xy, yy = row[0, x] + ties, row[1, x], row[2, x] + ties
        scale = f32(1) / max(xx * yy - xy * xy, ties * ties)
        row[0, x], row[1, x], row[2, x] = yy * scale, -xy * scale, xx * scale


@lean_kernel
def _sweep_rows(
    padded: Array, system: Array, ties: tuple[Array, Array], pulls: Array, steps: Array, front: int
) -> None:
    """Relax every second pixel of each row that a half sweep has reached."""
    left, above = ties
    for y in range(max(min(front, len(system) - 1), -1), max(front - 2 * _SWEEPS, -1), -1):
        for axis in range(2):
            rows = padded[axis, y], padded[axis, y + 1], padded[axis, y + 2]
            _pull(pulls[axis], system[y, 3 + axis], rows, left[y], above[y], above[y + 1])
        for axis in range(2):
            inverse = system[y, axis], system[y, axis + 1]
            _step(padded[axis, y + 1, 1:], inverse, pulls[0], pulls[1], steps[front % 2 :])


@lean_kernel
def _pull(
    pull: Array, own: Array, rows: tuple[Array, ...], left: Array, above: Array, below: Array
) -> None:
    """Fill `pull` with a row's right-hand side: its `own` term and its four weighted neighbours."""
    for x in range(len(pull)):
        sideways = left[x] * rows[1][x] + left[x + 1] * rows[1][x + 2]
        pull[x] = own[x] + sideways + above[x] * rows[0][x + 1] + below[x] * rows[2][x + 1]


@lean_kernel
def _step(
    flow: Array, inverse: tuple[Array, Array], across: Array, down: Array, steps: Array
) -> None:
    """Relax a row of one component of the `flow`, with a row of each pixel's 2 x 2 `inverse`."""
    for x in range(len(across)):
        flow[x] += steps[x] * (inverse[0][x] * across[x] + inverse[1][x] * down[x] - flow[x])
