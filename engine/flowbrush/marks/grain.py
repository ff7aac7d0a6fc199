"""Smooth noise that stays on the surfaces, to a fraction of a pixel.

Each particle carries its own rigid piece of a noise tile. The pieces are blended so that the
variance stays 1: the grain keeps its size and contrast however the picture moves.
"""

import functools
import math

import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.kernels import f32, parallel_kernel, prange
from flowbrush.marks.chance import chance, chance_field, key_of
from flowbrush.marks.footprints import BAND, STRANGER, band_count, columns_within, rows_within
from flowbrush.marks.particles import owner_map
from flowbrush.media.filters import pick

FINEST = 0.8
"""The smallest grain, in pixels, that can move by part of a pixel without twinkling."""

_TILE = 512
_TILE_SIGMA = 2.5
_REACH = 1.4


def paint_grain(
    particles: Array,
    spacing: float,
    frame_shape: Shape,
    size: float,
    *,
    shape: Shape | None = None,
    variant: int = 0,
    object_id: Array | None = None,
) -> Floats:
    """Noise with mean 0 and variance 1, like white noise blurred by a Gaussian of sigma `size`.

    Lengths are in the frame's pixels. `shape` asks for a coarser grid, which large grain allows.
    Each `variant` is an independent noise on the same particles.
    """
    shape = shape or frame_shape
    scale = np.array(shape[::-1], np.float32) / np.array(frame_shape[::-1], np.float32)
    texels = _TILE_SIGMA / max(size * scale.min(), FINEST)
    owners = owner_map(None if object_id is None else pick(object_id, shape))
    grain = np.zeros(shape, np.float32)
    radius = _REACH * spacing * scale.max()
    _blend_pieces(grain, particles, scale, f32(radius), _tile(), f32(texels), variant, owners)
    return grain


@functools.cache
def _tile() -> Floats:
    """Periodic noise, with its first row and column repeated at the far side."""
    white = chance_field(key_of("tile"), (_TILE, _TILE)) - 0.5
    frequency = np.hypot(np.fft.fftfreq(_TILE)[:, None], np.fft.rfftfreq(_TILE))
    spread = (2 * np.pi * frequency * _TILE_SIGMA) ** 2 / 2
    # Without its broadest waves the grain lies evenly instead of in clouds.
    tile = np.fft.irfft2(np.fft.rfft2(white) * (np.exp(-spread) - np.exp(-16 * spread)))
    return np.pad(tile / tile.std(), (0, 1), mode="wrap").astype(np.float32)


@parallel_kernel
def _blend_pieces(
    grain: Array,
    particles: Array,
    scale: Array,
    radius: float,
    tile: Array,
    texels: float,
    variant: int,
    owners: Array,
) -> None:
    height, width = grain.shape
    falloff = f32(1) / (radius * radius)
    for band in prange(band_count(height)):
        top = band * BAND
        energy = np.empty((BAND, width), np.float32)
        energy.fill(1e-30)
        for particle in particles:
            centre_y = (particle.y + f32(0.5)) * scale[1] - f32(0.5)
            if abs(centre_y - (top + BAND / 2)) > radius + BAND:
                continue
            centre_x = (particle.x + f32(0.5)) * scale[0] - f32(0.5)
            angle = particle.angle + f32(2 * math.pi) * chance(particle.key, 3 * variant)
            cos, sin = math.cos(angle) * texels, math.sin(angle) * texels
            # Offset by whole tiles, so that coordinates stay positive and truncation is a floor.
            start = f32(_TILE * (1 + int(radius * texels / _TILE)))
            start_u = start + f32(_TILE) * chance(particle.key, 3 * variant + 1)
            start_v = start + f32(_TILE) * chance(particle.key, 3 * variant + 2)
            for y in rows_within(band, height, centre_y, radius):
                down = f32(y) - centre_y
                for x in columns_within(width, centre_x, down, radius):
                    across = f32(x) - centre_x
                    weight = f32(1) - (across * across + down * down) * falloff
                    weight *= weight
                    weight *= weight * particle.presence
                    if owners.size > 1 and owners[y, x] != particle.owner:
                        weight *= f32(STRANGER)
                    u, v = start_u + cos * across + sin * down, start_v - sin * across + cos * down
                    column, row = np.uint32(u), np.uint32(v)
                    u, v = u - f32(column), v - f32(row)
                    column, row = column & np.uint32(_TILE - 1), row & np.uint32(_TILE - 1)
                    right, below = column + np.uint32(1), row + np.uint32(1)
                    upper = tile[row, column] + (tile[row, right] - tile[row, column]) * u
                    lower = tile[below, column] + (tile[below, right] - tile[below, column]) * u
                    grain[y, x] += weight * (upper + (lower - upper) * v)
                    energy[y - top, x] += weight * weight
        for y in range(top, min(top + BAND, height)):
            for x in range(width):
                grain[y, x] /= math.sqrt(energy[y - top, x])
