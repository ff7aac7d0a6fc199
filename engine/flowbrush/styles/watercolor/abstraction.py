"""What a painter sees in a frame: broad tones, their pigments, small accents, and distance."""

from dataclasses import dataclass, field

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.analysis.contours import find_contours
from flowbrush.marks.analysis.tone import auto_exposure, lightness_for_colour, shade
from flowbrush.marks.fields.directions import (
    edge_tangents,
    tangents,
)
from flowbrush.marks.guidance import Guidance
from flowbrush.marks.placement.surfaces import relative_depth
from flowbrush.marks.textures.lic import line_integral_convolution
from flowbrush.marks.textures.paper import Paper
from flowbrush.media.filters import blur, reduced_shape, resize
from flowbrush.media.frame import Frame
from flowbrush.styles.style import FOR_PAINT
from flowbrush.styles.watercolor.params import WatercolorParams

_GRID_HEIGHT = 540
_PEN_WIDTH, _TOOTH = 2.8, 1.25
"""In pixels of a 1080-high picture."""
_BRUSH_ANGLE = 12
"""In degrees, where the picture gives no direction."""


@dataclass(frozen=True)
class Features:
    """The planes are on a grid at most 540 high, unless they say otherwise."""

    guidance: Guidance
    tone: Floats
    """From 0 for white to 1 for the deepest shadow, with its texture smoothed along the forms."""
    absorbance: Floats = field(metadata=FOR_PAINT)
    """(rows, columns, 3), above 0: that of the brightened picture, without its texture."""
    distance: Floats | None = field(metadata=FOR_PAINT)
    """From 0 for the nearer things to 1 for the far ones, on a coarser grid. None without depth."""
    contours: Floats | None
    """The pen's pressure, at the frame's size. None without an outline."""
    object_id: Array | None = field(metadata=FOR_PAINT)


def analyse(frame: Frame, params: WatercolorParams) -> Features:
    paper = Paper(params.paper_color, _TOOTH)
    guidance = Guidance.of(frame, saturation=params.saturation, paper=paper)
    grid = reduced_shape(frame.shape, frame.shape[0] / _GRID_HEIGHT)
    exposed = guidance.exposed_colours(frame, grid)
    lightness, pixel = lightness_for_colour(exposed, 0.35), guidance.unit_on(exposed)
    contours = None
    if params.outline:
        contours = find_contours(frame, auto_exposure(frame), _PEN_WIDTH * frame.unit, detail=0.45)
    return Features(
        guidance=guidance.along(lightness, _BRUSH_ANGLE),
        tone=_along_forms(shade(lightness, pixel, 0.2 * params.highlights), pixel, guidance),
        absorbance=0.035 - cv2.log(0.1 + 0.9 * blur(exposed, 2 * pixel)),
        distance=_distance(frame),
        contours=contours,
        object_id=frame["object_id"],
    )


def _along_forms(tone: Floats, pixel: float, guidance: Guidance) -> Floats:
    """Smooth along the edges, which turns speckle into shapes that a brush could make."""
    along = edge_tangents(blur(tone, 1.6 * pixel), 2.5 * pixel)
    smooth = line_integral_convolution(tone, along, 10 * pixel, stride=1.3, tapered=True)
    if guidance.given is None or (guided := guidance.guided_on(shape_of(tone))) is None:
        return smooth
    # Under a guide line, faint texture is drawn out that way. Strong shapes stay.
    along = tangents(guidance.given, shape_of(tone))
    drawn_out = line_integral_convolution(smooth, along, 40 * pixel, stride=2.5, tapered=True)
    change = drawn_out - smooth
    return smooth + change * guided * ramp(blur(np.abs(change), 2 * pixel), 0.15, 0.05)


def _distance(frame: Frame) -> Floats | None:
    if frame["depth"] is None:
        return None
    grid = reduced_shape(frame.shape, 4 * frame.unit)
    return resize(ramp(relative_depth(frame["depth"]), -0.1, 1.1), grid)
