"""Temporal coherence of patches: each rides on a particle, and keeps its source while it fits."""

import dataclasses
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.marks.fields.sizes import halvings
from flowbrush.marks.placement.particle_record import CROWDED, LIVING, LOST
from flowbrush.marks.placement.particles import TimeStep, advance, inherit, sample
from flowbrush.styles.example.compositing import composite_over, new_canvas
from flowbrush.styles.example.deformation import deform, hide_misfits
from flowbrush.styles.example.energy import extended_energy
from flowbrush.styles.example.params import ExampleParams
from flowbrush.styles.example.patches import (
    AGE,
    CENTRE,
    COLUMNS,
    EROSION,
    HIDDEN,
    LATTICE,
    OPACITY,
    ROTATION,
    SEQUENCE,
    SOFTNESS,
    SOURCE,
    Outline,
)
from flowbrush.styles.example.reference import LEVELS, Reference, box_mean
from flowbrush.styles.example.region_growing import assign_sources
from flowbrush.styles.example.search import Search, Target, colours_at
from flowbrush.styles.example.searched_areas import reaching, searched_areas
from flowbrush.styles.example.stacking import SETTLED_AGE
from flowbrush.styles.example.subdivision import splitting_distance
from flowbrush.styles.style import Marks

# A particle's traits are a patch; the Lab colour that its source was chosen for; the share of its
# radius that it keeps while no edge asks for it; its strokes' angle in the painting, in radians;
# and the edge distance at which it has left the edge that it was laid beside.
_CHOSEN_FOR, _KEPT = COLUMNS, COLUMNS + 3
_STROKE_ANGLE, _CLEAR_OF_EDGE, _TRAITS = range(_KEPT + 1, _KEPT + 4)
_MIDDLE_NODE = HIDDEN + LATTICE**2 // 2

# In sides of the level's square.
_SPACING, _INNER_RADIUS, _OUTER_RADIUS = 0.52, 0.33, 0.62
_SLIGHT_DRIFT, _MAX_COLOUR_DRIFT = 4.0, 14.0
"""In Lab, from what a patch was chosen for: beyond these its nodes are checked, and it goes."""
_MAX_YOUNG_DRIFT = 5.0
"""The same until it has settled. One laid beside a moving edge was chosen for a mixed colour."""
_MIDDLE_LIGHTNESS, _DARK_TOE = 35, 10
"""Drift counts relative to lightness, because a dark passage has other brushwork than a dim one."""
_EDGE_CONTRAST = 6.0
"""In Lab: a patch whose mean is this far from the colour at its centre lies across an edge."""
_EDGE_CLEARANCE, _MAX_TURN = 0.025, 0.6
"""Once the edge beside a new patch has moved off by this many frame heights, the patch goes if its
strokes are more than this many radians from the direction of the place itself."""
_LINGER, _SHRINKS_BELOW = 0.12, 0.5
"""A half-covered patch gets this much presence back in each frame, and is whole down to that."""
_EROSION_STEP = 0.2
"""Per frame."""
_SOFTENING_STEP, _SOFTEST = 0.4, 0.8
"""A torn patch has other neighbours than its cut was made for, so the seam is softened."""
_PARTLY_HIDDEN = 0.3
"""A node that is hidden by more than this marks its patch as torn."""
_LEAST_FOLLOWED = 0.12
"""The share of a patch that must be followed into a frame for it to last."""
_APPEAR_BELOW, _VANISH_ABOVE = 0.8, 1.25
"""Temporal hysteresis around a split ratio of 1, so that patches at the limit do not flicker."""
_ANCHOR_WEIGHT = 0.08
"""Of the squared distance from a seed's source, at the seed's full influence."""


