"""Temporal coherence of patches: each rides on a particle, and keeps its source while it fits."""

from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.marks.particle_record import CROWDED, LIVING
from flowbrush.marks.particles import TimeStep, advance, inherit, sample
from flowbrush.marks.sizes import halvings
from flowbrush.styles.example.compositing import composite_over, new_canvas
from flowbrush.styles.example.energy import extended_energy
from flowbrush.styles.example.params import ExampleParams
from flowbrush.styles.example.patches import CENTRE, COLUMNS, OPACITY, ROTATION, SOURCE, Outline
from flowbrush.styles.example.reference import Reference, box_mean
from flowbrush.styles.example.region_growing import assign_sources
from flowbrush.styles.example.search import Search, Target
from flowbrush.styles.example.subdivision import splitting_distance
from flowbrush.styles.style import Marks

# A particle's traits are a patch, whose rotation is counted from the particle's angle, then the Lab
# colour that its source was chosen for, and how far it has faded in, from 0 to 1.
_CHOSEN_FOR, _FADE, _TRAITS = COLUMNS, COLUMNS + 3, COLUMNS + 4

# In sides of the level's square.
_SPACING, _INNER_RADIUS, _OUTER_RADIUS = 0.52, 0.33, 0.62
_MAX_COLOUR_DRIFT = 22.0
"""How far in Lab the frame's colour may move from what a patch was chosen for."""
_FADE_STEP = 0.2
"""Per frame."""
_APPEAR_BELOW, _VANISH_ABOVE = 0.8, 1.25
"""Temporal hysteresis around a `_split_ratio` of 1, so that patches at the limit do not flicker."""
_ANCHOR_WEIGHT = 0.08
"""Of the squared distance from a seed's source, at the seed's full influence."""


class Guides(NamedTuple):
    """The fields that a frame's patches follow. The first three are on the search grid."""

    lab: Floats
    """The colours to match."""
    anchors: Floats
    """As `apply_seeds` returns them."""
    edge_distance: Floats
    directions: Floats
    size_mask: Floats | None


class Level(NamedTuple):
    """The patches of one size, on their way into a new frame."""

    particles: Array
    traits: Floats
    """A row for each particle."""
    target: Target
    pending: Array
    """The indices of the particles that need a source, those to start from first."""


def mark_names(level: int) -> tuple[str, str]:
    """The keys of a level's particles and of its traits among the marks."""
    return f"patches {level}", f"traits {level}"


def round_outline(size: float) -> Outline:
    """The outline of the round patches that stand in for squares of side `size`."""
    return Outline(_INNER_RADIUS * size, _OUTER_RADIUS * size, 0.0)


def advance_level(
    marks: Marks,
    level: int,
    guides: Guides,
    reference: Reference,
    timestep: TimeStep,
    params: ExampleParams,
) -> Level:
    """Advect a level's patches into the frame, fade them in or out, and list the new ones."""
    name, traits_name = mark_names(level)
    size, zoom = reference.sizes[level], timestep.shape[0] / len(guides.lab)
    particles = advance(marks.get(name), timestep, _SPACING * size * zoom, name)
    traits = inherit(marks.get(traits_name), particles, _TRAITS)
    # An animated brush size rescales the painting under the patches.
    extent = np.array(reference.extent)
    traits[:, SOURCE : SOURCE + 2] *= extent / marks.get("extent", extent)

    def under_particles(field: Floats) -> Floats:
        return sample(field, particles, timestep.shape)

    means = box_mean(guides.lab, size)
    colours = under_particles(means)
    edge_distance = under_particles(box_mean(guides.edge_distance, size))
    size_mask = None if guides.size_mask is None else under_particles(guides.size_mask)
    epsilon = splitting_distance(params, reference.sizes[level - 1])

    _retire_misfits(traits, particles, colours)
    ratio = _split_ratio(level, edge_distance, epsilon, size_mask)
    pending = _fade(traits, particles, ratio, timestep.gradual)
    traits[pending, :COLUMNS] = 0
    traits[pending, _CHOSEN_FOR : _CHOSEN_FOR + 3] = colours[pending]

    cos, sin = under_particles(guides.directions).T
    anchors = under_particles(guides.anchors) * np.array([1, 1, _ANCHOR_WEIGHT], np.float32)
    # Growth starts at the seeds, or else farthest from the edges.
    pending = pending[np.lexsort((-edge_distance[pending], -anchors[pending, 2].round(3)))]
    target = Target(guides.lab, means, np.arctan2(sin, cos) / 2, anchors)
    return Level(particles, traits, target, pending)


