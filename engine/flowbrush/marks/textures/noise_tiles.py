"""Periodic noise for kernels to read, with mean 0 and variance 1.

An element of a tile holds the four corners of its square, a byte each, so a reading is one fetch.
A loop reads in three steps, so that two of them are vectorised: `square_at`, `fetch_squares` and
`within_square`.
"""

import functools

import numpy as np

from flowbrush.arrays import Array
from flowbrush.kernels import Index, f32, kernel, lean_kernel
from flowbrush.marks.placement.random_hash import hash_key, white_noise

TILE = 512
TILE_SIGMA = 2.5
"""The size of the noise in texels: enough of them for bilinear reading to be smooth."""

_LEVELS_PER_UNIT, _ZERO = 32, 128
_DOWN, _ACROSS = np.fft.fftfreq(TILE)[:, None], np.fft.rfftfreq(TILE)


@functools.cache
def noise_tile() -> Array:
    """A tile of isotropic band-pass noise, with features of about `TILE_SIGMA` texels."""
    spread = (2 * np.pi * np.hypot(_DOWN, _ACROSS) * TILE_SIGMA) ** 2 / 2
    # Without its broadest waves the noise lies evenly instead of in clouds.
    return _with_spectrum(np.exp(-spread) - np.exp(-16 * spread))


@functools.cache
def weave_tile() -> Array:
    """Uneven threads along both axes, like linen."""
    threads = 1 / (5 * TILE_SIGMA)
    weft, warp = (
        np.exp(-(((np.abs(across) - threads) / (0.25 * threads)) ** 2) - (5 * along / threads) ** 2)
        for across, along in ((_DOWN, _ACROSS), (_ACROSS, _DOWN))
    )
    return _with_spectrum(weft + warp)


def _with_spectrum(amplitudes: Array) -> Array:
    white = white_noise(hash_key("tile"), (TILE, TILE)) - 0.5
    noise = np.fft.irfft2(np.fft.rfft2(white) * amplitudes)
    return as_tile(noise / noise.std())


def as_tile(values: Array) -> Array:
    """Pack a square of values in -4..4, whose side divides `TILE`, as (TILE * TILE,) uint32."""
    return np.tile(as_squares(values), (TILE // len(values),) * 2).ravel()


def as_squares(values: Array) -> Array:
    """(rows, columns) values in -4..4 as uint32, each with the corners of its square."""
    levels = np.rint(values * _LEVELS_PER_UNIT + _ZERO).clip(0, 255).astype(np.uint32)
    pairs = levels | np.roll(levels, -1, axis=1) << 8
    return pairs | np.roll(pairs, -1, axis=0) << 16


@kernel
def square_at(u: float, v: float) -> Index:
    """The index in a tile of the square that holds (u, v), in texels and wrapped around."""
    column, row = np.int32(np.floor(f32(u))), np.int32(np.floor(f32(v)))
    return np.uint32((row & (TILE - 1)) * TILE + (column & (TILE - 1)))


@kernel
def within_square(corners: Index, u: float, v: float) -> float:
    """Interpolate a square's packed `corners` by the fractions of u and v. Returns -4..4."""
    across, down = f32(u) - np.floor(f32(u)), f32(v) - np.floor(f32(v))
    upper, lower = _corner(corners, 0), _corner(corners, 2)
    upper += (_corner(corners, 1) - upper) * across
    lower += (_corner(corners, 3) - lower) * across
    return (upper + (lower - upper) * down - f32(_ZERO)) * f32(1 / _LEVELS_PER_UNIT)


@kernel
def _corner(corners: Index, which: int) -> float:
    """One byte, 0..255. `which` is 0 to 3: upper left, upper right, lower left, lower right."""
    return f32(np.int32(corners >> np.uint32(8 * which) & np.uint32(255)))


@lean_kernel
def fetch_squares(squares: Array, tile: Array, count: int) -> None:
    """Replace the first `count` results of `square_at` by their corners."""
    for i in range(count):
        squares[i] = tile[squares[i]]
