"""Carry each layer's strokes into the next frame. A stroke rides on a particle."""

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import lean_kernel
from flowbrush.kernels.interpolation import nearest_index, ramp
from flowbrush.marks.placement.deformation import RIGID, Meshed, deform, mesh_name
from flowbrush.marks.placement.particle_record import LIVING
from flowbrush.marks.placement.particles import (
    TimeStep,
    advect,
    anchors_in,
    inherit,
    replenish,
    traits_name,
)
from flowbrush.marks.placement.surfaces import on_surface
from flowbrush.marks.window_mean import leeway_name
from flowbrush.styles.strokes.painted.layers import Brush, Plan
from flowbrush.styles.strokes.painted.tracking.shaping import LEAST_NEED, fit_strokes
from flowbrush.styles.strokes.painted.tracking.target import (
    Target,
    colour_at,
    colour_distance,
    padded_colours,
)
from flowbrush.styles.strokes.painted.tracking.traits import COLOUR, GROWTH, PLANE, TRAITS
from flowbrush.styles.strokes.painted.tracking.uncovering import offsets_from_outlines
from flowbrush.styles.style import Marks

_MOST_SPREAD = 0.05
"""Of a particle. Strokes grow a little with a zoom, and more births would darken the picture."""
_FADE_STEP = 0.25
"""The presence that an ending stroke loses in a frame. Many half-faded ones look blurred."""
_ANCHORED_FADE = 0.1, 0.55
"""For the same reason: the presences between which an anchor's stroke fades in."""
_SAME_COLOUR = 0.06
"""The distance in RGB within which a stroke that the flow has lost still suits its place."""


def track_layers(marks: Marks, plan: Plan, timestep: TimeStep) -> Marks:
    """Move the strokes into the frame, fit them to its picture, and deform them with its flow."""
    tracked: Marks = {}
    for index, (brush, colours, need, directions) in enumerate(plan.layers):
        name, its_traits = layer_names(index)
        target = Target(padded_colours(colours), need, directions, plan.surfaces, *timestep.shape)
        if timestep.surface:
            tracked |= _anchored_layer(index, brush, target, timestep)
            continue
        particles = advect(marks.get(name), timestep, brush.spacing, f"layer {index}")
        if len(particles):
            unexplained = timestep.disoccluded_under(particles)
            _keep_or_fade(particles, unexplained, marks[name], marks[its_traits], target)
        particles = replenish(particles, timestep, brush.spacing, f"layer {index}", dense=True)
        np.minimum(particles["spread"], _MOST_SPREAD, out=particles["spread"])
        traits = inherit(marks.get(its_traits), particles, TRAITS)
        born = particles[np.count_nonzero(particles["age"]) :]
        offsets = offsets_from_outlines(born, colours, timestep, plan.guidance.unit)
        fit_strokes(traits, particles, brush, target, offsets)

        meshes = RIGID
        if name in marks:
            before, shown = strokes_of(marks, index)[0], np.flatnonzero(traits[:, GROWTH])
            meshes = deform(before, particles, shown, timestep, brush.spacing, brush.mesh)
        tracked |= {name: particles, its_traits: traits, mesh_name(name): meshes}
    return tracked


def _anchored_layer(index: int, brush: Brush, target: Target, timestep: TimeStep) -> Marks:
    """The strokes of one frame alone."""
    anchors = anchors_in(timestep, brush.spacing, f"layer {index}", target.need > LEAST_NEED)
    anchors["presence"] = ramp(anchors["presence"], *_ANCHORED_FADE)
    anchors["spread"] *= brush.mesh.reach
    anchors = anchors.compress(anchors["presence"] > 0)
    traits = np.zeros((len(anchors), TRAITS), np.float32)
    fit_strokes(traits, anchors, brush, target, np.zeros((0, 2), np.float32))
    # A stroke whose colour is far off, as in a flash, would no longer paint its own place.
    leeway = np.full(TRAITS, np.finfo(np.float32).max / 2, np.float32)
    leeway[COLOUR : COLOUR + 3] = brush.tolerance / 4
    (name, its_traits), drawn = layer_names(index), np.flatnonzero(traits[:, GROWTH])
    return {
        name: anchors.take(drawn),
        its_traits: traits[drawn],
        mesh_name(name): RIGID,
        leeway_name(name): leeway,
    }


@lean_kernel
def _keep_or_fade(
    particles: Array, unexplained: Array, earlier: Array, traits: Array, target: Target
) -> None:
    """Fade the particles that end, in place, but revive those that only the flow has lost.

    Such a one lies where nothing else is known to have moved, which the (n,) bool `unexplained`
    says, and its stroke still suits that place. `traits` belong to the `earlier` particles.
    """
    colours, _, _, (owners, nearness), height, width = target
    for index in range(len(particles)):
        particle = particles[index]
        if particle.state == LIVING:
            continue
        old, stroke = earlier[particle.origin], traits[particle.origin]
        particle.presence = max(old.presence - _FADE_STEP, 0.0)
        if old.state != LIVING or stroke[GROWTH] == 0 or not unexplained[index]:
            continue
        column, row = nearest_index(width, particle.x), nearest_index(height, particle.y)
        found = colour_at(colours, (particle.x + 0.5) / width, (particle.y + 0.5) / height)
        own = stroke[COLOUR], stroke[COLOUR + 1], stroke[COLOUR + 2]
        if colour_distance(found, own) < _SAME_COLOUR and on_surface(
            owners, nearness, column, row, particle.owner, stroke[PLANE]
        ):
            particle.state, particle.presence = LIVING, old.presence


def strokes_of(marks: Marks, layer: int) -> tuple[Meshed, Floats]:
    """A layer's particles, of which those with a stroke are shown, and their (n, TRAITS) traits."""
    name, its_traits = layer_names(layer)
    traits = marks[its_traits]
    return Meshed(marks[name], np.flatnonzero(traits[:, GROWTH]), marks[mesh_name(name)]), traits


def layer_names(layer: int) -> tuple[str, str]:
    """Of a layer's particles and of its traits, among the marks."""
    return f"strokes {layer}", traits_name(f"strokes {layer}")
