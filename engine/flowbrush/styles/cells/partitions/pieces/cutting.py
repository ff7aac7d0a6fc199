"""The tracked pieces at the frame's size, as a finish draws them."""

from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Floats, Shape, shape_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.fields.directions import structure_tensor
from flowbrush.media.filters import blur, grey, resize
from flowbrush.styles.cells.params import BorderedParams
from flowbrush.styles.cells.partitions.cells import ANCHOR, COLOUR, RADIUS, Cells
from flowbrush.styles.cells.partitions.pieces.piece_features import GUIDE_SIGMA, PieceFeatures
from flowbrush.styles.cells.partitions.pieces.snapping import Ranking, diagram_of
from flowbrush.styles.style import Marks


class Pieces(NamedTuple):
    """What a finish is given. The planes have the frame's size."""

    cells: Cells
    lines: Floats
    """From 0 to 1: the cartoon's lines, without those that a border already draws."""
    shade: Floats
    """About -0.3 to 0.3: how much darker the picture is than its piece. It is 0 on outlines."""
    outline: Floats
    """From 0 to 1: whether a border here runs along an outline, and is not merely a cut."""


def cut_cells(marks: Marks, shape: Shape, reach: float) -> Cells:
    """The cells at the frame's `shape`, with distances to their borders up to `reach` pixels."""
    sites, traits = marks["sites"], marks["traits"]
    diagram = diagram_of(Ranking(*(marks[name] for name in Ranking._fields)), shape, reach)
    return Cells(sites, traits[:, RADIUS], traits[:, COLOUR], diagram, traits[:, ANCHOR])


def pieces_of(
    marks: Marks, features: PieceFeatures, params: BorderedParams, reach: float
) -> Pieces:
    """`cut_cells`, with as much of the lines and the shading as `inner_detail` asks for."""
    cells, unit, rgb = cut_cells(marks, features.shape, reach), features.unit, features.edges.rgb
    half_width, lightness = params.border_width * unit / 2, grey(cells.colours[None])[0]
    outline = resize(outlines_of(marks, features), features.shape)
    beside = ramp(cells.diagram.distance, min(half_width + 7 * unit + 0.5, reach), half_width)
    clear = 1 - outline * beside
    light = resize(blur(grey(rgb), 2.2 * unit * len(rgb) / features.shape[0]), features.shape)
    shade = (cells.each(lightness) - light).clip(-0.3, 0.3) * np.float32(2 * params.inner_detail)
    shade *= features.guidance.care(features.shape, 0.3, 1.4)
    lines = resize(marks["lines"] * np.float32(min(params.inner_detail / 0.3, 1)), features.shape)
    return Pieces(cells, lines * clear, shade * clear, outline)


def outlines_of(marks: Marks, features: PieceFeatures) -> Floats:
    """On the guide's grid, from 0 to 1: where the guide changes fast."""
    guide = cv2.merge(list(marks["guide"]))
    sigma = GUIDE_SIGMA * features.unit * len(guide) / features.shape[0]
    slope = np.sqrt(structure_tensor(guide, shape_of(guide))[..., 2]) * np.float32(sigma)
    return ramp(blur(slope, 0.7 * sigma), 0.015, 0.045)
