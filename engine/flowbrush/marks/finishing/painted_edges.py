"""Redraw the borders of a matte, such as alpha or a mask, as marks would leave them."""

import functools
from collections.abc import Callable
from typing import TypeAlias

import cv2
import numpy as np

from flowbrush.arrays import Floats
from flowbrush.kernels.interpolation import ramp
from flowbrush.media.filters import blur, gradient, grey, length
from flowbrush.motion.warping import warp

Redraw: TypeAlias = Callable[[Floats], Floats]
"""From one (height, width) matte in 0..1 to another. An even or gently graded one stays so."""

FARTHEST = 18
"""How far a border can be moved, in pixels of a 1080-high picture."""
_STEPS = (1, 2 / 3, 1 / 3)
"""Shares of the way at which the matte is read, so that a thin thing is not stepped over."""


def overshooting(offsets: Floats, unit: float) -> Redraw:
    """Move borders out by the (height, width) `offsets`, or in where those are negative.

    They are in pixels of a 1080-high picture, and `unit` is `Frame.unit`.
    """
    return functools.partial(_moved, offsets.clip(-FARTHEST, FARTHEST) * np.float32(unit), unit)


def by_dark_marks(picture: Floats, unit: float) -> Redraw:
    """A picture's dark marks overshoot, and the lighter ground between them falls short."""
    light = grey(picture)
    darker = blur(light, 7 * unit) - blur(light, unit)
    usual = np.sqrt(blur(darker * darker, 14 * unit)) + np.float32(0.004)
    return overshooting(6 * darker / usual, unit)


def _moved(offsets: Floats, unit: float, matte: Floats) -> Floats:
    """`offsets` are in the frame's pixels."""
    smooth = blur(matte, 0.5 * FARTHEST * unit)
    dx, dy = gradient(smooth)
    # A thin thing would vanish if its marks fell short.
    offsets = np.maximum(offsets, offsets * ramp(smooth, 0.2, 0.5))
    reach = offsets / (length(dx, dy) + np.float32(2e-4 / unit))
    inwards = cv2.merge([dx * reach, dy * reach])
    read = [matte, *(warp(matte, inwards * np.float32(share)) for share in _STEPS)]
    most, least = (functools.reduce(extreme, read) for extreme in (np.maximum, np.minimum))
    return np.where(offsets > 0, most, least)
