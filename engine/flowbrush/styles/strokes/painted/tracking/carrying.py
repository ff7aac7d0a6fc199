"""Carry each layer's strokes into the next frame. A stroke rides on a particle."""

import numpy as np

from flowbrush.arrays import Floats
from flowbrush.marks.placement.deformation import RIGID, Meshed, deform, mesh_name
from flowbrush.marks.placement.particles import TimeStep, advance, inherit
from flowbrush.styles.strokes.painted.layers import Plan
from flowbrush.styles.strokes.painted.tracking.shaping import fit_strokes
from flowbrush.styles.strokes.painted.tracking.target import Target
from flowbrush.styles.strokes.painted.tracking.traits import GROWTH, TRAITS
from flowbrush.styles.strokes.painted.tracking.uncovering import offsets_from_outlines
from flowbrush.styles.style import Marks

_MOST_SPREAD = 0.05
"""Of a particle. Strokes grow a little with a zoom, and more births would darken the picture."""


def track_layers(marks: Marks, plan: Plan, timestep: TimeStep) -> Marks:
    """Move the strokes into the frame, fit them to its picture, and deform them with its flow."""
    tracked: Marks = {}
    for index, (brush, colours, need, directions) in enumerate(plan.layers):
        name, traits_name = _names(index)
        spacing = brush.spacing
        particles = advance(marks.get(name), timestep, spacing, f"layer {index}", dense=True)
        np.minimum(particles["spread"], _MOST_SPREAD, out=particles["spread"])
        traits = inherit(marks.get(traits_name), particles, TRAITS)

        born = particles[np.count_nonzero(particles["age"]) :]
        offsets = offsets_from_outlines(born, colours, timestep, plan.guidance.unit)
        target = Target(colours, need, directions, plan.surfaces, *timestep.shape)
        fit_strokes(traits, particles, brush, target, offsets)

        meshes = RIGID
        if name in marks:
            before, shown = strokes_of(marks, index)[0], np.flatnonzero(traits[:, GROWTH])
            meshes = deform(before, particles, shown, timestep, spacing, brush.mesh)
        tracked |= {name: particles, traits_name: traits, mesh_name(name): meshes}
    return tracked


def strokes_of(marks: Marks, layer: int) -> tuple[Meshed, Floats]:
    """A layer's particles, of which those with a stroke are shown, and their (n, TRAITS) traits."""
    name, traits_name = _names(layer)
    traits = marks[traits_name]
    return Meshed(marks[name], np.flatnonzero(traits[:, GROWTH]), marks[mesh_name(name)]), traits


def _names(layer: int) -> tuple[str, str]:
    """Of a layer's particles and of its traits, among the marks."""
    return f"strokes {layer}", f"traits {layer}"
