"""Temporal coherence of patches: each rides on a particle, and keeps its source while it fits."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.marks.fields.directions import MOST_GUIDED_TURN, insistence
from flowbrush.marks.fields.sizes import halvings
from flowbrush.marks.placement.particle_record import CROWDED, LIVING
from flowbrush.marks.placement.particles import TimeStep, sample
from flowbrush.styles.example.lasting.patch_motion import carry_patches, hide_misfits, is_torn
from flowbrush.styles.example.lasting.searched_areas import reaching, searched_areas
from flowbrush.styles.example.params import ExampleParams
from flowbrush.styles.example.reference import LEVELS, Reference, box_mean
from flowbrush.styles.example.synthesis.energy_weights import extended_energy
from flowbrush.styles.example.synthesis.patch_rows import (
    CENTRE,
    COLUMNS,
    EROSION,
    FLAT_MESH,
    MESH,
    OPACITY,
    ROTATION,
    SEQUENCE,
    SOFTNESS,
    SOURCE,
    Outline,
)
from flowbrush.styles.example.synthesis.region_growing import assign_sources
from flowbrush.styles.example.synthesis.search import Search, Target, colours_at
from flowbrush.styles.example.synthesis.stamping import composite_over, new_canvas
from flowbrush.styles.example.synthesis.subdivision import splitting_distance
from flowbrush.styles.style import Marks

# A particle's traits are a patch, followed by:
#   _CHOSEN_FOR: the Lab colour (three columns) that its source was chosen for;
#   _KEPT: the share of its radius that is left, which falls once no edge asks for it;
#   _STROKE_ANGLE: the angle of its strokes in the painting, in radians;
#   _CLEAR_OF_EDGE: the edge distance beyond which the edge that it was laid beside has moved off;
#   _WAIT: the frames until it is in its place among the levels.
_CHOSEN_FOR, _KEPT = COLUMNS, COLUMNS + 3
_STROKE_ANGLE, _CLEAR_OF_EDGE, _WAIT, _TRAITS = range(_KEPT + 1, _KEPT + 5)

# In sides of the level's square.
_SPACING, _INNER_RADIUS, _OUTER_RADIUS = 0.52, 0.33, 0.62
_SLIGHT_DRIFT, _MAX_COLOUR_DRIFT = 4.0, 14.0
"""In Lab, from the colour that a patch was chosen for. Beyond the first, its parts that no longer
fit are hidden, and beyond the second it is replaced."""
_MIDDLE_LIGHTNESS, _DARK_TOE = 35, 10
"""Drift is divided by L plus the toe, since a painting's brushwork varies most among its darks."""
_EDGE_CONTRAST = 6.0
"""In Lab: a patch whose mean is this far from the colour at its centre lies across an edge."""
_EDGE_CLEARANCE, _MAX_TURN = 0.025, 0.6
"""Once the edge beside a new patch has moved off by this many frame heights, the patch goes if its
strokes are more than this many radians from the direction of the place itself."""
_SHRINKS_BELOW = 0.5
"""The presence of its particle below which a patch shrinks. Fading would wash out its strokes."""
_EROSION_STEP = 0.2
"""Per frame."""
_SOFTENING_STEP, _SOFTEST = 0.4, 0.8
"""A torn patch has other neighbours than its cut was made for, so the seam is softened."""
_APPEAR_BELOW, _VANISH_ABOVE = 0.8, 1.25
"""Temporal hysteresis around a split ratio of 1, so that patches at the limit do not flicker."""
_WAITING_FRAMES = 17
"""From when a fine patch joins the shot until it has risen above the coarser ones."""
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
    spacing, outer = _SPACING * size, _OUTER_RADIUS * size
    name, traits_name = mark_names(level)
    before = marks.get(name), marks.get(traits_name, np.empty((0, _TRAITS), np.float32))
    particles, traits = carry_patches(
        before, timestep, name, spacing=spacing, radius=outer, zoom=zoom
    )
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
    angles, guided = np.arctan2(sin, cos) / 2, insistence(cos, sin)

    drift = _colour_drift(traits, colours, local)
    misfit = drift > _MAX_COLOUR_DRIFT
    off = np.abs(np.sin(traits[:, _STROKE_ANGLE] + traits[:, ROTATION] - angles))
    misfit |= (guided > 0.5) & (off > np.sin(MOST_GUIDED_TURN))
    if params.follow_form:
        # These run along an edge that has left them.
        misfit |= (edge_distance > traits[:, _CLEAR_OF_EDGE]) & (off > np.sin(_MAX_TURN))
    # Like a crowded one, a misfit fades out and is replaced.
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
    traits[pending, SOURCE:MESH], traits[pending, MESH:COLUMNS] = 0, FLAT_MESH
    traits[pending, _CHOSEN_FOR:_KEPT] = colours[pending]
    traits[pending, _CLEAR_OF_EDGE] = clear[pending]
    traits[:, _WAIT] = np.maximum(traits[:, _WAIT] - 1, 0)
    traits[pending, _WAIT] = _WAITING_FRAMES * (level > 0) * ~as_in_still[pending]

    torn = is_torn(traits)
    traits[:, SOFTNESS] = np.minimum(traits[:, SOFTNESS] + _SOFTENING_STEP * torn, _SOFTEST)
    # In a still, finer patches cover the parts of a coarse one that do not fit. Motion bares them.
    disturbed = torn | (drift > _SLIGHT_DRIFT) | (particles["state"] != LIVING)
    disturbed[pending] = ~as_in_still[pending]
    rows = np.flatnonzero(disturbed & (traits[:, _KEPT] > 0))
    hide_misfits(traits, rows, traits[rows, _CHOSEN_FOR:_KEPT], outer, guides.local_lab)

    anchors = under_particles(guides.anchors) * np.array([1, 1, _ANCHOR_WEIGHT], np.float32)
    # Growth starts at the seeds, or else farthest from the edges.
    pending = pending[np.lexsort((-edge_distance[pending], -anchors[pending, 2].round(3)))]
    return Level(particles, traits, Target(guides.lab, colours, angles, anchors, guided), pending)


