"""Find a surface in the key near where it is expected, by normalised cross-correlation.

This allows for a wall that stands before or behind its plane, and for a shadow that has moved.
"""

import math

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.interpolation import bilinear
from flowbrush.styles.paint_over.guide_channels import PITCH
from flowbrush.styles.paint_over.patch_maps import map_at, set_map, shifted

_BLOCK = 4
"""In patches."""
_SIDE, _SHIFTS = 10, 16
"""In halved pixels: the side of the square that is compared, and of the square that is searched."""
_AREA = _SIDE + _SHIFTS - 1
_LEAST_CONTRAST, _LEAST_CORRELATION = 0.008, 0.85
_FARTHEST_COST = 0.08
"""The correlation that the longest shift has to gain, so that nothing slides along an edge."""
_MOST_LIGHT = 0.3
"""The most that a match may change the log of the brightness."""


def halved_luma(colours: Floats) -> Floats:
    """Every second pixel of the guides' luma, smoothed."""
    return cv2.pyrDown(cv2.extractChannel(colours, 0))


@parallel_kernel
def search_blocks(
    lane: Lane, maps: Array, light: Array, wanted: Array, luma: Array, key_luma: Array
) -> None:
    """Correct `maps` and `light` in each block with a clear match, if it is mostly `wanted`.

    Those three are (rows, columns, ...), and the other two are each a `halved_luma`.
    """
    rows, columns = wanted.shape
    square, area = np.empty((_SIDE, _SIDE), np.float32), np.empty((_AREA, _AREA), np.float32)
    sums, totals = np.empty((_SHIFTS, _SHIFTS), np.float32), np.zeros((_AREA + 1, _AREA + 1, 2))
    for block in in_lane(lane, rows // _BLOCK):
        top = block * _BLOCK
        for left in range(0, columns - _BLOCK + 1, _BLOCK):
            if 2 * wanted[top : top + _BLOCK, left : left + _BLOCK].sum() < _BLOCK**2:
                continue
            y, x = (top * PITCH) // 2 - 2, (left * PITCH) // 2 - 2
            mean, spread = _cut_square(square, luma, x, y)
            if spread < _LEAST_CONTRAST * _SIDE:
                continue
            row, column = top + _BLOCK // 2, left + _BLOCK // 2
            corner = 2 * x - _SHIFTS - column * PITCH, 2 * y - _SHIFTS - row * PITCH
            first = shifted(map_at(maps, row, column), corner[0], corner[1])
            middle = shifted(first, _AREA, _AREA)
            if not (0 <= middle[0] < 2 * luma.shape[1] and 0 <= middle[1] < 2 * luma.shape[0]):
                continue
            for i in range(_AREA):
                for j in range(_AREA):
                    place = shifted(first, 2 * j, 2 * i)
                    area[i, j] = bilinear(key_luma, place[0] * f32(0.5), place[1] * f32(0.5))
            _correlate(sums, totals, square, area)
            i, j = _peak(sums)
            if sums[i, j] < _LEAST_CORRELATION or not (0 < min(i, j) <= max(i, j) < _SHIFTS - 1):
                continue
            across = 2 * (j + _vertex(sums[i, j - 1], sums[i, j], sums[i, j + 1])) - _SHIFTS
            down = 2 * (i + _vertex(sums[i - 1, j], sums[i, j], sums[i + 1, j])) - _SHIFTS
            there = _window_sum(totals, i, j, 0) / _SIDE**2
            change = math.log(max(mean, 0.01) / max(there, 0.01)) - light[row, column]
            if abs(change) < _MOST_LIGHT:
                for i in range(top, top + _BLOCK):
                    for j in range(left, left + _BLOCK):
                        set_map(maps, i, j, shifted(map_at(maps, i, j), across, down))
                        light[i, j] += change


@lean_kernel
def _cut_square(square: Array, luma: Array, x: int, y: int) -> tuple[float, float]:
    """Fill `square` from (x, y) on, with mean 0 and norm 1. Returns what those two were."""
    total = power = f32(0)
    for i in range(_SIDE):
        for j in range(_SIDE):
            value = luma[min(max(y + i, 0), len(luma) - 1), min(max(x + j, 0), luma.shape[1] - 1)]
            square[i, j], total, power = value, total + value, power + value * value
    mean = total / f32(_SIDE**2)
    spread = math.sqrt(max(power - total * mean, f32(1e-9)))
    for i in range(_SIDE):
        for j in range(_SIDE):
            square[i, j] = (square[i, j] - mean) / spread
    return mean, spread


@lean_kernel
def _correlate(sums: Array, totals: Array, square: Array, area: Array) -> None:
    """Fill `sums` for each place of `square` in `area`, and `totals` as integral images of that."""
    for i in range(_AREA):
        total = power = 0.0
        for j in range(_AREA):
            total, power = total + area[i, j], power + area[i, j] * area[i, j]
            totals[i + 1, j + 1, 0] = totals[i, j + 1, 0] + total
            totals[i + 1, j + 1, 1] = totals[i, j + 1, 1] + power
    for i in range(_SHIFTS):
        for j in range(_SHIFTS):
            sums[i, j] = 0
        for down in range(_SIDE):
            for across in range(_SIDE):
                weight = square[down, across]
                for j in range(_SHIFTS):
                    sums[i, j] += weight * area[np.uint32(i + down), np.uint32(j + across)]
        for j in range(_SHIFTS):
            total, power = _window_sum(totals, i, j, 0), _window_sum(totals, i, j, 1)
            sums[i, j] /= math.sqrt(max(power - total * total / _SIDE**2, 1e-4))


@lean_kernel
def _window_sum(totals: Array, i: int, j: int, channel: int) -> float:
    """The sum over the square that starts at [i, j], from an integral image."""
    below = totals[i + _SIDE, j + _SIDE, channel] - totals[i + _SIDE, j, channel]
    return below - totals[i, j + _SIDE, channel] + totals[i, j, channel]


@lean_kernel
def _peak(sums: Array) -> tuple[int, int]:
    """The row and column of the best correlation, with a preference for the middle."""
    best, most, middle = (0, 0), f32(-2), _SHIFTS // 2
    for i in range(_SHIFTS):
        for j in range(_SHIFTS):
            value = sums[i, j] - f32(_FARTHEST_COST / _SHIFTS) * (abs(i - middle) + abs(j - middle))
            if value > most:
                best, most = (i, j), f32(value)
    return best


@lean_kernel
def _vertex(before: float, peak: float, after: float) -> float:
    """Where a parabola through three values is highest, from -0.5 to 0.5."""
    return min(max(0.5 * (after - before) / max(2 * peak - before - after, 0.02), -0.5), 0.5)
