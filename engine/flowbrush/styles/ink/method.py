"""Ink's steps: find the lines, follow them, and draw them over any flat colours."""

from collections.abc import Sequence

import cv2
import numpy as np

from flowbrush.arrays import Floats
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.brushes.along_lines import NOT_HUNG, STAMP_MESH, Hung, hung, widening
from flowbrush.marks.brushes.stamps import stamps_of
from flowbrush.marks.fields.temporal import steady_amount
from flowbrush.marks.finishing.painted_edges import Redraw
from flowbrush.marks.finishing.parts import WHITE, Coat, Colour, Parts
from flowbrush.marks.lines.curves import Curves, values_at
from flowbrush.marks.lines.rasterizing import rasterized
from flowbrush.marks.placement.deformation import advance_deforming, mesh_name
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.marks.textures.grain import MIN_SPACING, track_grain
from flowbrush.media.strokes import Strokes
from flowbrush.styles.ink.carrying import carried_lines
from flowbrush.styles.ink.finding import Features, analyse
from flowbrush.styles.ink.flat_colours import in_tones
from flowbrush.styles.ink.hand import strokes_of
from flowbrush.styles.ink.lines import (
    Lines,
    found_curves,
    grain_spacing,
    lines_along,
)
from flowbrush.styles.ink.params import InkParams
from flowbrush.styles.style import Marks, Method, Neighbour

_EDGE_FILTER, _SHADE_FILTER = (0.4, 0.02), (0.2, 0.04)
"""The rate and the leeway of each temporal filter."""
_SKIPPED = 0.8
"""The share of the ink that the deepest hollows of scanned paper go without."""


def track(marks: Marks, features: Features, timestep: TimeStep, params: InkParams) -> Marks:
    """Anchored lines are traced only in `paint`, from the mean of the neighbours' edges."""
    tracked = track_grain(marks, "grain", timestep, grain_spacing(features.guidance.unit))
    tracked |= features.guidance.track_scan(marks, timestep)
    tracked["edges"] = steady_amount(marks.get("edges"), features.edges, timestep, *_EDGE_FILTER)
    if features.guidance.materials.brush:
        spacing = _stamp_spacing(features, params)
        tracked |= advance_deforming(marks, "stamps", timestep, spacing, STAMP_MESH)
    if features.shade is not None:
        tracked["shade"] = steady_amount(
            marks.get("shade"), features.shade, timestep, *_SHADE_FILTER
        )
    if timestep.surface:
        return tracked
    return tracked | carried_lines(marks, tracked["edges"], features, timestep, params)._asdict()


def paint(marks: Marks, features: Features, params: InkParams, ahead: Sequence[Neighbour]) -> Parts:
    guidance, strokes = features.guidance, _strokes(marks, features, params)
    brush = _brush_on(strokes, marks, features, params)
    coverage, colours = rasterized(strokes, guidance.shape, params.color > 0, brush)
    paper: Floats | Colour = guidance.paper.colour
    if ground := guidance.scanned_ground(marks, features.object_id):
        # The pen skips over the hollows, most of all along a line's edges.
        skipped = ramp(ground.tooth + 2 * coverage, 1.2, -1.0)
        coverage, paper = coverage * (1 - np.float32(_SKIPPED) * skipped), ground.colour
    flats = Coat(WHITE, np.zeros(guidance.shape, np.float32))
    if features.flats is not None:
        colour = guidance.faded(in_tones(features.flats, marks["shade"], guidance.shape))
        flats = Coat(colour * ground.colour if ground else colour, params.fill)
    lines = Coat(colours if params.color else params.ink_color, coverage)
    return Parts(flats, lines, paper=paper, strokes=strokes)


def edge(marks: Marks, features: Features, params: InkParams, picture: Floats) -> Redraw:
    """The outline's line is whole, where a sharp edge would cut it."""
    coverage, _ = rasterized(_strokes(marks, features, params), features.guidance.shape, False)
    side = 2 * round(1.5 * params.width * features.guidance.unit) + 3

    def redrawn(matte: Floats) -> Floats:
        return matte + coverage * (cv2.dilate(matte, np.ones((side, side), np.uint8)) - matte)

    return redrawn


def _strokes(marks: Marks, features: Features, params: InkParams) -> Strokes:
    if "points" in marks:
        lines = Lines(*(marks[name] for name in Lines._fields))
    else:
        lines = lines_along(
            found_curves(marks["edges"], features), marks["edges"], features, params
        )
    return strokes_of(lines, marks, features, params)


def _stamp_spacing(features: Features, params: InkParams) -> float:
    """Between the particles that a scanned brush's stamps hang on, in the frame's pixels."""
    return max((36 + 2 * params.width) * features.guidance.unit, MIN_SPACING)


def _brush_on(strokes: Strokes, marks: Marks, features: Features, params: InkParams) -> Hung:
    guidance, owners = features.guidance, None
    if not guidance.materials.brush or not len(strokes.points):
        return NOT_HUNG
    if features.object_id is not None:
        owners = values_at(features.object_id, strokes.held, guidance.shape, nearest=True)
    stamps, curves = stamps_of(guidance.materials.brush), Curves(strokes.points, strokes.starts)
    size = _stamp_spacing(features, params), widening(stamps) * params.width * guidance.unit
    return hung(stamps, curves, owners, marks["stamps"], marks[mesh_name("stamps")], size)


METHOD = Method(analyse, track, paint, edge=edge)
