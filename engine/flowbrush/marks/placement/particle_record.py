"""What is stored of one particle."""

import numpy as np

from flowbrush.arrays import Array

PARTICLE = np.dtype(
    [
        ("x", "f4"),  # in the frame's pixels; pixel centres are at whole numbers
        ("y", "f4"),
        ("dx", "f4"),  # the latest step, which a lost particle repeats while it fades
        ("dy", "f4"),
        ("angle", "f4"),  # radians, clockwise on the screen
        ("spread", "f4"),  # by what share the surface under it has grown, within limits
        ("presence", "f4"),  # its opacity as it fades in or out, 0..1
        ("key", "u4"),  # the hash key of all its mark's random numbers
        ("owner", "i4"),  # the object that it was born on
        ("age", "i4"),  # in frames
        ("state", "i4"),  # LIVING; or fading out, as CROWDED or LOST (occluded or off its object)
        ("origin", "i4"),  # its index in the previous frame's particles
    ]
)
LIVING, CROWDED, LOST = range(3)


def in_row_order(particles: Array) -> Array:
    """The particles' indices, roughly by row. Reading a field in this order is cache-friendly."""
    return np.argsort((particles["y"] / 8).astype(np.int16), kind="stable")
