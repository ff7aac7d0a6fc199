"""Cloisonne: polished enamel, poured between raised metal wires."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Floats
from flowbrush.kernels.interpolation import ramp
from flowbrush.kernels.vector_powers import raised
from flowbrush.marks.finishing.painted_edges import Redraw
from flowbrush.marks.finishing.parts import Coat, Parts
from flowbrush.marks.finishing.relief import Relief
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.marks.textures.noise_tiles import noise_tile
from flowbrush.media.filters import (
    blur,
    gradient,
    length,
    reduced_shape,
    resize,
    resize_nearest,
    rgb_of,
)
from flowbrush.media.frame import Frame
from flowbrush.styles.cells.finishes.materials.colouring import (
    bar_height,
    beer_lambert,
    border_cover,
    shaded_colours,
    tinted,
)
from flowbrush.styles.cells.finishes.materials.dabbed import pieces_under
from flowbrush.styles.cells.finishes.materials.scrolls import meniscus_reach, scroll_distance
from flowbrush.styles.cells.finishes.materials.whole_pieces import whole_cells
from flowbrush.styles.cells.params import CloisonneParams
from flowbrush.styles.cells.partitions.patches import track_patches
from flowbrush.styles.cells.partitions.pieces.cutting import outlines_of, pieces_of
from flowbrush.styles.cells.partitions.pieces.piece_features import PieceFeatures, analyse_pieces
from flowbrush.styles.cells.partitions.pieces.piece_tracking import track_pieces
from flowbrush.styles.style import Marks, Method, Neighbour

_SCROLL_WIDTH = 0.5
_ANTIALIASING = 0.65
"""In pixels. Without it, wire that is a pixel or two wide twinkles as it moves."""
_CELL = 1.6
"""The width of a Voronoi cell on plain ground, in cell sizes. A scroll is about one."""
_PLAIN_COMPARTMENT = 2.5
"""In such widths: how wide a compartment of merged cells may get there."""
_CLARITY = 0.85
"""Below 1, this power brightens the enamel, as the polished metal under it does."""
_MOST_LINES, _MOST_SHADING = 0.055, 0.0005
"""Limits for ground with scrolls: the lines' mean strength, and the variation of its gradient."""
_PLAIN_SHARES = 0.35, 0.6
"""The shares of a compartment that are plain when it gets its first scrolls, and all of them."""
_DARK_ENAMEL = 0.9
"""How much light is held back where a feature is drawn in dark enamel."""


class Design(NamedTuple):
    """Arrays of the frame's size. Distances are in its pixels."""

    enamel: Floats
    distance: Floats
    """To the nearest wire between two compartments."""
    scrolls: Floats
    """The distance to the nearest scroll."""
    clouds: Floats
    frit: Floats
    """Broad and fine noise about 0."""


def analyse(frame: Frame, params: CloisonneParams) -> PieceFeatures:
    return analyse_pieces(frame, _for_compartments(params))


def track(
    marks: Marks, features: PieceFeatures, timestep: TimeStep, params: CloisonneParams
) -> Marks:
    patches = track_patches(marks, features.guidance, timestep, params)
    return patches | track_pieces(
        marks, features, timestep, _for_compartments(params), _PLAIN_COMPARTMENT
    )


def paint(
    marks: Marks, features: PieceFeatures, params: CloisonneParams, ahead: Sequence[Neighbour]
) -> Parts:
    unit, reach = features.unit, meniscus_reach(params, features.unit)
    pieces = pieces_of(marks, features, _for_compartments(params), reach)
    cells, distance = pieces.cells, pieces.cells.diagram.distance
    scrolls = np.full_like(distance, reach)
    if params.scrolls:
        free = _empty_ground(marks, features, params)
        scrolls = scroll_distance(marks, features, params, free, cells.diagram.label)
        # Away from the subject they are of finer wire, or plain ground would be the loudest part.
        neglect = 1 - features.guidance.care(features.shape, 0)
        scrolls += neglect * np.float32(_SCROLL_WIDTH * params.border_width * unit)
    enamel = shaded_colours(pieces._replace(shade=0.7 * pieces.shade), params, features.guidance)
    enamel = raised(enamel, _CLARITY)
    enamel *= rgb_of(1 - np.float32(_DARK_ENAMEL) * pieces.lines)
    design = Design(
        enamel,
        # Cuts across plain ground get finer wire than outlines.
        distance + (1 - pieces.outline) * np.float32(0.3 * params.border_width * unit),
        scrolls,
        clouds=cells.pattern(noise_tile(), 18 * unit + 1, 18 * unit + 1, variant=0),
        frit=cells.pattern(noise_tile(), unit + 0.9, unit + 0.9, variant=1),
    )
    del pieces, cells, distance  # At 4K each plane is 33 MB.
    return enamelled(design, params, unit, _ANTIALIASING)


