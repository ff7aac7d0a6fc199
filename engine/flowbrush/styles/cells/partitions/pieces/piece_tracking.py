"""Keep the pieces of glass, cloth, tile or enamel through a shot: first sites, then borders."""

import dataclasses

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.marks.fields.temporal import steady_amount
from flowbrush.marks.placement.particles import TimeStep, inherit, sample
from flowbrush.media.filters import blur
from flowbrush.styles.cells.params import BorderedParams
from flowbrush.styles.cells.partitions.cells import RADIUS, SHOWN
from flowbrush.styles.cells.partitions.edge_distance import radii
from flowbrush.styles.cells.partitions.pieces.cartoon import track_lines
from flowbrush.styles.cells.partitions.pieces.grouping import join_pieces, merge_pieces
from flowbrush.styles.cells.partitions.pieces.merging import follow_leaders
from flowbrush.styles.cells.partitions.pieces.piece_colours import ease_colours, strays
from flowbrush.styles.cells.partitions.pieces.piece_features import (
    GUIDE_SIGMA,
    LARGER_ON_FEATURES,
    PieceFeatures,
)
from flowbrush.styles.cells.partitions.pieces.sites import track_sites, with_sites_for_strays
from flowbrush.styles.cells.partitions.pieces.snapping import Ranking, rank_sites, site_rows
from flowbrush.styles.cells.partitions.pieces.strain import metrics
from flowbrush.styles.style import Marks

_STRIP_LENGTH = 1.7
"""Of the pieces of a narrow thing, in widths of the smallest cell."""
_UNEVENNESS = 0.14
"""By what share the weights of the sites differ at random."""
_VALUE_RATE = 0.2
"""Of the temporal filter on what a site expects of the guide. An outline may brush past it."""
_HALO = 3
"""How far the guide's blur reaches, in its sigmas."""
_GUIDE_RATE, _GUIDE_LEEWAY = 0.12, 0.05
"""Of the guide's temporal filter."""


def track_pieces(
    marks: Marks,
    features: PieceFeatures,
    timestep: TimeStep,
    params: BorderedParams,
    *,
    join_all: bool = False,
    value_rate: float = _VALUE_RATE,
) -> Marks:
    """The marks of `track_sites`, the filtered cartoon, and the fields of a `Ranking`.

    Like sites are joined among features, so that no cut runs through a face, or with `join_all`
    on plain ground too.
    """
    spaced = dataclasses.replace(
        params,
        cell_size=min(params.cell_size * LARGER_ON_FEATURES, 600),
        smallest_cell=min(params.smallest_cell * _STRIP_LENGTH, 0.75 * params.cell_size, 100),
    )
    tracked = _sites_and_cartoon(marks, features, timestep, spaced, value_rate)
    join_pieces(tracked, features, params, moving=timestep.moves, join_all=join_all)
    sites = tracked["sites"]
    ranking = _ranking(tracked, _uneven_forms(marks, tracked), features, params)
    # A picture that stands still has had its turn.
    if timestep.motion is None or timestep.moves:
        depth = strays(ranking.best, tracked["values"], tracked["guide"])
        smallest = radii(params, features.unit)[0]
        if more := with_sites_for_strays(tracked, depth, features.edges, timestep, smallest):
            born = _values_under(more["sites"][len(sites) :], tracked["guide"], features)
            tracked |= more | {"values": np.concatenate([tracked["values"], born])}
            ranking = _ranking(tracked, _uneven_forms(marks, tracked), features, params)
    leaders = merge_pieces(marks, tracked, ranking, features, params)
    ranking = Ranking(leaders.take(ranking.best), leaders.take(ranking.second), ranking.lead)
    tracked = _coloured(tracked, ranking, features)
    follow_leaders(tracked, leaders)
    return tracked | {"leaders": leaders}


def track_rows(
    marks: Marks, features: PieceFeatures, timestep: TimeStep, params: BorderedParams
) -> Marks:
    """The same for a mosaic, with each site's direction across its row, as "rows"."""
    assert features.across_rows is not None
    tracked = _sites_and_cartoon(marks, features, timestep, params, _VALUE_RATE)
    sites = tracked["sites"]
    rows, born = inherit(marks.get("rows"), sites, 2), sites["age"] == 0
    across = sample(features.across_rows, sites[born], timestep.shape) @ (1, 1j)
    across *= np.exp(-1j * sites["angle"][born])
    rows[born] = np.column_stack([across.real, across.imag])
    tracked["rows"] = rows
    forms = metrics(tracked["strains"]) + _across_rows(rows, sites["angle"])
    return _coloured(tracked, _ranking(tracked, forms, features, params), features)


