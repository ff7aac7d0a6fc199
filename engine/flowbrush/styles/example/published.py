"""The paper's steps: overlapping squares, split near edges, filled coarse to fine from seeds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.marks.particles import TimeStep
from flowbrush.marks.saturation import with_saturation
from flowbrush.media.filters import resize
from flowbrush.media.frame import Frame
from flowbrush.styles.example.common import edge_distance, energy_of, mosaic, splitting_distance
from flowbrush.styles.example.params import ExampleParams
from flowbrush.styles.example.patches import CENTRE, COLUMNS, SOURCE, Outline, new_canvas
from flowbrush.styles.example.reference import (
    MEAN,
    Reference,
    mean_colours,
    reference_for,
    search_grid,
    to_lab,
    to_rgb,
)
from flowbrush.styles.example.search import Energy, Wanted, assign
from flowbrush.styles.style import FOR_PAINT, Marks, Method, Neighbour


@dataclass(frozen=True)
class Features:
    lab: Floats = field(metadata=FOR_PAINT)
    reference: Reference = field(metadata=FOR_PAINT)
    levels: list[tuple[Floats, Outline]] = field(metadata=FOR_PAINT)


def analyse(frame: Frame, params: ExampleParams) -> Features:
    reference, rgb = reference_for(params, frame.shape), with_saturation(frame, 1.0)
    small = resize(rgb, search_grid(frame.shape))
    centres = quadtree(edge_distance(frame, small), reference.sizes, reference.overlap, params)
    levels = fill(centres, to_lab(small), reference, params, energy_of(params, len(small)))
    return Features(to_lab(rgb), reference, levels)


def quadtree(
    distance: Floats, sizes: list[float], overlap: float, params: ExampleParams
) -> list[Array]:
    """The centres of each level's squares. They reach over the border, so no strip is left bare."""
    pace = sizes[0] - overlap
    xs, ys = (
        (np.arange(math.ceil(side / pace)) + 0.5) * pace - 0.5 for side in distance.shape[::-1]
    )
    squares, levels = np.array([(x, y) for y in ys for x in xs]), []
    for size in sizes[:-1]:
        columns, rows = squares.round().astype(int).clip(0, np.array(distance.shape[::-1]) - 1).T
        split = mean_colours(distance, size)[rows, columns] <= splitting_distance(params, size)
        levels.append(squares[~split])
        corners = np.array([(-1, -1), (1, -1), (-1, 1), (1, 1)]) * (size - overlap) / 4
        squares = (squares[split][:, None] + corners).reshape(-1, 2)
    return [level[np.lexsort(level.T)] for level in [*levels, squares]]


def fill(
    centres: list[Array], lab: Floats, reference: Reference, params: ExampleParams, energy: Energy
) -> list[tuple[Floats, Outline]]:
    canvas = new_canvas(lab.shape)
    levels: list[tuple[Floats, Outline]] = []
    earlier = np.empty((0, COLUMNS), np.float32)
    for places, size, candidates in zip(
        centres, reference.sizes, reference.candidates, strict=True
    ):
        if len(places) == 0:
            continue
        patches = np.zeros((len(places), COLUMNS), np.float32)
        patches[:, CENTRE : CENTRE + 2] = places
        means, order = mean_colours(lab, size), np.arange(len(places))
        if not levels:
            seeds = _plant_seeds(patches, means, candidates, reference, params, shape_of(lab))
            order = np.concatenate([seeds, np.setdiff1d(order, seeds)])
        outline = Outline(size / 2 - reference.overlap, size / 2, 1.0)
        unused = np.zeros((len(places), 3), np.float32)
        wanted = Wanted(lab, means, unused[:, 0].copy(), unused)
        table = np.ascontiguousarray(candidates.T)
        assign(canvas, patches, order, earlier, wanted, table, reference.coarse, outline, energy, 0)
        levels.append((patches, outline))
        earlier = np.concatenate([earlier, patches])
    return levels


def _plant_seeds(
    patches: Floats,
    means: Floats,
    candidates: Floats,
    reference: Reference,
    params: ExampleParams,
    grid: Shape,
) -> Array:
    """The user's pairs of points, or else the square whose colour the painting has most nearly."""
    places, seeds = patches[:, CENTRE : CENTRE + 2], []
    for *source, x, y in params.seed_points():
        seeds.append(np.square(places - (x * grid[1], y * grid[0])).sum(axis=1).argmin())
        patches[seeds[-1], SOURCE : SOURCE + 2] = np.multiply(source, reference.extent) + 1e-3
    if not seeds:
        columns, rows = places.astype(int).clip(0, np.array(grid[::-1]) - 1).T
        errors = np.square(means[rows, columns][:, None] - candidates[::8, MEAN : MEAN + 3]).sum(
            axis=2
        )
        square, candidate = np.unravel_index(errors.argmin(), errors.shape)
        patches[square, SOURCE : SOURCE + 2] = candidates[8 * candidate, :2] + 1e-3
        seeds.append(square)
    return np.unique(seeds)


def track(marks: Marks, features: Features, timestep: TimeStep, params: ExampleParams) -> Marks:
    return {}


def paint(
    marks: Marks, features: Features, params: ExampleParams, ahead: Sequence[Neighbour]
) -> Floats:
    shape = shape_of(features.lab)
    lab = mosaic(features.levels, features.reference, shape, search_grid(shape)[0])
    if params.match == "luminance":
        lab[..., 1:] = features.lab[..., 1:]
    return to_rgb(lab)


METHOD = Method(analyse, track, paint)
