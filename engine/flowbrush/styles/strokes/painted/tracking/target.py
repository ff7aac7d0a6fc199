"""The frame that strokes are fitted to, and how kernels read it.

`x` and `y` run from 0 to 1 over the picture, because each field is on a grid of its own.
"""

import math
from typing import NamedTuple

import cv2

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import f32, kernel, lean_kernel
from flowbrush.kernels.interpolation import (
    atan2_turns,
    bilinear,
    bilinear_colour,
    bilinear_pair,
)
from flowbrush.kernels.vector_interpolation import (
    blended,
    squares_around,
)
from flowbrush.kernels.vectors import (
    Vector,
    floats,
    gather_two,
)
from flowbrush.marks.fields.directions import insistence_of
from flowbrush.marks.placement.surfaces import Surfaces

Colour = tuple[float, float, float]


class Target(NamedTuple):
    """What one layer paints from. The first three are each on a grid of any size."""

    colours: Array
    """(rows, columns, 4) uint8, from `padded_colours`."""
    need: Floats
    """(rows, columns). A stroke is drawn where this is above about 1."""
    directions: Floats
    """(rows, columns, 2): the cosine and sine of twice the angle."""
    surfaces: Surfaces
    height: int
    width: int


def padded_colours(colours: Array) -> Array:
    """(rows, columns, 3) uint8 with a fourth byte, and at least two rows and columns."""
    below, right = (int(side < 2) for side in colours.shape[:2])
    if below or right:
        colours = cv2.copyMakeBorder(colours, 0, below, 0, right, cv2.BORDER_REPLICATE)
    return cv2.cvtColor(colours, cv2.COLOR_RGB2RGBA)


@lean_kernel
def value_at(field: Array, x: float, y: float) -> float:
    """A (rows, columns) field's value."""
    return bilinear(field, f32(x * field.shape[1] - 0.5), f32(y * field.shape[0] - 0.5))


@lean_kernel
def colour_at(colours: Array, x: float, y: float) -> Colour:
    """`value_at` for the target's colours, as channels from 0 to 1."""
    rows, columns = colours.shape[:2]
    red, green, blue = bilinear_colour(colours, f32(x * columns - 0.5), f32(y * rows - 0.5))
    return red * f32(1 / 255), green * f32(1 / 255), blue * f32(1 / 255)


@lean_kernel
def colours_at(colours: Array, x: Vector, y: Vector) -> tuple[Vector, Vector, Vector]:
    """`colour_at` for a vector of points."""
    rows, columns, _ = colours.shape
    at, across, down = squares_around(rows, columns, x * columns - 0.5, y * rows - 0.5)
    corners = gather_two(colours, 4 * at) + gather_two(colours, 4 * (at + columns))
    red, green = _byte(corners, 0, across, down), _byte(corners, 8, across, down)
    return red, green, _byte(corners, 16, across, down)


@lean_kernel
def _byte(corners: tuple[Vector, ...], shift: int, across: Vector, down: Vector) -> Vector:
    """One channel from 0 to 1, between four packed colours."""
    levels = (
        floats(corners[0] >> shift & 255),
        floats(corners[1] >> shift & 255),
        floats(corners[2] >> shift & 255),
        floats(corners[3] >> shift & 255),
    )
    return blended(levels, across, down) * (1 / 255)


@lean_kernel
def angle_at(directions: Array, x: float, y: float) -> float:
    """`value_at` for a (rows, columns, 2) field of doubled angles, in radians from 0 to pi."""
    rows, columns = directions.shape[:2]
    cos, sin = bilinear_pair(directions, f32(x * columns - 0.5), f32(y * rows - 0.5))
    return math.pi * atan2_turns(cos, sin)


@lean_kernel
def insistence_at(directions: Array, x: float, y: float) -> float:
    """From 0 to 1: how far the direction there is the artist's."""
    rows, columns = directions.shape[:2]
    cos, sin = bilinear_pair(directions, f32(x * columns - 0.5), f32(y * rows - 0.5))
    return insistence_of(cos, sin)


@kernel
def colour_distance(first: Colour, second: Colour) -> float:
    """The Euclidean distance in RGB."""
    red, green, blue = first[0] - second[0], first[1] - second[1], first[2] - second[2]
    return math.sqrt(red * red + green * green + blue * blue)
