"""A frame's rest positions, as a surface to which flat patches can be fitted."""

import math
from typing import Any, NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, f32, in_lane, kernel, lean_kernel, parallel_kernel
from flowbrush.kernels.vector_interpolation import load_colours
from flowbrush.kernels.vectors import WIDTH, as_channels, element, floats, floor, gather, gather_four, integers, load, store, where

Vector = tuple[float, float, float]
Planes = tuple[Array, Array, Array]
"""The first three fields of a `RestSurface`."""

_MOST_BEND = 1.5
"""A pixel's second difference, over the gentler of its slopes, from which it lies on a break."""
_WIDEST_BREAK = 1 / 60
"""In heights of the picture. A wider area without any smooth pixel has no rest position."""
_ACROSS, _DOWN = (each.ravel() for each in np.indices((5, 5), np.float32) - 2)
_WEIGHTS = (3 - abs(_ACROSS)) * (3 - abs(_DOWN))
_POSSIBLE = float(_WEIGHTS.sum())
"""The samples of a fit: their places in pitches, and their weights."""


class RestSurface(NamedTuple):
    """Arrays of the frame's size."""

    rest: Floats
    """(height, width, 3). Where the pass has no position, it is the place on the screen."""
    owners: Array
    """int32 object ids, and 0 where the pass has no position."""
    smooth: Array
    """bool: whether a pixel and its four neighbours lie on one surface. The others mix two."""
    lacking: Array
    """bool: where the pass has no position."""


class Patch(NamedTuple):
    """A flat piece of the surface: the rest position at a place on the screen, and its slopes."""

    x: float
    y: float
    rest: Vector
    across: Vector
    down: Vector
    """Both for each pixel."""


def rest_surface(rest: Floats, object_id: Array | None) -> RestSurface:
    """From the pass, (height, width, 3). Without an `object_id`, all is one object."""
    height, width = shape_of(rest)
    owners = np.zeros((height, width), np.int32) if object_id is None else object_id
    rest, owners = np.ascontiguousarray(rest, np.float32), np.ascontiguousarray(owners, np.int32)
    smooth = np.empty((height, width), bool)
    _find_smooth(smooth, rest, owners)
    square = np.ones((2 * max(round(_WIDEST_BREAK * height / 2), 2) + 1,) * 2, np.uint8)
    lacking = cv2.morphologyEx((~smooth).view(np.uint8), cv2.MORPH_OPEN, square).view(bool)
    _add_zeros(lacking, rest, smooth)
    if lacking.any():
        rest, owners = rest.copy(), owners.copy()
        _put_on_screen(rest, owners, lacking)
        _find_smooth(smooth, rest, owners)
    return RestSurface(rest, owners, smooth, lacking)


@parallel_kernel
def _add_zeros(lane: Lane, lacking: Array, rest: Array, smooth: Array) -> None:
    """Mark as `lacking` the positions of 0, unless a smooth surface passes through that point."""
    for y in in_lane(lane, len(rest)):
        for x in range(rest.shape[1]):
            if not smooth[y, x] and rest_at(rest, x, y) == (0, 0, 0):
                lacking[y, x] = True


@parallel_kernel
def _put_on_screen(lane: Lane, rest: Array, owners: Array, lacking: Array) -> None:
    """Give the `lacking` pixels the screen's positions, far from those of any object."""
    height = len(rest)
    for y in in_lane(lane, height):
        for x in range(rest.shape[1]):
            if lacking[y, x]:
                rest[y, x, 0], rest[y, x, 1], rest[y, x, 2] = x / height, y / height, -1e3
                owners[y, x] = 0


@kernel
def dot(one: Vector, other: Vector) -> float:
    """The scalar product."""
    return one[0] * other[0] + one[1] * other[1] + one[2] * other[2]


@kernel
def cross(one: Vector, other: Vector) -> Vector:
    """The vector product."""
    return (
        one[1] * other[2] - one[2] * other[1],
        one[2] * other[0] - one[0] * other[2],
        one[0] * other[1] - one[1] * other[0],
    )


@kernel
def plus(one: Vector, other: Vector, factor: float) -> Vector:
    """`one` plus `factor` times `other`."""
    return one[0] + factor * other[0], one[1] + factor * other[1], one[2] + factor * other[2]


