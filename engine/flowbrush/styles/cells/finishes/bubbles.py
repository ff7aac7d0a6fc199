"""Bubbles: clear spheres of iridescent soap film, loose or pressed into a foam."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.kernels import f32
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.analysis.masses import without_texture
from flowbrush.marks.displacing import displaced
from flowbrush.marks.finishing.painted_edges import Redraw
from flowbrush.marks.finishing.parts import Coat, Parts
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.media.filters import blur, rgb_of
from flowbrush.media.frame import Frame
from flowbrush.media.mattes import filled
from flowbrush.styles.cells.finishes.materials.colouring import (
    brightness_of,
    cell_colours,
    mixed,
    varied,
    with_fine_lines,
)
from flowbrush.styles.cells.finishes.materials.dabbed import discs_under
from flowbrush.styles.cells.finishes.materials.soap_film import Film, lay_film, wall_width
from flowbrush.styles.cells.finishes.materials.spheres import (
    Spheres,
    between_discs,
    glint,
    spheres_of,
)
from flowbrush.styles.cells.finishes.materials.whole_pieces import whole_discs
from flowbrush.styles.cells.params import BubbleParams
from flowbrush.styles.cells.partitions.cells import FILM_STREAM, Cells
from flowbrush.styles.cells.partitions.discs.disc_tracking import analyse_for_discs, track_discs
from flowbrush.styles.cells.partitions.edge_distance import EdgeFeatures, radii
from flowbrush.styles.style import Marks, Method, Neighbour


def paint(
    marks: Marks, features: EdgeFeatures, params: BubbleParams, ahead: Sequence[Neighbour]
) -> Parts:
    cells, spheres = inflated(marks, features, params)
    return Parts(Coat(_soap(cells, spheres, features, params)))


def inflated(marks: Marks, features: EdgeFeatures, params: BubbleParams) -> tuple[Cells, Spheres]:
    """Section 2.5: the discs as spheres, which swell until they meet at their Voronoi borders."""
    reach = wall_width(features.unit)
    if params.inflate:
        reach = min(0.6 * radii(params, features.unit)[1], 40 * features.unit) + 1
    cells = Cells.of(marks["sites"], marks["traits"], shape_of(features.rgb), reach)
    return cells, spheres_of(cells, params.light_angle, swelling=1 / (1 - 0.85 * params.inflate))


def opaque(cells: Cells, spheres: Spheres, features: EdgeFeatures, params: BubbleParams) -> Floats:
    """The paper's bubbles: opaque spheres, darker at the rim, with two highlights."""
    distinct = 0.33 + 0.67 * ramp(spheres.radius, 3 * features.unit, 18 * features.unit + 1)
    cover = spheres.cover
    if params.inflate:
        cover = cover * (1 - distinct * ramp(cells.diagram.distance, 1.5, -0.9))
    rim = ramp(spheres.rim, 0.45, 1.1) * np.sqrt(distinct)
    body = cell_colours(cells, features.rgb, params, features.unit)
    body *= rgb_of(1 + np.float32(params.relief) * (0.2 * spheres.lit_side.clip(-1, 1) - 0.6 * rim))
    body.clip(0, 1, out=body)
    shine = glint(spheres, params.light_angle, 0.55, 0.24)
    shine += 0.3 * glint(spheres, params.light_angle, -0.62, 0.3)
    shine *= np.float32(1.8 * params.gloss) * distinct
    body += (1 - body) * rgb_of(shine.clip(0, 1) * brightness_of(body))
    ground = between_discs(
        blur(features.rgb, features.unit + 0.6), cover, params.ground, features.unit
    )
    return mixed(ground, body, cover)


def _soap(cells: Cells, spheres: Spheres, features: EdgeFeatures, params: BubbleParams) -> Floats:
    """Each bubble has a colour of its own, and shows some of the picture through it."""
    unit = features.unit
    bend = (np.square(spheres.rim * spheres.rim) - 0.3) * np.float32(0.6 * params.relief)
    picture = displaced(
        with_fine_lines(features.rgb, 1.4 * unit),
        spheres.outwards(bend),
    )
    clear = np.float32(params.inner_detail**2) * features.guidance.care_at(cells.particles, 0)
    picture *= cells.each(clear)
    own = varied(cells, params.color_variation) - clear * cells.colours
    # Between the bubbles is the shade of others behind them, and not the picture.
    ground = between_discs(blur(features.rgb, 3 * unit), spheres.cover, params.ground**2, unit)
    film = Film(own, cells.random_values(FILM_STREAM), f32(features.unit), f32(2 * params.gloss))
    matt = None if features.guidance.emphasis is None else (picture + cells.each(own)).clip(0, 1)
    lay_film(picture, ground, cells.diagram, spheres, film)
    if matt is None:
        return picture
    # The largest bubbles lie away from the subject, and their lamps would outshine it.
    return mixed(matt, picture, np.asarray(features.guidance.care(shape_of(picture), 0.3)))


def edge(marks: Marks, features: EdgeFeatures, params: BubbleParams, picture: Floats) -> Redraw:
    return whole_discs(*inflated(marks, features, params), radii(params, features.unit)[0])


def analyse(frame: Frame, params: BubbleParams) -> EdgeFeatures:
    plain = without_texture(filled(frame), frame.unit, frame["emphasis"])
    return analyse_for_discs(dataclasses.replace(frame, rgb=plain), _for_packing(params))


def track(marks: Marks, features: EdgeFeatures, timestep: TimeStep, params: BubbleParams) -> Marks:
    return track_discs(marks, features, timestep, _for_packing(params))


def _for_packing(params: BubbleParams) -> BubbleParams:
    """A bubble is nearly of one colour, so it takes small ones at faint edges to draw a face."""
    detail, smallest = min(params.detail + 0.12, 1), max(0.65 * params.smallest_cell, 4)
    return params.changed(detail=detail, smallest_cell=smallest)


METHOD = Method(analyse, track, paint, edge=edge, under=discs_under)
