"""Regions at the size of the frame: their colours, and the distance to their smooth borders."""

import math

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.kernels import Index, bilinear, f32, kernel, parallel_kernel, prange
from flowbrush.marks.footprints import BAND, band_count
from flowbrush.media.filters import blur, divided, resize


def border_distance(shares: Floats, label: Array, shape: Shape, reach: float) -> Floats:
    """The distance in the frame's pixels to where the leading share changes, up to `reach`."""
    pitch = np.array([shape[1] / label.shape[1], shape[0] / label.shape[0]] * 2, np.float32)
    squared = np.full(shape, reach * reach, np.float32)
    _approach(squared, (_segments(shares, label) + 0.5) * pitch - 0.5, f32(reach))
    return np.sqrt(squared)


def region_colours(
    shares: Floats, label: Array, rgb: Floats, sigma: float, wide: float
) -> tuple[Floats, Floats]:
    """The picture averaged within each region, and the region's share of the surroundings.

    They are taken over `sigma` and over `wide`, in the frame's pixels.
    """
    shape = shape_of(rgb)
    coarse = divided(shape_of(label), 4)
    small = resize(rgb, shape_of(label))
    overall = resize(small, coarse)
    small = cv2.merge([small, np.ones(label.shape, np.float32)])
    means = np.empty((len(shares), *coarse, 4), np.float32)
    for mean, share in zip(means, shares, strict=True):
        weighted = small * cv2.merge([share * share * share] * 4)
        total = blur(resize(weighted, coarse), sigma * coarse[0] / shape[0])
        mean[..., :3] = (total[..., :3] + 1e-4 * overall) / (total[..., 3:] + 1e-4)
        mean[..., 3] = blur(resize(share, coarse), wide * coarse[0] / shape[0])
    colours, extent = np.empty((*shape, 3), np.float32), np.empty(shape, np.float32)
    _spread(colours, extent, shares, label, means)
    return colours, extent


@kernel
def _segments(shares: Array, label: Array) -> Array:
    """In each square of four samples, lines from where its sides are crossed to their middle."""
    height, width = label.shape
    segments, crossings = [], np.empty((4, 2), np.float32)
    # One square beyond the picture, so that borders run out of it.
    for y in range(-1, height):
        for x in range(-1, width):
            count = 0
            for top, left, down, across in ((0, 0, 0, 1), (1, 0, 0, 1), (0, 0, 1, 0), (0, 1, 1, 0)):
                row, column = min(max(y + top, 0), height - 1), min(max(x + left, 0), width - 1)
                next_row = min(max(y + top + down, 0), height - 1)
                next_column = min(max(x + left + across, 0), width - 1)
                here, there = label[row, column], label[next_row, next_column]
                if here != there:
                    lead = shares[here, row, column] - shares[there, row, column]
                    lag = shares[there, next_row, next_column] - shares[here, next_row, next_column]
                    part = lead / max(lead + lag, 1e-9)
                    crossings[count, 0] = x + left + across * part
                    crossings[count, 1] = y + top + down * part
                    count += 1
            if count == 2:
                segments.append(
                    (crossings[0, 0], crossings[0, 1], crossings[1, 0], crossings[1, 1])
                )
            elif count:
                middle_x, middle_y = (
                    f32(crossings[:count, 0].mean()),
                    f32(crossings[:count, 1].mean()),
                )
                for index in range(count):
                    segments.append((crossings[index, 0], crossings[index, 1], middle_x, middle_y))
    found = np.empty((len(segments), 4), np.float32)
    for index, segment in enumerate(segments):
        found[index, 0], found[index, 1], found[index, 2], found[index, 3] = segment
    return found


@parallel_kernel
def _approach(squared: Array, segments: Array, reach: float) -> None:
    height, width = squared.shape
    for band in prange(band_count(height)):
        for index in range(len(segments)):
            x0, y0, x1, y1 = (
                segments[index, 0],
                segments[index, 1],
                segments[index, 2],
                segments[index, 3],
            )
            top = max(band * BAND, math.ceil(min(y0, y1) - reach))
            bottom = min((band + 1) * BAND, height, math.ceil(max(y0, y1) + reach))
            left = max(math.ceil(min(x0, x1) - reach), 0)
            right = max(min(math.ceil(max(x0, x1) + reach), width), left)
            dx, dy = x1 - x0, y1 - y0
            per_length = f32(1) / (dx * dx + dy * dy + f32(1e-9))
            for y in range(top, bottom):
                down = f32(y) - y0
                for x in range(np.uint32(left), np.uint32(right)):
                    across = f32(x) - x0
                    along = min(max((across * dx + down * dy) * per_length, f32(0)), f32(1))
                    away = (across - along * dx) ** 2 + (down - along * dy) ** 2
                    squared[y, x] = min(squared[y, x], away)


@parallel_kernel
def _spread(colours: Array, extent: Array, shares: Array, label: Array, means: Array) -> None:
    height, width = extent.shape
    for y in prange(height):
        top, bottom, down = _between(y, height, label.shape[0])
        high, low, lower = _between(y, height, means.shape[1])
        for x in range(width):
            left, right, across = _between(x, width, label.shape[1])
            best = label[top, left]
            for other in (label[top, right], label[bottom, left], label[bottom, right]):
                if other != best:
                    at_x, at_y = f32(left) + across, f32(top) + down
                    lead = bilinear(shares[other], at_x, at_y) - bilinear(shares[best], at_x, at_y)
                    best = other if lead > 0 else best
            left, right, across = _between(x, width, means.shape[2])
            for channel in range(4):
                above, below = means[best, high, left, channel], means[best, low, left, channel]
                above += (means[best, high, right, channel] - above) * across
                below += (means[best, low, right, channel] - below) * across
                if channel < 3:
                    colours[y, x, channel] = above + (below - above) * lower
                else:
                    extent[y, x] = above + (below - above) * lower


@kernel
def _between(pixel: int, pixels: int, cells: int) -> tuple[Index, Index, float]:
    """The two cells of another grid that a pixel lies between, and its way from the first."""
    place = max((f32(pixel) + f32(0.5)) * (f32(cells) / f32(pixels)) - f32(0.5), f32(0))
    first = np.uint32(min(int(place), cells - 1))
    return first, np.uint32(min(int(first) + 1, cells - 1)), place - f32(first)
