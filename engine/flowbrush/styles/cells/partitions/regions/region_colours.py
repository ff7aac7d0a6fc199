"""The mean colour of each region, at the size of the frame."""

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.kernels.interpolation import bilinear
from flowbrush.media.filters import blur, reduced_shape, resize
from flowbrush.styles.cells.partitions.geometry.borders import between


def region_colours(
    shares: Floats, label: Array, rgb: Floats, sigma: float, wide: float
) -> tuple[Floats, Floats]:
    """The picture averaged within each region, and the region's share of the surroundings.

    They are taken over `sigma` and over `wide`, in the frame's pixels.
    """
    shape = shape_of(rgb)
    coarse = reduced_shape(shape_of(label), 4)
    small = resize(rgb, shape_of(label))
    overall = cv2.merge([resize(small, coarse), np.ones(coarse, np.float32)]) * np.float32(1e-4)
    means = np.zeros((len(shares), *coarse, 4), np.float32)
    covers = np.zeros(means.shape[:3], np.float32)
    _pool(means, covers, shares, small)
    for mean, cover in zip(means, covers, strict=True):
        total = blur(mean, sigma * coarse[0] / shape[0]) + overall
        np.divide(total, cv2.merge([cv2.extractChannel(total, 3)] * 4), out=mean)
        mean[..., 3] = blur(cover, wide * coarse[0] / shape[0])
    colours, extent = np.empty((*shape, 3), np.float32), np.empty(shape, np.float32)
    _spread(colours, extent, shares, label, means)
    return colours, extent


@parallel_kernel
def _pool(lane: Lane, totals: Array, covers: Array, shares: Array, rgb: Array) -> None:
    """Sum each of the (k, ...) `shares` onto a coarser grid, with the colours that it holds.

    `covers` is (k, rows, columns) and gets the mean share. `totals` is (k, rows, columns, 4) and
    gets the weighted `rgb` and the weight. That is the share cubed, so that borders count little.
    """
    _, height, width = shares.shape
    rows, columns = covers.shape[1:]
    per_pixel, per_x = f32(rows * columns / (height * width)), f32(columns / width)
    for region in in_lane(lane, len(shares)):
        for y in range(height):
            row = y * rows // height
            for x in range(width):
                share = shares[region, y, x]
                if share > f32(1e-4):
                    column = np.uint32((f32(x) + f32(0.5)) * per_x)
                    weight = share * share * share * per_pixel
                    for channel in range(3):
                        totals[region, row, column, channel] += weight * rgb[y, x, channel]
                    totals[region, row, column, 3] += weight
                    covers[region, row, column] += share * per_pixel


@parallel_kernel
def _spread(
    lane: Lane, colours: Array, extent: Array, shares: Array, label: Array, means: Array
) -> None:
    """Interpolate each pixel's region's `means` to the frame's size, with sharp borders.

    `means` is (k, rows, columns, 4). Its first three channels fill the (height, width, 3)
    `colours`, and its last the (height, width) `extent`. The largest interpolated share picks the
    region.
    """
    height, width = extent.shape
    for y in in_lane(lane, height):
        top, bottom, down = between(y, height, label.shape[0])
        high, low, lower = between(y, height, means.shape[1])
        for x in range(width):
            left, right, across = between(x, width, label.shape[1])
            best = label[top, left]
            for other in (label[top, right], label[bottom, left], label[bottom, right]):
                if other != best:
                    at_x, at_y = f32(left) + across, f32(top) + down
                    lead = bilinear(shares[other], at_x, at_y) - bilinear(shares[best], at_x, at_y)
                    best = other if lead > 0 else best
            left, right, across = between(x, width, means.shape[2])
            for channel in range(4):
                above, below = means[best, high, left, channel], means[best, low, left, channel]
                above += (means[best, high, right, channel] - above) * across
                below += (means[best, low, right, channel] - below) * across
                if channel < 3:
                    colours[y, x, channel] = above + (below - above) * lower
                else:
                    extent[y, x] = above + (below - above) * lower
