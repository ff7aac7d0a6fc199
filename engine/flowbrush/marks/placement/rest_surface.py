"""A frame's rest positions, as a surface to which flat patches can be fitted."""

import math
from typing import Any, NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, in_lane, kernel, lean_kernel, parallel_kernel
from flowbrush.kernels.vector_interpolation import load_colours
from flowbrush.kernels.vectors import (
    WIDTH,
    floats,
    floor,
    gather,
    gather_four,
    integers,
    load,
    store,
    where,
)

Vector = tuple[float, float, float]
Planes = tuple[Array, Array, Array]
"""The first three fields of a `RestSurface`."""

_MOST_BEND = 1.5
"""A pixel's second difference, over the gentler of its slopes, from which it lies on a break."""
_WIDEST_BREAK = 1 / 60
"""In heights of the picture. A wider area without any smooth pixel has no rest position."""
_ALL_WEIGHTS = (1 + 2 + 3 + 2 + 1) ** 2
"""Of the samples of a fit."""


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
        store(
            found, x, width - 1, integers(where(is_inside & (bend < _MOST_BEND**2 * slope), 1, 0))
        )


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
    return _inverse(patch, 1e-60)


@kernel
def _inverse(patch: Patch, least: float) -> tuple[Vector, Vector, Vector]:
    """`inverse_of`, with the `least` squared area of a pixel that the patch's numbers can hold."""
    normal = cross(patch.across, patch.down)
    squared = max(dot(normal, normal), least)
    return (
        times(cross(patch.down, normal), 1 / squared),
        times(cross(normal, patch.across), 1 / squared),
        times(normal, 1 / math.sqrt(squared * math.sqrt(squared))),
    )


class Origins(NamedTuple):
    """Smooth pixels, as `kernels.vectors`. Measured from these, patches fit in single precision."""

    column: Any
    row: Any
    owner: Any
    rest: Vector
    scale: Any
    """The factor by which rest offsets are kept. It makes the steeper of the pixel's slopes 1."""


@lean_kernel
def patches_at(surface: Planes, columns: Any, rows: Any) -> tuple[Origins, Patch]:
    """`patch_at` for vectors of whole floats, measured from those pixels."""
    rest, owners, smooth = surface
    width = smooth.shape[1]
    at = integers(rows) * width + integers(columns)
    across, down = _slopes(rest, smooth, at, 1), _slopes(rest, smooth, at, width)
    scale, zero = 1 / math.sqrt(max(max(dot(across, across), dot(down, down)), 1e-36)), floats(0)
    return (
        Origins(columns, rows, gather(owners, at), _rests_at(rest, at), scale),
        Patch(zero, zero, (zero, zero, zero), times(across, scale), times(down, scale)),
    )


@lean_kernel
def _slopes(rest: Array, smooth: Array, at: Any, step: int) -> Vector:
    """Along the axis on which the flat index grows by `step`."""
    before = integers(where(_are_smooth(smooth, at - step), 2, 1))
    after = integers(where(_are_smooth(smooth, at + step), 2, 1))
    along = plus(_rests_at(rest, at + after * step), _rests_at(rest, at - before * step), -1.0)
    return times(along, 1 / floats(before + after))


@lean_kernel
def _rests_at(rest: Array, at: Any) -> Vector:
    """At flat indices, but not at the last: a fourth number is read too."""
    x, y, z, _ = gather_four(rest, 3 * at)
    return x, y, z


@lean_kernel
def _are_smooth(smooth: Array, at: Any) -> Any:
    """Four bytes are read at once. Those at the end lie on the border, which is never smooth."""
    last = smooth.size - 4
    return (at <= last) & (gather(smooth.view(np.uint8), min(at, last)) & 255 > 0)


@lean_kernel
def feet_of(patch: Patch, points: Vector) -> Vector:
    """Where points lie over patches, all measured from `Origins`: their x, y and height."""
    to_x, to_y, to_height = _inverse(patch, 1e-20)
    offset = plus(points, patch.rest, -1.0)
    return patch.x + dot(offset, to_x), patch.y + dot(offset, to_y), dot(offset, to_height)


@lean_kernel
def fitted(
    surface: Planes, origins: Origins, guess: Patch, place: Vector, pitch: float
) -> tuple[Patch, Any]:
    """The least-squares patches through 5 x 5 pixels, `pitch` apart around the x and y of `place`.

    All are vectors, measured from the `origins`. Only those pixels count that lie on the same
    object, and near the `guess`, which also stands in for too few. Also returns the share that has
    counted.
    """
    rest, owners, smooth = surface
    (height, width), (left, top, owner, origin, scale) = smooth.shape, origins
    # Beyond the picture's border, the surface is taken to go on as it ends.
    x = max(min(place[0], width - 2 - 2 * pitch - left), 1 + 2 * pitch - left)
    y = max(min(place[1], height - 2 - 2 * pitch - top), 1 + 2 * pitch - top)
    steepest = max(max(dot(guess.across, guess.across), dot(guess.down, guess.down)), 1e-20)
    total = sum_x = sum_y = xx = xy = yy = floats(0)
    error = error_x = error_y = (total, total, total)
    for j in range(-2, 3):
        down = floor(y + (j * pitch + 0.5))
        row, dy = min(max(top + down, 0), height - 1), down - guess.y
        for i in range(-2, 3):
            across = floor(x + (i * pitch + 0.5))
            column, dx = min(max(left + across, 0), width - 1), across - guess.x
            at = min(max(integers(row) * width + integers(column), 0), smooth.size - 2)
            expected = plus(plus(guess.rest, guess.across, dx), guess.down, dy)
            miss = plus(times(plus(_rests_at(rest, at), origin, -1.0), scale), expected, -1.0)
            near = 1 - dot(miss, miss) / (steepest * (dx * dx + dy * dy + 9))
            counts = _are_smooth(smooth, at) & (gather(owners, at) == owner) & (near > 0)
            weight = where(counts, (3 - abs(i)) * (3 - abs(j)) * near * near, 0)
            miss = where(counts, miss[0], 0), where(counts, miss[1], 0), where(counts, miss[2], 0)
            total, sum_x, sum_y = total + weight, sum_x + weight * dx, sum_y + weight * dy
            xx, xy, yy = xx + weight * dx * dx, xy + weight * dx * dy, yy + weight * dy * dy
            error = plus(error, miss, weight)
            error_x, error_y = plus(error_x, miss, weight * dx), plus(error_y, miss, weight * dy)
    is_known = total >= 1e-3
    per_total = where(is_known, 1 / max(total, 1e-3), 0)
    mean_x, mean_y, error = sum_x * per_total, sum_y * per_total, times(error, per_total)
    xx, xy, yy = xx - sum_x * mean_x + 2, xy - sum_x * mean_y, yy - sum_y * mean_y + 2
    error_x, error_y = plus(error_x, error, -sum_x), plus(error_y, error, -sum_y)
    per_area = where(is_known, 1 / max(xx * yy - xy * xy, 4), 0)
    middle = plus(plus(plus(guess.rest, guess.across, mean_x), guess.down, mean_y), error, 1.0)
    along_x = plus(plus(guess.across, error_x, yy * per_area), error_y, -xy * per_area)
    along_y = plus(plus(guess.down, error_y, xx * per_area), error_x, -xy * per_area)
    patch = Patch(guess.x + mean_x, guess.y + mean_y, middle, along_x, along_y)
    return patch, where(is_known, total / _ALL_WEIGHTS, 0)
