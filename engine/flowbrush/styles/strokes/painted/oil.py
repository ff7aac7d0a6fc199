"""Oil: opaque strokes over a thin underpainting, lit from the side, on canvas."""

from collections.abc import Sequence

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.finishing.painted_edges import Redraw
from flowbrush.marks.finishing.parts import Coat, Parts
from flowbrush.marks.finishing.relief import Relief
from flowbrush.marks.guidance import Guidance
from flowbrush.marks.placement.particles import TimeStep, advance
from flowbrush.marks.placement.retouches import Keys
from flowbrush.marks.textures.paper import Paper
from flowbrush.media.frame import Frame
from flowbrush.styles.strokes.painted.dabbed import strokes_under
from flowbrush.styles.strokes.painted.layers import Plan, plan_layers
from flowbrush.styles.strokes.painted.rendering.medium import Medium
from flowbrush.styles.strokes.painted.rendering.rasterizing import render_strokes
from flowbrush.styles.strokes.painted.rendering.stroke_ends import by_strokes
from flowbrush.styles.strokes.painted.tracking.carrying import track_layers
from flowbrush.styles.strokes.params import OilParams
from flowbrush.styles.style import Marks, Method, Neighbour

_BARED = 0.5
"""The most of a scanned canvas that shows through the paint."""


def analyse(frame: Frame, params: OilParams) -> Plan:
    guidance = Guidance.of(frame, saturation=params.saturation, paper=Paper(woven=True))
    # Paint is never quite black or white, which leaves room for its relief to show.
    rgb = guidance.colours(frame) * np.float32(0.92) + np.float32(0.045)
    return plan_layers(frame, guidance, rgb, params, coverage=3.0, leeway=1.0)


def track(marks: Marks, plan: Plan, timestep: TimeStep, params: OilParams) -> Marks:
    canvas = advance(marks.get("canvas"), timestep, _canvas_spacing(plan), "canvas")
    return track_layers(marks, plan, timestep) | {"canvas": canvas}


def paint(marks: Marks, plan: Plan, params: OilParams, ahead: Sequence[Neighbour]) -> Parts:
    picture, thickness = render_strokes(marks, plan, _medium(params), ground=plan.guide)
    weave, canvas = plan.guidance.ground(marks["canvas"], _canvas_spacing(plan))
    thin = ramp(thickness, 0.75, 0.0)
    relief = Relief(
        _height_map(thickness, weave, thin, plan, params), params.light_angle, params.gloss
    )
    if not plan.guidance.paper.scan:
        return Parts(Coat(picture), relief=relief)
    # Thin paint lies in the hollows, and leaves the tops of the threads nearly bare.
    bare = ramp(weave, -1.5, 2.0) * thin * np.float32(_BARED * params.canvas)
    return Parts(Coat(picture, 1 - bare), relief=relief, paper=canvas)


def edge(marks: Marks, plan: Plan, params: OilParams, picture: Floats) -> Redraw:
    return by_strokes(marks, plan, _medium(params))


def under(marks: Marks, plan: Plan, params: OilParams, dab: Array) -> Keys:
    return strokes_under(marks, plan, _medium(params), dab)


def _medium(params: OilParams) -> Medium:
    return Medium(
        hiding=1.0,
        dilution=1.0,
        variation=params.color_variation,
        taper=0.55,
        ragged=0.4 + 1.2 * params.bristles,
        streaks=2 * params.bristles,
        pooling=0.0,
    )


def _height_map(
    thickness: Floats, weave: Floats, thin: Floats, plan: Plan, params: OilParams
) -> Floats:
    """The surface's height in pixels: the paint, and the canvas's weave where the paint is thin."""
    weave = weave * (thin * np.float32(0.22 * params.canvas))
    impasto = plan.guidance.care(plan.guidance.shape, 0.6) * np.float32(2.6 * params.impasto)
    return (thickness * impasto + weave) * np.float32(plan.guidance.unit)


def _canvas_spacing(plan: Plan) -> float:
    """The distance in pixels between the particles that carry the weave."""
    return max(30 * plan.guidance.unit, 8)


METHOD = Method(analyse, track, paint, edge=edge, under=under)
