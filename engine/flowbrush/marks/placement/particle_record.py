"""What is stored of one particle."""

import math

import numpy as np

from flowbrush.arrays import Array
from flowbrush.kernels import kernel, lean_kernel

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
undoes the slant of its surface. Its age is 0, its spread is the reach of its mesh in pixels, and
its origin is a sum of the following."""
LIVING, CROWDED, LOST = range(3)
ANCHORED = 1
LEVEL = 2
"""Its surface lies across the usual axis, so its angle is measured from another."""
LOOSE = 4
"""It stands still on the screen, for lack of a rest position."""
LINE = 8
"""Times the number, from 1, of the line along which it is laid."""
_LINES, _WIDEST_GAP = 48, 0.74
"""How many lines an anchor has, and in radians, how far apart those in use may look."""
_LINE_TURNS = np.exp(1j * math.pi * np.arange(_LINES) / _LINES)


def joined(*sets: Array) -> Array:
    """A concatenated copy, made as bytes: NumPy copies records field by field, which is slow."""
    return np.concatenate([np.ascontiguousarray(each).view(np.uint8) for each in sets]).view(
        PARTICLE
    )


def in_row_order(particles: Array) -> Array:
    """The particles' indices, roughly by row. Reading a field in this order is cache-friendly."""
    return np.argsort((particles["y"] / 8).astype(np.int16), kind="stable")


@lean_kernel
def lay_along(particle: np.record, angle: float) -> None:
    """Turn a particle to a line at `angle` radians.

    An anchor is born in every frame, and a mark that turns shows more than one that is replaced. So
    it takes the nearest of a few lines that are drawn on its surface. Where a slant spreads those
    apart, there are more between them.
    """
    if particle.age or not particle.origin:
        particle.angle = angle
        return
    flat = particle.angle + particle.key % 1021 / 1021 * math.pi
    base, stretch = complex(math.cos(flat), math.sin(flat)), -complex(particle.dx, particle.dy)
    first = _stretched(base, stretch)
    wanted, low, high, below, above = (angle - first) % math.pi, 0, _LINES, 0.0, math.pi
    while above - below > _WIDEST_GAP and high - low > 1:
        middle = (low + high) // 2 if (high - low) % 3 else low + _LINES // 3
        between = (_stretched(base * _LINE_TURNS[middle], stretch) - first) % math.tau
        if between < wanted:
            low, below = middle, between
        else:
            high, above = middle, between
    line = (low if wanted - below < above - wanted else high) % _LINES
    particle.angle, particle.origin = (
        _stretched(base * _LINE_TURNS[line], stretch),
        particle.origin + (line + 1) * LINE,
    )


@kernel
def stretched_angle(angle: float, stretch: complex) -> float:
    """What a direction becomes under an anchor's matrix, with `stretch` as a + ib."""
    return _stretched(complex(math.cos(angle), math.sin(angle)), stretch)


@kernel
def _stretched(along: complex, stretch: complex) -> float:
    """`stretched_angle` for a direction that is given as a unit vector."""
    along += stretch * along.conjugate()
    return math.atan2(along.imag, along.real)
