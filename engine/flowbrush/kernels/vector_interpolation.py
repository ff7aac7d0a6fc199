"""`interpolation` for `vectors`. A picture that is read must have come through `for_vectors`."""

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import f32, lean_kernel
from flowbrush.kernels.vectors import (
    WIDTH,
    Vector,
    as_channels,
    as_pixels,
    channel_sums,
    floats,
    gather_four,
    gather_two,
    integers,
    load,
    store,
    where,
)


def for_vectors(image: Array) -> Floats:
    """The picture as float32 without gaps, with at least two rows and columns."""
    if min(image.shape[:2]) < 2:
        image = image.repeat(1 + (len(image) < 2), 0).repeat(1 + (image.shape[1] < 2), 1)
    return np.ascontiguousarray(image, np.float32)


@lean_kernel
def smoothsteps(values: Vector, low: float, high: float) -> Vector:
    """0 at `low`, 1 at `high` and a smooth step between. `low` may be the larger."""
    t = min(max((values - low) * (f32(1) / (f32(high) - f32(low))), 0), 1)
    return t * t * (3 - 2 * t)


@lean_kernel
def squares_around(height: int, width: int, x: Vector, y: Vector) -> tuple[Vector, Vector, Vector]:
    """The flat index of the upper left of four samples, and the points' way across and down."""
    x, y = min(max(x, 0), width - 1), min(max(y, 0), height - 1)
    left, top = min(integers(x), width - 2), min(integers(y), height - 2)
    return top * width + left, x - floats(left), y - floats(top)


@lean_kernel
def blended(corners: tuple[Vector, Vector, Vector, Vector], across: Vector, down: Vector) -> Vector:
    """Between the upper left, upper right, lower left and lower right `corners`."""
    upper = corners[0] + (corners[1] - corners[0]) * across
    lower = corners[2] + (corners[3] - corners[2]) * across
    return upper + (lower - upper) * down


@lean_kernel
def bilinears(image: Array, x: Vector, y: Vector) -> Vector:
    """Values of a single-channel image, its border repeated."""
    height, width = image.shape
    at, across, down = squares_around(height, width, x, y)
    return blended(gather_two(image, at) + gather_two(image, at + width), across, down)


@lean_kernel
def bilinear_pairs(image: Array, x: Vector, y: Vector) -> tuple[Vector, Vector]:
    """`bilinears` for two channels."""
    height, width, _ = image.shape
    at, across, down = squares_around(height, width, x, y)
    upper, lower = gather_four(image, 2 * at), gather_four(image, 2 * (at + width))
    return (
        blended((upper[0], upper[2], lower[0], lower[2]), across, down),
        blended((upper[1], upper[3], lower[1], lower[3]), across, down),
    )


@lean_kernel
def bilinear_colours(image: Array, x: Vector, y: Vector) -> tuple[Vector, Vector, Vector]:
    """`bilinears` for three channels."""
    height, width, _ = image.shape
    at, across, down = squares_around(height, width, x, y)
    return colours_within(image, width, at, across, down)


@lean_kernel
def colours_within(
    image: Array, width: int, at: Vector, across: Vector, down: Vector
) -> tuple[Vector, Vector, Vector]:
    """Three channels, read in the `squares_around` some points."""
    above, below = 3 * at, 3 * (at + width)
    upper = gather_four(image, above) + gather_two(image, above + 4)
    lower = gather_four(image, below) + gather_two(image, below + 4)
    return (
        blended((upper[0], upper[3], lower[0], lower[3]), across, down),
        blended((upper[1], upper[4], lower[1], lower[4]), across, down),
        blended((upper[2], upper[5], lower[2], lower[5]), across, down),
    )


@lean_kernel
def nearest_indices(height: int, width: int, x: Vector, y: Vector) -> Vector:
    """The flat indices of the samples that are nearest to some points."""
    row = min(max(integers(y + 0.5), 0), height - 1)
    return row * width + min(max(integers(x + 0.5), 0), width - 1)


@lean_kernel
def load_pairs(image: Array, start: int, stop: int) -> tuple[Vector, Vector]:
    """`load` for a picture of two channels. The flat indices count pixels."""
    channels: tuple[Vector, Vector] = as_channels(
        (load(image, 2 * start, 2 * stop), load(image, 2 * start + WIDTH, 2 * stop))
    )
    return channels


@lean_kernel
def load_colours(image: Array, start: int, stop: int) -> tuple[Vector, Vector, Vector]:
    """`load` for a picture of three channels. The flat indices count pixels."""
    at, end = 3 * start, 3 * stop
    channels: tuple[Vector, Vector, Vector] = as_channels(
        (load(image, at, end), load(image, at + WIDTH, end), load(image, at + 2 * WIDTH, end))
    )
    return channels


@lean_kernel
def store_colours(image: Array, start: int, stop: int, colours: tuple[Vector, ...]) -> None:
    """The reverse of `load_colours`."""
    first, second, third = as_pixels(colours)
    store(image, 3 * start, 3 * stop, first)
    store(image, 3 * start + WIDTH, 3 * stop, second)
    store(image, 3 * start + 2 * WIDTH, 3 * stop, third)


@lean_kernel
def angles_in_turns(x: Vector, y: Vector) -> Vector:
    """`atan2_turns`."""
    ratio = min(abs(x), abs(y)) / max(abs(x), max(abs(y), 1e-9))
    turn = ratio * (0.125 + (1 - ratio) * (0.03895 + 0.01055 * ratio))
    turn = where(abs(y) > abs(x), 0.25 - turn, turn)
    turn = where(x < 0, 0.5 - turn, turn)
    return where(y < 0, 1 - turn, turn)


@lean_kernel
def sum_of(values: Vector) -> float:
    """Of a vector of floats."""
    first, second, third, fourth = channel_sums(values)
    return (first + second) + (third + fourth)


@lean_kernel
def load_fours(image: Array, start: int, stop: int) -> tuple[Vector, Vector, Vector, Vector]:
    """`load` for four channels. The flat indices count pixels."""
    at, end = 4 * start, 4 * stop
    first, second = load(image, at, end), load(image, at + WIDTH, end)
    channels: tuple[Vector, Vector, Vector, Vector] = as_channels(
        (first, second, load(image, at + 2 * WIDTH, end), load(image, at + 3 * WIDTH, end))
    )
    return channels
