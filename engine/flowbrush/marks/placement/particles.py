"""Evenly spread points, advected by the flow. Each temporally coherent mark is drawn on one.

A particle moves and turns with the surface under it, so what is drawn on it cannot smear or swell.
It fades out when it is occluded, crowded or cannot be followed. New ones fade in where gaps open,
and fill a disocclusion at once. Particles are kept oldest first.

The scheme resembles Yu et al., "Lagrangian Texture Advection: Preserving both Spectrum and
Velocity Field" (2011), whose deforming patches are in `deformation.py`.
"""

import dataclasses
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.kernels import f32, kernel, lean_kernel
from flowbrush.kernels.interpolation import nearest_index
from flowbrush.kernels.vector_interpolation import (
    bilinear_pairs,
    bilinears,
    for_vectors,
)
from flowbrush.kernels.vectors import (
    WIDTH,
    Vector,
    load,
    store,
    where,
)
from flowbrush.marks.placement.anchors import find_anchors
from flowbrush.marks.placement.particle_record import LIVING, LOST, PARTICLE, joined
from flowbrush.marks.placement.poisson_disc import birth_sites, clearances, fill_gaps, mark_crowded
from flowbrush.marks.placement.random_hash import hash_key, hash_uniform
from flowbrush.marks.placement.rest_surface import RestSurface
from flowbrush.media.filters import resize_nearest
from flowbrush.motion.measuring import Motion

_FADE_STEP = 1 / 5
"""The change of presence per frame."""
_LEAST_PRESENCE = 0.01
OCCLUDED_BELOW = 0.4
"""The confidence under which a point counts as occluded or disoccluded."""
# How far from a particle its rotation and growth are measured.
_ARM_IN_SPACINGS, _SHORTEST_ARM_IN_GRID_PIXELS = 0.35, 2.0
# Both in spacings. Between the two nothing happens, so small errors of flow renew nothing.
_CROWDED_WITHIN = 0.6
_GAP_BEYOND = 1.12
# Births come sooner on a growing surface and deaths on a shrinking one, so that a zoom holds about
# as many marks as a still.
_SPREAD_GAIN, _LEAST_SPREAD, _MOST_SPREAD = 3.0, -0.36, 0.2
_NO_OBJECTS = np.zeros((1, 1), np.int32)


class _AdvectionFields(NamedTuple):
    """What `_move` reads."""

    flow: Floats
    """`Motion.forward`."""
    confidence: Floats
    """`Motion.forward_confidence`."""
    owners: Array
    """The new frame's `owner_map`."""


@dataclass(frozen=True)
class TimeStep:
    """What tracking needs to know of the frame that marks are moving into."""

    number: int
    shape: Shape
    """The frame's (height, width)."""
    motion: Motion | None
    """From the previous frame into this one. None when all marks start afresh, as after a cut."""
    seed: int
    coherence: float
    """0..1: the share of the marks that last into this frame."""
    object_id: Array | None = None
    """As in `Frame`."""
    coherence_mask: Floats | None = None
    """As in `Frame`."""
    surface: RestSurface | None = None
    """With it, particles are anchors, which need no history."""
    drawing: int = 0
    """For anchors: a count that rises by one with each drawing, however long that is held."""

    @property
    def gradual(self) -> bool:
        """Whether new marks fade in. They do not at the start of a shot, or below coherence 1."""
        return self.motion is not None and self.coherence == 1

    @property
    def moves(self) -> bool:
        """Whether anything has moved since the previous frame."""
        return self.motion is not None and bool(self.motion.backward.any())

    def coherence_on(self, grid: Shape) -> Floats | float:
        """The coherence, 0..1, as a field of shape `grid`, or as one number without a mask."""
        if self.coherence_mask is None:
            return self.coherence
        return resize_nearest(self.coherence_mask, grid) * np.float32(self.coherence)

    def coherence_under(self, particles: Array) -> Array:
        """(n,) float64: the coherence, 0..1, at each particle."""
        if self.coherence_mask is None:
            return np.full(len(particles), self.coherence, np.float64)
        return sample(self.coherence_mask, particles, self.shape) * np.float64(self.coherence)

    def disoccluded_under(self, particles: Array) -> Array:
        """(n,) bool: which particles lie on a disocclusion, or where flow is unreliable."""
        if self.motion is None:
            return np.ones(len(particles), bool)
        return sample(self.motion.backward_confidence, particles, self.shape) < OCCLUDED_BELOW

    def key(self, purpose: str) -> int:
        """The hash key of the random stream named `purpose`, for this seed and frame."""
        return hash_key(self.seed, self.number, purpose)


