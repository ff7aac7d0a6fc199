"""Small dark things, such as eyes and lips, by which a face is read."""

from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Floats, Shape, shape_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.media.filters import blur, resize

_WIDEST, _TALLEST_BAR = 24, 16
"""In pixels of a 1080-high picture."""
_GRAIN = 1.2
"""In such pixels: the sigma of what is smoothed away first."""
_TEXTURE_CONTRAST = 0.015
"""From this relative contrast in both directions on, a pixel counts as textured."""
_SMOOTH, _ROUGH = 0.18, 0.26
"""The textured share of a surface. Skin is below the first, and fur or foliage above the second."""


class Accents(NamedTuple):
    """Both are (height, width) in 0..1."""

    every: Floats
    """All small dark things. They are weakened where they crowd, as in fur."""
    facial: Floats
    """Those that lie level on a smooth surface, as eyes and lips do, even if they are faint."""


def dark_accents(light: Floats, unit: float) -> Accents:
    """From a (height, width) lightness in 0..1, by morphological black top-hats.

    `unit` is the pixels of `light` for each of a 1080-high picture's.
    """
    light = blur(light, _GRAIN * unit)
    darker = _top_hat(light, _WIDEST * unit, _WIDEST * unit)
    strong = ramp(darker - 0.8 * blur(darker, _WIDEST * unit), 0.02, 0.24)
    facial = _level_bars(light, unit)
    return Accents(np.maximum(strong, facial), facial)


def facial_accents(light: Floats, unit: float) -> Floats:
    """Only the `facial` ones of `dark_accents`, in less time."""
    return _level_bars(blur(light, _GRAIN * unit), unit)


def accents_to_ink(light: Floats, unit: float, grid: Shape) -> Floats:
    """`every` one of `dark_accents`, found on a coarser `grid` and enlarged to `light`'s size."""
    found = dark_accents(resize(light, grid), unit * grid[0] / len(light))
    return resize(found.every, shape_of(light))


def near_accents(accents: Floats, unit: float) -> Floats:
    """(height, width) in 0..1: 1 on and between accents, where marks should not compete."""
    return ramp(blur(accents, 18 * unit), 0.004, 0.04)


def within_face(facial: Floats, unit: float) -> Floats:
    """`near_accents` for the firmer of the `facial` ones. A cloud or a ripple gives faint ones."""
    return near_accents(ramp(facial, 0.3, 1), unit)


def _level_bars(light: Floats, unit: float) -> Floats:
    """A face is often lit from the side, so a pixel is compared with those above and below it."""
    relative = np.reciprocal(light + np.float32(0.2))
    level = _top_hat(light, _TALLEST_BAR * unit, 0) * relative
    upright = _top_hat(light, 0, _TALLEST_BAR * unit) * relative
    textured = np.minimum(np.minimum(level, upright) * np.float32(1 / _TEXTURE_CONTRAST), 1)
    roughness = blur(textured, _WIDEST * unit)
    bars = ramp(blur(level - 0.3 * upright, unit), 0.015, 0.14)
    # In the blacks, noise alone has that much contrast.
    return bars * ramp(roughness, _ROUGH, _SMOOTH) * ramp(light, 0.08, 0.18)


def _top_hat(light: Floats, height: float, width: float) -> Floats:
    """How much darker than their surroundings things are that a box of this size would cover."""
    box = np.ones([2 * round(side / 2) + 1 for side in (height, width)], np.uint8)
    return cv2.morphologyEx(light, cv2.MORPH_BLACKHAT, box)