@kernel
def times(vector: Vector, factor: float) -> Vector:
    """The vector scaled."""
    return vector[0] * factor, vector[1] * factor, vector[2] * factor


@lean_kernel
def rest_at(rest: Array, column: int, row: int) -> Vector:
    """One pixel, in double precision: positions may be large beside their differences."""
    return (
        np.float64(rest[row, column, 0]),
        np.float64(rest[row, column, 1]),
        np.float64(rest[row, column, 2]),
    )


@parallel_kernel
def _find_smooth(lane: Lane, smooth: Array, rest: Array, owners: Array) -> None:
    """Fill `smooth`. The picture's border is not."""
    height, width = smooth.shape
    found = np.zeros(width, np.int32)
    for y in in_lane(lane, height):
        smooth[y] = False
        if 0 < y < height - 1:
            _smooth_row(found, rest, owners, y)
            for x in range(width):
                smooth[y, x] = found[x]


@lean_kernel
def _smooth_row(found: Array, rest: Array, owners: Array, y: int) -> None:
    """Set `found` to 1 or 0 for the row `y`, but for its ends."""
    width = len(found)
    for x in range(1, width - 1, WIDTH):
        at, end = y * width + x, (y + 1) * width - 1
        here, owner = load_colours(rest, at, end), load(owners, at, end)
        slope, bend, is_inside = floats(0), floats(0), owner == owner
        for step in (1, width):
            is_inside &= load(owners, at - step, end - step) == owner
            is_inside &= load(owners, at + step, end + step) == owner
            before = plus(here, load_colours(rest, at - step, end - step), -1.0)
            after = plus(load_colours(rest, at + step, end + step), here, -1.0)
            change = plus(after, before, -1.0)
            slope = max(slope, min(dot(before, before), dot(after, after)))
            bend = max(bend, dot(change, change))
        store(found, x, width - 1, integers(where(is_inside & (bend < _MOST_BEND**2 * slope), 1, 0)))


@lean_kernel
def patch_at(rest: Array, smooth: Array, column: int, row: int) -> Patch:
    """The patch of a smooth pixel, from its neighbours alone. It is noisy."""
    left, right = 1 + smooth[row, column - 1], 1 + smooth[row, column + 1]
    up, down = 1 + smooth[row - 1, column], 1 + smooth[row + 1, column]
    along_x = plus(rest_at(rest, column + right, row), rest_at(rest, column - left, row), -1.0)
    along_y = plus(rest_at(rest, column, row + down), rest_at(rest, column, row - up), -1.0)
    slopes = times(along_x, 1 / (left + right)), times(along_y, 1 / (up + down))
    return Patch(1.0 * column, 1.0 * row, rest_at(rest, column, row), slopes[0], slopes[1])


@kernel
def slid(patch: Patch, dx: float, dy: float) -> Patch:
    """The same plane, from a place so many pixels away."""
    rest = plus(plus(patch.rest, patch.across, dx), patch.down, dy)
    return Patch(patch.x + dx, patch.y + dy, rest, patch.across, patch.down)


@kernel
def inverse_of(patch: Patch) -> tuple[Vector, Vector, Vector]:
    """What turns a rest offset into x and y on the screen, and a height above the patch.

    All three are in pixels: the height in those of the patch's mean scale.
    """
    normal = cross(patch.across, patch.down)
    squared = max(dot(normal, normal), 1e-60)
    return (
        times(cross(patch.down, normal), 1 / squared),
        times(cross(normal, patch.across), 1 / squared),
        times(normal, 1 / math.sqrt(squared * math.sqrt(squared))),
    )


