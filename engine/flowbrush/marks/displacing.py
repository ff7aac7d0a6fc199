"""Read a picture a little off, as through a lens or with an unsteady hand.

`offsets` are (rows, columns, 2) on any grid, in its pixels: result[p] = picture[p + offsets[p]].
Unlike a flow, they may change from pixel to pixel. The border is repeated.
"""

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.vector_interpolation import (
    bilinear_colours,
    bilinears,
    for_vectors,
    load_pairs,
    store_colours,
)
from flowbrush.kernels.vectors import (
    WIDTH,
    Vector,
    counting,
    floats,
    floor,
    gather_four,
    integers,
    store,
)
from flowbrush.motion.warping import rescale_flow


def displaced(picture: Floats, offsets: Floats, result: Floats | None = None) -> Floats:
    """Bilinearly, for one channel or three. A `result` to fill may not be the picture itself."""
    result = np.empty(picture.shape, np.float32) if result is None else result
    read = _read_plane if picture.ndim == 2 else _read_colours
    read(result, for_vectors(picture), _at_size_of(picture, offsets))
    return result


def displaced_planes(planes: Floats, offsets: Floats) -> Floats:
    """`displaced` for each picture of a stack, (count, height, width)."""
    results, offsets = np.empty(planes.shape, np.float32), _at_size_of(planes[0], offsets)
    for plane, result in zip(planes, results, strict=True):
        _read_plane(result, for_vectors(plane), offsets)
    return results


def displaced_lines(plane: Floats, offsets: Floats) -> Floats:
    """For one channel, by Catmull-Rom splines, which keep thin lines sharp and in place."""
    result = np.empty(plane.shape, np.float32)
    padded = cv2.copyMakeBorder(plane, 1, 2, 1, 2, cv2.BORDER_REPLICATE)
    _read_splines(result, padded, _at_size_of(plane, offsets))
    return result


def _at_size_of(picture: Floats, offsets: Floats) -> Floats:
    return np.ascontiguousarray(rescale_flow(offsets, shape_of(picture)), np.float32)


@lean_kernel
def _places(offsets: Array, row: int, left: int) -> tuple[Vector, Vector]:
    """Where the pixels of a row, from the column `left` on, are read."""
    height, width, _ = offsets.shape
    x, y = load_pairs(offsets, row * width + left, (row + 1) * width)
    return min(max(x + floats(counting() + left), 0), width - 1), min(max(y + row, 0), height - 1)


@parallel_kernel
def _read_plane(lane: Lane, result: Array, plane: Array, offsets: Array) -> None:
    height, width = result.shape
    for row in in_lane(lane, height):
        for left in range(0, width, WIDTH):
            x, y = _places(offsets, row, left)
            store(result, row * width + left, (row + 1) * width, bilinears(plane, x, y))


@parallel_kernel
def _read_colours(lane: Lane, result: Array, picture: Array, offsets: Array) -> None:
    height, width, _ = result.shape
    for row in in_lane(lane, height):
        for left in range(0, width, WIDTH):
            x, y = _places(offsets, row, left)
            colours = bilinear_colours(picture, x, y)
            store_colours(result, row * width + left, (row + 1) * width, colours)


@parallel_kernel
def _read_splines(lane: Lane, result: Array, padded: Array, offsets: Array) -> None:
    """`padded` is the plane with one more row and column before it, and two after."""
    (height, width), pitch = result.shape, padded.shape[1]
    for row in in_lane(lane, height):
        for left in range(0, width, WIDTH):
            x, y = _places(offsets, row, left)
            at, across = integers(y) * pitch + integers(x), x - floor(x)
            rows = (
                _spline(gather_four(padded, at), across),
                _spline(gather_four(padded, at + pitch), across),
                _spline(gather_four(padded, at + 2 * pitch), across),
                _spline(gather_four(padded, at + 3 * pitch), across),
            )
            store(result, row * width + left, (row + 1) * width, _spline(rows, y - floor(y)))


@lean_kernel
def _spline(values: tuple[Vector, Vector, Vector, Vector], t: Vector) -> Vector:
    """Through four evenly spaced values, at `t` from 0 (the second) to 1 (the third)."""
    before, start, end, after = values
    cubic = 3 * (start - end) + after - before
    square = before - 2 * start + end - cubic
    return start + 0.5 * t * (end - before + t * (square + t * cubic))
