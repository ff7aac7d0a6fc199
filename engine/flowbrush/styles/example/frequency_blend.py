"""Blend by frequency band: the painting's strokes, with the frame's broad colours and edges."""

import cv2
import numpy as np

from flowbrush.arrays import Floats
from flowbrush.interpolation import ramp
from flowbrush.media.filters import blur, channel_sum, gradient, rgb_of
from flowbrush.media.frame import REFERENCE_HEIGHT
from flowbrush.motion.warping import warp

# The sigmas, in pixels of a 1080-high picture, that part the high, middle and low bands.
_STROKE_SIGMA, _BROAD_SIGMA = 2.2, 16
# The frame's detail is measured as a root mean square in Lab within this sigma. The frame counts as
# plain below the first level, and as busy above the second.
_DETAIL_SIGMA, _PLAIN, _BUSY = 5, 3, 16


def blend_bands(patchwork: Floats, target: Floats, fidelity: float, frame_colour: float) -> None:
    """Give `patchwork` the low band of `target`, and more of its detail as `fidelity` rises to 1.

    At least the share `frame_colour` of the low band is taken. Both are (height, width, 3) in Lab,
    and both are overwritten, since at 4K each copy is 100 MB.
    """
    unit = len(patchwork) / REFERENCE_HEIGHT
    strokes = blur(patchwork, _STROKE_SIGMA * unit)
    _displace_by_strokes(target, strokes, unit, fidelity)

    target_low, low = blur(target, _BROAD_SIGMA * unit), blur(patchwork, _BROAD_SIGMA * unit)
    target_detail = np.subtract(target, target_low, out=target)
    low_difference = np.subtract(target_low, low, out=target_low)
    busy = _busyness(target_detail, unit) * np.float32(fidelity)
    # Where the frame is busy, the patches give up a part of their own middle and high bands.
    lost_middle = np.subtract(strokes, low, out=low)
    lost_high = np.subtract(patchwork, strokes, out=strokes)
    lost_middle *= rgb_of((np.float32(0.35 * fidelity) + busy).clip(0, 1))
    lost_high *= rgb_of(0.5 * busy)

    low_gain, detail_gain = min(max(0.4 + fidelity, frame_colour), 1), min(0.25 + 1.1 * fidelity, 1)
    cv2.scaleAdd(low_difference, low_gain, patchwork, dst=patchwork)
    cv2.scaleAdd(target_detail, detail_gain, patchwork, dst=patchwork)
    patchwork -= lost_middle
    patchwork -= lost_high


def _displace_by_strokes(target: Floats, strokes: Floats, unit: float, fidelity: float) -> None:
    """Blur `target` in place and warp it by the strokes' gradient, so that edges look brushed."""
    max_shift, sigma = (9 - 8 * fidelity) * unit, (3.2 - 3 * fidelity) * unit
    shift = cv2.merge(gradient(cv2.extractChannel(strokes, 0)))
    shift = np.tanh(shift * np.float32(0.9 * unit)) * np.float32(max_shift)
    target[:] = warp(blur(target, sigma), shift)


def _busyness(detail: Floats, unit: float) -> Floats:
    """(height, width), from 0 where the Lab band `detail` is faint to 1 where it is strong."""
    return ramp(np.sqrt(blur(channel_sum(detail * detail), _DETAIL_SIGMA * unit)), _PLAIN, _BUSY)
