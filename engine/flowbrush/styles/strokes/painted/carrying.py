"""Carry one layer's strokes into the next frame: which of them last, and where new ones are born.

A stroke that no longer suits its place is not turned or bent back, because marks that crawl show
more than a mark that is replaced. It fades out as a CROWDED one does, and its place is refilled.
"""

import math

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.interpolation import nearest_index
from flowbrush.marks.placement.particle_record import CROWDED, LIVING, LOST
from flowbrush.marks.placement.particles import (
    OCCLUDED_BELOW,
    TimeStep,
    advect,
    inherit,
    sample,
    with_births,
)
from flowbrush.marks.placement.poisson_disc import birth_sites, clearances, fill_clear, mark_crowded
from flowbrush.marks.placement.random_hash import hash_key
from flowbrush.marks.placement.surfaces import on_surface
from flowbrush.motion.measuring import Motion
from flowbrush.styles.strokes.painted.deforming import (
    Flow,
    deform,
    flow_at,
    is_overstrained,
    limit_zoom,
)
from flowbrush.styles.strokes.painted.shaping import Brush
from flowbrush.styles.strokes.painted.target import (
    Target,
    colour_at,
    colour_distance,
    direction_at,
    misalignment,
)
from flowbrush.styles.strokes.painted.traits import CENTRE_COLOUR, GROWTH, PLANE, SLIP, TRAITS

# Both in spacings. Between the two nothing happens, so small errors of flow renew nothing.
_CROWDED_WITHIN, _GAP_BEYOND = 0.6, 1.12
# Where strokes no longer follow a zoom, births or deaths come sooner, to keep a still's density.
_SPREAD_GAIN, _LEAST_SPREAD, _MOST_SPREAD = 3.0, -0.3, 0.1
_FADE_STEP = 0.25
"""The presence that an ending stroke loses in a frame. Many half-faded ones look blurred."""
_SLIP = 8 / 1080
"""SLIP on a rigid surface, as a share of the picture's height."""
# Within this distance in RGB and this `misalignment`, a lost stroke is still on its surface.
_SAME_COLOUR, _SAME_DIRECTION = 0.06, 0.35


def carry_strokes(
    before: tuple[Array, Floats] | None, timestep: TimeStep, brush: Brush, target: Target, name: str
) -> tuple[Array, Floats]:
    """A layer's (n,) `PARTICLE` records in the new frame, and their (n, TRAITS) traits.

    `before` are the same of the previous frame. Newborns come last, and are not yet fitted. `name`
    tells apart the layers' random streams.
    """
    earlier, traits = before or (None, None)
    spacing, motion, (height, width) = float(brush.spacing), timestep.motion, timestep.shape
    bounds = np.array([-spacing, -spacing, width + spacing, height + spacing], np.float32)
    carried = advect(earlier, timestep, spacing, name)
    if earlier is not None and traits is not None and motion is not None:
        traits = traits.copy()
        _follow(carried, earlier, traits, _flows(motion, target), brush, target)
        carried = carried.take(np.flatnonzero(carried["presence"] > 0))
    mark_crowded(carried, bounds, _CROWDED_WITHIN * spacing)
    born = _births(carried, timestep, bounds, spacing, name)
    if motion is not None:
        # Should a newborn be lost at once, this is the step that it repeats.
        back = sample(motion.backward, born, timestep.shape)
        born["dx"], born["dy"] = (back / -np.array(_grid_scale(motion, target))).T
    particles = with_births(carried, born, timestep)
    # Newborns fade in pixel by pixel instead, only where the surface is older than they are.
    particles["presence"][len(carried) :] = 1
    traits = inherit(traits, particles, TRAITS)
    traits[len(carried) :, SLIP] = 0 if motion is None else _SLIP * height
    return particles, traits


