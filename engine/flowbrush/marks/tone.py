"""For media that darken a light ground: how much each pixel asks for, and of which colour."""

import math

import cv2
import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.interpolation import ramp
from flowbrush.media.filters import blur, grey, reduced_shape, resize, rgb_of
from flowbrush.media.frame import Frame

_MIDDLE = 0.6


def auto_exposure(frame: Frame) -> Floats:
    """The picture as an artist's eye adapts to it, over white: a dark scene opens up.

    Only means are measured, which change as smoothly as the shot does.
    """
    small = reduced_shape(frame.shape, frame.shape[0] // 135)
    weights = np.full(small, 1e-6, np.float32)
    weights += 1 if frame.alpha is None else resize(frame.alpha, small)
    brightness = (grey(resize(frame.over(0.0), small)) / weights).clip(0, 1)
    white = np.average(brightness**6, weights=weights) ** (1 / 6)
    gain = 1 / min(max(1.25 * white, 0.3), 1) ** 0.7
    mean = np.average(brightness, weights=weights) * gain
    gamma = max(math.log(_MIDDLE) / math.log(min(max(mean, 0.01), _MIDDLE)), 0.3) ** 0.65
    # The toe keeps noise in the blacks from being raised without limit.
    toe = np.float32(0.02)
    rgb = cv2.pow(frame.rgb * np.float32(gain) + toe, gamma)
    rgb -= toe**gamma
    rgb *= np.float32(1 / ((1 + toe) ** gamma - toe**gamma))
    return Frame(frame.number, rgb.clip(0, 1), frame.alpha).over(1.0)


def shade(lightness: Floats, unit: float, highlights: float) -> Floats:
    """0 for bare ground to 1 for the deepest shadow, with the modelling of forms brought out."""
    smooth = cv2.bilateralFilter(lightness, 5, 0.06, max(2 * unit, 1))
    relief = smooth - _surroundings(smooth, 36 * unit)
    smooth += 0.9 * relief
    amount = (np.float32(1 - highlights) - smooth) * np.float32(1 / (1 - highlights))
    # A soft start, or the border of the bare ground would show as a line.
    amount += np.float32(0.1)
    amount *= ramp(amount, -0.1, 0.25)
    return (amount * np.float32(1 / 1.1)).clip(0, 1)


def _surroundings(image: Floats, sigma: float) -> Floats:
    """A blur that stops at strong edges (He et al., "Guided Image Filtering"), so no halos."""
    shape = shape_of(image)
    small = resize(image, reduced_shape(shape, sigma // 4))
    sigma *= small.shape[0] / shape[0]
    mean = blur(small, sigma)
    variance = np.maximum(blur(small * small, sigma) - mean * mean, 0)
    kept = variance / (variance + np.float32(0.14**2))
    return resize(blur(kept, sigma), shape) * image + resize(blur(mean * (1 - kept), sigma), shape)


def lightness_and_pigment(rgb: Floats, color: float, unit: float) -> tuple[Floats, Floats | None]:
    """The lightness to shade by, and each channel's share of the light that the medium absorbs."""
    brightness = grey(rgb)
    if color == 0:
        return brightness, None
    # A yellow is bright, yet a coloured medium has to work for it.
    red, green, blue = cv2.split(rgb)
    weakest = np.minimum(np.minimum(red, green), blue)
    lightness = brightness + np.float32(0.6 * color) * (weakest - brightness)
    absorbed = np.float32(0.03) - cv2.log(blur(rgb, max(unit, 0.7)) * np.float32(0.9) + 0.1)
    red, green, blue = cv2.split(absorbed)
    pigment = absorbed / rgb_of(np.maximum(np.maximum(red, green), blue))
    return lightness, cv2.pow(pigment, 1.5 * color)
