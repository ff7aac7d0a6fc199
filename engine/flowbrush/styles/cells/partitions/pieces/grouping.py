"""Where small cells become one piece, so that no cut runs through a face."""

import numpy as np

from flowbrush.arrays import Array
from flowbrush.marks.fields.sizes import SMALLEST
from flowbrush.marks.placement.particles import sample
from flowbrush.styles.cells.params import BorderedParams
from flowbrush.styles.cells.partitions.pieces.joining import join_like_sites, part_unlike_sites
from flowbrush.styles.cells.partitions.pieces.merging import merge_cells
from flowbrush.styles.cells.partitions.pieces.piece_features import (
    FEATURES_FROM,
    GUIDE_SIGMA,
    PieceFeatures,
)
from flowbrush.styles.cells.partitions.pieces.snapping import Ranking
from flowbrush.styles.style import Marks

_JOINED_WITHIN = 1.4
"""In cell sizes."""
_MERGED_SIZE = 1.6
"""The side of a square as large as a merged piece may be, in that distance."""
_MERGED_FROM = 0.5
"""A cell's mean strength of lines from which it is merged, as a share of that for joining."""
_LEAST_REACH = 40
"""In pixels of a 1080-high picture. Cells that join within less are too small for a face."""
_BUSY_DEADBAND = 1.6
"""The factor by which lines must come or go before old pieces are joined or parted."""


def join_pieces(
    tracked: Marks, features: PieceFeatures, params: BorderedParams, *, moving: bool, join_all: bool
) -> None:
    """Join like sites, and part those that no longer belong together, in place."""
    assert features.busy is not None
    reaches = _reaches(tracked["sites"], features, params)
    busy = sample(features.busy, tracked["sites"], features.shape) / FEATURES_FROM
    busy = np.full_like(busy, np.inf) if join_all else busy
    part_unlike_sites(tracked, reaches * (busy > 1 / _BUSY_DEADBAND))
    pitch = features.shape[0] / features.guide.shape[1]
    settled = moving & (busy > _BUSY_DEADBAND)
    join_like_sites(tracked, reaches * (busy > 1), settled, pitch, features.unit)


def merge_pieces(
    marks: Marks, tracked: Marks, ranking: Ranking, features: PieceFeatures, params: BorderedParams
) -> Array:
    """What `merge_cells` gives for the cells among features, as (n,) int32."""
    sites, pitch = tracked["sites"], features.shape[0] / len(ranking.best)
    old, before = np.flatnonzero(sites["age"] > 0), np.full(len(sites), -1)
    if len(old):
        # The pieces whose leaders have ended get numbers beyond those of the sites.
        renumbered = len(sites) + np.arange(len(marks["leaders"]))
        renumbered[sites["origin"][old]] = old
        before[old] = renumbered[marks["leaders"][sites["origin"][old]]]
    # A cheek's site lies far from the features, so all of its cell counts.
    assert features.busy is not None
    cells, reaches = ranking.best.ravel(), _reaches(sites, features, params)
    busy = np.bincount(cells, features.busy.ravel(), len(sites)) / (_MERGED_FROM * FEATURES_FROM)
    busy /= np.maximum(np.bincount(cells, minlength=len(sites)), 1)
    was_merged = (before >= 0) & (np.bincount(before + 1)[before + 1] > 1)
    sizes = _MERGED_SIZE * reaches / pitch * (busy > np.where(was_merged, 1 / _BUSY_DEADBAND, 1))
    sigma = GUIDE_SIGMA * features.unit / pitch
    leaders = merge_cells(ranking.best, tracked["guide"], sigma, sizes, tracked["values"], before)
    return leaders.astype(np.int32)


def _reaches(sites: Array, features: PieceFeatures, params: BorderedParams) -> Array:
    """(n,): within how many pixels each site joins others. It is 0 where cells are too small."""
    reaches = np.full(len(sites), _JOINED_WITHIN * params.cell_size * features.unit)
    if features.guidance.size_mask is not None:
        reaches *= sample(features.guidance.size_mask, sites, features.shape).clip(SMALLEST, 1)
    reaches[reaches < _LEAST_REACH * features.unit] = 0
    return reaches