def edge(marks: Marks, features: PieceFeatures, params: CloisonneParams, picture: Floats) -> Redraw:
    return whole_cells(marks, features, _for_compartments(params), picture)


def enamelled(
    design: Design, params: CloisonneParams, unit: float, antialiasing: float = 0
) -> Parts:
    """Raise the wires and pour the enamel. `antialiasing` softens the wire's edges, in pixels."""
    enamel, distance, scrolls, clouds, frit = design
    half_width, meniscus = params.border_width * unit / 2, meniscus_reach(params, unit)
    thin = _SCROLL_WIDTH * half_width
    wire = np.maximum(border_cover(distance, half_width), border_cover(scrolls, thin))
    wire = blur(wire, antialiasing) if antialiasing else wire
    height = np.maximum(bar_height(distance, half_width), bar_height(scrolls, thin))
    # Enamel lies deeper, and so is darker and richer, where it climbs the wire.
    climb = np.maximum(ramp(distance, meniscus, 0), 0.7 * ramp(scrolls, 0.6 * meniscus, 0))
    depth = 0.9 + 1.3 * climb * climb + np.float32(0.15 * params.color_variation) * clouds
    depth += np.float32(0.1 * params.texture) * frit
    # The ground glass also scatters light, which shows even in white and black.
    enamel = beer_lambert(enamel, depth)
    enamel -= rgb_of(np.float32(0.025 * params.texture) * frit)
    beside = np.minimum(distance - np.float32(half_width), scrolls - np.float32(thin - 0.6 * unit))
    enamel *= rgb_of(1 - 0.6 * ramp(beside, 2.2 * unit + 1, 0))
    height -= climb * np.float32(1.2 * unit)
    del depth, beside, climb
    # A highlight narrower than a pixel would twinkle as it moves.
    height = blur(height, 0.7) * np.float32(2 * params.relief)
    return Parts(
        Coat(enamel),
        lines=Coat(tinted(1 + 0.08 * clouds, params.border_color), wire),
        relief=Relief(height, params.light_angle, (1.1 + 0.5 * wire) * np.float32(params.gloss)),
    )


def _for_compartments(params: CloisonneParams) -> CloisonneParams:
    return params.changed(
        cell_size=min(_CELL * params.cell_size, 600),
        smallest_cell=min(1.1 * params.smallest_cell, 100),
    )


def _empty_ground(marks: Marks, features: PieceFeatures, params: CloisonneParams) -> Floats:
    """On a coarse grid: 1 where there are no lines, outlines or shading for some way around."""
    grid = reduced_shape(features.shape, 8 * features.unit)
    pixel = features.unit * grid[0] / features.shape[0]
    cell, outlines = params.cell_size * pixel, resize(outlines_of(marks, features), grid)
    inner = 1 - cv2.dilate(outlines, np.ones((5, 5), np.uint8))

    def around(plane: Floats) -> Floats:
        return blur(plane * inner, 0.6 * cell) / (blur(inner, 0.6 * cell) + np.float32(0.02))

    # A sky changes evenly, and a body does not.
    slopes = gradient(blur(resize(marks["guide"][:3].mean(axis=0), grid), 1.2))
    shading = around(length(*(each - around(each) for each in slopes))) * np.float32(pixel)
    lines = around(resize(marks["lines"], grid))
    lines += blur(resize(marks["lines"], grid) * (1 - outlines), 0.3 * cell)
    taken = lines / np.float32(_MOST_LINES) + shading / np.float32(_MOST_SHADING)
    allowed = 0.3 + 1.4 * params.scrolls
    plain = ramp(taken, allowed, 0.6 * allowed)
    # A forehead is plain too, so a compartment has to be plain for the most part.
    label = resize_nearest(marks["best"], grid)
    shares = np.bincount(label.ravel(), plain.ravel()) / np.maximum(np.bincount(label.ravel()), 1)
    plain *= ramp(shares.astype(np.float32), *_PLAIN_SHARES).take(label)
    return plain * ramp(blur(outlines, 0.25 * cell), 0.55, 0.3)


METHOD = Method(analyse, track, paint, edge=edge, under=pieces_under)
