"""Small dark things, such as eyes and lips, by which a face is read."""

import cv2
import numpy as np

from flowbrush.arrays import Floats
from flowbrush.interpolation import ramp
from flowbrush.media.filters import blur

_WIDEST = 24
"""In pixels of a 1080-high picture."""


def dark_accents(light: Floats, unit: float) -> Floats:
    """(height, width) in 0..1, from a lightness in 0..1, by a morphological black top-hat.

    They are weakened where they crowd, as in fur. `unit` is the pixels of `light` for each of a
    1080-high picture's.
    """
    light, side = blur(light, 1.2 * unit), 2 * round(_WIDEST * unit / 2) + 1
    darker = cv2.morphologyEx(light, cv2.MORPH_CLOSE, np.ones((side, side), np.uint8)) - light
    return ramp(darker - 0.8 * blur(darker, _WIDEST * unit), 0.02, 0.24)


def near_accents(accents: Floats, unit: float) -> Floats:
    """(height, width) in 0..1: 1 on and between accents, where marks should not compete."""
    return ramp(blur(accents, 18 * unit), 0.004, 0.04)
