"""Section 2: direction, confidence and expected wavelength from a 16x16 FFT around each pixel.

The transform is separable, so each row's transforms are made once and shared by the windows that
overlap it. A real picture's spectrum is symmetric, so only half of it is made.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel

WINDOW = 16
SLOPES = 16
_HALF = WINDOW // 2
_AXIS_SHARE, _AXIS_LIMIT = 0.6, 10.0  # A and B of equation 1
_FLAT = 1e-3
"""A mean amplitude below that of a single grey level."""


class Fields(NamedTuple):
    angle: Floats
    confidence: Floats
    wavelength: Floats


def local_fields(grey: Floats, stride: int, fallback: float) -> Fields:
    """The fields at every `stride`th pixel. A flat area runs along `fallback`, at wavelength 0."""
    padded = np.pad(grey, (_HALF, _HALF - 1), mode="edge")
    waves = np.exp(-2j * np.pi * np.outer(np.arange(WINDOW), np.arange(WINDOW)) / WINDOW)
    cos, sin = waves.real.astype(np.float32), waves.imag.astype(np.float32)
    shape = grey[::stride, ::stride].shape
    rows = np.empty((len(padded), _HALF + 1, 2, shape[1]), np.float32)
    _transform_rows(rows, padded, stride, cos, sin)
    sums = np.zeros((shape[0], SLOPES + 2, 2, shape[1]), np.float32)
    _sum_amplitudes(sums, rows, stride, cos, sin, _weights())
    return _read_off(sums, fallback)


@functools.cache
def _weights() -> Floats:
    """What each amplitude of the half spectrum adds to: each line, the total, equation 3."""
    weights = np.zeros((WINDOW, _HALF + 1, SLOPES + 2), np.float32)

    def add(down: int, across: int, index: int, weight: float) -> None:
        if across < 0:
            down, across = -down, -across
        weights[down % WINDOW, across, index] += weight

    for slope in range(SLOPES):
        angle = math.pi * slope / SLOPES
        for radius in range(1, _HALF):
            add(round(radius * math.sin(angle)), round(radius * math.cos(angle)), slope, 2)
    for down in range(-_HALF, _HALF):
        for across in range(-_HALF, _HALF):
            if down or across:
                add(down, across, SLOPES, 1)
                add(down, across, SLOPES + 1, WINDOW / math.hypot(down, across))
    return weights


def _read_off(sums: Floats, fallback: float) -> Fields:
    # Each sum is in two parts, on the axes and off them, so that w can be applied now.
    on_axes, elsewhere = sums[:, :, 1], sums[:, :, 0]
    axis_count = 2 * (WINDOW - 1)
    a, b = on_axes[:, SLOPES] / axis_count, elsewhere[:, SLOPES] / (WINDOW**2 - 1 - axis_count)
    w = (_AXIS_SHARE * a / np.maximum(b, 1e-12)).clip(1, _AXIS_LIMIT)
    totals = elsewhere + on_axes / w[:, None]
    lines, total, weighted = totals[:, :SLOPES], totals[:, SLOPES], totals[:, SLOPES + 1]

    angles = np.arange(SLOPES, dtype=np.float32) * np.float32(math.pi / SLOPES)
    strongest = angles[lines.argmax(axis=1)]
    x, y = ((lines * turn(2 * angles)[:, None]).sum(axis=1) for turn in (np.cos, np.sin))
    agreement = np.abs(np.cos(np.arctan2(y, x) / 2 - strongest))
    confidence = np.hypot(x, y) / np.maximum(lines.max(axis=1), 1e-12) * agreement

    flat = np.maximum(a, b) < _FLAT
    return Fields(
        np.where(flat, np.float32(fallback), strongest + np.float32(math.pi / 2)),
        np.where(flat, np.float32(1), confidence),
        np.where(flat, np.float32(0), weighted / np.maximum(total, 1e-12)),
    )


@parallel_kernel
def _transform_rows(
    lane: Lane, rows: Array, padded: Array, stride: int, cos: Array, sin: Array
) -> None:
    for y in in_lane(lane, len(padded)):
        for across in range(_HALF + 1):
            for x in range(rows.shape[3]):
                real, imaginary = f32(0), f32(0)
                for offset in range(WINDOW):
                    value = padded[y, x * stride + offset] - f32(0.5)
                    real += value * cos[across, offset]
                    imaginary += value * sin[across, offset]
                rows[y, across, 0, x], rows[y, across, 1, x] = real, imaginary


@parallel_kernel
def _sum_amplitudes(
    lane: Lane, sums: Array, rows: Array, stride: int, cos: Array, sin: Array, weights: Array
) -> None:
    width = sums.shape[3]
    for y in in_lane(lane, len(sums)):
        real, imaginary = np.empty(width, np.float32), np.empty(width, np.float32)
        for across in range(_HALF + 1):
            for down in range(WINDOW):
                real.fill(0)
                imaginary.fill(0)
                for offset in range(WINDOW):
                    row, c, s = (
                        rows[y * stride + offset, across],
                        cos[down, offset],
                        sin[down, offset],
                    )
                    for x in range(width):
                        real[x] += row[0, x] * c - row[1, x] * s
                        imaginary[x] += row[0, x] * s + row[1, x] * c
                for x in range(width):
                    real[x] = math.sqrt(real[x] * real[x] + imaginary[x] * imaginary[x])
                for index in range(SLOPES + 2):
                    weight = weights[down, across, index]
                    if weight:
                        part = sums[y, index, int(across == 0 or down == 0)]
                        for x in range(width):
                            part[x] += weight * real[x]
