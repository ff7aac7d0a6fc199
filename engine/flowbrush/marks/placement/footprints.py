"""Which pixels a particle's mark covers.

Painting kernels split the picture into bands of rows, and each band takes the particles in order,
so the result does not depend on the number of threads.
"""

import math

from flowbrush.kernels import f32, kernel
from flowbrush.kernels.vectors import (
    WIDTH,
)

BAND = 32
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


@kernel
def strips_within(band: int, width: int, x: float, y: float, radius: float) -> range:
    """The first column of each strip, a vector wide, that holds a part of a disc in a band."""
    down = max(f32(band * BAND) - y, max(y - f32((band + 1) * BAND - 1), f32(0)))
    half = math.sqrt(max(radius * radius - down * down, f32(0)))
    return range(max(math.ceil(x - half), 0), min(math.floor(x + half) + 1, width), WIDTH)


@kernel
def rows_of_strip(band: int, height: int, first: float, y: float, radius: float) -> range:
    """`rows_within` for the strip that begins `first` pixels to the right of a disc's centre."""
    across = max(first, max(-first - f32(WIDTH - 1), f32(0)))
    half = math.sqrt(max(radius * radius - across * across, f32(0)))
    top = max(band * BAND, math.ceil(y - half))
    return range(top, min((band + 1) * BAND, min(height, math.floor(y + half) + 1)))
