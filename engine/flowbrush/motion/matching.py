"""Photometric error: how well a flow maps one grey picture onto another."""

import cv2
import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.media.filters import blur, gradient, reduced_shape, resize
from flowbrush.motion.warping import pixel_grid, warp_bicubic

QUANTIZATION = np.float32((0.5 / 255) ** 2)
"""A squared difference that 8-bit rounding alone can cause."""
_DARKEST = 0.08
"""Below this, a gain would bring up only noise."""
WINDOW = 2.5
"""The sigma, in grid pixels, of the neighbourhood over which pictures are compared."""


def standard_gain(picture: Floats) -> float:
    """The gain that brings a grey or RGB picture, even a dark one, to a usual brightness."""
    samples = picture[::8, ::8]
    return 0.5 / max(float(samples.mean() + samples.std()), _DARKEST)


def exposure_ratio(picture: Floats, other: Floats, flow: Floats) -> np.float32:
    """The gain that makes `other` as bright as `picture`, so that a fade is not seen as motion."""
    samples = np.s_[::4, ::4]
    places = pixel_grid(shape_of(flow))[samples] + flow[samples]
    found = cv2.remap(other, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return np.float32(np.median((picture[samples] + 0.01) / (found + 0.01)))


def warping_error(picture: Floats, other: Floats, flow: Floats) -> Floats:
    """(rows, columns) local mean squared difference of `picture` and `other` warped by `flow`."""
    difference = picture - warp_bicubic(other, flow)
    return _in_window(difference * difference)


def pattern_error(picture: Floats, other: Floats, flow: Floats) -> Floats:
    """`warping_error` without the local mean of the difference, which a change of light causes."""
    difference = picture - warp_bicubic(other, flow)
    return np.maximum(_in_window(difference * difference) - _in_window(difference) ** 2, 0)


def gradient_energy(picture: Floats) -> Floats:
    """The local mean squared gradient: about the mismatch that one pixel of error would cause."""
    dx, dy = gradient(picture)
    return _in_window(dx * dx + dy * dy)


def _in_window(values: Floats) -> Floats:
    """A Gaussian mean over `WINDOW`, taken at half size. Resizing does a part of the blurring."""
    shape = shape_of(values)
    return resize(blur(resize(values, reduced_shape(shape, 2)), 0.46 * WINDOW), shape)
