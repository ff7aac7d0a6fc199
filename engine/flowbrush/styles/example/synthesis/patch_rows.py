"""A patch as a row of float32 numbers, and the outline that the patches of a level share.

Lengths are in pixels of the search grid. Levels are the sizes of patches, from 0 for the largest.
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.kernels import lean_kernel
from flowbrush.kernels.vectors import (
    Vector,
)

CENTRE = 0
"""Two columns: x and y in the frame."""
SOURCE = 2
"""Two columns: x and y in the reference painting, or 0, 0 while the patch has no source."""
ROTATION = 4
"""From the painting to the frame, in radians, clockwise on the screen."""
OPACITY = 5
SEQUENCE = 6
"""The order of painting within a level: a higher number lies on top."""
EROSION = 7
"""The share of its radius that a patch lacks as it comes or goes. Its brushwork keeps its size."""
SOFTNESS = 8
"""How many times wider than usual the feather is, less one."""
CUT, CUT_ANGLES = 9, 32
"""The boundary cut: a column for each angle, from 0 at `Outline.inner` to 1 at `Outline.outer`."""
MESH, NODES = CUT + CUT_ANGLES, 9
"""A mesh of `marks.placement.deformation`, flattened, that reaches to `Outline.outer`."""
COLUMNS = MESH + 3 * NODES**2
FLAT_MESH = np.tile(np.array([0, 0, 1], np.float32), NODES**2)
"""That of a new patch: no offsets, and full weight."""
HIDDEN_WEIGHT, WHOLE_WEIGHT = 0.3, 0.7
"""The mesh weights between which a patch appears. Both are near a half, so the edge is narrow."""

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
def radius_of(u: Vector, v: Vector, squareness: float) -> Vector:
    """The lengths of offsets from a patch's centre: Chebyshev for squares, else Euclidean."""
    return max(abs(u), abs(v)) if squareness else math.sqrt(u * u + v * v)
