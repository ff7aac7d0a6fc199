"""A patch as a row of float32 numbers, and the outline that the patches of a level share.

Lengths are in pixels of the search grid. Levels are the sizes of patches, from 0 for the largest.
"""

import math
from typing import NamedTuple

from flowbrush.kernels import lean_kernel

CENTRE = 0
"""Two columns: x and y in the frame."""
SOURCE = 2
"""Two columns: x and y in the reference painting, or 0, 0 while the patch has no source."""
ROTATION = 4
"""From the painting to the frame, in radians, clockwise on the screen."""
OPACITY = 5
SEQUENCE = 6
"""The order of painting within a level: a higher number lies on top."""
CUT, CUT_ANGLES = 7, 32
"""The boundary cut: a column for each angle, from 0 at `Outline.inner` to 1 at `Outline.outer`."""
COLUMNS = CUT + CUT_ANGLES

SOURCE_NUDGE = 1e-3
"""Added to a chosen source, so that the painting's corner is not taken for no source."""
MAX_REACH = 1.6
"""Bounds how far a patch reaches from its centre, with corners and feather, in outer radii."""


class Outline(NamedTuple):
    """The band in which a patch overlaps its neighbours, between two values of `radius_of`."""

    inner: float
    outer: float
    squareness: float
    """0 for round patches, 1 for squares."""


@lean_kernel
def radius_of(u: float, v: float, squareness: float) -> float:
    """The length of an offset from a patch's centre: Chebyshev for squares, else Euclidean."""
    return max(abs(u), abs(v)) if squareness else math.sqrt(u * u + v * v)