@lean_kernel
def fitted(
    surface: Planes, owner: int, guess: Patch, x: float, y: float, pitch: float
) -> tuple[Patch, float]:
    """The least-squares patch through 5 x 5 pixels, `pitch` apart around (x, y).

    Only those count that lie on the object `owner`, and near the `guess`, which also stands in for
    too few. Also returns the share that has counted.
    """
    height, width = surface[2].shape
    # Beyond the picture's border, the surface is taken to go on as it ends.
    x = max(min(x, width - 2 - 2 * pitch), 1 + 2 * pitch)
    y = max(min(y, height - 2 - 2 * pitch), 1 + 2 * pitch)
    unit = math.sqrt(max(dot(guess.across, guess.across), dot(guess.down, guess.down), 1e-60))
    sums = _moments(surface, owner, guess, (x, y, pitch, 1 / unit), 0)
    for first in range(WIDTH, len(_WEIGHTS), WIDTH):
        sums += _moments(surface, owner, guess, (x, y, pitch, 1 / unit), first)
    (total, sum_x, sum_y), (xx, xy, yy) = _three_of(sums, 0), _three_of(sums, 3)
    error = times(_three_of(sums, 6), unit)
    error_x, error_y = times(_three_of(sums, 9), unit), times(_three_of(sums, 12), unit)
    if total < 1e-3:
        return guess, 0.0
    mean_x, mean_y, error = sum_x / total, sum_y / total, times(error, 1 / total)
    xx, xy, yy = xx - sum_x * mean_x + 2, xy - sum_x * mean_y, yy - sum_y * mean_y + 2
    error_x, error_y = plus(error_x, error, -sum_x), plus(error_y, error, -sum_y)
    per_area = 1 / (xx * yy - xy * xy)
    middle = plus(plus(plus(guess.rest, guess.across, mean_x), guess.down, mean_y), error, 1.0)
    across = plus(plus(guess.across, error_x, yy * per_area), error_y, -xy * per_area)
    down = plus(plus(guess.down, error_y, xx * per_area), error_x, -xy * per_area)
    return Patch(guess.x + mean_x, guess.y + mean_y, middle, across, down), total / _POSSIBLE


@lean_kernel
def _moments(
    surface: Planes, owner: int, guess: Patch, around: tuple[float, ...], first: int
) -> Any:
    """A vector of weighted sums, over the samples from the `first` on, for `fitted`.

    They are those of 1, dx, dy, dx dx, dx dy and dy dy, and of the miss times 1, dx and dy. `around`
    is x, y, the pitch, and the factor that makes the steepest slope 1, as single precision needs.
    """
    (rest, owners, smooth), (x, y, pitch, scale) = surface, around
    (height, width), count = smooth.shape, len(_WEIGHTS)
    left, top = math.floor(x), math.floor(y)
    columns = floor(load(_ACROSS, first, count) * pitch + (x - left + 0.5)) + left
    rows = floor(load(_DOWN, first, count) * pitch + (y - top + 0.5)) + top
    inside = (columns > 0) & (columns < width - 1) & (rows > 0) & (rows < height - 1)
    at = integers(where(inside, rows, 0)) * width + integers(where(inside, columns, 0))
    is_smooth = gather(smooth.view(np.uint8), at) & 255 > 0
    counts = inside & is_smooth & (gather(owners, at) == owner)
    dx, dy = _less(columns, guess.x), _less(rows, guess.y)
    found = gather_four(rest, 3 * at)
    offset = (
        _less(found[0], guess.rest[0]),
        _less(found[1], guess.rest[1]),
        _less(found[2], guess.rest[2]),
    )
    a, b, c = times(plus(plus(offset, guess.across, -dx), guess.down, -dy), scale)
    near = 1 - (a * a + b * b + c * c) / (dx * dx + dy * dy + 9)
    counts &= near > 0
    weight = where(counts, load(_WEIGHTS, first, count) * near * near, 0)
    a, b, c = where(counts, a * weight, 0), where(counts, b * weight, 0), where(counts, c * weight, 0)
    by_x, by_y = weight * dx, weight * dy
    return _folded(
        _folded(weight, by_x, by_y, by_x * dx),
        _folded(by_x * dy, by_y * dy, a, b),
        _folded(c, a * dx, b * dx, c * dx),
        _folded(a * dy, b * dy, c * dy, weight),
    )


@lean_kernel
def _less(values: Any, amount: float) -> Any:
    """A vector minus a double, in two steps, so that a small difference keeps its digits."""
    return values - f32(amount) - (amount - f32(amount))


@lean_kernel
def _folded(first: Any, second: Any, third: Any, fourth: Any) -> Any:
    """Four vectors end to end, with each four numbers summed. Done twice, it gives 16 totals."""
    a, b, c, d = as_channels((first, second, third, fourth))
    return (a + b) + (c + d)


@lean_kernel
def _three_of(sums: Any, first: int) -> Vector:
    return (
        np.float64(element(sums, first)),
        np.float64(element(sums, first + 1)),
        np.float64(element(sums, first + 2)),
    )
