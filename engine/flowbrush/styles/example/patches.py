"""A patch as a row of float32 numbers, and the outline that the patches of a level share.

Lengths are in pixels of the search grid. Levels are the sizes of patches, from 0 for the largest.
"""

import math
from typing import NamedTuple

from flowbrush.arrays import Array
from flowbrush.kernels import f32, lean_kernel

CENTRE = 0
"""Two columns: x and y in the frame."""
SOURCE = 2
"""Two columns: x and y in the reference painting, or 0, 0 while the patch has no source."""
ROTATION = 4
"""From the painting to the frame, in radians, clockwise on the screen."""
OPACITY = 5
SEQUENCE = 6
"""The order of painting within a level: a higher number lies on top."""
AGE = 7
"""In frames since the patch got its source, up to `stacking.SETTLED_AGE`."""
EROSION = 8
"""The share of its radius that a patch lacks as it comes or goes. Its brushwork keeps its size."""
SWELL, SHEAR = 9, 10
"""The strain before the rotation: [[1 + swell + a, b], [b, 1 + swell - a]], for a shear of a, b."""
SOFTNESS = 12
"""How many times wider than usual the feather is, less one."""
CUT, CUT_ANGLES = 13, 32
"""The boundary cut: a column for each angle, from 0 at `Outline.inner` to 1 at `Outline.outer`."""
HIDDEN, LATTICE = CUT + CUT_ANGLES, 9
"""A square lattice of nodes out to `Outline.outer`, in rows: 1 where another surface is seen."""
COLUMNS = HIDDEN + LATTICE**2

MAX_SWELL, MAX_SHEAR = 0.05, 0.22
"""The strain that does not show in brushwork. Beyond it, patches part or crowd, and are renewed."""

SOURCE_NUDGE = 1e-3
"""Added to a chosen source, so that the painting's corner is not taken for no source."""
MAX_REACH = 1.7
"""Bounds how far a patch reaches from its centre, with corners or strain, in outer radii."""


class Outline(NamedTuple):
    """The band in which a patch overlaps its neighbours, between two values of `radius_of`."""

    inner: float
    outer: float
    squareness: float
    """0 for round patches, 1 for squares."""


@lean_kernel
def to_frame(patch: Array) -> tuple[float, float, float, float]:
    """The matrix, in rows, that takes an offset (u, v) in the painting to (x, y) in the frame."""
    cos, sin = f32(math.cos(patch[ROTATION])), f32(math.sin(patch[ROTATION]))
    size, uv = f32(1) + patch[SWELL], patch[SHEAR + 1]
    uu, vv = size + patch[SHEAR], size - patch[SHEAR]
    return cos * uu - sin * uv, cos * uv - sin * vv, sin * uu + cos * uv, sin * uv + cos * vv


@lean_kernel
def radius_of(u: float, v: float, squareness: float) -> float:
    """The length of an offset from a patch's centre: Chebyshev for squares, else Euclidean."""
    return max(abs(u), abs(v)) if squareness else math.sqrt(u * u + v * v)
