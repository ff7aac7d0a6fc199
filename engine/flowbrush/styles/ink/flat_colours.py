"""A colourist's flats: even colours, in a light tone and two of shadow."""

import cv2
import numpy as np

from flowbrush.arrays import Floats, Shape
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.analysis.bilateral import flattened
from flowbrush.media.filters import blur, gradient, length, resize, rgb_of

_TONES = (0.72, 0.72), (0.48, 0.62), (0.2, 0.35)
"""Below each brightness, the colour is multiplied by this again. The last gives the spot blacks."""
_SATURATION = 1.15


def flat_colours(rgb: Floats, pixel: float) -> tuple[Floats, Floats]:
    """The colours at full brightness, and how dark the picture is, from 0 to 1."""
    even = flattened(flattened(rgb))
    red, green, blue = cv2.split(even)
    brightest = np.maximum(np.maximum(red, green), blue)
    hues = (even + np.float32(0.06)) / rgb_of(brightest + np.float32(0.06))
    return cv2.pow(flattened(hues), _SATURATION), 1 - blur(brightest, 1.5 * pixel)


def in_tones(flats: Floats, shade: Floats, shape: Shape) -> Floats:
    """(*shape, 3). The borders between the tones are a pixel wide, at any size."""
    light = resize(1 - shade, shape)
    # The least width keeps a tone from flashing over a plain area that lies on its limit.
    width = length(*gradient(light)) + np.float32(0.004)
    tone = np.full(shape, 0.95, np.float32)
    for limit, factor in _TONES:
        tone *= 1 - np.float32(1 - factor) * ramp((light - np.float32(limit)) / width, 0.8, -0.8)
    return resize(flats, shape) * rgb_of(tone)
