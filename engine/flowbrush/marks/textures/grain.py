"""Smooth noise that is advected with the surfaces, to a fraction of a pixel.

Each particle carries its own piece of a noise tile. The pieces are blended so that the
variance stays 1: the grain keeps its size and contrast however the picture moves. For that blend
see Yu et al., "Lagrangian Texture Advection: Preserving both Spectrum and Velocity Field" (2011).
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.kernels.remembering import remembered
from flowbrush.kernels.vectors import (
    WIDTH,
    counting,
    floats,
    load,
    store,
    where,
)
from flowbrush.marks.placement.deformation import (
    RIGID,
    MeshShape,
    advance_deforming,
    read_mesh_strip,
    strip_row,
)
from flowbrush.marks.placement.footprints import (
    BAND,
    OTHER_OBJECT_WEIGHT,
    band_count,
    rows_of_strip,
    strips_within,
)
from flowbrush.marks.placement.particles import TimeStep, owner_map
from flowbrush.marks.placement.random_hash import hash_uniform
from flowbrush.marks.textures.noise_tiles import (
    TILE,
    TILE_SIGMA,
    noise_tile,
    tile_at,
    weave_tile,
)
from flowbrush.media.filters import resize_nearest

FINEST = 0.8
"""The smallest grain, in pixels, that can move by part of a pixel without twinkling."""
MIN_SPACING = 10
"""Between particles, in pixels. Closer ones would only cost time."""

_REACH = 1.4
"""The radius of a piece, in particle spacings."""
_MESH = MeshShape(_REACH, nodes=5)
_TORN_WEIGHT = 1e-3
"""What is left of a piece where its mesh is torn: it shows only if there is no other."""
# Each variant draws these random numbers from a particle's key.
_ANGLE_STREAM, _U_STREAM, _V_STREAM, _STREAMS_PER_VARIANT = range(4)


class Cut(NamedTuple):
    """Grain from tiles of one's own. Its pieces are not spun, so it keeps its direction."""

    tiles: Array
    """One or more results of `as_tile`, end to end."""
    texels_per_pixel: float
    """Of the frame."""


class _Pieces(NamedTuple):
    """How every particle's piece is cut from the tile. The floats are float32."""

    scale: Array
    """(2,): output pixels per frame pixel, along x and y."""
    radius: float
    """In output pixels."""
    tiles: Array
    texels_per_pixel: float
    max_spin: float
    """The range of a piece's random rotation, in radians."""
    variant: int
    meshes: Floats


def track_grain(
    marks: dict[str, Array], name: str, timestep: TimeStep, spacing: float
) -> dict[str, Array]:
    """The particles `name` advanced, with the meshes that `paint_grain` deforms them by."""
    return advance_deforming(marks, name, timestep, spacing, _MESH)


def visible_contrast(size: float) -> float:
    """The share of its contrast that grain of `size` pixels keeps: finer grain averages out."""
    return math.sqrt(min(size / FINEST, 1))


@remembered
def paint_grain(
    particles: Array,
    spacing: float,
    frame_shape: Shape,
    size: float | Cut,
    *,
    shape: Shape | None = None,
    variant: int = 0,
    woven: bool = False,
    object_id: Array | None = None,
    meshes: Floats = RIGID,
) -> Floats:
    """Noise with mean 0 and variance 1, like white noise blurred by a Gaussian of sigma `size`.

    Lengths are in the frame's pixels. `shape` asks for a coarser grid, which large grain allows.
    Each `variant` is an independent noise on the same particles. `woven` gives the threads of a
    canvas instead, about five sigmas apart. `meshes` come from `track_grain`. A `Cut` in place of
    the size gives its own pattern, with the variance that it has.
    """
    shape = shape or frame_shape
    scale = np.array(shape[::-1], np.float32) / np.array(frame_shape[::-1], np.float32)
    owners = owner_map(None if object_id is None else resize_nearest(object_id, shape))
    grain = np.zeros(shape, np.float32)
    radius = _REACH * spacing * scale.max()
    if isinstance(size, Cut):
        tiles, texels, spin = size.tiles, size.texels_per_pixel / scale.min(), 0.0
    else:
        texels = TILE_SIGMA / max(size * scale.min(), FINEST)
        tiles, spin = (weave_tile(), 0.0) if woven else (noise_tile(), 2 * math.pi)
    pieces = _Pieces(scale, f32(radius), tiles, f32(texels), f32(spin), variant, meshes)
    _blend_pieces(grain, particles, pieces, owners)
    return grain


@parallel_kernel
def _blend_pieces(
    lane: Lane, grain: Array, particles: Array, pieces: _Pieces, owners: Array
) -> None:
    """Fill `grain`, (height, width) zeros, with sum(w * noise) / sqrt(sum(w * w)) over the pieces.

    A piece's weight w is its particle's presence times (1 - (distance / radius)^2)^4. `owners` is
    an `owner_map` on the grid of `grain`.
    """
    scale, radius, tiles, texels, spin, variant, meshes = pieces
    streams = _STREAMS_PER_VARIANT * variant
    height, width = grain.shape
    falloff = f32(1) / (radius * radius)
    for band in in_lane(lane, band_count(height)):
        top = band * BAND
        energy = np.empty((BAND, width), np.float32)
        energy.fill(1e-30)
        bent = np.empty((BAND, 3, WIDTH), np.float32)
        for index in range(len(particles)):
            particle = particles[index]
            centre_y = (particle.y + f32(0.5)) * scale[1] - f32(0.5)
            if abs(centre_y - (top + BAND / 2)) > radius + BAND / 2:
                continue
            centre_x = (particle.x + f32(0.5)) * scale[0] - f32(0.5)
            presence = particle.presence
            angle = particle.angle + spin * hash_uniform(particle.key, streams + _ANGLE_STREAM)
            cos, sin = math.cos(angle) * texels, math.sin(angle) * texels
            start_u = f32(TILE) * hash_uniform(particle.key, streams + _U_STREAM)
            start_v = f32(TILE) * hash_uniform(particle.key, streams + _V_STREAM)
            tile = np.int64(particle.key) % (len(tiles) // TILE**2) * TILE**2
            for left in strips_within(band, width, centre_x, centre_y, radius):
                rows = rows_of_strip(band, height, f32(left) - centre_x, centre_y, radius)
                across = floats(counting() + left) - centre_x
                if len(meshes):
                    first = f32(rows.start) - centre_y
                    read_mesh_strip(bent, meshes[index], f32(1) / radius, across, first, len(rows))
                for row in rows:
                    down = f32(row) - centre_y
                    weight = max(1 - (across * across + down * down) * falloff, 0)
                    weight *= weight
                    weight = weight * weight * presence
                    x, y = across, floats(down)
                    if len(meshes):
                        offset_x, offset_y, held = strip_row(bent, row - rows.start)
                        x, y, held = x + offset_x * scale[0], y + offset_y * scale[1], held * held
                        weight *= max(held * held, _TORN_WEIGHT)
                    at, end = row * width + left, (row + 1) * width
                    if owners.size > 1:
                        is_own = load(owners, at, end) == particle.owner
                        weight *= where(is_own, 1, OTHER_OBJECT_WEIGHT)
                    u, v = start_u + cos * x + sin * y, start_v - sin * x + cos * y
                    store(
                        grain, at, end, load(grain, at, end) + weight * tile_at(tiles, tile, u, v)
                    )
                    at, end = at - top * width, end - top * width
                    store(energy, at, end, load(energy, at, end) + weight * weight)
        for row in range(top, min(top + BAND, height)):
            for column in range(width):
                grain[row, column] /= math.sqrt(energy[row - top, column])
