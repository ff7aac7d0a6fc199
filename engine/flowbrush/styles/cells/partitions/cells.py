"""What sites and discs carry, and the cells that a finish is given."""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.kernels import Lane, f32, in_lane, kernel, parallel_kernel
from flowbrush.kernels.interpolation import bilinear_colour
from flowbrush.kernels.vectors import (
    WIDTH,
    counting,
    floats,
    gather,
    gather_four,
    gather_two,
    integers,
    load,
    store,
)
from flowbrush.marks.placement.particles import sample, surface_scale
from flowbrush.marks.placement.random_hash import hash_signed, hash_uniform
from flowbrush.marks.textures.noise_tiles import TILE, TILE_SIGMA, tile_at
from flowbrush.styles.cells.partitions.geometry.voronoi import Diagram, weighted_voronoi

# The columns of the (n, TRAITS) float32 traits of sites or discs. RADIUS is in the frame's pixels.
# COLOUR is RGB from 0 to 1. ANCHOR is the site's x and y in its piece's texture, in such pixels.
RADIUS, COLOUR, ANCHOR, TRAITS = 0, slice(1, 4), slice(4, 6), 6
_SAMPLES, _TURN = 16, cmath.rect(1, 2.4)
"""Of a disc's colour, and the golden angle between them."""
# A surface counts as growing above this mean `spread`, in blocks of which so many span the frame.
_GROWING_SPREAD, _BLOCKS = 0.05, (4, 6)

# A cell's random streams. Each variant of a pattern takes two, from _PATTERN_SHIFT on.
TINT_STREAMS, FILM_STREAM, PIGMENT_STREAM = (8, 9, 10), 12, 31
_PATTERN_TILE, _PATTERN_ANGLE, _PATTERN_SHIFT = 13, 30, 31


@kernel
def disc_colours(
    discs: Array, radii: Floats, colours: Floats, pitch: tuple[float, float]
) -> Floats:
    """(n, 3): the mean colour within the (n,) `radii` of the particles, in the frame's pixels.

    `colours` is (rows, columns, 3), on a grid of `pitch`.
    """
    means = np.zeros((len(discs), 3), np.float32)
    for index in range(len(discs)):
        disc = discs[index]
        cos, sin = math.cos(float(disc.angle)), math.sin(float(disc.angle))
        for step in range(_SAMPLES):
            # A sunflower spiral covers a disc evenly.
            away = radii[index] * math.sqrt((step + 0.5) / _SAMPLES)
            x = (disc.x + 0.5 + away * cos) / pitch[0] - 0.5
            y = (disc.y + 0.5 + away * sin) / pitch[1] - 0.5
            found = bilinear_colour(colours, f32(x), f32(y))
            for channel in range(3):
                means[index, channel] += found[channel] / _SAMPLES
            cos, sin = cos * _TURN.real - sin * _TURN.imag, sin * _TURN.real + cos * _TURN.imag
    return means


def ease_colours(traits: Floats, particles: Array, colours: Floats) -> None:
    """Move the colours in `traits` towards the (n, 3) `colours`. A newborn takes them whole."""
    error = colours - traits[:, COLOUR]
    eased = traits[:, COLOUR] + 0.6 * (error - error.clip(-0.003, 0.003))
    traits[:, COLOUR] = np.where(particles["age"][:, None] == 0, colours, eased)


def growing_blocks(particles: Array, shape: Shape) -> Array:
    """A coarse mask of where the surface under the particles has grown, in a frame of `shape`.

    Gaps are filled there as in a still, or the cells would swell as a thing comes nearer.
    """
    blocks = np.arange(math.prod(_BLOCKS)).reshape(_BLOCKS)
    excess = particles["spread"] - _GROWING_SPREAD
    return np.bincount(sample(blocks, particles, shape), excess, blocks.size).reshape(_BLOCKS) > 0