def advance(particles: Array | None, timestep: TimeStep, spacing: float, name: str) -> Array:
    """Advect particles into a new frame, fade out the crowded ones, and fill the gaps.

    Takes and returns (n,) `PARTICLE` records about `spacing` pixels apart. Without particles or
    motion, all are new. They reach one spacing beyond the picture, so that a pan brings in finished
    marks. `name` tells apart the random streams of several sets.
    """
    if timestep.surface:
        return anchors_in(timestep, spacing, name)
    return replenish(advect(particles, timestep, spacing, name), timestep, spacing, name)


def anchors_in(timestep: TimeStep, spacing: float, name: str, wanted: Array | None = None) -> Array:
    """The particles of a time step with a `surface`. `wanted` is as in `find_anchors`."""
    assert timestep.surface
    key = hash_key(timestep.seed, name) if timestep.coherence else timestep.key(name)
    anchors = find_anchors(timestep.surface, float(spacing), key, wanted)
    # An area without a rest position may hold many small objects.
    under = sample(owner_map(timestep.object_id), anchors, timestep.shape)
    anchors["owner"] = np.where(anchors["state"] == LIVING, under, anchors["owner"])
    return anchors


def replenish(
    carried: Array, timestep: TimeStep, spacing: float, name: str, *, dense: bool = False
) -> Array:
    """The second half of `advance`, for particles that `advect` has moved.

    With `dense`, a disocclusion gets as many as a still has, and not only enough to close its gaps.
    """
    spacing = float(spacing)
    bounds = _bounds(timestep.shape, spacing)
    mark_crowded(carried, bounds, _CROWDED_WITHIN * spacing)
    # Where births are tried is the same in every frame, so a still picture has none.
    sites = birth_sites(hash_key(timestep.seed, name), bounds, spacing)
    gap, key = (_GAP_BEYOND if timestep.gradual else 1.0) * spacing, timestep.key(name)
    clear, born = clearances(carried, sites, bounds, gap), carried[:0]
    if dense and timestep.gradual:
        born = fill_gaps(clear, sites, bounds, spacing, key)
        born = born[timestep.disoccluded_under(born)]
        np.minimum(clear, clearances(born, sites, bounds, gap), out=clear)
    born = joined(born, fill_gaps(clear, sites, bounds, gap, key))
    return with_births(carried, born, timestep)


def advect(particles: Array | None, timestep: TimeStep, spacing: float, name: str) -> Array:
    """A copy of the particles, moved along the forward flow, without those that have ended.

    A particle ends when it has faded out, leaves the bounds, or is renewed at a coherence below 1.
    This is the first half of `advance`, for marks with their own rule for crowding and births.
    """
    if particles is None or timestep.motion is None:
        return np.empty(0, PARTICLE)
    particles = joined(particles)
    particles["origin"] = np.arange(len(particles))
    motion, owners = timestep.motion, owner_map(timestep.object_id)
    fields = _AdvectionFields(
        for_vectors(motion.forward), for_vectors(motion.forward_confidence), owners
    )
    _move(particles, np.zeros((5, WIDTH), np.float32), fields, timestep.shape, float(spacing))
    bounds = _bounds(timestep.shape, spacing)
    renewed = 1 - timestep.coherence_under(particles)
    return particles[: _keep_survivors(particles, bounds, timestep.key(f"{name} boil"), renewed)]


