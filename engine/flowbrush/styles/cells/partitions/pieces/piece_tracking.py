"""Keep the pieces of glass, cloth, tile or enamel through a shot: first sites, then borders."""

import dataclasses

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import kernel
from flowbrush.marks.fields.temporal import steady_amount
from flowbrush.marks.placement.particles import TimeStep, inherit, sample
from flowbrush.media.filters import blur
from flowbrush.styles.cells.params import BorderedParams
from flowbrush.styles.cells.partitions.cells import COLOUR, RADIUS, ease_colours
from flowbrush.styles.cells.partitions.edge_distance import radii
from flowbrush.styles.cells.partitions.pieces.merging import follow_leaders, merge_pieces
from flowbrush.styles.cells.partitions.pieces.piece_features import (
    GUIDE_SIGMA,
    LARGER_ON_FEATURES,
    PieceFeatures,
)
from flowbrush.styles.cells.partitions.pieces.sites import track_sites
from flowbrush.styles.cells.partitions.pieces.snapping import Ranking, rank_sites, site_rows
from flowbrush.styles.style import Marks

_STRIP_LENGTH = 1.7
"""The least spacing of sites along a narrow thing, in widths of the smallest cell."""
_UNEVENNESS = 0.14
"""The share by which the sites' weights differ at random, which curves the cuts as a hand does."""
_VALUE_RATE = 0.2
"""Of the temporal filter on the guide's colour at a site, which an outline may brush past."""
_GUIDE_FILTER, _LINE_FILTER = (0.12, 0.05), (0.45, 0.14)
"""The rate and the leeway of `steady_amount`, for the guide's colours and for the lines."""


def track_pieces(
    marks: Marks,
    features: PieceFeatures,
    timestep: TimeStep,
    params: BorderedParams,
    plain_size: float = 0.0,
) -> Marks:
    """The marks of `_sites_and_cartoon`, the fields of the pieces' `Ranking`, and "leaders".

    The (n, 1) "chance" is a lasting random number for each site, from -1 to 1. Cells are merged
    among features, and on plain ground up to a width of `plain_size` cell sizes.
    """
    spaced = params.changed(
        cell_size=min(params.cell_size * LARGER_ON_FEATURES, 600),
        smallest_cell=min(params.smallest_cell * _STRIP_LENGTH, 0.75 * params.cell_size, 100),
    )
    tracked = _sites_and_cartoon(marks, features, timestep, spaced)
    # A merged site takes its leader's key, so its own chance has to be carried.
    sites = tracked["sites"]
    drawn = (sites["key"] % 256 / 128 - 1).astype(np.float32)[:, None]
    carried = inherit(marks.get("chance"), sites, 1)
    chance = tracked["chance"] = np.where(sites["age"][:, None] > 0, carried, drawn)
    ranking = _ranking(tracked, features, params, 1 + _UNEVENNESS * chance[:, 0])
    leaders = merge_pieces(marks, tracked, ranking.best, features, params.cell_size, plain_size)
    ranking = Ranking(leaders.take(ranking.best), leaders.take(ranking.second), ranking.lead)
    _colour(tracked, ranking, features)
    follow_leaders(tracked["sites"], tracked["traits"], leaders, moved=timestep.moves)
    return tracked | ranking._asdict() | {"leaders": leaders}


def track_tiles(
    marks: Marks, features: PieceFeatures, timestep: TimeStep, params: BorderedParams
) -> Marks:
    """The same for a mosaic, in which each cell is a piece."""
    tracked = _sites_and_cartoon(marks, features, timestep, params)
    ranking = _ranking(tracked, features, params)
    _colour(tracked, ranking, features)
    return tracked | ranking._asdict()


def _sites_and_cartoon(
    marks: Marks, features: PieceFeatures, timestep: TimeStep, params: BorderedParams
) -> Marks:
    """What `track_sites` gives, the filtered "lines" and "guide", and its "values" at the sites.

    The guide's fourth plane comes from the passes, which are exact, so it is not filtered.
    """
    lines = steady_amount(marks.get("lines"), features.lines, timestep, *_LINE_FILTER)
    guide, clear = features.guide.copy(), _clear_of_halos(timestep, features)
    for plane, carried in zip(guide[:3], marks.get("guide", ()), strict=False):
        plane[:] = steady_amount(carried, plane, clear, *_GUIDE_FILTER)
    tracked = track_sites(marks, features.edges, timestep, params)
    sites = tracked["sites"]
    values = np.column_stack([sample(plane, sites, features.shape) for plane in guide])
    lag = (inherit(marks.get("values"), sites, 4) - values) * (sites["age"] > 0)[:, None]
    values[:, :3] += lag[:, :3] * np.float32(1 - _VALUE_RATE)
    return tracked | {"lines": lines, "guide": guide, "values": values}


def _clear_of_halos(timestep: TimeStep, features: PieceFeatures) -> TimeStep:
    """The step with no confidence within the guide's blur of an occlusion.

    A figure's colour lies on the ground there. Carried along, it would notch the cuts in its wake.
    """
    if timestep.motion is None:
        return timestep
    confidence = timestep.motion.backward_confidence
    reach = round(3 * GUIDE_SIGMA * features.guidance.unit_on(confidence))
    eroded = cv2.erode(confidence, np.ones((2 * reach + 1,) * 2, np.uint8))
    clear = blur(eroded, 0.3 * reach + 0.5)
    motion = dataclasses.replace(timestep.motion, backward_confidence=clear)
    return dataclasses.replace(timestep, motion=motion)


def _ranking(
    tracked: Marks, features: PieceFeatures, params: BorderedParams, factors: Floats | float = 1
) -> Ranking:
    """Share out the guide's grid among the sites, with their weights times the (n,) `factors`."""
    sites, guide = tracked["sites"], tracked["guide"]
    # Snapping keeps a cell on its side of an outline, so weights can be more alike, and cuts
    # straighter, than those of plain Voronoi cells.
    weights = factors * np.sqrt(tracked["traits"][:, RADIUS] * radii(params, features.unit)[1])
    places = np.column_stack([sites["x"], sites["y"]])
    rows = site_rows(places, weights, tracked["values"], shape_of(guide[0]), features.shape)
    return rank_sites(rows, guide)


def _colour(tracked: Marks, ranking: Ranking, features: PieceFeatures) -> None:
    traits = tracked["traits"]
    means = _piece_colours(ranking.best, features.edges.colours, traits[:, COLOUR].copy())
    ease_colours(traits, tracked["sites"], means)


@kernel
def _piece_colours(label: Array, colours: Floats, earlier: Floats) -> Floats:
    """(n, 3): each piece's mean colour, or its `earlier` one if it has no pixel.

    `colours` is (rows, columns, 3), from 0 to 1, on the grid of `label`. Points beside a border
    count little, because they are mixed with what lies across it.
    """
    totals = np.zeros((len(earlier), 4))
    height, width = label.shape
    for y in range(height):
        for x in range(width):
            piece, weight = label[y, x], 1.0
            for row, column in ((y - 2, x), (y + 2, x), (y, x - 2), (y, x + 2)):
                if label[min(max(row, 0), height - 1), min(max(column, 0), width - 1)] != piece:
                    weight *= 0.2
            totals[piece, 3] += weight
            for channel in range(3):
                totals[piece, channel] += weight * colours[y, x, channel]
    means = earlier.copy()
    for piece in range(len(means)):
        for channel in range(3 if totals[piece, 3] > 0 else 0):
            means[piece, channel] = totals[piece, channel] / totals[piece, 3]
    return means
