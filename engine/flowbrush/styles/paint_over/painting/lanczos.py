"""Read paint between its pixels by a Lanczos filter. A cubic one would soften fine strokes."""

import numpy as np

from flowbrush.arrays import Array
from flowbrush.kernels import f32, lean_kernel
from flowbrush.kernels.vectors import (
    WIDTH,
    channel_sums,
    floats,
    load,
)

_TAPS = 6
_PHASES = 32
"""Places are rounded to so many in a pixel. So paint that is at rest is not resampled at all."""


def _lanczos_weights() -> Array:
    """(_PHASES, _TAPS), of which each row sums to 1."""
    away = np.arange(_TAPS) - (_TAPS // 2 - 1) - np.arange(_PHASES)[:, None] / _PHASES
    weights = (np.sinc(away) * np.sinc(away / (_TAPS / 2 + 0.5))).round(12)
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


_WEIGHTS = _lanczos_weights()
_SPAN = 2 * WIDTH
"""The values of a row that are read at once: those of eight pixels."""
_SPAN_WEIGHTS = np.pad(_WEIGHTS.repeat(4, axis=1), ((0, 0), (0, _SPAN - 4 * _TAPS)))


@lean_kernel
def sharp_sample(paint: Array, x: float, y: float) -> tuple[float, float, float, float]:
    """One value of (height, width, 4), which is mirrored beyond its border."""
    last_x, last_y = paint.shape[1] - 1, paint.shape[0] - 1
    x = min(abs(f32(last_x) - abs(f32(last_x) - abs(x))), f32(last_x))
    y = min(abs(f32(last_y) - abs(f32(last_y) - abs(y))), f32(last_y))
    fine_x, fine_y = int(x * f32(_PHASES) + f32(0.5)), int(y * f32(_PHASES) + f32(0.5))
    left, top = fine_x // _PHASES - (_TAPS // 2 - 1), fine_y // _PHASES - (_TAPS // 2 - 1)
    across, down = np.uint32(fine_x % _PHASES), np.uint32(fine_y % _PHASES)
    if 0 <= left <= last_x + 1 - _SPAN // 4 and 0 <= top <= last_y + 1 - _TAPS:
        first, second = floats(0), floats(0)
        for i in range(_TAPS):
            at = 4 * ((top + i) * paint.shape[1] + left)
            first += load(paint, at, at + _SPAN) * _WEIGHTS[down, i]
            second += load(paint, at + WIDTH, at + _SPAN) * _WEIGHTS[down, i]
        at = np.int64(across) * _SPAN
        first *= load(_SPAN_WEIGHTS, at, at + _SPAN)
        second *= load(_SPAN_WEIGHTS, at + WIDTH, at + _SPAN)
        sums: tuple[float, float, float, float] = channel_sums(first + second)
        return sums
    red = green = blue = alpha = f32(0)
    for i in range(_TAPS):
        row = np.uint32(min(max(top + i, 0), last_y))
        row_red = row_green = row_blue = row_alpha = f32(0)
        for j in range(_TAPS):
            column, weight = np.uint32(min(max(left + j, 0), last_x)), _WEIGHTS[across, j]
            row_red += weight * paint[row, column, 0]
            row_green += weight * paint[row, column, 1]
            row_blue += weight * paint[row, column, 2]
            row_alpha += weight * paint[row, column, 3]
        weight = _WEIGHTS[down, i]
        red, green = red + weight * row_red, green + weight * row_green
        blue, alpha = blue + weight * row_blue, alpha + weight * row_alpha
    return red, green, blue, alpha
