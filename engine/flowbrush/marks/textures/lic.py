"""Line integral convolution.

See Cabral and Leedom, "Imaging Vector Fields Using Line Integral Convolution" (1993).
"""

import math

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.kernels.interpolation import bilinear
from flowbrush.kernels.remembering import remembered
from flowbrush.kernels.vector_interpolation import (
    blended,
    load_pairs,
)
from flowbrush.kernels.vectors import (
    WIDTH,
    counting,
    floats,
    floor,
    gather_four,
    gather_two,
    integers,
    load,
    store,
    where,
)


@remembered
def line_integral_convolution(
    image: Floats, tangents: Floats, reach: float, *, stride: float = 1.0, tapered: bool = False
) -> Floats:
    """Average `image` along the streamline through each pixel, `reach` pixels each way.

    `image` and the result are (height, width). `tangents` are (height, width, 2) unit vectors (x,
    y) of either sign. The kernel is a box, or a bell when `tapered`. Samples are about `stride`
    pixels apart.
    """
    steps = max(round(reach / stride), 1)
    weights = np.ones(steps + 1, np.float32)
    if tapered:
        weights[:] = _bell(steps)
    weights /= 2 * weights.sum() - weights[0]
    # Each pixel with the one below it, so that one fetch brings a whole square.
    padded = cv2.copyMakeBorder(image, 0, 1, 0, 1, cv2.BORDER_REPLICATE)
    columns, result = (
        cv2.merge([padded[:-1], padded[1:]]),
        np.multiply(image, weights[0], order="C"),
    )
    _convolve(result, columns, np.ascontiguousarray(tangents), weights, f32(reach / steps))
    return result


@remembered
def convolution_within(
    noise: Floats, tangents: Floats, owners: Array, reach: float, stride: float
) -> Floats:
    """A tapered `line_integral_convolution` of only each pixel's own object, at an even variance.

    `owners` are (height, width) object ids.
    """
    steps = max(round(reach / stride), 1)
    weights, result = _bell(steps), np.empty_like(noise)
    weights /= 2 * weights.sum() - weights[0]
    _convolve_within(result, (noise, tangents, owners), weights, f32(reach / steps))
    return result


def _bell(steps: int) -> Floats:
    return np.cos(np.arange(steps + 1) * (math.pi / 2 / (steps + 1))).astype(np.float32)


@parallel_kernel
def _convolve_within(
    lane: Lane, result: Array, planes: tuple[Array, Array, Array], weights: Array, stride: float
) -> None:
    """Fill `result`. A row's streamlines step together, so that their reads overlap."""
    noise, tangents, owners = planes
    height, width = result.shape
    walkers, energy = np.empty((width, 4), np.float32), np.empty(width, np.float32)
    whole = -weights[0] * weights[0]
    for weight in weights:
        whole += f32(2) * weight * weight
    for row in in_lane(lane, height):
        for i in range(width):
            result[row, i], energy[i] = noise[row, i] * weights[0], weights[0] * weights[0]
        for sign in (f32(1), f32(-1)):
            for i in range(width):
                walkers[i, 0], walkers[i, 1] = i, row
                walkers[i, 2], walkers[i, 3] = (
                    sign * tangents[row, i, 0],
                    sign * tangents[row, i, 1],
                )
            for weight in weights[1:]:
                for i in range(width):
                    dx, dy = walkers[i, 2], walkers[i, 3]
                    x, y = walkers[i, 0] + dx * stride, walkers[i, 1] + dy * stride
                    walkers[i, 0], walkers[i, 1] = x, y
                    if not (0 <= x <= width - 1 and 0 <= y <= height - 1):
                        continue
                    at = np.uint32(y + f32(0.5)), np.uint32(x + f32(0.5))
                    if owners[at] == owners[row, i]:
                        result[row, i] += weight * bilinear(noise, x, y)
                        energy[i] += weight * weight
                        across, down = tangents[at[0], at[1], 0], tangents[at[0], at[1], 1]
                        sense = f32(1) if across * dx + down * dy >= 0 else f32(-1)
                        walkers[i, 2], walkers[i, 3] = across * sense, down * sense
        for i in range(width):
            result[row, i] *= math.sqrt(whole / energy[i])


@parallel_kernel
def _convolve(
    lane: Lane, result: Array, columns: Array, tangents: Array, weights: Array, stride: float
) -> None:
    """Add to `result`, (height, width), the samples along both halves of each streamline.

    `columns` holds each pixel of the padded image with the one below it. `weights[n]` is for the
    sample n Euler steps of `stride` pixels away.
    """
    height, width = result.shape
    for row in in_lane(lane, height):
        end = (row + 1) * width
        for left in range(0, width, WIDTH):
            at = row * width + left
            x, y, total = floats(counting() + left), floats(row), load(result, at, end)
            dx, dy = load_pairs(tangents, at, end)
            # The two halves step in turn, so that neither waits for what it reads.
            one, other = (x, y, dx, dy), (x, y, -dx, -dy)
            for step in range(2, 2 * len(weights)):
                x, y, dx, dy = one
                x = min(max(x + dx * stride, 0), width - 1)
                y = min(max(y + dy * stride, 0), height - 1)
                if step < 2 * len(weights) - 2:
                    nearest = integers(y + 0.5) * width + integers(x + 0.5)
                    across, down = gather_two(tangents, 2 * nearest)
                    goes_on = across * dx + down * dy >= 0
                    dx, dy = where(goes_on, across, -across), where(goes_on, down, -down)
                square = gather_four(columns, 2 * (integers(y) * (width + 1) + integers(x)))
                corners = square[0], square[2], square[1], square[3]
                total += weights[step >> 1] * blended(corners, x - floor(x), y - floor(y))
                one, other = other, (x, y, dx, dy)
            store(result, at, end, total)
