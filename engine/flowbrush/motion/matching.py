"""How well a flow explains two pictures."""

import cv2
import numpy as np

from flowbrush.arrays import Floats
from flowbrush.media.filters import blur, gradient
from flowbrush.motion.warping import warp

QUANTIZATION = np.float32((0.5 / 255) ** 2)
"""A squared difference that 8-bit rounding alone can cause."""
WINDOW = 2.5
"""The sigma, in grid pixels, of the neighbourhood over which pictures are compared."""


def exposure_ratio(picture: Floats, other: Floats) -> np.float32:
    """The gain that makes `other` as bright as `picture`, so that a fade is not seen as motion."""
    return np.float32(np.median((picture[::4, ::4] + 0.01) / (other[::4, ::4] + 0.01)))


def mismatch(picture: Floats, other: Floats, flow: Floats) -> Floats:
    """The local mean squared difference between `picture` and `other` seen through `flow`."""
    difference = picture - warp(other, flow, cv2.INTER_CUBIC)
    return blur(difference * difference, WINDOW)


def texture(picture: Floats) -> Floats:
    """The local mean squared gradient: about the mismatch that one pixel of error would cause."""
    dx, dy = gradient(picture)
    return blur(dx * dx + dy * dy, WINDOW)
