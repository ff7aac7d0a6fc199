"""Line integral convolution (Cabral and Leedom, "Imaging Vector Fields Using LIC")."""

import math

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Index, f32, lean_kernel, parallel_kernel, prange


def convolve_along(
    image: Floats, tangents: Floats, reach: float, *, stride: float = 1.0, tapered: bool = False
) -> Floats:
    """Average `image` along the streamline through each pixel, `reach` pixels each way.

    `tangents` are unit vectors of either sign, on the image's grid. The kernel is a box, or a
    bell when `tapered`. Samples are `stride` pixels apart.
    """
    steps = max(round(reach / stride), 1)
    weights = np.ones(steps + 1, np.float32)
    if tapered:
        weights[:] = np.cos(np.arange(steps + 1) * (math.pi / 2 / (steps + 1)))
    weights /= 2 * weights.sum() - weights[0]
    result = np.empty_like(image)
    # One more row and column spare the kernel a test at the border.
    padded = np.pad(image, (0, 1), mode="edge")
    _convolve(result, padded, np.ascontiguousarray(tangents), weights, f32(reach / steps))
    return result


@parallel_kernel
def _convolve(result: Array, image: Array, tangents: Array, weights: Array, stride: float) -> None:
    height, width = result.shape
    last_x, last_y, pitch = f32(width - 1), f32(height - 1), np.uint32(width + 1)
    values, vectors = image.reshape(image.size), tangents.reshape(tangents.size)
    for row in prange(height):
        # A whole row walks in step, which lets the innermost loop be vectorised.
        xs, ys = np.empty(width, np.float32), np.empty(width, np.float32)
        dxs, dys = np.empty(width, np.float32), np.empty(width, np.float32)
        total = np.empty(width, np.float32)
        places, turns = np.empty(width, np.uint32), np.empty(width, np.uint32)
        uppers, lowers = np.empty(2 * width, np.float32), np.empty(2 * width, np.float32)
        onward = np.empty(2 * width, np.float32)
        for i in range(width):
            total[i] = image[row, i] * weights[0]
        for sign in (f32(1), f32(-1)):
            for i in range(width):
                xs[i], ys[i] = i, row
                dxs[i], dys[i] = sign * tangents[row, i, 0], sign * tangents[row, i, 1]
            for weight in weights[1:]:
                # Fetching has a plain loop of its own: a vectorised gather is slower.
                for i in range(width):
                    x = min(max(xs[i] + dxs[i] * stride, f32(0)), last_x)
                    y = min(max(ys[i] + dys[i] * stride, f32(0)), last_y)
                    xs[i], ys[i] = x, y
                    places[i] = np.int32(y) * pitch + np.int32(x)
                    turns[i] = np.int32(y + f32(0.5)) * width + np.int32(x + f32(0.5))
                _fetch(uppers, lowers, onward, places, turns, values, vectors, pitch)
                for i in range(width):
                    across, down = xs[i] - np.floor(xs[i]), ys[i] - np.floor(ys[i])
                    upper = uppers[2 * i] + (uppers[2 * i + 1] - uppers[2 * i]) * across
                    lower = lowers[2 * i] + (lowers[2 * i + 1] - lowers[2 * i]) * across
                    total[i] += weight * (upper + (lower - upper) * down)
                for i in range(width):
                    dx, dy = onward[2 * i], onward[2 * i + 1]
                    sense = f32(1) if dx * dxs[i] + dy * dys[i] >= 0 else f32(-1)
                    dxs[i], dys[i] = dx * sense, dy * sense
        for i in range(width):
            result[row, i] = total[i]


@lean_kernel
def _fetch(
    uppers: Array,
    lowers: Array,
    onward: Array,
    places: Array,
    turns: Array,
    values: Array,
    vectors: Array,
    pitch: Index,
) -> None:
    """The four values around each place, and the tangent nearest to it."""
    one = np.uint64(1)
    for i in range(np.uint64(len(places))):
        at, turn, pair = np.uint64(places[i]), np.uint64(2) * turns[i], np.uint64(2) * i
        below = at + np.uint64(pitch)
        uppers[pair], uppers[pair + one] = values[at], values[at + one]
        lowers[pair], lowers[pair + one] = values[below], values[below + one]
        onward[pair], onward[pair + one] = vectors[turn], vectors[turn + one]
