"""Tone mapping for media that darken a light ground: how much pigment, and of which colour."""

import dataclasses
import math

import cv2
import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.analysis.bilateral import denoised
from flowbrush.media.filters import blur, grey, reduced_shape, resize, rgb_of
from flowbrush.media.frame import Edges, Frame
from flowbrush.media.mattes import filled, on_white

_TARGET_MEAN = 0.6
_SHADOW_REACH, _MOST_OPENING = 70, 0.08
"""Over how many pixels of a 1080-high picture shadows are compared, and the most that counts."""


def within_unit(values: Floats) -> Floats:
    """Clipped to 0..1, in half the time that NumPy takes. `values` may be overwritten."""
    values = np.ascontiguousarray(values)
    cv2.threshold(values, 1, 0, cv2.THRESH_TRUNC, values)
    return cv2.threshold(values, 0, 0, cv2.THRESH_TOZERO, values)[1]


def auto_exposure(frame: Frame) -> Floats:
    """(height, width, 3) in 0..1: the picture over white, brightened if the scene is dark.

    Gain and gamma come from means only, which change as smoothly as the shot does and so do not
    flicker. With a focus, the picture is exposed for its subject.
    """
    small = reduced_shape(frame.shape, frame.shape[0] // 135)
    weights = np.full(small, 1e-6, np.float32)
    weights += 1 if frame.alpha is None else resize(frame.alpha, small)
    brightness = (grey(resize(frame.over(0.0), small)) / weights).clip(0, 1)
    if (emphasis := frame["emphasis"]) is not None:
        weights *= 1.1 + resize(emphasis, small)
    white = np.average(brightness**6, weights=weights) ** (1 / 6)
    gain = 1 / min(max(1.25 * white, 0.3), 1) ** 0.7
    mean = np.average(brightness, weights=weights) * gain
    gamma = max(math.log(_TARGET_MEAN) / math.log(min(max(mean, 0.01), _TARGET_MEAN)), 0.3) ** 0.65
    # The toe keeps noise in the blacks from being raised without limit.
    toe = np.float32(0.02)
    rgb = np.multiply(frame.rgb, np.float32(gain), order="C")
    rgb += toe
    cv2.pow(rgb, gamma, rgb)
    rgb -= toe**gamma
    rgb *= np.float32(1 / ((1 + toe) ** gamma - toe**gamma))
    return on_white(dataclasses.replace(frame, rgb=within_unit(rgb)))


def open_shadows(rgb: Floats, unit: float) -> Floats:
    """(height, width, 3) in 0..1 with more local contrast in the dark, where a figure gets lost.

    Lights and strong edges are left alone, so there are no halos. `unit` is `Frame.unit`.
    """
    shape = shape_of(rgb)
    small = resize(rgb, reduced_shape(shape, 4 * unit))
    sigma = _SHADOW_REACH * unit * len(small) / shape[0]
    dark = ramp(grey(small), 0.6, 0.35) + np.float32(1e-3)
    around = blur(small * rgb_of(dark), sigma) / rgb_of(blur(dark, sigma))
    apart = (small - around).clip(-_MOST_OPENING, _MOST_OPENING)
    return within_unit(rgb + resize(apart * rgb_of(dark * np.float32(1.3)), shape))


def readable(frame: Frame, lift: float) -> Floats:
    """(height, width, 3) in 0..1: the picture with its shadows opened up.

    `lift` is the share of `auto_exposure`'s brightening that it gets too.
    """
    grid = reduced_shape(frame.shape, 2 * frame.unit)
    alpha = None if frame.alpha is None else resize(frame.alpha, grid)
    rgb = filled(frame)
    small = resize(rgb, grid)
    exposed = auto_exposure(Frame(frame.number, small, alpha, edges=Edges(painted=True)))
    change = open_shadows(exposed, frame.unit * grid[0] / frame.shape[0]) - exposed
    change = 0.5 * change + np.float32(lift) * (exposed - small)
    return within_unit(rgb + resize(change, frame.shape))


def shade(lightness: Floats, unit: float, highlights: float) -> Floats:
    """(height, width) darkness, from 0 for bare ground to 1, with local contrast raised.

    `lightness` is in 0..1, and about the top share `highlights` of that range is left bare. `unit`
    is `Frame.unit`.
    """
    smooth = denoised(lightness, 0.06, max(2 * unit, 1))
    relief = smooth - _guided_filter(smooth, 36 * unit)
    smooth += 0.9 * relief
    amount = (np.float32(1 - highlights) - smooth) * np.float32(1 / (1 - highlights))
    # A soft start, or the border of the bare ground would show as a line.
    amount += np.float32(0.1)
    amount *= ramp(amount, -0.1, 0.25)
    return (amount * np.float32(1 / 1.1)).clip(0, 1)


def _guided_filter(image: Floats, sigma: float) -> Floats:
    """A blur of `sigma` pixels that stops at strong edges, and so leaves no halos.

    See He, Sun and Tang, "Guided Image Filtering" (2010). The image is its own guide.
    """
    shape = shape_of(image)
    small = resize(image, reduced_shape(shape, sigma // 4))
    sigma *= small.shape[0] / shape[0]
    mean = blur(small, sigma)
    variance = np.maximum(blur(small * small, sigma) - mean * mean, 0)
    kept = variance / (variance + np.float32(0.14**2))
    return resize(blur(kept, sigma), shape) * image + resize(blur(mean * (1 - kept), sigma), shape)


def lightness_for_colour(rgb: Floats, share: float) -> Floats:
    """(height, width): grey, mixed with this `share` of the darkest channel.

    A saturated yellow is bright, but still needs pigment.
    """
    red, green, blue = cv2.split(rgb)
    return cv2.addWeighted(grey(rgb), 1 - share, np.minimum(np.minimum(red, green), blue), share, 0)


def lightness_and_pigment(rgb: Floats, color: float, unit: float) -> tuple[Floats, Floats | None]:
    """The lightness to shade by, (height, width), and the pigment, (height, width, 3).

    The pigment is each channel's absorption relative to the strongest, 0..1. `color` runs from 0,
    which gives grey and no pigment, to 1. `unit` is `Frame.unit`.
    """
    if color == 0:
        return grey(rgb), None
    absorbed = np.float32(0.03) - cv2.log(blur(rgb, max(unit, 0.7)) * np.float32(0.9) + 0.1)
    red, green, blue = cv2.split(absorbed)
    pigment = absorbed / rgb_of(np.maximum(np.maximum(red, green), blue))
    return lightness_for_colour(rgb, 0.6 * color), cv2.pow(pigment, 1.5 * color)
