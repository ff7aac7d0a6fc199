"""Resampling and smoothing of float32 images."""

import functools
import math

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.vectors import WIDTH, Vector, load, store

LUMA = np.array([0.299, 0.587, 0.114], np.float32)
"""The weights of red, green and blue in `grey`."""
_BAND = 32


def grey(rgb: Floats) -> Floats:
    return cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY)


def rgb_of(values: Floats) -> Floats:
    """One channel as three, which NumPy multiplies far faster than it broadcasts."""
    return cv2.merge([values] * 3)


def reduced_shape(shape: Shape, factor: float) -> Shape:
    """A grid `factor` times coarser than `shape`, and never finer."""
    factor = max(factor, 1)
    return math.ceil(shape[0] / factor), math.ceil(shape[1] / factor)


def resize(image: Array, shape: Shape) -> Array:
    """Average down or interpolate up. May return `image` itself."""
    if shape_of(image) == shape:
        return image
    (down, rest_down), (across, rest_across) = map(divmod, shape_of(image), shape)
    if image.dtype == np.float32 and down and across and (rest_down or rest_across):
        # OpenCV is quick only at whole factors.
        result = np.empty((*shape, *image.shape[2:]), np.float32)
        taps = map(_area_taps, shape_of(image), shape)
        flat = np.ascontiguousarray(image).reshape(len(image), -1)
        _average_areas(result.reshape(*shape, -1), flat, *taps)
        return result
    shrinking = shape[0] * shape[1] < image.shape[0] * image.shape[1]
    method = cv2.INTER_AREA if shrinking else cv2.INTER_LINEAR
    return cv2.resize(image, shape[::-1], interpolation=method)


@functools.lru_cache(maxsize=64)
def _area_taps(size: int, reduced: int) -> tuple[Array, Floats]:
    """For each of `reduced` samples: the first of `size` that it may cover, and the shares."""
    edges, count = np.linspace(0, size, reduced + 1), min(math.ceil(size / reduced) + 1, size)
    first = np.minimum(edges[:-1].astype(np.intp), size - count)
    covered = (first[:, None] + np.arange(count + 1)).clip(edges[:-1, None], edges[1:, None])
    return first, (np.diff(covered) * (reduced / size)).astype(np.float32)


@parallel_kernel
def _average_areas(
    lane: Lane, result: Array, image: Array, down: tuple[Array, Array], across: tuple[Array, Array]
) -> None:
    """Fill `result`, (rows, columns, channels), from `image`, (height, width * channels)."""
    (tops, heights), (lefts, widths) = down, across
    rows, columns, channels = result.shape
    line = np.empty(image.shape[1], np.float32)
    for y in in_lane(lane, rows):
        line[:] = 0
        for tap in range(heights.shape[1]):
            share, source = heights[y, tap], image[tops[y] + tap]
            for i in range(len(line) if share else 0):
                line[i] += share * source[i]
        for x in range(columns):
            for channel in range(channels):
                total, start = f32(0), lefts[x] * channels + channel
                for tap in range(widths.shape[1]):
                    total += widths[x, tap] * line[np.uint64(start + tap * channels)]
                result[y, x, channel] = total


def resize_nearest(image: Array, shape: Shape) -> Array:
    """Resize without mixing values, as labels, depths and motion vectors need."""
    if shape_of(image) == shape:
        return image
    return cv2.resize(image, shape[::-1], interpolation=cv2.INTER_NEAREST)


def blur(image: Floats, sigma: float) -> Floats:
    """A Gaussian blur. Wide ones run on a coarser grid, so the cost does not grow with `sigma`."""
    factor = 2 ** int(math.log2(max(sigma / 2.5, 1)))
    small = resize(image, reduced_shape(shape_of(image), factor))
    sigma = max(sigma / factor, 0.01)
    return resize(_gaussian(np.ascontiguousarray(small, np.float32), sigma), shape_of(image))


def _gaussian(image: Floats, sigma: float) -> Floats:
    """`cv2.GaussianBlur`, which for floats takes over twice as long and uses one thread."""
    radius, result = math.ceil(3 * sigma), np.empty_like(image)
    weights = cv2.getGaussianKernel(2 * radius + 1, sigma, cv2.CV_32F).ravel()
    rows, columns = (_mirrored(size, radius) for size in shape_of(image))
    flat = len(image), -1
    _convolve(result.reshape(flat), image.reshape(flat), weights, rows, columns)
    return result


