"""Watercolour's steps: abstract the picture, lay the glazes, and let them dry on the paper."""

from collections.abc import Sequence

import cv2
import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.analysis.contours import steady_contours
from flowbrush.marks.displacing import displaced
from flowbrush.marks.fields.temporal import steady_amount
from flowbrush.marks.finishing.painted_edges import Redraw, overshooting
from flowbrush.marks.finishing.parts import BLACK, Coat, Parts, coverage_of
from flowbrush.marks.finishing.relief import Relief
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.media.filters import blur, channel_sum, resize, rgb_of
from flowbrush.styles.style import Marks, Method, Neighbour
from flowbrush.styles.watercolor.abstraction import Features, analyse
from flowbrush.styles.watercolor.glazes import accents_on, glazes_on, straying, wobble
from flowbrush.styles.watercolor.params import WatercolorParams
from flowbrush.styles.watercolor.textures import paint_textures, track_textures
from flowbrush.styles.watercolor.water import Sheet, backruns, brush_marks, gaps, wetted_sheet

_TONE_RATE, _TONE_LEEWAY = 0.2, 0.05
"""Of the temporal filter: each new frame's share, and how far the result may lag behind it."""
_WARM_ABSORBANCE = (-0.32, -0.02, 0.34)
"""What a warmth of 1 adds to the absorbance of red, green and blue."""
_GUIDED_STREAKS = 0.3
"""By what share the strokes under a guide line differ in density."""
_INK = 2.4
"""The optical density of the pen's line."""
_PAPER_RELIEF = 0.05
"""The height of the paper's tooth, in pixels of a 1080-high picture."""


def track(marks: Marks, features: Features, timestep: TimeStep, params: WatercolorParams) -> Marks:
    tracked = track_textures(marks, features, timestep, params)
    tracked["tone"] = steady_amount(
        marks.get("tone"), features.tone, timestep, _TONE_RATE, _TONE_LEEWAY
    )
    if features.contours is not None:
        tracked["contours"] = steady_contours(marks.get("contours"), features.contours, timestep)
    if timestep.surface:
        # Its mean over the frames on both sides has less of a render's noise, and does not lag.
        tracked["absorbance"] = features.absorbance
    return tracked


def paint(
    marks: Marks, features: Features, params: WatercolorParams, ahead: Sequence[Neighbour]
) -> Parts:
    guidance, textures = features.guidance, paint_textures(marks, features, params)
    sheet = wetted_sheet(marks["tone"], features, textures, params)
    density, warmth = _lay_glazes(sheet, params)
    density = _dried(density, sheet, params)
    if guidance.materials.brush:
        density *= resize(brush_marks(sheet), guidance.shape)
    if (guided := guidance.guided_on(shape_of(sheet.tone))) is not None:
        streaks = (ramp(textures.strokes, -0.8, 0.8) - 0.5) * _GUIDED_STREAKS
        density *= resize(1 + guided * streaks, guidance.shape)
    absorbance = marks.get("absorbance", features.absorbance)
    absorbance = resize(_pigments(absorbance, warmth, sheet, params), guidance.shape)
    # The Beer-Lambert law.
    washes = Coat(cv2.exp(absorbance * rgb_of(-density)), multiplies=True)
    pen = None
    if params.outline:
        ink = ramp(marks["contours"], 0.1, 0.9) * np.float32(_INK * params.outline)
        pen = Coat(BLACK, coverage_of(ink))
    relief = Relief(textures.tooth * np.float32(_PAPER_RELIEF * guidance.unit), light_angle=90)
    return Parts(washes, pen, relief, paper=textures.paper)


def edge(marks: Marks, features: Features, params: WatercolorParams, picture: Floats) -> Redraw:
    """The outermost wash wobbles with the brush, and catches on the paper's tooth."""
    textures = paint_textures(marks, features, params)
    brushed = (0.07 * textures.blots[0] + 0.06 * textures.strokes) * np.float32(params.brush_size)
    offsets = brushed * np.float32(straying(params)) + 0.8 * textures.feather
    offsets = resize(offsets, features.guidance.shape) + 0.5 * textures.tooth
    return overshooting(offsets, features.guidance.unit)


def _lay_glazes(sheet: Sheet, params: WatercolorParams) -> tuple[Floats, Floats]:
    """The optical density at the frame's size, and the pigment's mean warmth on the tone's grid."""
    shape, roughness = shape_of(sheet.textures.tooth), 0.3 * sheet.textures.tooth
    density = resize(accents_on(sheet, params), shape)
    warmth, total = np.zeros_like(sheet.tone), np.full_like(sheet.tone, 0.02)
    for glaze in glazes_on(sheet, params):
        # The distance is enlarged, not the cover, so that a dry border is sharp at any size.
        cover = ramp(resize(glaze.inside, shape) - roughness, -1, 1)
        density += cover * resize(glaze.density, shape)
        laid = ramp(glaze.inside, -1, 1) * glaze.density
        warmth += laid * glaze.warmth
        total += laid
    return density, warmth / total


def _dried(density: Floats, sheet: Sheet, params: WatercolorParams) -> Floats:
    """The density with backruns, bare gaps, and the pigment settled in the paper's hollows."""
    textures, shape = sheet.textures, shape_of(density)
    density *= resize(backruns(sheet), shape)
    density *= ramp(resize(gaps(sheet, params), shape) * (1 + 0.35 * textures.tooth), 0.8, 0.4)
    density *= 1 - textures.tooth * np.float32(0.16 * params.granulation)
    return density * np.float32(params.pigment)


def _pigments(absorbance: Floats, warmth: Floats, sheet: Sheet, params: WatercolorParams) -> Floats:
    """(rows, columns, 3): each channel's absorbance for a density of 1. Wet colours mingle."""
    brush, textures = params.brush_size * sheet.pixel, sheet.textures
    stray = sheet.free * np.float32(2.4 * straying(params))
    offsets = wobble(textures.blots[0] * stray, textures.blots[1] * stray, brush)
    run = displaced(blur(absorbance, 0.5 * brush), offsets)
    pigments = absorbance + (run - absorbance) * rgb_of(sheet.wet)
    pigments /= rgb_of(channel_sum(pigments) * np.float32(1 / 3))
    warmth = warmth * np.float32(min(params.saturation, 1))
    return pigments * cv2.merge([1 + np.float32(share) * warmth for share in _WARM_ABSORBANCE])


METHOD = Method(analyse, track, paint, edge=edge)