def fill_pending(
    levels: list[Level], reference: Reference, timestep: TimeStep, params: ExampleParams
) -> None:
    """Search for the sources of the pending patches, coarse to fine, and store them in `traits`."""
    grid = shape_of(levels[0].target.lab)
    energy = extended_energy(params, grid[0])
    canvas, coarser = new_canvas(grid), np.empty((0, COLUMNS), np.float32)
    outlines = [round_outline(size) for size in reference.sizes]
    searched = searched_areas([each.traits[each.pending] for each in levels], outlines, grid)
    for level, (particles, traits, target, pending) in enumerate(levels):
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
            particles["angle"][pending] = patches[pending, ROTATION]
            traits[pending, _STROKE_ANGLE] = target.angles[pending] - patches[pending, ROTATION]
            # The new go beneath the older ones, and so show only where there was a gap.
            traits[pending, SEQUENCE] -= patches[:, SEQUENCE].max() + 1
            traits[np.argsort(traits[:, SEQUENCE], kind="stable"), SEQUENCE] = range(len(traits))
        coarser = patches[patches[:, OPACITY] > 0]


def stacked(marks: Marks, sizes: Sequence[float]) -> list[tuple[Floats, Outline]]:
    """The patches to paint, bottom to top, given the side of each level's squares.

    Finer levels lie on coarser ones. But a fine patch that joins the shot first waits beneath
    all others, where it shows only in gaps, because most edges that ask for one soon move on. If
    it lasts, it rises to its place from its centre out.
    """
    waiting, risen = [], []
    for level, size in enumerate(sizes):
        traits = marks[mark_names(level)[1]]
        laid, wait = traits[:, OPACITY] > 0, traits[:, _WAIT]
        waiting.append((traits[laid & (wait > 0), :COLUMNS], round_outline(size)))
        sunk = wait * np.float32(_EROSION_STEP)
        rising = traits[laid & (sunk < 1), :COLUMNS]
        rising[:, EROSION] = np.maximum(rising[:, EROSION], sunk[laid & (sunk < 1)])
        risen.append((rising, round_outline(size)))
    return waiting + risen


def _colour_drift(traits: Floats, means: Floats, local: Floats) -> Floats:
    """(n,): how far each patch's colour is from the nearer of two (n, 3) Lab colours under it."""
    chosen_for = traits[:, _CHOSEN_FOR:_KEPT]
    drift = np.linalg.norm(np.stack([means, local]) - chosen_for, axis=2).min(axis=0)
    lightness = np.minimum(chosen_for[:, 0], local[:, 0]).clip(0, None)
    return drift * (_MIDDLE_LIGHTNESS + _DARK_TOE) / (lightness + _DARK_TOE)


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
