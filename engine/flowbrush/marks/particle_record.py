"""What is stored of one particle."""

import numpy as np

from flowbrush.arrays import Array

PARTICLE = np.dtype(
    [
        ("x", "f4"),
        ("y", "f4"),
        ("dx", "f4"),  # the latest step, which a lost particle repeats while it fades
        ("dy", "f4"),
        ("angle", "f4"),  # radians, clockwise on the screen
        ("spread", "f4"),  # by what share the surface under it has grown, within limits
        ("presence", "f4"),  # 0..1
        ("key", "u4"),  # the source of all that is random about its mark
        ("owner", "i4"),  # the object that it was born on
        ("age", "i4"),  # in frames
        ("state", "i4"),
        ("origin", "i4"),  # its index in the previous frame's particles
    ]
)
LIVING, CROWDED, LOST = range(3)


def in_row_order(particles: Array) -> Array:
    """Their indices, roughly by row. Visiting a field in this order keeps it in the cache."""
    return np.argsort((particles["y"] / 8).astype(np.int16), kind="stable")
