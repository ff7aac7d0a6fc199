"""The layout of the two flat float32 arrays through which a block of the picture is painted.

`block` holds CHANNELS values for each of the block's pixels, pixel after pixel. `scratch` holds one
stroke's fragments (the pixels that it may show on) as a structure of arrays, with one line for each
quantity, so that loops over the fragments are vectorised.
"""

import numpy as np

from flowbrush.kernels import Index, lean_kernel

BLOCK = 64
"""The side of a block in pixels. Both arrays then fit the processor's cache."""

# Channels of `block`, for all strokes so far. All but GUIDE are lines of `scratch` too, for one.
COLOUR = 0  # red, green and blue, premultiplied by coverage
HEIGHT = 3  # the paint's thickness
TRANSMITTANCE = 4  # the share of the red, green and blue underneath that shows through
UNCOVERED = 7  # the same share for the height: what no paint hides
GUIDE = 8  # red, green and blue of the picture that is being painted
CHANNELS = 11

# The other lines of `scratch`.
U, V = 8, 9  # in pixels, along the stroke and across it from its middle line
COLOUR_ERROR = 10  # the squared distance in RGB of the guide from the stroke's colour
OPACITY = 11  # from 0 to 1
LINES = 12

LINE_LENGTH = BLOCK * BLOCK + 16
"""Not a power of two, or all lines would compete for the same sets of the cache."""


@lean_kernel
def in_scratch(line: int, fragment: int) -> Index:
    """The index in `scratch` of one quantity of a fragment."""
    return np.uint64(line * LINE_LENGTH + fragment)  # type: ignore[return-value]


@lean_kernel
def in_block(pixel: Index, channel: int) -> Index:
    """The index in `block` of one channel of a pixel. Pixels are numbered row by row."""
    return np.uint64(pixel * CHANNELS + channel)  # type: ignore[return-value]