@functools.lru_cache(maxsize=256)
def _mirrored(size: int, radius: int) -> Array:
    """The indices of an axis, reflected so far beyond each end."""
    return np.pad(np.arange(size), radius, "reflect")


@parallel_kernel
def _convolve(
    lane: Lane, result: Array, image: Array, weights: Array, rows: Array, columns: Array
) -> None:
    """A separable convolution, down and then across, of `image` (height, width * channels).

    `rows` and `columns` give the source index of each row and column of the padded picture.
    """
    radius, length = len(weights) // 2, image.shape[1]
    channels = length // (len(columns) - 2 * radius)
    padded, starts = np.zeros(len(columns) * channels, np.float32), np.empty(len(weights), np.intp)
    sideways = np.empty_like(starts)
    for tap in range(len(weights)):
        sideways[tap] = tap * channels
    middle = padded[radius * channels : radius * channels + length]
    for band in in_lane(lane, (len(image) + _BAND - 1) // _BAND):
        for y in range(band * _BAND, min((band + 1) * _BAND, len(image))):
            for tap in range(len(weights)):
                starts[tap] = rows[y + tap] * length
            _weigh_lines(middle, image, starts, weights)
            for outer in range(radius):
                for column in (outer, len(columns) - 1 - outer):
                    for channel in range(channels):
                        padded[column * channels + channel] = middle[
                            columns[column] * channels + channel
                        ]
            _weigh_lines(result[y], padded, sideways, weights)


@lean_kernel
def _weigh_lines(total: Array, source: Array, starts: Array, weights: Array) -> None:
    """Fill `total` with a sum of the lines at the flat `starts`, by symmetric `weights`."""
    radius, length = len(weights) // 2, len(total)
    for x in range(0, length, WIDTH):
        summed = weights[radius] * _line_at(source, starts[radius], x, length)
        for tap in range(0, radius, 2):
            near, far = np.uint64(tap), np.uint64(2 * radius - tap)
            outer = _line_at(source, starts[near], x, length) + _line_at(
                source, starts[far], x, length
            )
            if tap + 1 == radius:
                summed += weights[near] * outer
                break
            inner = _line_at(source, starts[np.uint64(tap + 1)], x, length)
            inner += _line_at(source, starts[np.uint64(2 * radius - tap - 1)], x, length)
            summed += weights[near] * outer + weights[np.uint64(tap + 1)] * inner
        store(total, x, length, summed)


@lean_kernel
def _line_at(source: Array, start: int, x: int, length: int) -> Vector:
    return load(source, start + x, start + length)


def gradient(image: Floats) -> tuple[Floats, Floats]:
    """The change per pixel along x and y, by Scharr's nearly isotropic kernel."""
    return (
        cv2.Scharr(image, cv2.CV_32F, 1, 0, scale=1 / 32),
        cv2.Scharr(image, cv2.CV_32F, 0, 1, scale=1 / 32),
    )


def length(x: Floats, y: Floats) -> Floats:
    """Of each vector (x, y). The last bit of `cv2.magnitude` depends on where the arrays lie."""
    return np.sqrt(x * x + y * y)


def channel_sum(image: Floats) -> Floats:
    """(height, width): the sum over the channels, many times faster than `sum(axis=2)`."""
    if image.ndim == 2:
        return image
    return cv2.transform(image, np.ones((1, image.shape[2]), np.float32))


def push_pull_fill(values: Floats, weight: Floats) -> Floats:
    """Keep `values` where `weight` is 1, and spread them smoothly to where it is 0.

    `values` is (height, width) or (height, width, channels), and `weight` (height, width) in 0..1.
    This is the pull-push pyramid of Gortler et al., "The Lumigraph" (1996).
    """
    if values.ndim == 3:
        weight = cv2.merge([weight] * values.shape[2])
    return _push_pull(values * weight, weight)


def _push_pull(weighted: Floats, weight: Floats) -> Floats:
    if max(shape_of(weight)) == 1:
        return weighted / np.maximum(weight, np.float32(1e-6))
    coarse_weight = cv2.pyrDown(weight)
    # A coarse cell that is half known counts as known.
    gain = 2 / np.maximum(2 * coarse_weight, 1)
    coarse = _push_pull(cv2.pyrDown(weighted) * gain, coarse_weight * gain)
    return weighted + (1 - weight) * cv2.pyrUp(coarse, dstsize=shape_of(weight)[::-1])
