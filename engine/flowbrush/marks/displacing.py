"""Read a picture a little off, as through a lens or with an unsteady hand.

`offsets` are (rows, columns, 2) on any grid, in its pixels: result[p] = picture[p + offsets[p]].
Unlike a flow, they may change from pixel to pixel. The border is repeated.
"""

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


def _at_size_of(picture: Floats, offsets: Floats) -> Floats:
    return np.ascontiguousarray(rescale_flow(offsets, shape_of(picture)), np.float32)


@lean_kernel
def _places(offsets: Array, row: int, left: int) -> tuple[Vector, Vector]:
    """Where the pixels of a row, from the column `left` on, are read."""
    width = offsets.shape[1]
    x, y = load_pairs(offsets, row * width + left, (row + 1) * width)
    return x + floats(counting() + left), y + row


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
