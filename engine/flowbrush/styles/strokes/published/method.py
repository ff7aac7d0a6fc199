"""The steps of Saito and Nakajima. They treat stills, so only the seed lasts between frames.

Marker mixes by equation 5, with a = 1 - `translucency`. Equation 4 is not used, because it
disagrees with the paper's definition of a.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from flowbrush.arrays import Floats
from flowbrush.marks.finishing.parts import Coat, Parts
from flowbrush.marks.placement.particles import TimeStep, without_motion
from flowbrush.media.filters import grey, reduced_shape, resize
from flowbrush.media.frame import Frame
from flowbrush.media.mattes import on_white
from flowbrush.styles.strokes.params import MarkerParams, StrokeParams
from flowbrush.styles.strokes.published.covering import cover
from flowbrush.styles.strokes.published.local_spectra import Fields, local_fields
from flowbrush.styles.style import FOR_PAINT, Marks, Method, Neighbour

# The window is 16 pixels of a picture about as high as the paper's.
_ANALYSED_HEIGHT = 540
_STRIDE = 2
"""The distance between windows, in pixels of the picture that is analysed."""
_OIL_COATS, _MARKER_COATS = 2, 1


@dataclass(frozen=True)
class Features:
    rgb: Floats = field(metadata=FOR_PAINT)
    fields: Fields = field(metadata=FOR_PAINT)
    unit: float
    zoom: float
    """The frame's height over that of the picture that was analysed."""


def analyse(frame: Frame, params: StrokeParams) -> Features:
    rgb = on_white(frame)
    small = resize(grey(rgb), reduced_shape(frame.shape, frame.shape[0] / _ANALYSED_HEIGHT))
    fields = local_fields(small, _STRIDE, -math.radians(params.stroke_angle))
    return Features(rgb, fields, frame.unit, frame.shape[0] / small.shape[0])


def track(marks: Marks, features: Features, timestep: TimeStep, params: StrokeParams) -> Marks:
    kept, still = without_motion(marks, timestep)
    return kept | {"key": np.array(still.key("starts"))}


def paint(
    marks: Marks, features: Features, params: StrokeParams, ahead: Sequence[Neighbour]
) -> Parts:
    reach, radius = (
        max(round(size * features.unit / features.zoom / 2), 1)
        for size in (params.stroke_length, params.stroke_width)
    )
    if isinstance(params, MarkerParams):
        coats, hiding = _MARKER_COATS, 1 - params.translucency
    else:
        coats, hiding = _OIL_COATS, 1.0
    picture, _ = cover(
        features.rgb,
        features.fields,
        stride=_STRIDE,
        zoom=features.zoom,
        reach=reach,
        radius=radius,
        coats=coats,
        hiding=hiding,
        key=int(marks["key"]),
    )
    return Parts(Coat(picture, multiplies=isinstance(params, MarkerParams)))


METHOD = Method(analyse, track, paint)