class Guides(NamedTuple):
    """The fields that a frame's patches follow. The first four are on the search grid."""

    lab: Floats
    """The colours to match."""
    local_lab: Floats
    """Their mean over a patch of the finest level."""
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
    """Move a level's patches into the frame, retire the misfits, and list the new ones."""
    size, zoom = reference.sizes[level], timestep.shape[0] / len(guides.lab)
    particles, traits = _carry(marks, level, size, zoom, timestep)
    # An animated brush size rescales the painting under the patches.
    extent = np.array(reference.extent)
    traits[:, SOURCE : SOURCE + 2] *= extent / marks.get("extent", extent)

    def under_particles(field: Floats) -> Floats:
        return sample(field, particles, timestep.shape)

    means = guides.local_lab if level == LEVELS - 1 else box_mean(guides.lab, size)
    colours = colours_at(means, traits[:, CENTRE : CENTRE + 2])
    local = under_particles(guides.local_lab)
    edge_distance = under_particles(box_mean(guides.edge_distance, size))
    cos, sin = under_particles(guides.directions).T
    angles = np.arctan2(sin, cos) / 2

    drift = _colour_drift(traits, colours, local)
    misfit = drift > np.where(traits[:, AGE] < SETTLED_AGE, _MAX_YOUNG_DRIFT, _MAX_COLOUR_DRIFT)
    if params.follow_form:
        misfit |= _in_wake(traits, angles, edge_distance)
    # A crowded particle goes, and is replaced.
    particles["state"][misfit & (traits[:, OPACITY] > 0) & (particles["state"] == LIVING)] = CROWDED

    epsilon = splitting_distance(params, reference.sizes[level - 1])
    ratio = edge_distance / max(epsilon, 1e-3) * (level > 0)
    as_in_still = (timestep.coherence_under(particles) < 1) | (timestep.motion is None)
    if guides.size_mask is not None and level > 0:
        by_mask = 4 ** (level - 0.5 - halvings(under_particles(guides.size_mask)))
        ratio, as_in_still = np.minimum(ratio, by_mask), as_in_still | (by_mask <= 1)
    pending = _appear_or_erode(traits, particles, ratio)

    # A patch that joins the shot on an edge keeps to one side of it.
    one_sided = ~as_in_still & (np.linalg.norm(colours - local, axis=1) > _EDGE_CONTRAST)
    colours[one_sided] = local[one_sided]
    clear = np.where(as_in_still, np.inf, edge_distance + _EDGE_CLEARANCE * len(guides.lab))
    traits[pending, SOURCE:COLUMNS] = 0
    traits[pending, AGE] = SETTLED_AGE * as_in_still[pending]
    traits[pending, _CHOSEN_FOR:_KEPT] = colours[pending]
    traits[pending, _CLEAR_OF_EDGE] = clear[pending]

    torn = traits[:, HIDDEN:COLUMNS].max(axis=1) > _PARTLY_HIDDEN
    disturbed = torn | (drift > _SLIGHT_DRIFT)
    disturbed[pending] = ~as_in_still[pending]
    softness = traits[:, SOFTNESS] + _SOFTENING_STEP * torn
    traits[:, SOFTNESS] = np.minimum(softness, _SOFTEST)
    # In a still, finer patches cover the parts of a coarse one that do not fit. Motion bares them.
    checked = (disturbed & (level < LEVELS - 1)) | (particles["state"] != LIVING)
    rows = np.flatnonzero(checked & (traits[:, _KEPT] > 0))
    chosen_for = traits[rows, _CHOSEN_FOR:_KEPT]
    hide_misfits(traits, rows, chosen_for, _OUTER_RADIUS * size, guides.local_lab)

    anchors = under_particles(guides.anchors) * np.array([1, 1, _ANCHOR_WEIGHT], np.float32)
    # Growth starts at the seeds, or else farthest from the edges.
    pending = pending[np.lexsort((-edge_distance[pending], -anchors[pending, 2].round(3)))]
    return Level(particles, traits, Target(guides.lab, colours, angles, anchors), pending)


def fill_pending(
    levels: list[Level], reference: Reference, timestep: TimeStep, params: ExampleParams
) -> None:
    """Search for the sources of the pending patches, coarse to fine, and store them in `traits`."""
    grid = shape_of(levels[0].target.lab)
    energy = extended_energy(params, grid[0])
    canvas, coarser = new_canvas(grid), np.empty((0, COLUMNS), np.float32)
    outlines = [round_outline(size) for size in reference.sizes]
    searched = searched_areas([each.traits[each.pending] for each in levels], outlines, grid)
    for level, (_, traits, target, pending) in enumerate(levels):
        patches = np.ascontiguousarray(traits[:, :COLUMNS])
        outline = outlines[level]
        if searched[level].any():
            near = reaching(searched[level], patches, outline)
            composite_over(canvas, patches[near], outline, reference.coarse)
        if len(pending):
            candidates = np.ascontiguousarray(reference.candidates[level].T)
            key = timestep.key(mark_names(level)[0])
            search = Search(target, candidates, reference.coarse, outline, energy, key)
            assign_sources(canvas, patches, pending, coarser, search)
            traits[pending, :COLUMNS] = patches[pending]
            traits[pending, _STROKE_ANGLE] = target.angles[pending] - patches[pending, ROTATION]
            # The older lie on top.
            traits[np.lexsort((traits[:, SEQUENCE], traits[:, AGE])), SEQUENCE] = range(len(traits))
        coarser = patches[patches[:, OPACITY] > 0]


