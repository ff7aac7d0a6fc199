"""The layout of the flat float32 array through which a block of the picture is painted.

A block is cut into quads of 4 x 4 pixels, which are shaded as one vector. The array holds
CHANNELS vectors for each quad, quad after quad.
"""

from typing import NamedTuple

from flowbrush.arrays import Array
from flowbrush.kernels import lean_kernel
from flowbrush.kernels.vectors import WIDTH, Vector, load, store

BLOCK, QUAD = 64, 4
"""Their sides in pixels. A block fits the processor's cache."""

# For all strokes so far.
COLOUR = 0  # red, green and blue, premultiplied by coverage
HEIGHT = 3  # the paint's thickness
TRANSMITTANCE = 4  # the share of the red, green and blue underneath that shows through
UNCOVERED = 7  # the same share for the height: what no paint hides
GUIDE = 8  # red, green and blue of the picture that is being painted
BORDER = 11  # 1 beside a change of surface
OWNER, NEARNESS = 12, 13  # as in `Surfaces`; the first holds the bits of an integer
CHANNELS = 14


class Fragments(NamedTuple):
    """What one stroke lays on a quad."""

    coverage: Vector
    """From 0 to 1."""
    lighter: Vector
    """Signed: how far the paint's middle tones are raised."""
    body: Vector
    """The paint's thickness where it covers, over the stroke's."""


@lean_kernel
def read(block: Array, quad: int, channel: int) -> Vector:
    """One channel of a quad. Quads, and the pixels of each, are numbered row by row."""
    at = (quad * CHANNELS + channel) * WIDTH
    return load(block, at, at + WIDTH)


@lean_kernel
def write(block: Array, quad: int, channel: int, values: Vector) -> None:
    """The reverse of `read`."""
    at = (quad * CHANNELS + channel) * WIDTH
    store(block, at, at + WIDTH, values)
