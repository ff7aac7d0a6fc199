"""What sites and discs carry, and the cells that a finish is given."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.interpolation import bilinear
from flowbrush.kernels import Index, Lane, f32, in_lane, kernel, lean_kernel, parallel_kernel
from flowbrush.marks.noise_tiles import TILE, TILE_SIGMA, tile_at
from flowbrush.marks.particle_record import LOST
from flowbrush.marks.particles import ease_with_deadband
from flowbrush.marks.random_hash import hash_signed, hash_uniform
from flowbrush.styles.cells.partitions.apollonius import Diagram, apollonius

# The traits of a site or a disc. SHOWN is the share of its radius that a mended-away site keeps.
RADIUS, SHOWN, RETIRED, COLOUR, TRAITS = 0, 1, 2, 3, 6
_SAMPLES = 16


@kernel
def take_colours(
    traits: Array, particles: Array, colours: Array, pitch: tuple[float, float], spread: float
) -> None:
    """Ease each cell's colour to the mean within `spread` of its radius; 0 takes the centre's."""
    for index in range(len(particles)):
        particle, own = particles[index], traits[index]
        for channel in range(3 if particle.state != LOST else 0):
            total = 0.0
            for sample in range(_SAMPLES):
                # A sunflower spiral covers a disc evenly.
                away = spread * own[RADIUS] * math.sqrt((sample + 0.5) / _SAMPLES)
                angle = particle.angle + 2.4 * sample
                x = (particle.x + 0.5 + away * math.cos(angle)) / pitch[0] - 0.5
                y = (particle.y + 0.5 + away * math.sin(angle)) / pitch[1] - 0.5
                total += bilinear(colours[:, :, channel], x, y)
            mean, old = total / _SAMPLES, own[COLOUR + channel]
            own[COLOUR + channel] = (
                mean if particle.age == 0 else ease_with_deadband(old, mean, 0.6, 0.003)
            )


def grown(particles: Array) -> Floats:
    """The share of its size that each one's cell has: it grows from nothing, and shrinks to it."""
    return particles["presence"] * (2 - particles["presence"])


@dataclass(frozen=True)
class Cells:
    """A frame cut into cells, each of which belongs to a particle."""

    particles: Array
    radii: Floats
    colours: Floats
    diagram: Diagram

    @classmethod
    def of(cls, particles: Array, traits: Floats, shape: Shape, reach: float) -> "Cells":
        radii = traits[:, RADIUS] * traits[:, SHOWN] * grown(particles)
        diagram = apollonius(particles["x"], particles["y"], radii, shape, reach)
        return cls(particles, radii, traits[:, COLOUR : COLOUR + 3], diagram)

    def each(self, values: Array) -> Array:
        """A value for each cell, spread over its pixels."""
        return values.take(self.diagram.label, axis=0)

    def chances(self, index: int) -> Floats:
        """A lasting number from 0 to 1 for each cell."""
        return _chances(self.particles, index)

    @cached_property
    def offsets(self) -> tuple[Floats, Floats]:
        """Each pixel's x and y from its cell's centre."""
        height, width = self.diagram.label.shape
        x, y = (self.each(np.ascontiguousarray(self.particles[axis])) for axis in "xy")
        return np.arange(width, dtype=np.float32) - x, np.arange(height, dtype=np.float32)[
            :, None
        ] - y

    def pattern(self, tiles: Array, along: float, across: float, variant: int) -> Floats:
        """A piece of a tile for each cell, turned its own way, with grain of these two sizes.

        Of a stack of `tiles`, each cell takes one at random.
        """
        tiles = np.atleast_2d(tiles)
        kinds = (self.chances(13) * len(tiles)).astype(np.uint32)
        frames = _frames(self.particles, (TILE_SIGMA / along, TILE_SIGMA / across), variant)
        pattern = np.empty_like(self.diagram.distance)
        _read_pattern(pattern, self.diagram.label, frames, tiles, kinds)
        return pattern


@kernel
def _chances(particles: Array, index: int) -> Array:
    return np.array([hash_uniform(particle.key, index) for particle in particles], np.float32)


@kernel
def _frames(particles: Array, texels: tuple[float, float], variant: int) -> Array:
    """For each cell, the affine map from the picture to the tile."""
    frames = np.empty((len(particles), 2, 3), np.float32)
    for index in range(len(particles)):
        particle = particles[index]
        angle = particle.angle + math.pi * hash_signed(particle.key, 30)
        for axis in range(2):
            scale, turned = texels[axis], angle + axis * math.pi / 2
            cos, sin = scale * math.cos(turned), scale * math.sin(turned)
            start = TILE * hash_uniform(particle.key, 31 + 2 * variant + axis)
            frames[index, axis, 0], frames[index, axis, 1] = cos, sin
            frames[index, axis, 2] = start - cos * particle.x - sin * particle.y
    return frames


@lean_kernel
def _mapped(frames: Array, cell: Index, axis: int, x: int, y: int) -> float:
    return frames[cell, axis, 0] * f32(x) + frames[cell, axis, 1] * f32(y) + frames[cell, axis, 2]


@parallel_kernel
def _read_pattern(
    lane: Lane, pattern: Array, label: Array, frames: Array, tiles: Array, kinds: Array
) -> None:
    for y in in_lane(lane, label.shape[0]):
        for x in range(label.shape[1]):
            cell = np.uint32(label[y, x])
            u, v = _mapped(frames, cell, 0, x, y), _mapped(frames, cell, 1, x, y)
            pattern[y, x] = tile_at(tiles[kinds[cell]], u, v)
