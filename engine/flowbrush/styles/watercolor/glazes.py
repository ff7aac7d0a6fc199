"""The washes, from light to dark: where each one ends, and how its pigment dries."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Floats
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.displacing import displaced
from flowbrush.media.filters import blur, gradient, length
from flowbrush.styles.watercolor.params import WatercolorParams
from flowbrush.styles.watercolor.water import Sheet


class Glaze(NamedTuple):
    """One transparent wash, on the tone's grid."""

    inside: Floats
    """The signed distance into the wash, in half widths of its border. It covers fully from 1."""
    density: Floats
    """The optical density that it leaves where it covers."""
    warmth: Floats
    """How far its pigment is off the picture's colour, about -1 for blue to 1 for orange."""


class _Recipe(NamedTuple):
    level: float
    """The tone from which on it is laid."""
    density: float
    breadth: float
    """From 0 for a fine brush that keeps to the picture, to 1 for a broad and careless one."""
    warmth: float


# Lights are warm and shadows cool, as painters mix them.
_RECIPES = (
    _Recipe(level=0.07, density=0.14, breadth=0.6, warmth=0.5),
    _Recipe(level=0.25, density=0.16, breadth=1.0, warmth=0.15),
    _Recipe(level=0.44, density=0.22, breadth=0.75, warmth=-0.15),
    _Recipe(level=0.63, density=0.28, breadth=0.55, warmth=-0.4),
    _Recipe(level=0.82, density=0.36, breadth=0.35, warmth=-0.45),
)
_GOLDEN_ANGLE = 2.4
"""Each glaze mixes the same noises at another angle, so that no two borders run alike."""
_WOBBLE, _RUN = 0.07, 0.4
"""How far a border strays on dry paper, and how far paint runs on wet, in brush sizes."""
_DRY_BORDER, _WET_BORDER = 1.3, 30
"""Half the width of a border, in pixels of a 1080-high picture."""
_WHITE_MARGIN = 0.16
"""A glaze whose level is below this strays less, so that it stays off white."""


def glazes_on(sheet: Sheet, params: WatercolorParams) -> Iterator[Glaze]:
    textures, brush = sheet.textures, params.brush_size * sheet.pixel
    simplified = (_broad_shapes(sheet.tone, brush) - sheet.tone) * np.minimum(sheet.free, 1)
    run = blur(sheet.tone, _RUN * brush)
    # Even wet paper stays white where there is no paint near to run into it.
    painted = ramp(np.maximum(run, sheet.tone), 0.005, 0.04)
    for index, recipe in enumerate(_RECIPES):
        across, down = _turned(textures.blots, _GOLDEN_ANGLE * index)
        drift, tint = _turned(textures.broad[1:], _GOLDEN_ANGLE * index)
        stray = sheet.free * np.float32(recipe.breadth * straying(params))
        wet = sheet.wet * ramp(drift, -1.6, 0.2)

        seen: Floats = sheet.tone + simplified * np.float32(math.sqrt(recipe.breadth))
        seen = displaced(seen, wobble(across * stray, down * stray, brush))
        seen += (run - seen) * wet
        brushed = np.float32(0.034 * (-1) ** index) * textures.strokes + 0.028 * tint
        seen += brushed * stray * np.float32(min(recipe.level / _WHITE_MARGIN, 1))
        excess = seen - np.float32(recipe.level)

        inside = _inside(excess, wet, sheet)
        graded, turbulence = 2.2 * excess.clip(0, 0.17), 0.3 * drift
        density = 0.78 + graded + turbulence + _dried_rim(inside, sheet.pixel) * (1 - wet)
        density = np.maximum(density, 0) * np.float32(recipe.density)
        density *= painted
        yield Glaze(inside, density, 0.7 * tint + np.float32(recipe.warmth))


def straying(params: WatercolorParams) -> float:
    """How far the hand strays, relative to the default."""
    return 0.25 + 1.5 * params.looseness


def wobble(across: Floats, down: Floats, brush: float) -> Floats:
    """(rows, columns, 2) offsets from two noises, for a brush of this many of the grid's pixels."""
    return cv2.merge([across, down]) * np.float32(_WOBBLE * brush)


def accents_on(sheet: Sheet, params: WatercolorParams) -> Floats:
    """The optical density that a fine brush adds to small dark things, such as eyes and lips."""
    darker = blur(sheet.tone, 0.8 * sheet.pixel) - blur(sheet.tone, 5 * sheet.pixel)
    faintest = 0.08 - 0.06 * params.detail
    density = ramp(darker, faintest, faintest + 0.04) * (0.18 + 2.4 * darker)
    return density * np.float32(params.detail)


def _broad_shapes(tone: Floats, brush: float) -> Floats:
    """The tone without what is much narrower than the brush. Large shapes keep their outlines."""
    side = 2 * round(0.14 * brush) + 1
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (side, side))
    closed = cv2.morphologyEx(tone, cv2.MORPH_CLOSE, disc)
    return blur(cv2.morphologyEx(closed, cv2.MORPH_OPEN, disc), 0.04 * brush)


def _turned(noises: tuple[Floats, ...], angle: float) -> tuple[Floats, Floats]:
    first, second = noises
    cos, sin = math.cos(angle), math.sin(angle)
    return cv2.addWeighted(first, cos, second, sin, 0), cv2.addWeighted(first, -sin, second, cos, 0)


def _inside(excess: Floats, wet: Floats, sheet: Sheet) -> Floats:
    """`Glaze.inside` for a wash that ends where `excess` is 0. A wet border is feathery."""
    slope = blur(length(*gradient(excess)), 2 * sheet.pixel) * np.float32(sheet.pixel)
    distance = excess / (slope + np.float32(0.0008))
    soaked = wet * wet
    distance += sheet.textures.feather * (0.3 + 3 * soaked)
    # A border that is narrower than a pixel would twinkle as it moves.
    return distance / (max(_DRY_BORDER, 0.9 / sheet.unit) + _WET_BORDER * soaked)


def _dried_rim(inside: Floats, pixel: float) -> Floats:
    """Edge darkening: as a wash dries, its pigment is drawn to the border. Relative to the wash."""
    return blur(ramp(inside, 1, -1), 2.6 * pixel) * np.float32(2.4)
