"""Line integral convolution.

See Cabral and Leedom, "Imaging Vector Fields Using Line Integral Convolution" (1993).
"""

import math

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.interpolation import bilinear
from flowbrush.kernels.remembering import remembered

_SPAN = 256
"""How many streamlines are traced together, which lets the arithmetic be vectorised."""
_X, _Y, _DX, _DY = range(0, 4 * _SPAN, _SPAN)
"""Where the positions and unit directions of the streamlines begin in `walkers`."""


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
    result = np.multiply(image, weights[0], order="C")
    # Each pixel with the one below it, so that one fetch brings two values.
    padded = np.pad(image, (0, 1), mode="edge")
    columns = cv2.merge([padded[:-1], padded[1:]])
    tangents = np.ascontiguousarray(tangents)
    _convolve(
        result, _in_pairs(columns), _in_pairs(tangents), tangents, weights, f32(reach / steps)
    )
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


def _in_pairs(values: Floats) -> Array:
    """View (height, width, 2) float32 as flat uint64, so that one load fetches both values."""
    return values.view(np.uint64).ravel()


@parallel_kernel
def _convolve(
    lane: Lane,
    result: Array,
    columns: Array,
    tangents: Array,
    headings: Array,
    weights: Array,
    stride: float,
) -> None:
    """Add to `result`, (height, width), the samples along both halves of each streamline.

    `columns` holds each pixel of the padded image with the one below it. `tangents` and `headings`
    are the same field, packed by `_in_pairs` and unpacked. `weights[n]` is for the sample n steps
    of `stride` pixels away.
    """
    height, width = result.shape
    walkers, fetched = np.empty(4 * _SPAN, np.float32), np.empty(3 * _SPAN, np.uint64)
    places, found = np.empty(2 * _SPAN, np.uint32), fetched.view(np.float32)
    for row in in_lane(lane, height):
        for begin in range(0, width, _SPAN):
            total = result[row, begin : begin + _SPAN]
            for sign in (f32(1), f32(-1)):
                for i in range(len(total)):
                    walkers[_X + i], walkers[_Y + i] = np.int32(begin + i), row
                    walkers[_DX + i], walkers[_DY + i] = (
                        headings[row, begin + i, 0] * sign,
                        headings[row, begin + i, 1] * sign,
                    )
                for weight in weights[1:]:
                    _step_streamlines(walkers, places, len(total), stride, height, width)
                    _fetch(fetched, places, len(total), columns, tangents)
                    _accumulate(total, walkers, found, weight)


@lean_kernel
def _step_streamlines(
    walkers: Array, places: Array, count: int, stride: float, height: int, width: int
) -> None:
    """Take one Euler step of `stride` pixels on `count` streamlines, clamped to the picture.

    `places` receives the flat indices of each one's upper left pixel, then of its nearest tangent.
    """
    for i in range(count):
        x = min(max(walkers[_X + i] + walkers[_DX + i] * stride, f32(0)), f32(width - 1))
        y = min(max(walkers[_Y + i] + walkers[_DY + i] * stride, f32(0)), f32(height - 1))
        walkers[_X + i], walkers[_Y + i] = x, y
        places[i] = np.int32(y) * (width + 1) + np.int32(x)
        places[_SPAN + i] = np.int32(y + f32(0.5)) * width + np.int32(x + f32(0.5))


@lean_kernel
def _fetch(fetched: Array, places: Array, count: int, columns: Array, tangents: Array) -> None:
    """Load the pixel pairs left and right of each place, and its tangent, into `fetched`.

    This is a loop of its own because a vectorised gather is slower.
    """
    for i in range(count):
        place, nearest = np.uint64(places[i]), places[_SPAN + i]
        fetched[i], fetched[_SPAN + i] = columns[place], columns[place + np.uint64(1)]
        fetched[2 * _SPAN + i] = tangents[nearest]


@lean_kernel
def _accumulate(total: Array, walkers: Array, found: Array, weight: float) -> None:
    """Add each streamline's bilinear sample to `total`, and turn it along the tangent there.

    `found` is what `_fetch` loaded, viewed as float32.
    """
    for i in range(len(total)):
        x, y = walkers[_X + i], walkers[_Y + i]
        left, right, onward = 2 * i, 2 * (_SPAN + i), 2 * (2 * _SPAN + i)
        upper = found[left] + (found[right] - found[left]) * (x - np.floor(x))
        lower = found[left + 1] + (found[right + 1] - found[left + 1]) * (x - np.floor(x))
        dx, dy = found[onward], found[onward + 1]
        sense = f32(1) if dx * walkers[_DX + i] + dy * walkers[_DY + i] >= 0 else f32(-1)
        walkers[_DX + i], walkers[_DY + i] = dx * sense, dy * sense
        total[i] += weight * (upper + (lower - upper) * (y - np.floor(y)))
