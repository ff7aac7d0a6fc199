"""Smooth noise that stays on the surfaces, to a fraction of a pixel.

Each particle carries its own rigid piece of a noise tile. The pieces are blended so that the
variance stays 1: the grain keeps its size and contrast however the picture moves.
"""

import math

import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.marks.footprints import (
    BAND,
    OTHER_OBJECT_WEIGHT,
    band_count,
    columns_within,
    rows_within,
)
from flowbrush.marks.noise_tiles import (
    TILE,
    TILE_SIGMA,
    fetch_squares,
    noise_tile,
    square_at,
    weave_tile,
    within_square,
)
from flowbrush.marks.particles import owner_map
from flowbrush.marks.random_hash import hash_uniform
from flowbrush.media.filters import resize_nearest

FINEST = 0.8
"""The smallest grain, in pixels, that can move by part of a pixel without twinkling."""

_REACH = 1.4


def paint_grain(
    particles: Array,
    spacing: float,
    frame_shape: Shape,
    size: float,
    *,
    shape: Shape | None = None,
    variant: int = 0,
    woven: bool = False,
    object_id: Array | None = None,
) -> Floats:
    """Noise with mean 0 and variance 1, like white noise blurred by a Gaussian of sigma `size`.

    Lengths are in the frame's pixels. `shape` asks for a coarser grid, which large grain allows.
    Each `variant` is an independent noise on the same particles. `woven` gives the threads of a
    canvas instead, about five sigmas apart.
    """
    shape = shape or frame_shape
    scale = np.array(shape[::-1], np.float32) / np.array(frame_shape[::-1], np.float32)
    texels = TILE_SIGMA / max(size * scale.min(), FINEST)
    owners = owner_map(None if object_id is None else resize_nearest(object_id, shape))
    grain = np.zeros(shape, np.float32)
    radius = _REACH * spacing * scale.max()
    tile, spin = (weave_tile(), f32(0)) if woven else (noise_tile(), f32(2 * math.pi))
    _blend_pieces(grain, particles, scale, f32(radius), tile, f32(texels), spin, variant, owners)
    return grain


@parallel_kernel
def _blend_pieces(
    lane: Lane,
    grain: Array,
    particles: Array,
    scale: Array,
    radius: float,
    tile: Array,
    texels: float,
    spin: float,
    variant: int,
    owners: Array,
) -> None:
    height, width = grain.shape
    falloff = f32(1) / (radius * radius)
    for band in in_lane(lane, band_count(height)):
        top = band * BAND
        energy = np.empty((BAND, width), np.float32)
        energy.fill(1e-30)
        squares, claims = np.empty(width, np.uint32), np.empty(width, np.float32)
        for particle in particles:
            centre_y = (particle.y + f32(0.5)) * scale[1] - f32(0.5)
            if abs(centre_y - (top + BAND / 2)) > radius + BAND:
                continue
            centre_x = (particle.x + f32(0.5)) * scale[0] - f32(0.5)
            presence = particle.presence
            angle = particle.angle + spin * hash_uniform(particle.key, 3 * variant)
            cos, sin = math.cos(angle) * texels, math.sin(angle) * texels
            start_u = f32(TILE) * hash_uniform(particle.key, 3 * variant + 1)
            start_v = f32(TILE) * hash_uniform(particle.key, 3 * variant + 2)
            for row in rows_within(band, height, centre_y, radius):
                down = f32(row) - centre_y
                columns = columns_within(width, centre_x, down, radius)
                count = len(columns)
                span = slice(columns.start, columns.start + count)
                first = f32(columns.start) - centre_x
                u, v = start_u + cos * first + sin * down, start_v - sin * first + cos * down
                for i in range(count):
                    steps = f32(np.int32(i))
                    squares[i] = square_at(u + cos * steps, v - sin * steps)
                    weight = f32(1) - ((first + steps) * (first + steps) + down * down) * falloff
                    weight *= weight
                    claims[i] = weight * weight * presence
                for i in range(count if owners.size > 1 else 0):
                    if owners[row, columns.start + i] != particle.owner:
                        claims[i] *= f32(OTHER_OBJECT_WEIGHT)
                fetch_squares(squares, tile, count)
                _add_piece(
                    grain[row, span], energy[row - top, span], squares, claims, u, v, cos, sin
                )
        for row in range(top, min(top + BAND, height)):
            for column in range(width):
                grain[row, column] /= math.sqrt(energy[row - top, column])


@lean_kernel
def _add_piece(
    grain: Array,
    energy: Array,
    squares: Array,
    claims: Array,
    u: float,
    v: float,
    cos: float,
    sin: float,
) -> None:
    for i in range(len(grain)):
        steps = f32(np.int32(i))
        grain[i] += claims[i] * within_square(squares[i], u + cos * steps, v - sin * steps)
        energy[i] += claims[i] * claims[i]
