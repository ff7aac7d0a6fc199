"""Follow a plane's ridges as a hand would: straight through a junction, but not round a corner."""

import math

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import f32, kernel, lean_kernel
from flowbrush.kernels.interpolation import bilinear
from flowbrush.marks.lines.curves import Curves

_SHORTEST = 4
"""In points, which are a pixel apart."""
_CORNER, _CORNER_SPAN = math.cos(math.radians(65)), 4
"""A curve ends where it has turned by so much within so many points."""
_CROSSING = 4
"""Through so many pixels of another curve, a straight one goes on."""
_LEAST_CROWN = 0.03
"""How much higher a ridge is than its two sides together, as a share of its height."""


def traced(ridges: Floats, low: float, high: float) -> Curves:
    """Curves that start on ridges above `high`, the highest first, and go on above `low`."""
    padded = cv2.copyMakeBorder(ridges, 1, 1, 1, 1, cv2.BORDER_REPLICATE)
    across = (ridges >= padded[1:-1, :-2]) & (ridges > padded[1:-1, 2:])
    down = (ridges >= padded[:-2, 1:-1]) & (ridges > padded[2:, 1:-1])
    seeds = np.flatnonzero((ridges > high) & (across | down))
    seeds = seeds[np.argsort(-ridges.ravel()[seeds], kind="stable")]
    points = np.empty((2 * np.count_nonzero(ridges > low) + 8, 2), np.float32)
    starts = np.zeros(len(seeds) + 1, np.int32)
    count = _trace(ridges, seeds, f32(low), np.zeros(ridges.shape, np.int32), points, starts)
    return Curves(points[: starts[count]].copy(), starts[: count + 1].copy())


@kernel
def _trace(
    ridges: Array, seeds: Array, low: float, taken: Array, points: Array, starts: Array
) -> int:
    """Fill `points` and `starts`, and return the number of curves. `taken` starts as zeros."""
    count, width = 0, ridges.shape[1]
    for seed in seeds:
        row, column, first = seed // width, seed % width, starts[count]
        if taken[row, column] or first + 2 >= len(points):
            continue
        x, y = f32(column), f32(row)
        along_x, along_y = _direction(ridges, x, y)
        x, y, is_ridge = _centred(ridges, x, y, along_x, along_y, low)
        if not is_ridge or taken[_pixel(taken, x, y)]:
            continue
        points[first, 0], points[first, 1] = x, y
        middle = _march(ridges, low, taken, points, first, first + 1, (along_x, along_y))
        for index in range((middle - first) // 2):
            for axis in range(2):
                one, other = points[first + index, axis], points[middle - 1 - index, axis]
                points[first + index, axis], points[middle - 1 - index, axis] = other, one
        end = _march(ridges, low, taken, points, first, middle, (-along_x, -along_y))
        if end - first >= _SHORTEST:
            for index in range(first, end):
                _take(taken, points[index, 0], points[index, 1])
            count += 1
            starts[count] = end
    return count


@lean_kernel
def _march(
    ridges: Array,
    low: float,
    taken: Array,
    points: Array,
    first: int,
    end: int,
    heading: tuple[float, float],
) -> int:
    """Go on from the point before `end`, in the direction of `heading`. Returns the new end."""
    crossed, (dx, dy), (height, width) = 0, heading, ridges.shape
    while end < len(points):
        last_x, last_y = points[end - 1, 0], points[end - 1, 1]
        x, y, is_ridge = _centred(ridges, last_x + dx, last_y + dy, dx, dy, low)
        is_taken = taken[_pixel(taken, x, y)] != 0
        crossed = crossed + 1 if is_taken or not is_ridge else 0
        is_inside = -0.5 <= x <= width - 0.5 and -0.5 <= y <= height - 0.5
        if crossed > _CROSSING or not is_inside or bilinear(ridges, x, y) < low:
            # It ends on the line that it has met, and not beyond.
            return max(end - max(crossed - 2, 0), first + 1)
        if is_ridge:
            dx, dy = dx + f32(0.55) * (x - last_x - dx), dy + f32(0.55) * (y - last_y - dy)
            norm = f32(1) / math.sqrt(dx * dx + dy * dy)
            dx, dy = dx * norm, dy * norm
        points[end, 0], points[end, 1] = x, y
        end += 1
        if end - first > 2 * _CORNER_SPAN:
            corner, earlier = points[end - 1 - _CORNER_SPAN], points[end - 1 - 2 * _CORNER_SPAN]
            into, out = (
                (corner[0] - earlier[0], corner[1] - earlier[1]),
                (x - corner[0], y - corner[1]),
            )
            if into[0] * out[0] + into[1] * out[1] < _CORNER * math.hypot(*into) * math.hypot(*out):
                return end - _CORNER_SPAN + 2
            # What lies well behind is taken now, so that a loop ends where it began.
            _take(taken, earlier[0], earlier[1])
    return end


@lean_kernel
def _centred(
    ridges: Array, x: float, y: float, dx: float, dy: float, low: float
) -> tuple[float, float, bool]:
    """The top of the ridge that runs along (dx, dy) near a point, and whether there is one."""
    middle = bilinear(ridges, x, y)
    left, right = bilinear(ridges, x + dy, y - dx), bilinear(ridges, x - dy, y + dx)
    crown = f32(2) * middle - left - right
    if middle < low or crown < _LEAST_CROWN * middle:
        return f32(x), f32(y), False
    offset = min(max((right - left) / (f32(2) * crown), f32(-0.6)), f32(0.6))
    return f32(x - dy * offset), f32(y + dx * offset), True


@lean_kernel
def _direction(ridges: Array, x: float, y: float) -> tuple[float, float]:
    """Along the ridge: the Hessian's eigenvector of the least downward curvature."""
    xx = bilinear(ridges, x - 1, y) + bilinear(ridges, x + 1, y)
    yy = bilinear(ridges, x, y - 1) + bilinear(ridges, x, y + 1)
    falling = bilinear(ridges, x + 1, y + 1) + bilinear(ridges, x - 1, y - 1)
    rising = bilinear(ridges, x + 1, y - 1) + bilinear(ridges, x - 1, y + 1)
    angle = 0.5 * math.atan2(0.5 * (falling - rising), xx - yy)
    return f32(math.cos(angle)), f32(math.sin(angle))


@lean_kernel
def _pixel(plane: Array, x: float, y: float) -> tuple[int, int]:
    row, column = int(y + f32(0.5)), int(x + f32(0.5))
    return min(max(row, 0), plane.shape[0] - 1), min(max(column, 0), plane.shape[1] - 1)


@lean_kernel
def _take(taken: Array, x: float, y: float) -> None:
    """Mark the nine pixels around a point."""
    for row in (y - f32(1), f32(y), y + f32(1)):
        for column in (x - f32(1), f32(x), x + f32(1)):
            taken[_pixel(taken, column, row)] = 1
