"""Saito and Nakajima, section 2: direction, confidence and wavelength from local 16x16 FFTs.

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
"""How many lines through the spectrum's centre are compared, over half a turn."""
# After one sum for each line come that of all amplitudes and the numerator of equation 3.
_TOTAL, _BY_WAVELENGTH, _SUMS = SLOPES, SLOPES + 1, SLOPES + 2
_HALF = WINDOW // 2
_AXIS_SHARE, _AXIS_LIMIT = 0.6, 10.0  # A and B of equation 1
_FLAT = 1e-3
"""A mean amplitude below that of a single grey level."""


class Fields(NamedTuple):
    """Each is (rows, columns) float32."""

    angle: Floats
    """The direction of the strokes in radians, from x towards y."""
    confidence: Floats
    """Equation 2: near 0 where no direction stands out."""
    wavelength: Floats
    """Equation 3: the mean wavelength in pixels, weighted by amplitude."""


def local_fields(grey: Floats, stride: int, fallback: float) -> Fields:
    """The fields at every `stride`th pixel of `grey`, which is (height, width) from 0 to 1.

    A flat area runs along `fallback` radians, at wavelength 0.
    """
    padded = np.pad(grey, (_HALF, _HALF - 1), mode="edge")
    waves = np.exp(-2j * np.pi * np.outer(np.arange(WINDOW), np.arange(WINDOW)) / WINDOW)
    cos, sin = waves.real.astype(np.float32), waves.imag.astype(np.float32)
    shape = grey[::stride, ::stride].shape
    rows = np.empty((len(padded), _HALF + 1, 2, shape[1]), np.float32)
    _transform_rows(rows, padded, stride, cos, sin)
    sums = np.zeros((shape[0], _SUMS, 2, shape[1]), np.float32)
    _sum_amplitudes(sums, rows, stride, cos, sin, _weights())
    return _fields_from_sums(sums, fallback)


@functools.cache
def _weights() -> Floats:
    """What each amplitude of the half spectrum adds to each sum: (WINDOW, _HALF + 1, _SUMS)."""
    weights = np.zeros((WINDOW, _HALF + 1, _SUMS), np.float32)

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
                add(down, across, _TOTAL, 1)
                add(down, across, _BY_WAVELENGTH, WINDOW / math.hypot(down, across))
    return weights


def _fields_from_sums(sums: Floats, fallback: float) -> Fields:
    """Equations 1 to 3, with the paper's names a, b and w, from what `_sum_amplitudes` found.

    An unwindowed FFT leaks along the spectrum's axes, so amplitudes there are divided by w.
    """
    on_axes, elsewhere = sums[:, :, 1], sums[:, :, 0]
    axis_count = 2 * (WINDOW - 1)
    a, b = on_axes[:, _TOTAL] / axis_count, elsewhere[:, _TOTAL] / (WINDOW**2 - 1 - axis_count)
    w = (_AXIS_SHARE * a / np.maximum(b, 1e-12)).clip(1, _AXIS_LIMIT)
    totals = elsewhere + on_axes / w[:, None]
    lines, total, weighted = totals[:, :SLOPES], totals[:, _TOTAL], totals[:, _BY_WAVELENGTH]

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
    """The DFT along x of each window's rows, from (WINDOW, WINDOW) tables `cos` and `sin`.

    `rows` is (padded height, _HALF + 1 frequencies, real and imaginary, windows across).
    """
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
    """Finish each window's DFT along y, and add its amplitudes to `sums` by `weights`.

    `sums` is (windows down, _SUMS, 2, windows across). The third axis keeps amplitudes off the
    spectrum's axes (0) apart from those on them (1), because w is not known yet.
    """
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
                for index in range(_SUMS):
                    weight = weights[down, across, index]
                    if weight:
                        part = sums[y, index, int(across == 0 or down == 0)]
                        for x in range(width):
                            part[x] += weight * real[x]
