"""Join a patch to what is under it, along the minimum error boundary cut.

The cut is that of Efros and Freeman, "Image Quilting for Texture Synthesis and Transfer" (SIGGRAPH
2001), here in polar coordinates, so that it runs all the way around the patch.
"""

import math

import numpy as np

from flowbrush.arrays import Array
from flowbrush.kernels import kernel, lean_kernel
from flowbrush.kernels.vector_interpolation import (
    blended,
)
from flowbrush.kernels.vectors import (
    WIDTH,
    Vector,
    element,
    floats,
    floor,
    gather_four,
    integers,
    load,
    where,
)
from flowbrush.styles.example.synthesis.patch_rows import (
    CENTRE,
    CUT,
    CUT_ANGLES,
    ROTATION,
    SOURCE,
    Outline,
    radius_of,
)
from flowbrush.styles.example.synthesis.stamping import is_painted, mirrored_colours

_RINGS = 6
"""How many radii the cut chooses from, from the outline's inner to its outer."""
_GAP_COST = 1e6
"""Of leaving a bare point outside the cut: more than any squared difference of colours."""
_COSINES, _SINES = (
    each(np.arange(CUT_ANGLES) * (math.tau / CUT_ANGLES)).astype(np.float32)
    for each in (np.cos, np.sin)
)


@kernel
def minimum_error_cut(patch: Array, canvas: Array, painting: Array, outline: Outline) -> None:
    """Fill the patch's `CUT` with the loop through its overlap where it differs least from the
    canvas, by dynamic programming. The canvas and the Lab `painting` are on the search grid."""
    cos, sin = math.cos(patch[ROTATION]), math.sin(patch[ROTATION])
    costs = np.zeros((CUT_ANGLES, _RINGS))
    for first in range(0, CUT_ANGLES, WIDTH):
        du, dv = load(_COSINES, first, CUT_ANGLES), load(_SINES, first, CUT_ANGLES)
        length = radius_of(du, dv, outline.squareness)
        du, dv = du / length, dv / length
        for ring in range(_RINGS):
            radius = outline.inner + (outline.outer - outline.inner) * ring / (_RINGS - 1)
            u, v = du * radius, dv * radius
            x, y = patch[CENTRE] + cos * u - sin * v, patch[CENTRE + 1] + sin * u + cos * v
            colours = mirrored_colours(painting, patch[SOURCE] + u, patch[SOURCE + 1] + v)
            errors = _errors(canvas, x, y, colours)
            for i in range(WIDTH):
                if element(errors, i) >= 0:
                    costs[first + i, ring] += element(errors, i)
                else:
                    for smaller in range(min(ring + 1, _RINGS - 1)):
                        costs[first + i, smaller] += _GAP_COST

    # The path goes around twice and its middle is kept, so that the loop nearly closes.
    totals = np.zeros((2 * CUT_ANGLES + 1, _RINGS))
    came_from = np.zeros((2 * CUT_ANGLES, _RINGS))
    for step in range(2 * CUT_ANGLES):
        for ring in range(_RINGS):
            lower, higher = totals[step, max(ring - 1, 0)], totals[step, min(ring + 1, _RINGS - 1)]
            least = min(totals[step, ring], lower)
            before = ring + 1 if higher < least else ring - (lower < totals[step, ring])
            totals[step + 1, ring] = min(least, higher) + costs[step % CUT_ANGLES, ring]
            came_from[step, ring] = before
    # Using argmin here, or integers for `came_from`, would lengthen the first compile.
    ring = 0
    for other in range(_RINGS):
        ring = other if totals[-1, other] < totals[-1, ring] else ring
    for step in range(2 * CUT_ANGLES - 1, CUT_ANGLES // 2 - 1, -1):
        if step < 3 * CUT_ANGLES // 2:
            patch[CUT + step % CUT_ANGLES] = ring / (_RINGS - 1)
        ring = int(came_from[step, ring])


@lean_kernel
def _errors(canvas: Array, x: Vector, y: Vector, colours: tuple[Vector, ...]) -> Vector:
    """The squared differences of `colours` from the canvas, or -1 where that is not painted."""
    height, width, _ = canvas.shape
    painted = is_painted(canvas, x, y)
    x, y = min(abs(x), 2 * (width - 1) - x), min(abs(y), 2 * (height - 1) - y)
    x, y = min(max(x, 0), width - 1), min(max(y, 0), height - 1)
    left, right = 4 * integers(x), 4 * min(integers(x) + 1, width - 1)
    top, bottom = 4 * width * integers(y), 4 * width * min(integers(y) + 1, height - 1)
    upper_left, upper_right = gather_four(canvas, top + left), gather_four(canvas, top + right)
    lower_left, lower_right = (
        gather_four(canvas, bottom + left),
        gather_four(canvas, bottom + right),
    )
    errors = floats(0)
    for channel in range(3):
        corners = (
            upper_left[channel],
            upper_right[channel],
            lower_left[channel],
            lower_right[channel],
        )
        apart = colours[channel] - blended(corners, x - floor(x), y - floor(y))
        errors += apart * apart
    return where(painted, errors, -1)
