"""Tell a cut from motion that is only hard to follow."""

import cv2
import numpy as np

from flowbrush.arrays import Floats
from flowbrush.media.filters import blur, resize
from flowbrush.motion.matching import gradient_energy

_THUMBNAIL = (54, 96)
_FARTHEST_PAN = (18, 32)
_SMALLEST_SIDE = 16
_EMPTY = 1e-3
"""The standard deviation under which a thumbnail counts as blank."""
_LEAST_FOLLOWED, _LEAST_CORRELATION = 0.5, 0.55
"""A cut is below both."""


def is_cut(previous: Floats, current: Floats, backward_confidence: Floats) -> bool:
    """Whether little of the detail can be followed, and no pan or flash accounts for that.

    All three arrays are (rows, columns) in 0..1. The pictures are grey.
    """
    if min(current.shape) < _SMALLEST_SIDE:
        return False
    detail = np.sqrt(gradient_energy(current)) + np.float32(1e-6)
    followed = float((backward_confidence * detail).sum() / detail.sum())
    return followed < _LEAST_FOLLOWED and _best_correlation(previous, current) < _LEAST_CORRELATION


def _best_correlation(previous: Floats, current: Floats) -> float:
    """The normalised cross-correlation, -1..1, of the pictures' thumbnails at the best shift."""
    first, second = (_band_passed_thumbnail(picture) for picture in (previous, current))
    if min(first.std(), second.std()) < _EMPTY:
        return float(max(first.std(), second.std()) < _EMPTY)
    rows, columns = _FARTHEST_PAN
    centre = second[rows:-rows, columns:-columns]
    scores = cv2.matchTemplate(first, centre, cv2.TM_CCOEFF_NORMED)
    down, across = np.unravel_index(scores.argmax(), scores.shape) - np.array(_FARTHEST_PAN)
    # The centre alone can match by chance, so the whole overlap is scored.
    return max(_correlation(first, second, down, across), _correlation(first, second, 0, 0))


def _band_passed_thumbnail(picture: Floats) -> Floats:
    thumbnail = resize(picture, _THUMBNAIL)
    return blur(thumbnail, 0.8) - blur(thumbnail, 4.0)


def _correlation(first: Floats, second: Floats, down: int, across: int) -> float:
    first = first[max(down, 0) :, max(across, 0) :]
    second = second[max(-down, 0) :, max(-across, 0) :]
    height, width = map(min, first.shape, second.shape)
    first, second = first[:height, :width], second[:height, :width]
    return float((first * second).sum() / np.sqrt((first**2).sum() * (second**2).sum() + 1e-12))
