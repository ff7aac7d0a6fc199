"""What is stored of one particle."""

import math

import numpy as np

from flowbrush.arrays import Array
from flowbrush.kernels import lean_kernel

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
"""An anchor has no step: its dx and dy are a and b of the matrix [[1 + a, b], [b, 1 - a]], which
stretches its mark with the surface. At age 0, its origin is a name that it has in every frame."""
LIVING, CROWDED, LOST = range(3)
_ANGLES = 7


def in_row_order(particles: Array) -> Array:
    """The particles' indices, roughly by row. Reading a field in this order is cache-friendly."""
    return np.argsort((particles["y"] / 8).astype(np.int16), kind="stable")


@lean_kernel
def lay_along(particle: np.record, angle: float) -> None:
    """Turn a particle to a line at `angle` radians.

    An anchor is born in every frame, and a mark that turns shows more than one that is replaced. So
    it takes the nearest of a few angles that are fixed to its surface, and another name for each.
    """
    if particle.age == 0 and particle.origin:
        first = particle.angle + particle.origin % 1021 / 1021 * math.pi
        step = math.floor((angle - first) * _ANGLES / math.pi + 0.5) % _ANGLES
        angle, particle.origin = first + step * math.pi / _ANGLES, particle.origin ^ (step << 1)
    particle.angle = angle
