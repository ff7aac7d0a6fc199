"""Where the paper is wet, where water runs back, and where the washes leave gaps."""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.media.filters import blur, gradient, length, resize
from flowbrush.styles.watercolor.abstraction import Features
from flowbrush.styles.watercolor.params import WatercolorParams
from flowbrush.styles.watercolor.textures import Textures

_GUIDED_DRYING = 1.5
"""In units of the noise that wets the paper."""


class Sheet(NamedTuple):
    """The paper as the brush finds it. The planes are on the tone's grid."""

    tone: Floats
    """What is to be painted, from 0 for white to 1 for the deepest shadow."""
    wet: Floats
    """From 0 to 1."""
    free: Floats
    """How far the hand may stray: 1 on plain ground, less on a face, and more in the distance."""
    textures: Textures
    unit: float
    """`Frame.unit`."""
    pixel: float
    """The grid's pixels per pixel of a 1080-high picture."""


def wetted_sheet(
    tone: Floats, features: Features, textures: Textures, params: WatercolorParams
) -> Sheet:
    """Wet the paper in patches and in the distance, but keep it dry where there is detail."""
    unit, pixel = features.guidance.unit, features.guidance.unit_on(tone)
    busy = blur(np.abs(tone - blur(tone, 7 * pixel)), 11 * pixel)
    free = 1 - ramp(busy, 0.012, 0.06) * np.float32(0.2 + 0.6 * params.detail)
    damp = textures.broad[0] + np.float32(2.6 * params.wetness - 1.5)
    if features.distance is not None:
        far = blur(resize(features.distance, shape_of(tone)), 2 * pixel)
        damp += 2.2 * far - 0.4
        free += (1.3 - free) * far * np.float32(0.8)
    free *= features.guidance.care(shape_of(tone), 1, 0.5)
    if (guided := features.guidance.guided_on(shape_of(tone))) is not None:
        # A direction shows only where the paper is dry, and where the strokes shape the washes.
        damp -= _GUIDED_DRYING * guided
        blots = tuple(each * (1 - 0.6 * guided) for each in textures.blots)
        textures = textures._replace(strokes=textures.strokes * (1 + guided), blots=blots)
    wet = ramp(damp, -0.7, 1.1) * np.minimum(free * free, 1)
    return Sheet(tone, wet * np.float32(min(4 * params.wetness, 1)), free, textures, unit, pixel)


def backruns(sheet: Sheet) -> Floats:
    """A factor on the density: water that runs back pushes the pigment out to a ragged front."""
    textures = sheet.textures
    front = textures.broad[1] + 0.25 * textures.blots[0] + 0.09 * textures.feather - 1.05
    ridge, washed_out = 0.5 * ramp(front, -0.25, 0), 0.72 * ramp(front, -0.02, 0.12)
    return 1 + (ridge - washed_out - 0.2 * ramp(front, 0, 0.8)) * sheet.wet * sheet.wet


def brush_marks(sheet: Sheet) -> Floats:
    """A factor on the density: a scanned brush leaves its mark, most of all on dry paper."""
    shown = np.minimum(sheet.free, 1) * (0.36 - 0.18 * sheet.wet)
    return np.maximum(1 + sheet.textures.strokes * shown, 0.1)


def gaps(sheet: Sheet, params: WatercolorParams) -> Floats:
    """From 0 up: above about 0.6, the paper stays bare between washes."""
    tone, wet, free, textures, _, pixel = sheet
    slope = length(*gradient(blur(tone, 4 * pixel))) * np.float32(pixel)
    border = ramp(slope - blur(slope, 4 * pixel), 0.0006, 0.003)
    missed = border * ramp(textures.blots[1] + textures.broad[2], 0.4, 1.2) * ramp(tone, 0.7, 0.4)
    return missed * (1 - wet) * free * np.float32(2.2 * math.sqrt(params.looseness))