def fill_pending(
    levels: list[Level], reference: Reference, timestep: TimeStep, params: ExampleParams
) -> None:
    """Search for the sources of the pending patches, coarse to fine, and store them in `traits`."""
    grid = shape_of(levels[0].target.lab)
    zoom, energy = timestep.shape[0] / grid[0], extended_energy(params, grid[0])
    canvas, coarser = new_canvas(grid), np.empty((0, COLUMNS), np.float32)
    unpainted: list[tuple[Floats, Outline]] = []
    for level, (particles, traits, target, pending) in enumerate(levels):
        patches = as_patches(particles, traits, zoom)
        outline = round_outline(reference.sizes[level])
        unpainted.append((patches, outline))
        if len(pending):
            # Only a search reads the canvas, so levels are not painted until one needs them.
            while unpainted:
                composite_over(canvas, *unpainted.pop(0), reference.coarse)
            candidates = np.ascontiguousarray(reference.candidates[level].T)
            key = timestep.key(mark_names(level)[0])
            search = Search(target, candidates, reference.coarse, outline, energy, key)
            assign_sources(canvas, patches, pending, coarser, search)
            traits[pending, :COLUMNS] = patches[pending]
            traits[pending, ROTATION] -= particles["angle"][pending]
        coarser = patches[patches[:, OPACITY] > 0]


def as_patches(particles: Array, traits: Floats, zoom: float) -> Floats:
    """The (count, COLUMNS) patches where their particles now are. Those without a source have no
    opacity. `zoom` is the frame's pixels per pixel of the search grid."""
    patches = traits[:, :COLUMNS].copy()
    for axis, name in enumerate("xy"):
        patches[:, CENTRE + axis] = (particles[name] + 0.5) / zoom - 0.5
    patches[:, ROTATION] += particles["angle"]
    patches[:, OPACITY] = traits[:, _FADE] * particles["presence"] * (patches[:, SOURCE] != 0)
    return patches


def _retire_misfits(traits: Floats, particles: Array, colours: Floats) -> None:
    """Mark particles whose colour has drifted as crowded, so that they fade and are replaced."""
    drift = np.linalg.norm(colours - traits[:, _CHOSEN_FOR : _CHOSEN_FOR + 3], axis=1)
    misfit = (traits[:, _FADE] > 0) & (drift > _MAX_COLOUR_DRIFT)
    particles["state"][misfit & (particles["state"] == LIVING)] = CROWDED


def _split_ratio(
    level: int, edge_distance: Floats, epsilon: float, size_mask: Floats | None
) -> Floats:
    """For each particle, at most 1 if an edge is near enough, or the size mask dark enough, to ask
    for a patch of this level. `epsilon` is the coarser level's. Level 0 is wanted everywhere."""
    ratio = edge_distance / max(epsilon, 1e-3) * (level > 0)
    if size_mask is None:
        return ratio
    return np.minimum(ratio, 4 ** (level - 0.5 - halvings(size_mask)))


def _fade(traits: Floats, particles: Array, split_ratio: Floats, gradual: bool) -> Array:
    """Fade patches in or out by one step, and return the indices of those that appear."""
    fade, visible, newborn = traits[:, _FADE], traits[:, _FADE] > 0, particles["age"] == 0
    wanted = split_ratio <= np.where(visible, _VANISH_ABOVE, np.where(newborn, 1, _APPEAR_BELOW))
    appearing = wanted & ~visible & (particles["state"] == LIVING)
    step = np.where(wanted & (visible | appearing), _FADE_STEP, -_FADE_STEP)
    fade[:] = (fade + step).round(3).clip(0, 1)
    # A new particle already fades in by its presence.
    fade[appearing & (newborn | (not gradual))] = 1
    return np.flatnonzero(appearing)
