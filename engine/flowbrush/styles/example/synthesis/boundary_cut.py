"""Join a patch to what is under it, along the minimum error boundary cut.

The cut is that of Efros and Freeman, "Image Quilting for Texture Synthesis and Transfer" (SIGGRAPH
2001), here in polar coordinates, so that it runs all the way around the patch.
"""

import math

import numpy as np

from flowbrush.arrays import Array
from flowbrush.kernels import f32, kernel
from flowbrush.kernels.interpolation import bilinear_mirrored
from flowbrush.styles.example.synthesis.patch_rows import (
    CENTRE,
    CUT,
    CUT_ANGLES,
    ROTATION,
    SOURCE,
    Outline,
    radius_of,
)
from flowbrush.styles.example.synthesis.stamping import is_painted

_RINGS = 6
"""How many radii the cut chooses from, from the outline's inner to its outer."""
_GAP_COST = 1e6
"""Of leaving a bare point outside the cut: more than any squared difference of colours."""


@kernel
def minimum_error_cut(patch: Array, canvas: Array, painting: Array, outline: Outline) -> None:
    """Fill the patch's `CUT` with the loop through its overlap where it differs least from the
    canvas, by dynamic programming. The canvas and the Lab `painting` are on the search grid."""
    cos, sin = math.cos(patch[ROTATION]), math.sin(patch[ROTATION])
    costs = np.zeros((CUT_ANGLES, _RINGS))
    for angle in range(CUT_ANGLES):
        radians = 2 * math.pi * angle / CUT_ANGLES
        du, dv = math.cos(radians), math.sin(radians)
        for ring in range(_RINGS):
            radius = outline.inner + (outline.outer - outline.inner) * ring / (_RINGS - 1)
            u = du * radius / radius_of(du, dv, outline.squareness)
            v = dv * radius / radius_of(du, dv, outline.squareness)
            x, y = patch[CENTRE] + cos * u - sin * v, patch[CENTRE + 1] + sin * u + cos * v
            if is_painted(canvas, x, y):
                source_x, source_y = f32(patch[SOURCE] + u), f32(patch[SOURCE + 1] + v)
                colour = bilinear_mirrored(painting, source_x, source_y)
                under = bilinear_mirrored(canvas, f32(x), f32(y))
                for channel in range(3):
                    costs[angle, ring] += (colour[channel] - under[channel]) ** 2
            else:
                for smaller in range(min(ring + 1, _RINGS - 1)):
                    costs[angle, smaller] += _GAP_COST

    # The path goes around twice and its middle is kept, so that the loop nearly closes.
    totals = np.zeros((2 * CUT_ANGLES + 1, _RINGS))
    came_from = np.zeros((2 * CUT_ANGLES, _RINGS))
    for step in range(2 * CUT_ANGLES):
        for ring in range(_RINGS):
            before = ring
            for other in range(max(ring - 1, 0), min(ring + 2, _RINGS)):
                before = other if totals[step, other] < totals[step, before] else before
            totals[step + 1, ring] = totals[step, before] + costs[step % CUT_ANGLES, ring]
            came_from[step, ring] = before
    # Using argmin here, or integers for `came_from`, would lengthen the first compile.
    ring = 0
    for other in range(_RINGS):
        ring = other if totals[-1, other] < totals[-1, ring] else ring
    for step in range(2 * CUT_ANGLES - 1, CUT_ANGLES // 2 - 1, -1):
        if step < 3 * CUT_ANGLES // 2:
            patch[CUT + step % CUT_ANGLES] = ring / (_RINGS - 1)
        ring = int(came_from[step, ring])