@dataclass(frozen=True)
class Cells:
    """A frame cut into cells, each of which belongs to a particle."""

    particles: Array
    radii: Floats
    """(n,), in the frame's pixels: the weights of the Voronoi diagram."""
    colours: Floats
    """(n, 3), from 0 to 1."""
    diagram: Diagram
    anchors: Floats
    """(n, 2): the traits' ANCHOR."""

    @classmethod
    def of(cls, particles: Array, traits: Floats, shape: Shape, reach: float) -> "Cells":
        """The weighted Voronoi cells, with distances to their borders up to `reach` pixels."""
        radii = traits[:, RADIUS].copy()
        diagram = weighted_voronoi(particles["x"], particles["y"], radii, shape, reach)
        return cls(particles, radii, traits[:, COLOUR], diagram, traits[:, ANCHOR])

    def each(self, values: Array) -> Array:
        """Spread (n, ...) values, one for each cell, over the pixels: (height, width, ...)."""
        return values.take(self.diagram.label, axis=0)

    def random_values(self, stream: int) -> Floats:
        """(n,), from 0 to 1: a number for each cell that lasts as long as it does."""
        return _random_values(self.particles, stream)

    @cached_property
    def offsets(self) -> tuple[Floats, Floats]:
        """Each pixel's x and y from its cell's site, in pixels: two of (height, width)."""
        height, width = self.diagram.label.shape
        x, y = (self.each(np.ascontiguousarray(self.particles[axis])) for axis in "xy")
        rows, columns = np.arange(height, dtype=np.float32), np.arange(width, dtype=np.float32)
        return columns - x, rows[:, None] - y

    def pattern(self, tiles: Array, along: float, across: float, variant: int) -> Floats:
        """(height, width): a piece of a tile for each cell, turned and shifted at random.

        Its grain is `along` by `across` pixels. Of a stack of `tiles`, each cell takes one.
        """
        tiles = np.atleast_2d(tiles)
        kinds = (self.random_values(_PATTERN_TILE) * len(tiles)).astype(np.uint32)
        maps = self.texel_maps(TILE_SIGMA / along, TILE_SIGMA / across, variant)
        pattern = np.empty_like(self.diagram.distance)
        _read_pattern(pattern, self.diagram.label, maps, tiles, kinds)
        return pattern

    def texel_maps(self, along: float, across: float, variant: int) -> Floats:
        """(n, 2, 3): affine maps from pixels to each cell's surface, at these texels a pixel."""
        anchors, scales = np.ascontiguousarray(self.anchors), surface_scale(self.particles)
        return _tile_maps(self.particles, anchors, scales, (along, across), variant)


@kernel
def _random_values(particles: Array, stream: int) -> Array:
    """(n,) float32, from 0 to 1: a hash of each particle's key and `stream`."""
    return np.array([hash_uniform(particle.key, stream) for particle in particles], np.float32)


@kernel
def _tile_maps(
    particles: Array, anchors: Array, scales: Array, texels: tuple[float, float], variant: int
) -> Array:
    """(n, 2, 3): each cell's affine map from pixels to texels, at `texels` for each pixel.

    A texture turns with its particle, and grows by its factor of the (n,) `scales`.
    """
    maps = np.empty((len(particles), 2, 3), np.float32)
    for index in range(len(particles)):
        particle = particles[index]
        for axis in range(2):
            density = texels[axis]
            laid = math.pi * (hash_signed(particle.key, _PATTERN_ANGLE) + axis / 2)
            across = density / scales[index] * math.cos(laid + particle.angle)
            down = density / scales[index] * math.sin(laid + particle.angle)
            start = TILE * hash_uniform(particle.key, _PATTERN_SHIFT + 2 * variant + axis)
            start += density * (
                math.cos(laid) * anchors[index, 0] + math.sin(laid) * anchors[index, 1]
            )
            maps[index, axis, 0], maps[index, axis, 1] = across, down
            maps[index, axis, 2] = start - across * particle.x - down * particle.y
    return maps


@parallel_kernel
def _read_pattern(
    lane: Lane, pattern: Array, label: Array, maps: Array, tiles: Array, kinds: Array
) -> None:
    """Fill the (height, width) `pattern` from the tile `kinds[cell]` of each pixel's cell."""
    height, width = label.shape
    for y in in_lane(lane, height):
        end = (y + 1) * width
        for left in range(0, width, WIDTH):
            cells, x = load(label, y * width + left, end), floats(counting() + left)
            u_per_x, u_per_y, u, v_per_x = gather_four(maps, 6 * cells)
            v_per_y, v = gather_two(maps, 6 * cells + 4)
            first = gather(kinds, cells) * TILE**2 if len(tiles) > 1 else integers(0)
            u, v = u_per_x * x + u_per_y * y + u, v_per_x * x + v_per_y * y + v
            store(pattern, y * width + left, end, tile_at(tiles, first, u, v))