def _births(carried: Array, timestep: TimeStep, bounds: Floats, spacing: float, name: str) -> Array:
    """New particles: as dense as in a still on a disocclusion, and elsewhere only in clear gaps."""
    # Where births are tried is the same in every frame, so a still picture has none.
    sites, key = birth_sites(hash_key(timestep.seed, name), bounds, spacing), timestep.key(name)
    clear = clearances(carried, sites, bounds, _GAP_BEYOND * spacing)
    dense = fill_clear(clear, sites, bounds, spacing, key)
    if not timestep.gradual:
        return dense
    uncovered = timestep.disoccluded_under(dense)
    if uncovered.all():
        return dense
    dense = dense[uncovered]
    np.minimum(clear, clearances(dense, sites, bounds, _GAP_BEYOND * spacing), out=clear)
    return np.concatenate([dense, fill_clear(clear, sites, bounds, _GAP_BEYOND * spacing, key)])


def _grid_scale(motion: Motion, target: Target) -> tuple[float, float]:
    rows, columns = shape_of(motion.forward)
    return f32(columns / target.width), f32(rows / target.height)


def _flows(motion: Motion, target: Target) -> tuple[Flow, Flow]:
    scale = _grid_scale(motion, target)
    return (
        Flow(motion.forward, motion.forward_confidence, *scale),
        Flow(motion.backward, motion.backward_confidence, *scale),
    )


@parallel_kernel
def _follow(
    lane: Lane,
    particles: Array,
    earlier: Array,
    traits: Array,
    flows: tuple[Flow, Flow],
    brush: Brush,
    target: Target,
) -> None:
    """Deform the strokes on advected `particles`, and set their state and presence, in place.

    `traits` are in the order of the `earlier` particles. `flows` are the forward and the backward.
    """
    forward, backward = flows
    slip = _SLIP * target.height
    for index in in_lane(lane, len(particles)):
        particle = particles[index]
        old, stroke = earlier[particle.origin], traits[particle.origin]
        if stroke[GROWTH] == 0:
            if particle.state != LIVING:
                particle.presence = 0
            continue
        particle.angle, particle.spread = old.angle, old.spread
        if particle.state == LOST:
            stroke[SLIP] = slip
            if old.state == LIVING and _is_still_seen(stroke, particle, backward, target):
                particle.state, particle.presence = LIVING, old.presence
        elif flow_at(backward, particle.x, particle.y)[2] < OCCLUDED_BELOW and not _is_still_seen(
            stroke, particle, backward, target
        ):
            particle.state, stroke[SLIP] = LOST, slip
        else:
            deform(stroke, particle, brush, forward, slip)
            spread = old.spread + _SPREAD_GAIN * limit_zoom(stroke)
            particle.spread = min(max(spread, _LEAST_SPREAD), _MOST_SPREAD)
            if is_overstrained(stroke, particle.key):
                particle.state = CROWDED
        if particle.state != LIVING:
            particle.presence = old.presence - _FADE_STEP


@lean_kernel
def _is_still_seen(stroke: Array, particle: np.record, backward: Flow, target: Target) -> bool:
    """Whether a particle whose step is in doubt has found its surface again.

    It has if its colour and direction are there, and nothing else is known to have moved there.
    """
    colours, _, directions, (owners, nearness), height, width = target
    x, y = particle.x, particle.y
    dx, dy, confidence = flow_at(backward, x, y)
    if (
        confidence > OCCLUDED_BELOW
        and math.hypot(dx + particle.dx, dy + particle.dy) > stroke[SLIP]
    ):
        return False
    column, row = nearest_index(width, x), nearest_index(height, y)
    if not on_surface(owners, nearness, column, row, particle.owner, stroke[PLANE]):
        return False
    colour = stroke[CENTRE_COLOUR], stroke[CENTRE_COLOUR + 1], stroke[CENTRE_COLOUR + 2]
    x, y = (x + 0.5) / width, (y + 0.5) / height
    return (
        colour_distance(colour_at(colours, x, y), colour) < _SAME_COLOUR
        and misalignment(particle.angle, direction_at(directions, x, y)) < _SAME_DIRECTION
    )
