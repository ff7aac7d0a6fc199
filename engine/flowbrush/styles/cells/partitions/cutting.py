"""The tracked pieces at the frame's size, as a finish draws them."""

from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.interpolation import ramp
from flowbrush.marks.directions import structure_tensor
from flowbrush.media.filters import blur, grey, resize
from flowbrush.styles.cells.params import BorderedParams
from flowbrush.styles.cells.partitions.cells import COLOUR, RADIUS, SHOWN, Cells
from flowbrush.styles.cells.partitions.edges import radii
from flowbrush.styles.cells.partitions.pieces import GUIDE_SIGMA, PieceFeatures
from flowbrush.styles.cells.partitions.snapping import snapped_voronoi
from flowbrush.styles.cells.partitions.strain import metrics
from flowbrush.styles.style import Marks

_UNEVENNESS = 0.14
"""By what share the weights of the sites differ at random."""


class Pieces(NamedTuple):
    """What a finish is given. The planes have the frame's size."""

    cells: Cells
    lines: Floats
    """From 0 to 1: the cartoon's lines, without those that a border already draws."""
    shade: Floats
    """About -0.3 to 0.3: how much darker the picture is than its piece. It is 0 on outlines."""
    outline: Floats
    """From 0 to 1: whether a border here runs along an outline, and is not merely a cut."""


def cut_cells(marks: Marks, features: PieceFeatures, params: BorderedParams, reach: float) -> Cells:
    """The cells at the frame's size, with distances to their borders up to `reach` pixels."""
    sites, traits, strains = marks["sites"], marks["traits"], marks["strains"]
    # Snapping keeps a cell on its side of an outline, so weights can be more alike, and cuts
    # straighter, than those of plain Voronoi cells.
    weights = (
        np.sqrt(traits[:, RADIUS] * np.float32(radii(params, features.unit)[1])) * traits[:, SHOWN]
    )
    forms = metrics(strains)
    if "rows" in marks:
        forms = forms + _across_rows(marks["rows"], sites["angle"])
    else:
        # Slightly unequal weights curve the cuts, as a hand does.
        weights *= 1 + np.float32(_UNEVENNESS) * (sites["key"] % 256 / 128 - 1)
    diagram = snapped_voronoi(
        # A site without weight would still win the one sample that it stands on.
        np.column_stack([np.where(weights > 0, sites["x"], -features.shape[1]), sites["y"]]),
        forms / np.maximum(weights, 1e-4)[:, None] ** 2,
        marks["values"],
        marks["guide"],
        features.shape,
        reach,
    )
    return Cells(sites, traits[:, RADIUS], traits[:, COLOUR : COLOUR + 3], diagram, strains)


def pieces_of(
    marks: Marks, features: PieceFeatures, params: BorderedParams, reach: float
) -> Pieces:
    """`cut_cells`, with as much of the lines and the shading as `inner_detail` asks for."""
    cells, unit, rgb = cut_cells(marks, features, params, reach), features.unit, features.edges.rgb
    half_width, lightness = params.border_width * unit / 2, grey(cells.colours[None])[0]
    outline = resize(outlines_of(marks, features), features.shape)
    beside = ramp(cells.diagram.distance, min(half_width + 7 * unit + 0.5, reach), half_width)
    clear = 1 - outline * beside
    light = resize(blur(grey(rgb), 2.2 * unit * len(rgb) / features.shape[0]), features.shape)
    shade = (cells.each(lightness) - light).clip(-0.3, 0.3) * np.float32(2 * params.inner_detail)
    lines = resize(marks["lines"] * np.float32(min(params.inner_detail / 0.3, 1)), features.shape)
    return Pieces(cells, lines * clear, shade * clear, outline)


def outlines_of(marks: Marks, features: PieceFeatures) -> Floats:
    """On the guide's grid, from 0 to 1: where the guide changes fast."""
    guide = cv2.merge(list(marks["guide"]))
    sigma = GUIDE_SIGMA * features.unit * len(guide) / features.shape[0]
    slope = np.sqrt(structure_tensor(guide, shape_of(guide))[..., 2]) * np.float32(sigma)
    return ramp(blur(slope, 0.7 * sigma), 0.015, 0.045)


def _across_rows(rows: Floats, turned: Array) -> Floats:
    """(n, 3): what is added to the metrics, so that the joints between rows come out straight.

    `rows` is (n, 2): the direction across each site's row, before the site `turned`, in radians.
    """
    across = (rows[:, 0] + 1j * rows[:, 1]) * np.exp(1j * turned)
    return 2.5 * np.column_stack([across.real**2, across.real * across.imag, across.imag**2])
