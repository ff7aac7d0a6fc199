"""Stained glass: streaked, rippled panes that glow against rounded lead."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.interpolation import ramp
from flowbrush.marks.noise_tiles import noise_tile
from flowbrush.marks.relief import shade_relief
from flowbrush.media.filters import blur
from flowbrush.styles.cells.finishes.materials import (
    bar_height,
    beer_lambert,
    border_cover,
    cell_colours,
    mixed,
    tinted,
    varied,
)
from flowbrush.styles.cells.finishes.whole_pieces import whole_cells
from flowbrush.styles.cells.params import GlassParams
from flowbrush.styles.cells.partitions.cells import Cells
from flowbrush.styles.cells.partitions.edges import EdgeFeatures, analyse_edges
from flowbrush.styles.cells.partitions.sites import track_sites
from flowbrush.styles.style import Marks, Method, Neighbour


def paint(
    marks: Marks, features: EdgeFeatures, params: GlassParams, ahead: Sequence[Neighbour]
) -> Floats:
    unit, half_width = features.unit, params.border_width * features.unit / 2
    shadow = half_width + 12 * unit + 1
    cells = Cells.of_sites(marks, shape_of(features.rgb), shadow)
    distance = cells.diagram.distance
    if params.flat:
        colours = varied(cells, params.color_variation)
        across = colours.take(cells.diagram.neighbour, axis=0)
        return mixed(cells.each(colours), across, ramp(distance, 0.8, -0.8))

    streaks = cells.pattern(noise_tile(), 26 * unit + 1, 4 * unit + 0.8, variant=0)
    ripples = cells.pattern(noise_tile(), 2 * unit + 0.3, 2 * unit + 0.3, variant=1)
    # Thicker glass is darker and deeper in colour, and so is its edge, in the shade of the lead.
    thickness = 1 + np.float32(params.texture) * (0.24 * streaks + 0.11 * ripples)
    thickness += np.float32(params.glow) * (0.75 * ramp(distance, shadow, 0) ** 2 - 0.62)
    glass = beer_lambert(cell_colours(cells, features.rgb, params, unit), thickness)

    lead = border_cover(distance, half_width)
    picture = mixed(glass, tinted(np.ones_like(lead), params.border_color), lead)
    height = bar_height(distance, half_width) + ripples * (1 - lead) * np.float32(
        0.3 * params.texture * unit
    )
    height *= np.float32(2 * params.relief)
    picture = shade_relief(
        picture, height, params.light_angle, (0.5 + 0.6 * lead) * np.float32(params.gloss)
    )
    # Light spills over the lead, as it does in the eye.
    return picture + (1 - picture) * blur(picture * picture, 7 * unit) * np.float32(
        0.3 * params.glow
    )


# Dark lead shows every small cell that outlasts its edge, as grout and seams do not.
METHOD = Method(analyse_edges, partial(track_sites, prompt=True), paint, edge=whole_cells)
