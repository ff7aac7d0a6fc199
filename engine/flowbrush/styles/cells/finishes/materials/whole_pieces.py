"""Painted edges for the cell styles: a pane, patch, tile or disc is either whole or not there."""

import functools

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.finishing.painted_edges import Redraw, overshooting
from flowbrush.media.filters import blur
from flowbrush.styles.cells.finishes.materials.spheres import Spheres
from flowbrush.styles.cells.params import BorderedParams
from flowbrush.styles.cells.partitions.cells import Cells
from flowbrush.styles.cells.partitions.edge_distance import radii
from flowbrush.styles.cells.partitions.pieces.cutting import cut_cells
from flowbrush.styles.cells.partitions.pieces.piece_features import PieceFeatures
from flowbrush.styles.style import Marks

_LEFT_OUT, _KEPT = 0.36, 0.44
"""Shares of a piece that lie within the matte. Between them it fades, so that it does not pop."""


def whole_cells(
    marks: Marks, features: PieceFeatures, params: BorderedParams, picture: Floats
) -> Redraw:
    """Each Voronoi cell with the border around it."""
    cells = cut_cells(marks, features.shape, 1.0)
    half_widths = np.full(features.shape, params.border_width / 2, np.float32)
    with_border = overshooting(half_widths, features.unit)

    def redraw(matte: Floats) -> Floats:
        values = _values(cells.diagram.label, np.ones_like(matte), matte, len(cells.radii))
        whole = with_border(blur(cells.each(values), 0.7))
        return np.maximum(whole, _thin_parts(matte, radii(params, features.unit)[0]))

    return redraw


def whole_discs(cells: Cells, spheres: Spheres, smallest: float) -> Redraw:
    """Each disc, and the ground between those that are kept. `smallest` is a radius in pixels."""
    return functools.partial(_discs, cells, spheres.cover, smallest)


def _discs(cells: Cells, cover: Floats, smallest: float, matte: Floats) -> Floats:
    values = cells.each(_values(cells.diagram.label, cover, matte, len(cells.radii)))
    # The ground ends a little inside the outline, behind the outermost discs.
    around = blur(matte, 1.5 * smallest + 1)
    ground = np.minimum(matte, values) * ramp(around / (matte + np.float32(1e-3)), 0.72, 0.84)
    return np.maximum(ground + (values - ground) * cover, _thin_parts(matte, smallest))


def _values(label: Array, cover: Floats, matte: Floats, count: int) -> Floats:
    """(count,): the matte's self-weighted mean in each piece, or 0 if it covers too little."""
    area, total, squares = (
        np.bincount(label.ravel(), weights.ravel(), count) + 1e-6
        for weights in (cover, cover * matte, cover * matte * matte)
    )
    usual = np.where(total > 1e-3, squares / total, 0)
    return (usual * ramp(total * total / (squares * area), _LEFT_OUT, _KEPT)).astype(np.float32)


def _thin_parts(matte: Floats, smallest: float) -> Floats:
    """What is too thin to hold a piece of this radius, such as a rope, and would else be lost."""
    return matte * ramp(blur(matte, 1.5 * smallest + 2) / (matte + np.float32(1e-3)), 0.36, 0.26)
