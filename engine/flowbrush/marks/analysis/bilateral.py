"""Bilateral filters, which take the texture out of a picture and keep its edges.

After Tomasi and Manduchi, "Bilateral Filtering for Gray and Color Images" (1998).
"""

import math

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.vector_interpolation import (
    store_colours,
)
from flowbrush.kernels.vector_powers import two_to_the
from flowbrush.kernels.vectors import (
    WIDTH,
    Vector,
    floats,
    load,
    store,
)

RADIUS, COLOUR_SIGMA = 4, 0.2
_GREY_RADIUS = 2


def flattened(rgb: Floats) -> Floats:
    """`cv2.bilateralFilter(rgb, 9, COLOUR_SIGMA, RADIUS)`, nearly, in a fifth of its time."""
    padded = cv2.copyMakeBorder(rgb, *[RADIUS] * 4, cv2.BORDER_REFLECT_101)
    result = np.empty(rgb.shape, np.float32)
    _filter_colours(result, np.stack(cv2.split(padded)), *_taps(RADIUS, RADIUS, padded.shape[1]))
    return result


def denoised(grey: Floats, range_sigma: float, sigma: float) -> Floats:
    """`cv2.bilateralFilter(grey, 5, range_sigma, sigma)`, in a third of its time."""
    padded = cv2.copyMakeBorder(grey, *[_GREY_RADIUS] * 4, cv2.BORDER_REFLECT_101)
    result, falloff = np.empty(grey.shape, np.float32), -0.5 / range_sigma**2 / math.log(2)
    _filter_grey(result, padded, *_taps(_GREY_RADIUS, sigma, padded.shape[1]), f32(falloff))
    return result


def _taps(radius: int, sigma: float, width: int) -> tuple[Array, Floats]:
    """A disc's flat offsets from the corner of its square, and their spatial weights."""
    down, across = np.indices((2 * radius + 1,) * 2)
    squared = (down - radius) ** 2 + (across - radius) ** 2
    inside = squared <= radius**2
    weights = np.exp(-0.5 * squared[inside] / sigma**2).astype(np.float32)
    return (down * width + across)[inside].astype(np.int64), weights


@parallel_kernel
def _filter_colours(lane: Lane, result: Array, planes: Array, taps: Array, weights: Array) -> None:
    """Fill the (height, width, 3) `result` from (3, ...) padded `planes` of about 0 to 1."""
    height, width, _ = result.shape
    for y in in_lane(lane, height):
        for left in range(0, width, WIDTH):
            corner = y * planes.shape[2] + left
            own = _colours_at(planes, corner + taps[len(taps) // 2])
            reds = greens = blues = total = floats(0)
            for tap in range(len(taps)):
                red, green, blue = _colours_at(planes, corner + taps[tap])
                apart = abs(red - own[0]) + abs(green - own[1]) + abs(blue - own[2])
                # (1 - x / 16) to the 16th power stands for exp(-x).
                weight = max(1 - apart * apart * (0.5 / COLOUR_SIGMA**2 / 16), 0.1)
                for _ in range(4):
                    weight *= weight
                weight *= weights[tap]
                reds, greens = reds + weight * red, greens + weight * green
                blues, total = blues + weight * blue, total + weight
            means = reds / total, greens / total, blues / total
            store_colours(result, y * width + left, (y + 1) * width, means)


@lean_kernel
def _colours_at(planes: Array, at: int) -> tuple[Vector, Vector, Vector]:
    area, end = planes.shape[1] * planes.shape[2], planes.size
    return load(planes, at, end), load(planes, at + area, end), load(planes, at + 2 * area, end)


@parallel_kernel
def _filter_grey(
    lane: Lane, result: Array, padded: Array, taps: Array, weights: Array, falloff: float
) -> None:
    """A weight is doubled `falloff` times for each unit of a squared difference."""
    height, width = result.shape
    for y in in_lane(lane, height):
        for left in range(0, width, WIDTH):
            corner = y * padded.shape[1] + left
            own = load(padded, corner + taps[len(taps) // 2], padded.size)
            pull = total = floats(0)
            for tap in range(len(taps)):
                apart = load(padded, corner + taps[tap], padded.size) - own
                weight = weights[tap] * two_to_the(max(apart * apart * falloff, -60))
                pull, total = pull + weight * apart, total + weight
            store(result, y * width + left, (y + 1) * width, own + pull / total)
