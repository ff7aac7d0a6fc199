"""Fields of line directions.

A line has no head or tail, so a direction at angle a with confidence c is stored as
c (cos 2a, sin 2a). In that form directions can be added, blurred and interpolated. Angles run
clockwise on the screen, because rows run down. Where the artist has given the direction, c goes on
up to 2.
"""

import math

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.interpolation import ramp, smoothstep
from flowbrush.marks.placement.particle_record import lay_along
from flowbrush.marks.placement.particles import sample
from flowbrush.media.filters import blur, channel_sum, gradient, reduced_shape, resize
from flowbrush.motion.warping import magnitude

NORMAL_WEIGHTS = np.array([0.6, 0.6, 1], np.float32)
"""With most weight on "up", strokes ring a ball like lines of latitude."""
_ANGLE_DEADBAND = 0.3
"""In radians."""
_GUIDED_DEADBAND, _GUIDED_RATE = 0.1, 0.4
MOST_GUIDED_TURN = 0.3
"""In radians: a mark that cannot turn is replaced when it is so far off the artist's direction."""
_INSISTS = 1.2, 1.9


def structure_tensor(image: Floats, shape: Shape) -> Floats:
    """The structure tensor of one or several channels, averaged onto the grid `shape`.

    Returns (*shape, 3): the double-angle direction along the edges weighted by their energy, and
    that energy, which is the squared gradient. See Di Zenzo, "A Note on the Gradient of a
    Multi-Image" (1986).
    """
    dx, dy = gradient(image)
    xx, xy, yy = (resize(channel_sum(product), shape) for product in (dx * dx, dx * dy, dy * dy))
    return cv2.merge([yy - xx, -2 * xy, xx + yy])


def edge_directions(tensor: Floats, sigma: float, faintest: float) -> Floats:
    """The direction field (rows, columns, 2) of a `structure_tensor`, with confidence 0..1.

    `sigma` is the smoothing, in the tensor's pixels. Gradients well below `faintest`, a change per
    pixel, give no confidence.
    """
    cos, sin, energy = cv2.split(blur(tensor, sigma))
    energy += np.float32(faintest**2)
    return cv2.merge([cos / energy, sin / energy])


def direction_votes(image: Floats, unit: float, faintest: float) -> Floats:
    """A direction field on a grid of about 6 px of a 1080-high picture, not yet smoothed.

    Each place has one vote however strong its edge, or a silhouette would turn all the flat area
    beside it. `faintest` is a change for each such pixel.
    """
    shape = shape_of(image)
    half, grid = (reduced_shape(shape, round(size * unit)) for size in (2, 6))
    tensor = structure_tensor(blur(resize(image, half), 1.0), grid)
    return edge_directions(tensor, 0.6, faintest * shape[0] / half[0] / unit)


def constant_direction(angle: float) -> Floats:
    """(2,): the direction at `angle` radians with confidence 1, to be added to a field."""
    return np.array([math.cos(2 * angle), math.sin(2 * angle)], np.float32)


def with_fallback(field: Floats, fallback: Floats) -> Floats:
    """`field` at full confidence where it has some, and `fallback` where it has none."""
    strength = magnitude(field)[..., None]
    sure = ramp(strength, 0.05, 0.35)
    return field * (sure / np.maximum(strength, np.float32(1e-6))) + fallback * (1 - sure)


def overruled(field: Floats, given: Floats) -> Floats:
    """`field`, which gives way to the artist's directions as far as those have confidence."""
    return field * (1 - magnitude(given))[..., None] + 2 * given


def insistence(cos: Array, sin: Array) -> Floats:
    """From 0 to 1: how far these directions are the artist's."""
    return ramp(np.hypot(cos, sin), *_INSISTS)


@lean_kernel
def insistence_of(cos: float, sin: float) -> float:
    """`insistence` for one direction."""
    return smoothstep(math.sqrt(cos * cos + sin * sin), _INSISTS[0], _INSISTS[1])


def align_particles(
    particles: Array, field: Floats, frame_shape: Shape, rate: float, turn: float = 0
) -> None:
    """Set the particles' angles, in place, to a direction field's plus `turn` radians.

    A newborn takes that angle at once. An older particle corrects the share `rate`, 0..1, of its
    error beyond the deadband in each frame, and less where the field has little confidence. It
    follows the artist's direction faster and more closely.
    """
    cos, sin = sample(field, particles, frame_shape).T
    wanted = np.arctan2(sin, cos) / 2 + np.float32(turn)
    error = (wanted - particles["angle"] + np.pi / 2) % np.pi - np.pi / 2
    # Small errors are left alone, because a turning mark shows more than a misaligned one.
    guided = insistence(cos, sin)
    deadband = _ANGLE_DEADBAND + guided * (_GUIDED_DEADBAND - _ANGLE_DEADBAND)
    excess = (error - error.clip(-deadband, deadband)) * np.hypot(cos, sin).clip(0, 1)
    turned = particles["angle"] + excess * (rate + guided * (_GUIDED_RATE - rate))
    _set_angles(particles, wanted, turned)


@lean_kernel
def _set_angles(particles: Array, wanted: Array, turned: Array) -> None:
    """Newborns take the (n,) `wanted` angles, and the others the `turned` ones."""
    for index in range(len(particles)):
        particle = particles[index]
        if particle.age:
            particle.angle = turned[index]
        else:
            lay_along(particle, wanted[index])


def tangents(field: Floats, shape: Shape) -> Floats:
    """(*shape, 2) unit vectors (x, y) along a field's directions. Their signs are arbitrary."""
    vectors = np.empty((*shape, 2), np.float32)
    _halve_angles(
        vectors.reshape(shape[0], -1),
        np.ascontiguousarray(resize(field, shape)).reshape(shape[0], -1),
    )
    return vectors


def edge_tangents(image: Floats, sigma: float) -> Floats:
    """(height, width, 2) `tangents` along `image`'s edges, smoothed over 2 * `sigma` pixels."""
    shape = shape_of(image)
    tensor = structure_tensor(image, reduced_shape(shape, 2))
    return tangents(edge_directions(tensor, sigma, 1e-3), shape)


@parallel_kernel
def _halve_angles(lane: Lane, vectors: Array, field: Array) -> None:
    """Fill `vectors` with (cos a, sin a) from c (cos 2a, sin 2a). Both are (rows, 2 * columns)."""
    for y in in_lane(lane, len(field)):
        for x in range(field.shape[1] // 2):
            cos, sin = field[y, 2 * x], field[y, 2 * x + 1]
            # Both (1 + cos, sin) and (sin, 1 - cos) point the half angle's way. Take the longer.
            large = math.sqrt(cos * cos + sin * sin) + abs(cos) + f32(1e-15)
            scale = f32(1) / math.sqrt(large * large + sin * sin)
            vectors[y, 2 * x] = (large if cos >= 0 else sin) * scale
            vectors[y, 2 * x + 1] = (sin if cos >= 0 else large) * scale
