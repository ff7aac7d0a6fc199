"""A bilateral filter, which takes the texture out of a picture and keeps its edges.

After Tomasi and Manduchi, "Bilateral Filtering for Gray and Color Images" (1998).
"""

import math

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel

RADIUS, COLOUR_SIGMA = 4, 0.2
_SPAN = 256


def flattened(rgb: Floats) -> Floats:
    """`cv2.bilateralFilter(rgb, 9, COLOUR_SIGMA, RADIUS)`, nearly, in a fifth of its time."""
    padded = cv2.copyMakeBorder(rgb, *[RADIUS] * 4, cv2.BORDER_REFLECT_101)
    result = np.empty_like(rgb)
    _filter(result, np.stack(cv2.split(padded)))
    return result


@parallel_kernel
def _filter(lane: Lane, result: Array, planes: Array) -> None:
    """Fill the (height, width, 3) `result` from (3, ...) `planes`, which are padded by RADIUS.

    Colours are about 0 to 1. A row is taken _SPAN pixels at a time, so the sums stay in the cache.
    """
    sums = np.empty(7 * _SPAN, np.float32)
    for y in in_lane(lane, len(result)):
        for begin in range(0, result.shape[1], _SPAN):
            count = min(result.shape[1] - begin, _SPAN)
            sums.fill(0)
            for channel in range(3):
                for i in range(count):
                    sums[(4 + channel) * _SPAN + i] = planes[
                        channel, y + RADIUS, begin + RADIUS + i
                    ]
            for down in range(2 * RADIUS + 1):
                for across in range(2 * RADIUS + 1):
                    squared = (down - RADIUS) ** 2 + (across - RADIUS) ** 2
                    if squared <= RADIUS**2:
                        row, span = y + down, slice(begin + across, begin + across + count)
                        near = f32(math.exp(-0.5 * squared / RADIUS**2))
                        _add(
                            sums,
                            planes[0, row, span],
                            planes[1, row, span],
                            planes[2, row, span],
                            near,
                        )
            for i in range(count):
                for channel in range(3):
                    result[y, begin + i, channel] = sums[channel * _SPAN + i] / sums[3 * _SPAN + i]


@lean_kernel
def _add(sums: Array, red: Array, green: Array, blue: Array, near: float) -> None:
    """Add one neighbour of each pixel of a span to `sums`, with the spatial weight `near`.

    `sums` is 7 lines of _SPAN: three of weighted colours, one of weights, and three of the pixels'
    own colours. `red`, `green` and `blue` are the neighbours'.
    """
    for i in range(len(red)):
        apart = abs(red[i] - sums[4 * _SPAN + i]) + abs(green[i] - sums[5 * _SPAN + i])
        apart += abs(blue[i] - sums[6 * _SPAN + i])
        # (1 - x / 16) to the 16th power stands for exp(-x).
        weight = max(f32(1) - apart * apart * f32(0.5 / COLOUR_SIGMA**2 / 16), f32(0.1))
        for _ in range(4):
            weight *= weight
        weight *= near
        sums[i] += weight * red[i]
        sums[_SPAN + i] += weight * green[i]
        sums[2 * _SPAN + i] += weight * blue[i]
        sums[3 * _SPAN + i] += weight
