"""Tile: glazed pieces, each set at a tilt of its own, in sunken grout."""

from collections.abc import Sequence

import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.analysis.accents import near_accents
from flowbrush.marks.finishing.parts import Coat, Parts
from flowbrush.marks.finishing.relief import Relief
from flowbrush.marks.textures.noise_tiles import noise_tile
from flowbrush.media.filters import blur, resize, rgb_of
from flowbrush.styles.cells.finishes.materials.colouring import (
    border_cover,
    brightness_of,
    shaded_colours,
    tinted,
)
from flowbrush.styles.cells.finishes.materials.dabbed import pieces_under
from flowbrush.styles.cells.finishes.materials.whole_pieces import whole_cells
from flowbrush.styles.cells.params import TileParams
from flowbrush.styles.cells.partitions.cells import Cells
from flowbrush.styles.cells.partitions.edge_distance import EdgeFeatures
from flowbrush.styles.cells.partitions.pieces.cutting import pieces_of
from flowbrush.styles.cells.partitions.pieces.piece_features import PieceFeatures
from flowbrush.styles.cells.partitions.pieces.piece_tracking import track_tiles
from flowbrush.styles.cells.partitions.pieces.rows import analyse_rows
from flowbrush.styles.style import Marks, Method, Neighbour

_ANTIALIASING = 0.8
"""In pixels. A highlight that is narrower would twinkle as it moves."""
_CLOSER = 0.4
"""The share of the joints' contrast that is given up among features."""
_DARK_GLAZE = 0.85
"""How much light the lines hold back."""


def paint(
    marks: Marks, features: PieceFeatures, params: TileParams, ahead: Sequence[Neighbour]
) -> Parts:
    pieces = pieces_of(marks, features, params, bevel_reach(params, features.unit))
    colours = shaded_colours(pieces, params, features.guidance)
    colours *= rgb_of(1 - np.float32(_DARK_GLAZE) * pieces.lines)
    colours = blur(colours, 0.7 * _ANTIALIASING)
    # A face is set closer and flatter, so that grout and highlights do not drown its features.
    close = near_accents(pieces.lines * (1 - pieces.outline), features.unit)
    cells = pieces.cells
    del pieces  # At 4K each plane is 33 MB.
    contrast = (1 - close * np.float32(_CLOSER)) * features.guidance.care(shape_of(close), 0.45)
    return grouted(cells, colours, features.edges, params, contrast, _ANTIALIASING)


def bevel_reach(params: TileParams, unit: float) -> float:
    """How far from a border a tile is not level, in the frame's pixels."""
    return params.border_width * unit / 2 + _bevel(unit) + 1


def _bevel(unit: float) -> float:
    return 3.5 * unit + 1


def grouted(
    cells: Cells,
    colours: Floats,
    features: EdgeFeatures,
    params: TileParams,
    contrast: Floats | float = 1.0,
    antialiasing: float = 0,
) -> Parts:
    """Tiles of these `colours`, (height, width, 3), in grout.

    `contrast`, from 0 to 1, scales the grout, the texture and the relief at each pixel.
    """
    unit = features.unit
    half_width, bevel = params.border_width * unit / 2, _bevel(unit)
    distance = cells.diagram.distance
    waves = cells.pattern(noise_tile(), 7 * unit + 1, 7 * unit + 1, variant=0)
    specks = cells.pattern(noise_tile(), max(unit, 0.9), max(unit, 0.9), variant=1)
    texture = np.float32(params.texture) * contrast

    # Grout takes some of the colour beside it, so that it does not wash out a dark picture.
    grout = tinted(1 + 0.14 * texture * specks, params.border_color)
    grout *= 0.5 + 0.5 * resize(features.rgb, shape_of(distance))
    joint = border_cover(distance, half_width)
    joint = blur(joint, 0.6 * antialiasing) if antialiasing else joint
    glaze = colours * rgb_of(1 + texture * (0.06 * waves + 0.025 * specks))
    del specks
    raised = ramp(distance, half_width - 0.5 * bevel, half_width + bevel)
    height = raised * (2.4 + 1.1 * params.texture * waves) * np.float32(2 * params.relief * unit)
    del raised, waves
    gloss = (1 - joint) * brightness_of(colours) * np.float32(2 * params.gloss)
    height = blur(height, antialiasing) if antialiasing else height
    relief = Relief(height * contrast, params.light_angle, gloss * contrast)
    return Parts(Coat(glaze), lines=Coat(grout, joint * contrast), relief=relief)


METHOD = Method(analyse_rows, track_tiles, paint, edge=whole_cells, under=pieces_under)
