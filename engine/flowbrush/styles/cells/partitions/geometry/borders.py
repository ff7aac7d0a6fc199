"""The distance to the borders of labels on a coarse grid, traced smoothly between its samples."""

import math

import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.kernels import Index, Lane, f32, in_lane, kernel, lean_kernel, parallel_kernel
from flowbrush.kernels.vectors import (
    WIDTH,
    Vector,
    counting,
    floats,
    integers,
    load,
    store,
)
from flowbrush.marks.placement.footprints import BAND


def border_distance(shares: Floats, label: Array, shape: Shape, reach: float) -> Floats:
    """The distance in the frame's pixels to where the leading share changes, up to `reach`.

    `shares` is (k, rows, columns), or holds one plane: each sample's lead over the next best label.
    """
    pitch = np.array([shape[1] / label.shape[1], shape[0] / label.shape[0]] * 2, np.float32)
    squared = np.full(shape, reach * reach, np.float32)
    segments = (_segments(shares, label) + 0.5) * pitch - 0.5
    segments = segments[np.argsort(segments[:, 1], kind="stable")]
    # For each band of rows, the segments that can come within reach.
    beyond = reach + pitch[1] + 1
    limits = np.arange(0, shape[0], BAND)[:, None] + np.array([-beyond, BAND + beyond])
    _approach(squared, segments, np.searchsorted(segments[:, 1], limits), f32(reach))
    return np.sqrt(squared, out=squared)


def _segments(shares: Array, label: Array) -> Array:
    """(n, 4) border segments as x0, y0, x1, y1 in the grid's pixels, by marching squares.

    In each square of four samples, lines run from where its sides are crossed to their middle.
    """
    # One square beyond the picture, so that borders run out of it.
    padded = np.pad(label, 1, mode="edge")
    corner = padded[:-1, :-1]
    mixed = (corner != padded[1:, :-1]) | (corner != padded[:-1, 1:]) | (corner != padded[1:, 1:])
    squares = np.argwhere(mixed) - 1
    segments = np.empty((4 * len(squares), 4), np.float32)
    return segments[: _cross(segments, np.ascontiguousarray(squares), shares, label)]


@lean_kernel
def _cross(segments: Array, squares: Array, shares: Array, label: Array) -> int:
    """Write the segments of the (m, 2) `squares` into `segments`, and count them.

    A square is given by its top left row and column. A side is crossed where the (k, rows, columns)
    `shares` of its two labels are equal.
    """
    height, width = label.shape
    end = 0
    for index in range(len(squares)):
        y, x, first = squares[index, 0], squares[index, 1], end
        total_x, total_y = 0.0, 0.0
        for top, left, down, across in ((0, 0, 0, 1), (1, 0, 0, 1), (0, 0, 1, 0), (0, 1, 1, 0)):
            row, column = min(max(y + top, 0), height - 1), min(max(x + left, 0), width - 1)
            next_row = min(max(y + top + down, 0), height - 1)
            next_column = min(max(x + left + across, 0), width - 1)
            here, there = label[row, column], label[next_row, next_column]
            if here != there:
                lead = _lead(shares, here, there, row, column)
                lag = _lead(shares, there, here, next_row, next_column)
                part = lead / max(lead + lag, f32(1e-9))
                segments[end, 0], segments[end, 1] = x + left + across * part, y + top + down * part
                total_x, total_y, end = (
                    total_x + segments[end, 0],
                    total_y + segments[end, 1],
                    end + 1,
                )
        for line in range(first, end):
            segments[line, 2], segments[line, 3] = total_x / (end - first), total_y / (end - first)
        if end - first == 2:
            end -= 1
            segments[first, 2], segments[first, 3] = segments[end, 0], segments[end, 1]
    return end


@lean_kernel
def _lead(shares: Array, own: int, other: int, row: int, column: int) -> float:
    """By how much the label `own` is ahead of `other` at a sample."""
    if len(shares) == 1:
        return shares[0, row, column]
    return shares[own, row, column] - shares[other, row, column]


@parallel_kernel
def _approach(lane: Lane, squared: Array, segments: Array, spans: Array, reach: float) -> None:
    """Lower the (height, width) `squared` to the squared distance from the nearest segment.

    `segments` is (n, 4), in the frame's pixels, and each counts up to `reach`. `spans` is (bands,
    2): the first and the end of the segments for each band of rows.
    """
    height, width = squared.shape
    for band in in_lane(lane, len(spans)):
        for index in range(spans[band, 0], spans[band, 1]):
            x0, y0 = segments[index, 0], segments[index, 1]
            x1, y1 = segments[index, 2], segments[index, 3]
            top = max(band * BAND, math.ceil(min(y0, y1) - reach))
            bottom = min((band + 1) * BAND, height, math.ceil(max(y0, y1) + reach))
            left = max(math.ceil(min(x0, x1) - reach), 0)
            right = min(math.ceil(max(x0, x1) + reach), width)
            dx, dy = x1 - x0, y1 - y0
            per_length = f32(1) / (dx * dx + dy * dy + f32(1e-9))
            # Strips start at whole vectors, so that the next segment reads what this one stored.
            for first in range(left // WIDTH * WIDTH, right, WIDTH):
                across = floats(counting() + first) - x0
                for y in range(top, bottom):
                    down, at, end = f32(y) - y0, y * width + first, (y + 1) * width
                    along = min(max((across * dx + down * dy) * per_length, 0), 1)
                    off_x, off_y = across - along * dx, down - along * dy
                    store(
                        squared, at, end, min(load(squared, at, end), off_x * off_x + off_y * off_y)
                    )


@kernel
def between(pixel: int, pixels: int, cells: int) -> tuple[Index, Index, float]:
    """The two of `cells` samples that one of `pixels` lies between, and the second's weight."""
    place = max((f32(pixel) + f32(0.5)) * (f32(cells) / f32(pixels)) - f32(0.5), f32(0))
    first = np.uint32(min(int(place), cells - 1))
    return first, np.uint32(min(int(first) + 1, cells - 1)), place - f32(first)


@lean_kernel
def betweens(first: int, pixels: int, cells: int) -> tuple[Vector, Vector, Vector]:
    """`between` for a vector of pixels from the `first` on."""
    place = max((floats(counting() + first) + 0.5) * (f32(cells) / f32(pixels)) - 0.5, 0)
    before = min(integers(place), cells - 1)
    return before, min(before + 1, cells - 1), place - floats(before)
