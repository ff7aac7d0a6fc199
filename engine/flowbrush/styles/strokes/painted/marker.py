"""Marker: translucent strokes of even width on white paper, and a fine pen's contours."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.kernels.interpolation import ramp
from flowbrush.kernels.vector_interpolation import (
    load_colours,
    smoothsteps,
    store_colours,
)
from flowbrush.kernels.vector_powers import raised
from flowbrush.kernels.vectors import (
    WIDTH,
)
from flowbrush.marks.analysis.accents import accents_to_ink
from flowbrush.marks.analysis.contours import find_contours
from flowbrush.marks.analysis.tone import readable
from flowbrush.marks.fields.temporal import steady_amount
from flowbrush.marks.finishing.painted_edges import Redraw
from flowbrush.marks.finishing.parts import Coat, Parts
from flowbrush.marks.guidance import Guidance
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.marks.placement.retouches import Keys
from flowbrush.marks.textures.paper import Paper
from flowbrush.media.filters import LUMA, grey, reduced_shape, rgb_of
from flowbrush.media.frame import Frame
from flowbrush.media.mattes import on_white
from flowbrush.styles.strokes.painted.dabbed import strokes_under
from flowbrush.styles.strokes.painted.layers import Plan, plan_layers
from flowbrush.styles.strokes.painted.rendering.medium import Medium
from flowbrush.styles.strokes.painted.rendering.rasterizing import render_strokes
from flowbrush.styles.strokes.painted.rendering.stroke_ends import by_strokes
from flowbrush.styles.strokes.painted.tracking.carrying import track_layers
from flowbrush.styles.strokes.params import MarkerParams
from flowbrush.styles.style import Marks, Method, Neighbour

_PEN_WIDTH = 3.6
"""In pixels of a 1080-high picture."""
_PEN_RATE, _PEN_LEEWAY = 0.35, 0.09
"""Of the temporal filter on its lines."""
_FIRST_PASS_DILUTION, _SHADOW_FILL = 0.42, 0.6
_SOAKING = 0.08
"""How much more ink a hollow of scanned paper takes."""


@dataclass(frozen=True)
class Features:
    plan: Plan
    contours: Floats | None
    """(height, width) line strength, or None without an outline."""


def analyse(frame: Frame, params: MarkerParams) -> Features:
    frame = dataclasses.replace(frame, rgb=readable(frame, lift=0.1))
    guidance = Guidance.of(frame, saturation=params.saturation, paper=Paper(params.paper_color))
    inks = guidance.faded(_inks(guidance.colours(frame), params.highlights))
    contours = None
    if params.outline:
        contours = find_contours(frame, on_white(frame), _PEN_WIDTH * frame.unit, detail=0.3)
        grid = reduced_shape(frame.shape, 2 * frame.unit)
        accents = accents_to_ink(grey(frame.rgb), frame.unit, grid)
        contours = np.maximum(contours, accents * np.float32(0.6))
    return Features(plan_layers(frame, guidance, inks, params, coverage=2.2, leeway=1.5), contours)


def track(marks: Marks, features: Features, timestep: TimeStep, params: MarkerParams) -> Marks:
    tracked = track_layers(marks, features.plan, timestep)
    tracked |= features.plan.guidance.track_scan(marks, timestep)
    if features.contours is not None:
        tracked["contours"] = steady_amount(
            marks.get("contours"), features.contours, timestep, _PEN_RATE, _PEN_LEEWAY
        )
    return tracked


def paint(
    marks: Marks, features: Features, params: MarkerParams, ahead: Sequence[Neighbour]
) -> Parts:
    # A pale first pass, so that no gap between strokes is ever bare paper in a dark place.
    first_pass = raised(features.plan.guide, _FIRST_PASS_DILUTION)
    # It is stronger in shadows, where pale gaps would outweigh the contrast that shows a figure.
    shadow = ramp(grey(features.plan.guide), 0.55, 0.3) * np.float32(_SHADOW_FILL)
    # Away from the subject, they would be louder than it.
    shadow = 1 - (1 - shadow) * features.plan.guidance.care(shape_of(shadow), 0.1)
    first_pass += (features.plan.guide - first_pass) * rgb_of(shadow)
    picture, _ = render_strokes(marks, features.plan, _medium(params), first_pass)
    lines = None
    if features.contours is not None:
        pen = ramp(marks["contours"], 0.15, 0.75) * np.float32(params.outline)
        lines = Coat(0.25 * picture, pen, multiplies=True)
    guidance = features.plan.guidance
    if (ground := guidance.scanned_ground(marks, features.plan.surfaces.owners)) is None:
        return Parts(Coat(picture, multiplies=True), lines, paper=guidance.paper.colour)
    soaked = 1 - ground.tooth * np.float32(_SOAKING)
    return Parts(Coat(picture, soaked, multiplies=True), lines, paper=ground.colour)


def edge(marks: Marks, features: Features, params: MarkerParams, picture: Floats) -> Redraw:
    return by_strokes(marks, features.plan, _medium(params))


def under(marks: Marks, features: Features, params: MarkerParams, dab: Array) -> Keys:
    return strokes_under(marks, features.plan, _medium(params), dab)


def _medium(params: MarkerParams) -> Medium:
    return Medium(
        hiding=1 - params.translucency,
        dilution=1 - 0.5 * params.translucency,
        variation=params.color_variation,
        taper=0.0,
        ragged=0.08,
        streaks=0.35,
        pooling=0.7 * params.bleed,
    )


def _inks(rgb: Floats, highlights: float) -> Floats:
    """Clear, bright colours: shadows are opened up, and the lights are left to the paper."""
    rgb = raised(rgb, 0.68, black=0.04)
    _spare_lights(rgb, f32(1.05 - 0.7 * highlights), f32(0.85 - 0.7 * highlights))
    return rgb


@parallel_kernel
def _spare_lights(lane: Lane, rgb: Array, bare: float, inked: float) -> None:
    """In place: a colour whose lightness rises from `inked` to `bare` becomes white."""
    for row in in_lane(lane, len(rgb)):
        end = (row + 1) * rgb.shape[1]
        for at in range(row * rgb.shape[1], end, WIDTH):
            red, green, blue = load_colours(rgb, at, end)
            luma = LUMA[0] * red + LUMA[1] * green + LUMA[2] * blue
            ink = smoothsteps((luma + min(min(red, green), blue)) / 2, bare, inked)
            spared = 1 - (1 - red) * ink, 1 - (1 - green) * ink, 1 - (1 - blue) * ink
            store_colours(rgb, at, end, spared)


METHOD = Method(analyse, track, paint, edge=edge, under=under)
