"""Which pixels a particle's mark covers.

Painting kernels split the picture into bands of rows, and each band takes the particles in order,
so the result does not depend on the number of threads.
"""

import math

from flowbrush.kernels import f32, kernel

BAND = 16
"""Rows in a band."""
OTHER_OBJECT_WEIGHT = 1e-4
"""The weight of a mark on another object than its own: it shows only where there is no other."""


@kernel
def band_count(height: int) -> int:
    """How many bands cover `height` rows."""
    return (height + BAND - 1) // BAND


@kernel
def rows_within(band: int, height: int, y: float, radius: float) -> range:
    """The rows of a band that lie in the picture and within `radius` pixels of `y`."""
    top = max(band * BAND, math.ceil(y - radius))
    return range(top, min((band + 1) * BAND, height, math.floor(y + radius) + 1))


@kernel
def columns_within(width: int, x: float, down: float, radius: float) -> range:
    """The columns of a disc, in the row `down` pixels from its centre."""
    half = math.sqrt(max(radius * radius - down * down, f32(0)))
    return range(max(math.ceil(x - half), 0), min(math.floor(x + half) + 1, width))
