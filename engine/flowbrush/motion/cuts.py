"""Tell a cut from motion that is only hard to follow."""

import dataclasses
import math

import cv2
import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.media.filters import blur, gradient, length, reduced_shape, resize
from flowbrush.motion.grid import MotionFrame
from flowbrush.motion.occlusion import photometric_confidence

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
_LARGE_PICTURE = 0.3
"""A picture of this area may lie anywhere."""
_UPRIGHT, _LASTING_BORDER = 0.9, 0.5
"""A picture so much narrower than high, as shares, needs borders that keep this much contrast."""
_LEAST_REACH, _LEAST_CHANGED = 0.8, 0.75
"""The shares of the picture that a cut under logos and lettering encloses, and that it changes."""
_OVERLAY_CONTRAST, _FAINTEST_OVERLAY = 2, 0.02
"""An overlay's edges are so many times as steep as the film's median, and at least this steep."""
_SAME_EDGE = 0.93
"""How alike an overlay's edges are in both pictures, where 1 is equal. A flash leaves less."""
_LEAST_FILM = 0.15
"""The share of the cells that overlays must leave, for the film to be judged by those."""
_USUAL_CHANGE = 0.08
"""The median change of detail at a cut, at least, as a share of a large one."""
_HEADROOM = 1.25
"""How much brighter the film's pixels may be than its brightest cell."""
_SQUARE, _LINE_OF_TEXT = np.ones((3, 3), np.uint8), np.ones((1, 21), np.uint8)


def is_cut(
    previous: MotionFrame, current: MotionFrame, backward: Floats, confidence: Floats
) -> bool:
    """Whether little of the detail can be followed, and no pan or flash accounts for that.

    `backward` is the flow from `current`, and `confidence` (rows, columns) its trust, in 0..1.
    Bars, frames, logos and lettering, which stay where they are, do not count.
    """
    if min(current.grey.shape) < _SMALLEST_SIDE:
        return False
    first, second = resize(previous.grey, _THUMBNAIL), resize(current.grey, _THUMBNAIL)
    if (np.abs(first - second) > _LEAST_CHANGE).mean() < _LEAST_AREA:
        return False
    film: Floats = np.ones(_THUMBNAIL, np.float32)
    overlays = np.zeros_like(film)
    if (changing := _changing_picture(first, second)) is not None:
        lasting = _overlays(previous.grey, current.grey, changing)
        if _is_renewed(first, second, rest := changing * (1 - lasting)):
            film, overlays = rest, lasting
    likeness = _likeness(first, second, film) / _LEAST_CORRELATION
    if likeness >= 1:
        return False
    if overlays.any():
        # Beside a bright logo, a dark film has so little contrast that any flow seems to fit it.
        here, there = (_film_alone(each, film, overlays) for each in (current, previous))
        confidence = np.minimum(confidence, photometric_confidence(here, there, backward))
    return math.hypot(_followed(current.grey, confidence, film) / _LEAST_FOLLOWED, likeness) < 1


def _is_renewed(first: Floats, second: Floats, film: Floats) -> bool:
    """Whether detail changes in most of the film. In a shot whose light flickers, only tones do."""
    if film.mean() < _LEAST_FILM:
        return False
    change = np.abs(_band_passed(first - second, film))[film > 0]
    usual, large = np.quantile(change, (0.5, 0.98))
    return bool(usual >= _USUAL_CHANGE * large)


def _followed(picture: Floats, confidence: Floats, film: Floats) -> float:
    """The share of the film's detail that the flow follows."""
    detail = length(*gradient(resize(picture, reduced_shape(shape_of(picture), 2)))) + np.float32(
        1e-6
    )
    followed = resize(resize(confidence, shape_of(detail)) * detail, _THUMBNAIL)
    return float((followed * film).sum() / (resize(detail, _THUMBNAIL) * film).sum())


def _likeness(first: Floats, second: Floats, film: Floats) -> float:
    """How well the film in two thumbnails correlates at the best shift, in 0..1."""
    # The film is enlarged to a whole thumbnail, so that a pan is measured against it.
    left, top, width, height = cv2.boundingRect(film.astype(np.uint8))
    first, second, film = (
        resize(each[top : top + height, left : left + width], _THUMBNAIL)
        for each in (first, second, film)
    )
    return max(_best_correlation(_band_passed(first, film), _band_passed(second, film)), 0)


def _film_alone(frame: MotionFrame, film: Floats, overlays: Floats) -> MotionFrame:
    """The frame with nothing brighter in it than the film, and with its overlays smoothed away."""
    shape, thumbnail = shape_of(frame.grey), resize(frame.grey, _THUMBNAIL)
    dimmed = np.minimum(frame.grey, _HEADROOM * (thumbnail * film).max())
    tones = resize(_blurred(thumbnail, film, 4.0), shape)
    return dataclasses.replace(frame, grey=dimmed + resize(overlays, shape) * (tones - dimmed))


