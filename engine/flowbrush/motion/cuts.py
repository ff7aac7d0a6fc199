"""Tell a cut from motion that is only hard to follow."""

import math

import cv2
import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.media.filters import blur, gradient, length, reduced_shape, resize

_THUMBNAIL = (54, 96)
_FARTHEST_PAN = (18, 32)
_SMALLEST_SIDE = 16
_EMPTY = 1e-3
"""The standard deviation under which a thumbnail counts as blank."""
_LEAST_FOLLOWED, _LEAST_CORRELATION = 0.5, 0.55
"""The share of the detail that flow follows, and the best correlation. Either rules out a cut, and
so does a good part of both, as when traffic passes through half of the picture."""
_LEAST_CHANGE, _CHANGE_SHARE = 0.004, 0.1
"""A cell has changed if it differs by this much, and by this share of a large difference."""
_LEAST_AREA = 0.04
"""The share of the cells that a cut changes. A mark that appears on a blank picture is less."""
_SMALLEST_PICTURE, _OFF_CENTRE = 0.2, 0.15
"""The least area of a picture within a frame, and how far it may lie off centre, as shares."""
_LEAST_RIM = 0.8
"""The share of a rectangle's outline that changes, if it is a picture inside a frame. A figure
touches the rectangle around it only here and there."""


def is_cut(previous: Floats, current: Floats, backward_confidence: Floats) -> bool:
    """Whether little of the detail can be followed, and no pan or flash accounts for that.

    All three arrays are (rows, columns) in 0..1. The pictures are grey. Bars, frames and logos,
    which stay as they are, do not count.
    """
    if min(current.shape) < _SMALLEST_SIDE:
        return False
    first, second = resize(previous, _THUMBNAIL), resize(current, _THUMBNAIL)
    if (np.abs(first - second) > _LEAST_CHANGE).mean() < _LEAST_AREA:
        return False
    changing = _changing_picture(first, second)
    half = resize(current, reduced_shape(shape_of(current), 2))
    detail = length(*gradient(half)) + np.float32(1e-6)
    followed = resize(resize(backward_confidence, shape_of(detail)) * detail, _THUMBNAIL)
    share = (followed * changing).sum() / (resize(detail, _THUMBNAIL) * changing).sum()
    if share >= _LEAST_FOLLOWED:
        return False
    # The part that changes is enlarged to a whole thumbnail, so that a pan is measured against it.
    left, top, width, height = cv2.boundingRect(changing.astype(np.uint8))
    first, second, changing = (
        resize(each[top : top + height, left : left + width], _THUMBNAIL)
        for each in (first, second, changing)
    )
    correlation = _best_correlation(_band_passed(first, changing), _band_passed(second, changing))
    return math.hypot(share / _LEAST_FOLLOWED, max(correlation, 0) / _LEAST_CORRELATION) < 1


def _changing_picture(first: Floats, second: Floats) -> Floats:
    """For two thumbnails: 0 on what is laid over or around the picture and never changes, else 1.

    A locked-off shot does not change either, but what moves in it does not fill a large rectangle
    in the middle. Such a shot counts as a whole.
    """
    whole, square = np.ones(_THUMBNAIL, np.float32), np.ones((3, 3), np.uint8)
    change = cv2.blur(np.abs(first - second), (3, 3))
    changed = change > max(_LEAST_CHANGE, _CHANGE_SHARE * float(np.quantile(change, 0.9)))
    # Eroding takes back the blur, and the cells that an overlay covers in part.
    inner = cv2.erode(changed.astype(np.uint8), square, iterations=2)
    left, top, width, height = cv2.boundingRect(inner)
    if width * height < _SMALLEST_PICTURE * whole.size:
        return whole
    middle = np.array([top + height / 2, left + width / 2]) / _THUMBNAIL
    within = changed[top : top + height, left : left + width]
    rim = (within[[0, -1]].mean() + within[:, [0, -1]].mean()) / 2
    if np.abs(middle - 0.5).max() > _OFF_CENTRE or rim < _LEAST_RIM:
        return whole
    return inner.astype(np.float32)


def _best_correlation(first: Floats, second: Floats) -> float:
    """The normalised cross-correlation, -1..1, of band-passed thumbnails at the best shift."""
    if min(first.std(), second.std()) < _EMPTY:
        return float(max(first.std(), second.std()) < _EMPTY)
    rows, columns = _FARTHEST_PAN
    centre = second[rows:-rows, columns:-columns]
    scores = cv2.matchTemplate(first, centre, cv2.TM_CCOEFF_NORMED)
    down, across = np.unravel_index(scores.argmax(), scores.shape) - np.array(_FARTHEST_PAN)
    # The centre alone can match by chance, so the whole overlap is scored.
    return max(_correlation(first, second, down, across), _correlation(first, second, 0, 0))


def _band_passed(thumbnail: Floats, weight: Floats) -> Floats:
    """A difference of Gaussians, to which only the cells with `weight` contribute."""
    fine, broad = (
        blur(thumbnail * weight, sigma) / (blur(weight, sigma) + np.float32(1e-6))
        for sigma in (0.8, 4.0)
    )
    return (fine - broad) * weight


def _correlation(first: Floats, second: Floats, down: int, across: int) -> float:
    first = first[max(down, 0) :, max(across, 0) :]
    second = second[max(-down, 0) :, max(-across, 0) :]
    height, width = map(min, first.shape, second.shape)
    first, second = first[:height, :width], second[:height, :width]
    return float((first * second).sum() / np.sqrt((first**2).sum() * (second**2).sum() + 1e-12))
