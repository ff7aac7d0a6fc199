"""Stained glass: streaked, rippled panes that glow against rounded lead, with painted features."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from flowbrush.arrays import Floats
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.finishing.parts import Coat, Glow, Parts
from flowbrush.marks.finishing.relief import Relief
from flowbrush.marks.textures.noise_tiles import noise_tile
from flowbrush.styles.cells.finishes.materials.colouring import (
    bar_height,
    beer_lambert,
    border_cover,
    mixed,
    shaded_colours,
    tinted,
    varied,
)
from flowbrush.styles.cells.finishes.materials.dabbed import pieces_under
from flowbrush.styles.cells.finishes.materials.whole_pieces import whole_cells
from flowbrush.styles.cells.params import GlassParams
from flowbrush.styles.cells.partitions.cells import Cells
from flowbrush.styles.cells.partitions.pieces.cutting import pieces_of
from flowbrush.styles.cells.partitions.pieces.piece_features import PieceFeatures, analyse_pieces
from flowbrush.styles.cells.partitions.pieces.piece_tracking import track_pieces
from flowbrush.styles.style import Marks, Method, Neighbour

_HEAVIER = 0.6
"""The share by which lead is wider on an outline."""
_GRISAILLE = (0.86, 0.93, 0.97)
"""How much red, green and blue the glass painter's brown paint holds back."""


def paint(
    marks: Marks, features: PieceFeatures, params: GlassParams, ahead: Sequence[Neighbour]
) -> Parts:
    pieces = pieces_of(marks, features, params, shadow_reach(params, features.unit))
    if params.flat:
        return flat_panes(pieces.cells, params)
    lit = dataclasses.replace(pieces.cells, colours=_backlit(pieces.cells.colours, params.glow))
    colours = shaded_colours(pieces._replace(cells=lit), params, features.guidance)
    colours *= 1 - tinted(pieces.lines, _GRISAILLE)
    # Heavier lead on the outlines lets a figure stand out from the cuts.
    distance = pieces.cells.diagram.distance
    heavier = (
        pieces.outline * np.float32(_HEAVIER) + features.guidance.care(features.shape, 0.3) - 1
    )
    distance -= heavier * np.float32(params.border_width * features.unit / 2)
    np.maximum(distance, 0, out=distance)
    return leaded(pieces.cells, colours, params, features.unit)


def _backlit(colours: Floats, glow: float) -> Floats:
    """(n, 3) in 0..1. Dull panes get more of their hue, because light shines through them."""
    brightest = colours.max(axis=1, keepdims=True)
    purity = 1 - colours.min(axis=1, keepdims=True) / (brightest + np.float32(0.02))
    richer = 1 + np.float32(4.5 * glow) * ramp(purity, 0.6, 0.1) * ramp(brightest, 1.1, 0.3)
    hue = (colours + np.float32(0.02)) / (brightest + np.float32(0.02))
    return brightest * hue**richer


def shadow_reach(params: GlassParams, unit: float) -> float:
    """How far from a border the lead shades the glass, in the frame's pixels."""
    return params.border_width * unit / 2 + 12 * unit + 1


def flat_panes(cells: Cells, params: GlassParams) -> Parts:
    colours = varied(cells, params.color_variation)
    across = colours.take(cells.diagram.neighbour, axis=0)
    return Parts(Coat(mixed(cells.each(colours), across, ramp(cells.diagram.distance, 0.8, -0.8))))


def leaded(cells: Cells, colours: Floats, params: GlassParams, unit: float) -> Parts:
    """Glass of the (height, width, 3) `colours` in lead, lit from behind and in front."""
    half_width, shadow = params.border_width * unit / 2, shadow_reach(params, unit)
    distance = cells.diagram.distance
    streaks = cells.pattern(noise_tile(), 26 * unit + 1, 4 * unit + 0.8, variant=0)
    ripples = cells.pattern(noise_tile(), 2 * unit + 0.3, 2 * unit + 0.3, variant=1)
    # Thicker glass is darker and deeper in colour, and so is its edge, in the shade of the lead.
    thickness = 1 + np.float32(params.texture) * (0.24 * streaks + 0.11 * ripples)
    thickness += np.float32(params.glow) * (0.75 * ramp(distance, shadow, 0) ** 2 - 0.62)
    glass = beer_lambert(colours, thickness)

    lead = border_cover(distance, half_width)
    height = bar_height(distance, half_width) + ripples * (1 - lead) * np.float32(
        0.3 * params.texture * unit
    )
    height *= np.float32(2 * params.relief)
    return Parts(
        Coat(glass),
        lines=Coat(params.border_color, lead),
        relief=Relief(height, params.light_angle, (0.5 + 0.6 * lead) * np.float32(params.gloss)),
        glow=Glow(0.3 * params.glow, 7 * unit),
    )


METHOD = Method(analyse_pieces, track_pieces, paint, edge=whole_cells, under=pieces_under)
