"""The mean colour of each region, at the size of the frame."""

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.vector_interpolation import (
    blended,
    store_colours,
)
from flowbrush.kernels.vectors import (
    WIDTH,
    Vector,
    any_of,
    gather,
    gather_four,
    store,
    where,
)
from flowbrush.media.filters import blur, reduced_shape, resize
from flowbrush.styles.cells.partitions.geometry.borders import between, betweens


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
    _spread(colours, extent, np.ascontiguousarray(shares), label.astype(np.int32, order="C"), means)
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
    (height, width), (rows, columns), (_, high, wide, _) = extent.shape, label.shape, means.shape
    for y in in_lane(lane, height):
        top, bottom, down = between(y, height, rows)
        above, below = np.int64(top) * columns, np.int64(bottom) * columns
        top, bottom, lower = between(y, height, high)
        over, under = np.int64(top) * wide, np.int64(bottom) * wide
        for first in range(0, width, WIDTH):
            left, right, across = betweens(first, width, columns)
            places = above + left, above + right, below + left, below + right
            best = gather(label, places[0])
            for corner in range(1, 4):
                other = gather(label, places[corner])
                if any_of(~(other == best)):
                    lead = _share(shares, other, places, across, down)
                    best = where(lead > _share(shares, best, places, across, down), other, best)
            left, right, across = betweens(first, width, wide)
            left, right = best * (high * wide) + left, best * (high * wide) + right
            a, b = gather_four(means, 4 * (over + left)), gather_four(means, 4 * (over + right))
            c, d = gather_four(means, 4 * (under + left)), gather_four(means, 4 * (under + right))
            red = blended((a[0], b[0], c[0], d[0]), across, lower)
            green = blended((a[1], b[1], c[1], d[1]), across, lower)
            blue = blended((a[2], b[2], c[2], d[2]), across, lower)
            at, end = y * width + first, (y + 1) * width
            store_colours(colours, at, end, (red, green, blue))
            store(extent, at, end, blended((a[3], b[3], c[3], d[3]), across, lower))


@lean_kernel
def _share(
    shares: Array, regions: Vector, places: tuple[Vector, ...], across: Vector, down: float
) -> Vector:
    """Those of some `regions`, between four flat `places` of the grid."""
    first = regions * (shares.shape[1] * shares.shape[2])
    upper = gather(shares, first + places[0]), gather(shares, first + places[1])
    lower = gather(shares, first + places[2]), gather(shares, first + places[3])
    return blended((upper[0], upper[1], lower[0], lower[1]), across, down)