def _changing_picture(first: Floats, second: Floats) -> Floats | None:
    """For two thumbnails: 0 on what covers or surrounds the film and never changes, else 1.

    The set of a locked-off shot does not change either, but what moves in it neither fills a frame
    nor reaches all round the picture. Such a shot counts as a whole, and gives None.
    """
    change = cv2.blur(np.abs(first - second), (3, 3))
    changed = change > max(_LEAST_CHANGE, _CHANGE_SHARE * float(np.quantile(change, 0.9)))
    # Eroding takes back the blur, and the cells that an overlay covers in part.
    inner = cv2.erode(changed.astype(np.uint8), _SQUARE, iterations=2)
    # A thin frame along the picture's border is blurred into the outermost cells.
    left, top, width, height = cv2.boundingRect(np.pad(inner[2:-2, 2:-2], 2))
    if (area := width * height / inner.size) < _SMALLEST_PICTURE:
        return None
    reach = cv2.contourArea(cv2.convexHull(cv2.findNonZero(inner))) / inner.size
    off_centre = np.abs(np.array([top + height / 2, left + width / 2]) / _THUMBNAIL - 0.5).max()
    is_placed = off_centre <= _OFF_CENTRE or area >= _LARGE_PICTURE
    if width / _THUMBNAIL[1] < _UPRIGHT * height / _THUMBNAIL[0]:
        # Something that passes close to the camera changes an upright band too.
        rows = np.s_[top : top + height]
        sides = (_has_border(first[rows], second[rows], x) for x in (left, left + width))
        is_placed = off_centre <= _OFF_CENTRE and all(sides)
    within = changed[top : top + height, left : left + width]
    rim = (within[[0, -1]].mean() + within[:, [0, -1]].mean()) / 2
    is_all_over = reach >= _LEAST_REACH and changed.mean() >= _LEAST_CHANGED
    is_film = is_all_over or (is_placed and rim >= _LEAST_RIM)
    return inner.astype(np.float32) if is_film else None


def _has_border(first: Floats, second: Floats, column: int) -> bool:
    """Whether two thumbnails have a plain bar near this column, or a step in the same place."""
    near = np.stack([first, second])[..., max(column - 5, 0) : column + 5]
    steps = np.abs(np.diff(near)).mean(axis=1)
    is_bar = min(np.ptp(near[..., 0]), np.ptp(near[..., -1])) < 2 * _LEAST_CHANGE
    return bool(is_bar or steps.min(axis=0).max() > _LASTING_BORDER * steps.max())


def _overlays(previous: Floats, current: Floats, film: Floats) -> Floats:
    """A thumbnail that is 1 on lettering and logos: strong edges that both pictures have.

    Fainter edges are kept, so that those of a shot which goes on still speak for it.
    """
    shape = (2 * _THUMBNAIL[0], 2 * _THUMBNAIL[1])
    (x0, y0), (x1, y1) = (gradient(resize(each, shape)) for each in (previous, current))
    shared, total = (
        blur(resize(each, _THUMBNAIL), 0.7)
        for each in (2 * (x0 * x1 + y0 * y1), x0 * x0 + y0 * y0 + x1 * x1 + y1 * y1)
    )
    is_strong = total > max(
        _OVERLAY_CONTRAST**2 * float(np.median(total[film > 0])), _FAINTEST_OVERLAY**2
    )
    lasting = (is_strong & (shared > _SAME_EDGE * total)).astype(np.uint8)
    # The last digits of a timecode change, beside those that last.
    return cv2.dilate(cv2.dilate(lasting, _LINE_OF_TEXT) & is_strong, _SQUARE).astype(np.float32)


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
    return (_blurred(thumbnail, weight, 0.8) - _blurred(thumbnail, weight, 4.0)) * weight


def _blurred(thumbnail: Floats, weight: Floats, sigma: float) -> Floats:
    return blur(thumbnail * weight, sigma) / (blur(weight, sigma) + np.float32(1e-6))


def _correlation(first: Floats, second: Floats, down: int, across: int) -> float:
    first = first[max(down, 0) :, max(across, 0) :]
    second = second[max(-down, 0) :, max(-across, 0) :]
    height, width = map(min, first.shape, second.shape)
    first, second = first[:height, :width], second[:height, :width]
    return float((first * second).sum() / np.sqrt((first**2).sum() * (second**2).sum() + 1e-12))
