"""Smooth steps, angles, and values between a picture's samples. All but `ramp` are for kernels."""

from typing import Any

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import f32, kernel, lean_kernel


def ramp(values: Array, low: float, high: float) -> Floats:
    """0 at `low`, 1 at `high` and a smooth step between. `low` may be the larger."""
    result = np.array(values, np.float32, order="C")
    _ramp_in_place(result.reshape(-1), f32(low), f32(high))
    return result


@lean_kernel
def _ramp_in_place(values: Array, low: float, high: float) -> None:
    """Replace each of the flat `values` by its `smoothstep`."""
    for index in range(len(values)):
        values[index] = smoothstep(values[index], low, high)


@kernel
def smoothstep(value: float, low: float, high: float) -> float:
    """`ramp` for one value."""
    # For constant ends, the compiler does the division.
    t = min(max((f32(value) - f32(low)) * (f32(1) / (f32(high) - f32(low))), f32(0)), f32(1))
    return t * t * (f32(3) - f32(2) * t)


@kernel
def nearest_index(size: int, position: float) -> int:
    """The index nearest to `position` along an axis of `size` elements."""
    return min(max(int(position + f32(0.5)), 0), size - 1)


@lean_kernel
def bilinear(image: Array, x: float, y: float) -> float:
    """One value of a single-channel image, its border repeated."""
    left, top, right, bottom, across, down = _square(len(image), image.shape[1], f32(x), f32(y))
    upper = image[top, left] + (image[top, right] - image[top, left]) * across
    lower = image[bottom, left] + (image[bottom, right] - image[bottom, left]) * across
    return upper + (lower - upper) * down


@lean_kernel
def bilinear_pair(image: Array, x: float, y: float) -> tuple[float, float]:
    """`bilinear` for two channels."""
    square = _square(image.shape[0], image.shape[1], f32(x), f32(y))
    return _within(image, square, 0), _within(image, square, 1)


@lean_kernel
def bilinear_colour(image: Array, x: float, y: float) -> tuple[float, float, float]:
    """`bilinear` for the first three channels."""
    square = _square(image.shape[0], image.shape[1], f32(x), f32(y))
    return _within(image, square, 0), _within(image, square, 1), _within(image, square, 2)


@lean_kernel
def bilinear_mirrored(image: Array, x: float, y: float) -> tuple[float, float, float]:
    """`bilinear_colour` with the image mirrored about its outermost pixels, not repeating them."""
    last_x, last_y = f32(image.shape[1] - 1), f32(image.shape[0] - 1)
    return bilinear_colour(
        image, last_x - abs(last_x - abs(f32(x))), last_y - abs(last_y - abs(f32(y)))
    )


@kernel
def _square(height: Any, width: Any, x: float, y: float) -> tuple[Any, ...]:
    """The left, top, right and bottom samples around a point, and its way across and down."""
    x = min(max(f32(x), f32(0)), f32(width - 1))
    y = min(max(f32(y), f32(0)), f32(height - 1))
    left, top = np.uint32(x), np.uint32(y)
    right, bottom = np.uint32(min(left + 1, width - 1)), np.uint32(min(top + 1, height - 1))
    return left, top, right, bottom, x - f32(left), y - f32(top)


@lean_kernel
def _within(image: Array, square: tuple[Any, ...], channel: int) -> float:
    """One channel, read bilinearly. `square` has four pixel indices and two shares in 0..1."""
    left, top, right, bottom, across, down = square
    upper, lower = f32(image[top, left, channel]), f32(image[bottom, left, channel])
    upper += (f32(image[top, right, channel]) - upper) * across
    lower += (f32(image[bottom, right, channel]) - lower) * across
    return upper + (lower - upper) * down


@kernel
def atan2_turns(x: float, y: float) -> float:
    """atan2 in turns from 0 to 1, to a part in four thousand, at a fraction of its cost."""
    ratio = min(abs(x), abs(y)) / max(abs(x), max(abs(y), f32(1e-9)))
    turn = ratio * (f32(0.125) + (f32(1) - ratio) * (f32(0.03895) + f32(0.01055) * ratio))
    turn = f32(0.25) - turn if abs(y) > abs(x) else turn
    turn = f32(0.5) - turn if x < 0 else turn
    return f32(1) - turn if y < 0 else turn