def with_births(carried: Array, born: Array, timestep: TimeStep) -> Array:
    """`carried` followed by `born`, whose presence and owner are set here.

    `born` needs only its positions and keys. Those at a disocclusion are full-grown at once, as in
    a still. The others replace marks that were seen, and fade in.
    """
    fades_in = timestep.gradual & (timestep.coherence_under(born) == 1)
    born["presence"] = np.where(fades_in & ~timestep.disoccluded_under(born), _FADE_STEP, 1)
    born["owner"] = sample(owner_map(timestep.object_id), born, timestep.shape)
    return joined(carried, born)


def _bounds(shape: Shape, margin: float) -> Floats:
    return np.array([-margin, -margin, shape[1] + margin, shape[0] + margin], np.float32)


@kernel
def ease_with_deadband(old: float, wanted: float, rate: float, slack: float) -> float:
    """Move `old` by the share `rate`, 0..1, of its distance from `wanted` beyond `slack`.

    Differences within `slack` are ignored, because following them would only shimmer.
    """
    error = wanted - old
    return old + rate * (error - min(max(error, -slack), slack))


def traits_name(name: str) -> str:
    """Among a style's marks: the (n, count) numbers that it keeps for the particles `name`."""
    return f"{name} traits"


def inherit(traits: Floats | None, particles: Array, count: int) -> Floats:
    """(n, count): the previous frame's `traits`, reordered to match `particles`. Newborns get 0."""
    carried = np.zeros((len(particles), count), np.float32)
    if traits is not None:
        older = particles["age"] > 0
        carried[older] = traits[particles["origin"][older]]
    return carried


def surface_scale(particles: Array) -> Floats:
    """(n,): the factor by which the surface under each particle has grown, within limits."""
    return 1 + particles["spread"] / np.float32(_SPREAD_GAIN)


def owner_map(object_id: Array | None) -> Array:
    """Object ids for kernels, which take no None: without any, one object fills the picture."""
    return _NO_OBJECTS if object_id is None else np.ascontiguousarray(object_id, np.int32)


def sample(field: Array, particles: Array, frame_shape: Shape) -> Array:
    """(n,) or (n, channels): the nearest value under each particle, from a field on any grid."""
    rows, columns = (
        ((particles[axis] + 0.5) * (size / frame_size)).clip(0, size - 1).astype(np.intp)
        for axis, size, frame_size in zip("yx", field.shape, frame_shape, strict=False)
    )
    return field[rows, columns]


@lean_kernel
def _move(
    particles: Array, found: Array, fields: _AdvectionFields, frame_shape: Shape, spacing: float
) -> None:
    """Advect, rotate, age and fade the particles by one frame, in place.

    A particle that is occluded or has left its object becomes LOST, and repeats its last step while
    it fades. `found`, (5, WIDTH), is scratch. `spacing` is in the frame's pixels.
    """
    flow, confidence, owners = fields
    height, width = frame_shape
    scale_x, scale_y = f32(flow.shape[1] / width), f32(flow.shape[0] / height)
    arm = f32(max(_ARM_IN_SPACINGS * spacing * scale_y, _SHORTEST_ARM_IN_GRID_PIXELS))
    for first in range(0, len(particles), WIDTH):
        count = min(WIDTH, len(particles) - first)
        for i in range(count):
            found[0, i] = (particles[first + i].x + f32(0.5)) * scale_x - f32(0.5)
            found[1, i] = (particles[first + i].y + f32(0.5)) * scale_y - f32(0.5)
        _read_motion(found, flow, confidence, arm)
        for i in range(count):
            particle = particles[first + i]
            particle.age += 1
            if particle.state == LOST or found[4, i]:
                particle.state = LOST
            else:
                particle.dx, particle.dy = found[0, i] / scale_x, found[1, i] / scale_y
                particle.angle += math.atan(found[2, i])
                spread = particle.spread + _SPREAD_GAIN * found[3, i]
                particle.spread = min(max(spread, _LEAST_SPREAD), _MOST_SPREAD)
            particle.x += particle.dx
            particle.y += particle.dy
            if particle.state == LIVING and not _near_owner(owners, particle):
                particle.state = LOST
            change = _FADE_STEP if particle.state == LIVING else -_FADE_STEP
            particle.presence = min(particle.presence + change, 1.0)


