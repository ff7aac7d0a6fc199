"""Periodic noise for kernels to read, with mean 0 and variance 1."""

import functools

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import f32, lean_kernel
from flowbrush.marks.chance import chance_field, key_of

TILE = 512
TILE_SIGMA = 2.5
"""The size of the noise in texels: enough of them for bilinear reading to be smooth."""

_DOWN, _ACROSS = np.fft.fftfreq(TILE)[:, None], np.fft.rfftfreq(TILE)


@functools.cache
def noise_tile() -> Floats:
    spread = (2 * np.pi * np.hypot(_DOWN, _ACROSS) * TILE_SIGMA) ** 2 / 2
    # Without its broadest waves the noise lies evenly instead of in clouds.
    return _with_spectrum(np.exp(-spread) - np.exp(-16 * spread))


@functools.cache
def weave_tile() -> Floats:
    """Uneven threads along both axes, like linen."""
    threads = 1 / (5 * TILE_SIGMA)
    weft, warp = (
        np.exp(-(((np.abs(across) - threads) / (0.25 * threads)) ** 2) - (5 * along / threads) ** 2)
        for across, along in ((_DOWN, _ACROSS), (_ACROSS, _DOWN))
    )
    return _with_spectrum(weft + warp)


def _with_spectrum(amplitudes: Array) -> Floats:
    white = chance_field(key_of("tile"), (TILE, TILE)) - 0.5
    tile = np.fft.irfft2(np.fft.rfft2(white) * amplitudes)
    # The first row and column are repeated at the far side, for `tile_at`.
    return np.pad(tile / tile.std(), (0, 1), mode="wrap").astype(np.float32)


@lean_kernel
def tile_at(tile: Array, u: float, v: float) -> float:
    left, top = np.floor(f32(u)), np.floor(f32(v))
    u, v = f32(u) - left, f32(v) - top
    column, row = np.uint32(np.int32(left) & (TILE - 1)), np.uint32(np.int32(top) & (TILE - 1))
    right, below = column + np.uint32(1), row + np.uint32(1)
    upper = tile[row, column] + (tile[row, right] - tile[row, column]) * u
    lower = tile[below, column] + (tile[below, right] - tile[below, column]) * u
    return upper + (lower - upper) * v
