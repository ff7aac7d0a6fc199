"""Periodic noise for kernels to read, with mean 0 and variance 1.

An element of a tile holds the four corners of its square, a byte each, so a reading is one fetch.
"""

import functools

import numpy as np

from flowbrush.arrays import Array
from flowbrush.kernels import lean_kernel
from flowbrush.kernels.vector_interpolation import blended
from flowbrush.kernels.vectors import (
    Vector,
    floats,
    floor,
    gather,
    integers,
)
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


@lean_kernel
def tile_at(tiles: Array, first: Vector | int, u: Vector, v: Vector) -> Vector:
    """The tile that begins at the index `first`, at (u, v) texels, wrapped around. In -4..4."""
    left, top = floor(u), floor(v)
    square = (integers(top) & (TILE - 1)) * TILE + (integers(left) & (TILE - 1))
    return unpacked(gather(tiles, square + first), u - left, v - top)


@lean_kernel
def unpacked(squares: Vector, across: Vector, down: Vector) -> Vector:
    """Interpolate within the packed `squares`. Returns -4..4."""
    corners = (
        floats(squares & 255),
        floats(squares >> 8 & 255),
        floats(squares >> 16 & 255),
        floats(squares >> 24 & 255),
    )
    return (blended(corners, across, down) - _ZERO) * (1 / _LEVELS_PER_UNIT)