def _carry(
    marks: Marks, level: int, size: float, zoom: float, timestep: TimeStep
) -> tuple[Array, Floats]:
    """A level's particles and traits in the new frame, where gaps have got new particles.

    A patch leads its particle, because it knows more of its surface than the one point does.
    `zoom` is the frame's pixels per pixel of the search grid.
    """
    name, traits_name = mark_names(level)
    particles, traits, motion = marks.get(name), marks.get(traits_name), timestep.motion
    if particles is not None and traits is not None and motion is not None:
        particles, traits = particles.copy(), traits.copy()
        laid = np.flatnonzero(traits[:, OPACITY])
        patches, extent = traits[laid], (timestep.shape[0] / zoom, timestep.shape[1] / zoom)
        followed = deform(patches, _OUTER_RADIUS * size, motion, extent)
        patches[:, AGE] = np.minimum(patches[:, AGE] + 1, SETTLED_AGE)
        traits[laid] = patches
        # A lost particle repeats its step, whatever the flow under it.
        for axis, (place, step) in enumerate((("x", "dx"), ("y", "dy"))):
            moved_to = (patches[:, CENTRE + axis] + 0.5) * zoom - 0.5
            particles[step][laid] = moved_to - particles[place][laid]
        covered = laid[(patches[:, _MIDDLE_NODE] > 0.5) & (particles["state"][laid] == LIVING)]
        particles["state"][covered] = LOST
        ended = laid[followed < _LEAST_FOLLOWED]
        particles["state"][ended], particles["presence"][ended] = LOST, 0
        trusted = np.ones_like(motion.forward_confidence)
        motion = dataclasses.replace(motion, forward_confidence=trusted)
    timestep = dataclasses.replace(timestep, motion=motion)
    particles = advance(particles, timestep, _SPACING * size * zoom, name)
    traits = inherit(traits, particles, _TRAITS)
    particles["presence"][particles["age"] == 0] = 1
    particles["presence"][particles["state"] == LOST] += _LINGER
    sourced = traits[:, OPACITY] > 0
    for axis, place in enumerate("xy"):
        centres = traits[:, CENTRE + axis]
        particles[place][sourced] = (centres[sourced] + 0.5) * zoom - 0.5
        centres[~sourced] = (particles[place][~sourced] + 0.5) / zoom - 0.5
    return particles, traits


def _colour_drift(traits: Floats, means: Floats, local: Floats) -> Floats:
    """(n,): how far each patch's colour is from the nearer of two (n, 3) Lab colours under it."""
    chosen_for = traits[:, _CHOSEN_FOR:_KEPT]
    drift = np.linalg.norm(np.stack([means, local]) - chosen_for, axis=2).min(axis=0)
    lightness = np.minimum(chosen_for[:, 0], local[:, 0]).clip(0, None)
    return drift * (_MIDDLE_LIGHTNESS + _DARK_TOE) / (lightness + _DARK_TOE)


def _in_wake(traits: Floats, angles: Floats, edge_distance: Floats) -> Array:
    """(n,) bool: which patches run along an edge that has left them, and not along `angles`."""
    turn = traits[:, _STROKE_ANGLE] + traits[:, ROTATION] - angles
    return (edge_distance > traits[:, _CLEAR_OF_EDGE]) & (np.abs(np.sin(turn)) > np.sin(_MAX_TURN))


def _appear_or_erode(traits: Floats, particles: Array, split_ratio: Floats) -> Array:
    """Erode the patches that go by one step, and return the indices of those that appear.

    `split_ratio` is at most 1 where an edge is near enough, or the size mask dark enough, to ask
    for a patch of this level.
    """
    kept, visible, newborn = traits[:, _KEPT], traits[:, _KEPT] > 0, particles["age"] == 0
    wanted = split_ratio <= np.where(visible, _VANISH_ABOVE, np.where(newborn, 1, _APPEAR_BELOW))
    appearing = wanted & ~visible & (particles["state"] == LIVING)
    kept[:] = (kept + np.where(wanted & visible, _EROSION_STEP, -_EROSION_STEP)).round(3).clip(0, 1)
    traits[:, OPACITY] = kept > 0
    traits[:, EROSION] = 1 - np.minimum(kept, particles["presence"] / _SHRINKS_BELOW)
    kept[appearing] = 1
    return np.flatnonzero(appearing)