@lean_kernel
def _near_owner(owners: Array, particle: np.record) -> bool:
    """Whether the particle's own object shows in the 3 x 3 pixels around it."""
    for down in (-1, 0, 1):
        row = nearest_index(owners.shape[0], particle.y + down)
        for across in (-1, 0, 1):
            if owners[row, nearest_index(owners.shape[1], particle.x + across)] == particle.owner:
                return True
    return False


@lean_kernel
def _read_motion(found: Array, flow: Array, confidence: Array, arm: float) -> None:
    """Replace the x and y in the first two rows of `found` by what happens there in a frame.

    The five rows get the flow's x and y, its rotation (a tangent, clockwise), its relative growth,
    and 1 for an occlusion. Rotation and growth are medians of four finite differences over `arm`,
    so one of them may reach off the object. All lengths are in the flow's pixels.
    """
    end, (rows, columns) = 5 * WIDTH, confidence.shape
    x, y = load(found, 0, end), load(found, WIDTH, end)
    dx, dy = bilinear_pairs(flow, x, y)
    right, left = bilinear_pairs(flow, x + arm, y), bilinear_pairs(flow, x - arm, y)
    below, above = bilinear_pairs(flow, x, y + arm), bilinear_pairs(flow, x, y - arm)
    rotation = _median(right[1] - dy, dy - left[1], dx - below[0], above[0] - dx)
    growth = _median(right[0] - dx, dx - left[0], below[1] - dy, dy - above[1])
    # Beyond the border nothing can be checked, and the nearest flow is the best guess.
    inside = (min(x, x + dx) >= 1) & (max(x, x + dx) <= columns - 2)
    inside &= (min(y, y + dy) >= 1) & (max(y, y + dy) <= rows - 2)
    hidden = where(inside & (bilinears(confidence, x, y) < OCCLUDED_BELOW), 1, 0)
    store(found, 0, end, dx)
    store(found, WIDTH, end, dy)
    store(found, 2 * WIDTH, end, rotation / arm)
    store(found, 3 * WIDTH, end, growth / arm)
    store(found, 4 * WIDTH, end, hidden)


@lean_kernel
def _median(a: Vector, b: Vector, c: Vector, d: Vector) -> Vector:
    """The mean of the middle two."""
    return (max(min(a, b), min(c, d)) + min(max(a, b), max(c, d))) * 0.5


@lean_kernel
def _keep_survivors(particles: Array, bounds: Array, key: int, renewed: Array) -> int:
    """Move the surviving particles to the front, in order, and return their number.

    `bounds` are left, top, right and bottom. `renewed` is (n,): each one's chance of being dropped.
    """
    count = 0
    for index in range(len(particles)):
        particle = particles[index]
        inside = bounds[0] <= particle.x <= bounds[2] and bounds[1] <= particle.y <= bounds[3]
        if (
            inside
            and particle.presence > _LEAST_PRESENCE
            and hash_uniform(key, particle.key) >= renewed[index]
        ):
            particles[count] = particle
            count += 1
    return count


def without_motion(
    marks: dict[str, Array], timestep: TimeStep
) -> tuple[dict[str, Array], TimeStep]:
    """Marks and a time step for a method that ignores motion, as the published ones do.

    Only the number of the shot's first frame is kept, so that every frame draws the same random
    numbers. Below coherence 1, each frame draws its own.
    """
    first = marks["first"] if marks and timestep.coherence == 1 else np.array(timestep.number)
    return {"first": first}, dataclasses.replace(timestep, number=int(first), motion=None)