def _sites_and_cartoon(
    marks: Marks,
    features: PieceFeatures,
    timestep: TimeStep,
    params: BorderedParams,
    value_rate: float,
) -> Marks:
    """What `track_sites` gives, with the "lines", the "guide" and its "values" at the sites."""
    guide = features.guide
    if marks and timestep.motion is not None:
        guide = _steady_guide(marks["guide"], features, timestep)
    tracked = track_sites(marks, features.edges, timestep, params)
    sites = tracked["sites"]
    values = _values_under(sites, guide, features)
    lag = (inherit(marks.get("values"), sites, 4) - values) * (sites["age"] > 0)[:, None]
    values[:, :3] += lag[:, :3] * np.float32(1 - value_rate)  # The passes are exact.
    tracked |= track_lines(marks, features.lines, timestep) | {"guide": guide, "values": values}
    return tracked


def _steady_guide(carried: Floats, features: PieceFeatures, timestep: TimeStep) -> Floats:
    """The guide with its colours filtered along the motion. What the passes give is exact."""
    assert timestep.motion is not None
    # The guide is blurred, so a figure's colour lies on the ground beside it too. Carried with that
    # ground, it would stripe the figure's wake.
    confidence = timestep.motion.backward_confidence
    reach = round(_HALO * GUIDE_SIGMA * features.unit * len(confidence) / features.shape[0])
    clear = blur(cv2.erode(confidence, np.ones((2 * reach + 1,) * 2, np.uint8)), 0.3 * reach + 0.5)
    motion = dataclasses.replace(timestep.motion, backward_confidence=clear)
    step = dataclasses.replace(timestep, motion=motion)
    planes = zip(carried[:3], features.guide[:3], strict=True)
    colours = [steady_amount(*each, step, _GUIDE_RATE, _GUIDE_LEEWAY) for each in planes]
    return np.stack([*colours, features.guide[3]])


def _ranking(
    tracked: Marks, forms: Floats, features: PieceFeatures, params: BorderedParams
) -> Ranking:
    """Share out the picture among the sites, whose metrics are the (n, 3) `forms`."""
    sites, traits, guide = tracked["sites"], tracked["traits"], tracked["guide"]
    shown = traits[:, SHOWN] > 0
    # Snapping keeps a cell on its side of an outline, so weights can be more alike, and cuts
    # straighter, than those of plain Voronoi cells.
    squared_weights = traits[:, RADIUS] * np.float32(radii(params, features.unit)[1]) * shown
    rows = site_rows(
        # A site without weight would still win the one sample that it stands on.
        np.column_stack([np.where(shown, sites["x"], -features.shape[1]), sites["y"]]),
        forms / np.maximum(squared_weights, 1e-8)[:, None],
        tracked["values"],
        shape_of(guide[0]),
        features.shape,
    )
    return rank_sites(rows, guide)


def _coloured(tracked: Marks, ranking: Ranking, features: PieceFeatures) -> Marks:
    ease_colours(tracked["traits"], tracked["sites"], ranking.best, features.edges.colours)
    return tracked | ranking._asdict()


def _values_under(sites: Array, guide: Floats, features: PieceFeatures) -> Floats:
    return np.column_stack([sample(plane, sites, features.shape) for plane in guide])


def _uneven_forms(marks: Marks, tracked: Marks) -> Floats:
    """(n, 3): the sites' metrics. Their lasting "unevenness" curves the cuts, as a hand does."""
    sites = tracked["sites"]
    chance = np.float32(_UNEVENNESS) * (sites["key"] % 256 / 128 - 1).astype(np.float32)
    carried = inherit(marks.get("unevenness"), sites, 1)
    tracked["unevenness"] = np.where(sites["age"][:, None] > 0, carried, chance[:, None])
    return metrics(tracked["strains"]) / np.square(1 + tracked["unevenness"])


def _across_rows(rows: Floats, turned: Array) -> Floats:
    """(n, 3): what is added to the metrics, so that the joints between rows come out straight.

    `rows` is (n, 2): the direction across each site's row, before the site `turned`, in radians.
    """
    across = (rows[:, 0] + 1j * rows[:, 1]) * np.exp(1j * turned)
    return 2.5 * np.column_stack([across.real**2, across.real * across.imag, across.imag**2])
