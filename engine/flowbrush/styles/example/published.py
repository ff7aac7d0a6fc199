"""Nakamura's method: overlapping squares, split near edges, filled coarse to fine from seeds.

The paper gives no weights, no sizes and no method for the seams. `patch_size` is its N, `detail`
sets its epsilon, and the three weights are its w_c, w_s and w_l. The squares reach past the frame,
so the black strips in its pictures do not occur. Its locality term repeats a patch over flat areas.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.marks.finishing.parts import Coat, Parts
from flowbrush.marks.guidance import Guidance
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.media.filters import resize
from flowbrush.media.frame import Frame
from flowbrush.styles.example.params import ExampleParams
from flowbrush.styles.example.reference import (
    MEAN,
    Reference,
    box_mean,
    reference_for,
    search_grid,
    to_lab,
    to_rgb,
)
from flowbrush.styles.example.synthesis.energy_weights import Energy, published_energy
from flowbrush.styles.example.synthesis.patch_rows import (
    CENTRE,
    COLUMNS,
    FLAT_MESH,
    MESH,
    SOURCE,
    SOURCE_NUDGE,
    Outline,
)
from flowbrush.styles.example.synthesis.region_growing import assign_sources
from flowbrush.styles.example.synthesis.search import Search, Target, colours_at
from flowbrush.styles.example.synthesis.stamping import mosaic, new_canvas
from flowbrush.styles.example.synthesis.subdivision import edge_distance, quadtree
from flowbrush.styles.style import FOR_PAINT, Marks, Method, Neighbour

_SEED_CANDIDATE_STEP = 8
"""The automatic seed is chosen from one in this many candidates."""


@dataclass(frozen=True)
class Features:
    lab: Floats = field(metadata=FOR_PAINT)
    """The frame at full size, (height, width, 3)."""
    reference: Reference = field(metadata=FOR_PAINT)
    levels: list[tuple[Floats, Outline]] = field(metadata=FOR_PAINT)
    """As `fill_squares` returns them."""


def analyse(frame: Frame, params: ExampleParams) -> Features:
    """Divide the frame into squares, and choose a patch of the painting for each."""
    reference, rgb = reference_for(params, frame.shape), Guidance.of(frame).colours(frame)
    small = resize(rgb, search_grid(frame.shape))
    distance = edge_distance(frame, small)
    centres = quadtree(distance, reference.sizes, reference.overlap, params)
    energy = published_energy(params, len(small))
    levels = fill_squares(centres, to_lab(small), reference, params, energy)
    return Features(to_lab(rgb), reference, levels)


def fill_squares(
    centres: list[Array], lab: Floats, reference: Reference, params: ExampleParams, energy: Energy
) -> list[tuple[Floats, Outline]]:
    """The (count, COLUMNS) patches and the outline of each level that has squares, largest first.

    `centres` come from `quadtree`, and `lab` is the frame on the search grid.
    """
    canvas = new_canvas(lab.shape)
    levels: list[tuple[Floats, Outline]] = []
    coarser = np.empty((0, COLUMNS), np.float32)
    for squares, size, candidates in zip(
        centres, reference.sizes, reference.candidates, strict=True
    ):
        count = len(squares)
        if count == 0:
            continue
        patches = np.zeros((count, COLUMNS), np.float32)
        patches[:, CENTRE : CENTRE + 2], patches[:, MESH:] = squares, FLAT_MESH
        means, order = box_mean(lab, size), np.arange(count)
        if not levels:
            seeds = _plant_seeds(patches, means, candidates, reference, params)
            order = np.concatenate([seeds, np.setdiff1d(order, seeds)])
        outline = Outline(size / 2 - reference.overlap, size / 2, 1.0)
        # The paper has no rotation, anchors or jitter.
        colours = colours_at(means, patches[:, CENTRE : CENTRE + 2])
        none = np.zeros(count, np.float32)
        target = Target(lab, colours, none, np.zeros((count, 3), np.float32), none)
        transposed = np.ascontiguousarray(candidates.T)
        search = Search(target, transposed, reference.coarse, outline, energy, key=0)
        assign_sources(canvas, patches, order, coarser, search)
        levels.append((patches, outline))
        coarser = np.concatenate([coarser, patches])
    return levels


def _plant_seeds(
    patches: Floats, means: Floats, candidates: Floats, reference: Reference, params: ExampleParams
) -> Array:
    """Set the sources of the seed patches, and return their indices. They are the squares nearest
    to the user's points, or else the one whose mean colour the painting matches best."""
    height, width = shape_of(means)
    centres, seeds = patches[:, CENTRE : CENTRE + 2], []
    for *source, x, y in params.seed_points():
        square = np.square(centres - (x * width, y * height)).sum(axis=1).argmin()
        patches[square, SOURCE : SOURCE + 2] = np.multiply(source, reference.extent) + SOURCE_NUDGE
        seeds.append(square)
    if not seeds:
        columns, rows = centres.astype(int).clip(0, np.array([width, height]) - 1).T
        tried = candidates[::_SEED_CANDIDATE_STEP]
        errors = np.square(means[rows, columns][:, None] - tried[:, MEAN : MEAN + 3]).sum(axis=2)
        square, best = np.unravel_index(errors.argmin(), errors.shape)
        patches[square, SOURCE : SOURCE + 2] = tried[best, :2] + SOURCE_NUDGE
        seeds.append(square)
    return np.unique(seeds)


def track(marks: Marks, features: Features, timestep: TimeStep, params: ExampleParams) -> Marks:
    """No marks: the paper treats stills."""
    return {}


def paint(
    marks: Marks, features: Features, params: ExampleParams, ahead: Sequence[Neighbour]
) -> Parts:
    """Composite the squares. Matching by luminance keeps the frame's own chroma."""
    shape = shape_of(features.lab)
    lab = mosaic(features.levels, features.reference, shape, search_grid(shape)[0])
    if params.match == "luminance":
        lab[..., 1:] = features.lab[..., 1:]
    return Parts(Coat(to_rgb(lab)))


METHOD = Method(analyse, track, paint)
