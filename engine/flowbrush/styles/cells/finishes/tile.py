"""Tile: glazed pieces, each set at a tilt of its own, in sunken grout."""

from collections.abc import Sequence

import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.interpolation import ramp
from flowbrush.marks.noise_tiles import noise_tile
from flowbrush.marks.relief import shade_relief
from flowbrush.media.filters import rgb_of
from flowbrush.styles.cells.finishes.materials import (
    border_cover,
    brightness_of,
    cell_colours,
    mixed,
    tinted,
)
from flowbrush.styles.cells.finishes.whole_pieces import whole_cells
from flowbrush.styles.cells.params import TileParams
from flowbrush.styles.cells.partitions.cells import Cells
from flowbrush.styles.cells.partitions.edges import EdgeFeatures, analyse_edges
from flowbrush.styles.cells.partitions.sites import track_sites
from flowbrush.styles.style import Marks, Method, Neighbour


def paint(
    marks: Marks, features: EdgeFeatures, params: TileParams, ahead: Sequence[Neighbour]
) -> Floats:
    unit, half_width = features.unit, params.border_width * features.unit / 2
    bevel = 3.5 * unit + 1
    cells = Cells.of_sites(marks, shape_of(features.rgb), half_width + bevel + 1)
    distance = cells.diagram.distance
    waves = cells.pattern(noise_tile(), 7 * unit + 1, 7 * unit + 1, variant=0)
    specks = cells.pattern(noise_tile(), max(unit, 0.9), max(unit, 0.9), variant=1)
    texture = np.float32(params.texture)

    colours = cell_colours(cells, features.rgb, params, unit)
    glaze = colours * rgb_of(1 + texture * (0.06 * waves + 0.025 * specks))
    # Grout takes some of the colour beside it, so that it does not wash out a dark picture.
    grout = tinted(1 + 0.14 * texture * specks, params.border_color) * (0.5 + 0.5 * features.rgb)
    joint = border_cover(distance, half_width)
    raised = ramp(distance, half_width - 0.5 * bevel, half_width + bevel)
    height = raised * (2.4 + 1.1 * texture * waves) * np.float32(2 * params.relief * unit)
    gloss = (1 - joint) * brightness_of(colours) * np.float32(2 * params.gloss)
    return shade_relief(mixed(glaze, grout, joint), height, params.light_angle, gloss)


METHOD = Method(analyse_edges, track_sites, paint, edge=whole_cells)
