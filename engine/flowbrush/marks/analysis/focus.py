"""Spend the picture's detail on its subject, before any mark is placed.

See DeCarlo and Santella, "Stylization and Abstraction of Photographs" (2002), and Cole et al.,
"Directing Gaze in 3D Models with Stylized Focus" (2006).
"""

from dataclasses import replace

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.kernels.interpolation import ramp
from flowbrush.kernels.remembering import remembered
from flowbrush.marks.analysis.masses import PITCH, limits_of, masses_of
from flowbrush.media.filters import blur, grey, push_pull_fill, reduced_shape, resize, rgb_of
from flowbrush.media.frame import Frame

_HAZE = 0.4
"""How far the least cared for colours go towards the haze."""
_APART, _APART_REACH = 0.3, 140
"""The step in tone that the subject keeps from its background, and how far that reaches."""


@remembered
def focused(frame: Frame, strength: float) -> Frame:
    """The frame with its `emphasis`, and simplified where that is below 0.

    Without object ids, the subject becomes an object, so that no mark straddles its outline.
    """
    focus = frame["focus"]
    emphasis = np.zeros(frame.shape, np.float32)
    if focus is None or not strength:
        return frame.having(emphasis=emphasis)
    emphasis = cv2.addWeighted(focus, 2 * strength, emphasis, 0, -strength)
    grid = reduced_shape(frame.shape, PITCH * frame.unit)
    small, coarse = resize(frame.rgb, grid), resize(focus, grid)
    seen = 1 if frame.alpha is None else resize(frame.alpha, grid)
    ground = push_pull_fill(small, ramp(coarse, 0.9, 0.5) * seen)
    masses = _masses(ground, (1 - 2 * coarse).clip(0, 1) * np.float32(strength))
    shift = _set_back(
        masses, small, ramp(coarse, 0.5, 1) * seen, frame.unit * grid[0] / frame.shape[0]
    )
    rgb = np.empty_like(frame.rgb)
    rows = tuple(
        resize(each, (grid[0], frame.shape[1])).reshape(grid[0], -1)
        for each in (*limits_of(masses), shift)
    )
    _simplify(rgb.reshape(len(rgb), -1), frame.rgb.reshape(len(rgb), -1), rows, emphasis)
    ids = frame["subject"] if frame["object_id"] is None else frame["object_id"]
    return replace(frame, rgb=rgb).having(emphasis=emphasis, object_id=ids)


def neglect_of(emphasis: Floats) -> Floats:
    """From 0 to 1: how far below the usual care a place is."""
    return np.maximum(-emphasis, 0)


def _masses(ground: Floats, neglect: Floats) -> Floats:
    """The less a place is cared for, the broader its masses are."""
    fine = masses_of(ground)
    broad = masses_of(resize(fine, reduced_shape(shape_of(fine), 2)), 3)
    share = ramp(neglect, 0.3, 0.9)
    return cv2.blendLinear(masses_of(resize(broad, shape_of(fine)), 1), fine, share, 1 - share)


def _set_back(masses: Floats, picture: Floats, subject: Floats, unit: float) -> Floats:
    """What is added to the least cared for colours: a haze, and a step from the subject's tone.

    A dark subject gets a lighter background, and a light one a darker.
    """
    tone, own, total = grey(masses), grey(picture) * subject, float(subject.sum()) + 1e-3
    mean = masses.mean(axis=(0, 1), dtype=np.float64)
    # Marks are mostly darker than their ground, so an even case is settled towards the light.
    way = float(np.tanh((tone.mean() - own.sum() / total + 0.15) / 0.08))
    shift = (np.float32(mean + 0.3 * way) - masses) * np.float32(_HAZE)
    near = blur(subject, _APART_REACH * unit / 2)
    step = way * (
        tone + grey(shift) - blur(own, _APART_REACH * unit / 2) / (near + np.float32(1e-4))
    )
    lacking = np.exp(-np.square(step / np.float32(_APART))) * ramp(near, 0, 0.3)
    return shift + rgb_of(blur(lacking, 8 * unit) * np.float32(0.6 * _APART * way))


@parallel_kernel
def _simplify(
    lane: Lane, result: Array, rgb: Array, rows: tuple[Array, ...], emphasis: Array
) -> None:
    """Fill `result`, which is (height, width * 3) as `rgb` is. `emphasis` is (height, width).

    `rows` are the lowest colours, the highest and the shift: as wide, but with fewer rows.
    """
    lowest, highest, shift = rows
    neglect, last = np.empty(result.shape[1], np.float32), len(shift) - 1
    for y in in_lane(lane, len(result)):
        for x in range(emphasis.shape[1]):
            neglect[3 * x] = neglect[3 * x + 1] = neglect[3 * x + 2] = max(-emphasis[y, x], f32(0))
        place = max((y + 0.5) * len(shift) / len(result) - 0.5, 0.0)
        up, down, share = int(place), min(int(place) + 1, last), f32(place % 1)
        for i in range(len(neglect)):
            least = lowest[up, i] + (lowest[down, i] - lowest[up, i]) * share
            most = highest[up, i] + (highest[down, i] - highest[up, i]) * share
            plain = min(max(rgb[y, i], least), most)
            value = rgb[y, i] + (plain - rgb[y, i]) * min(f32(2.2) * neglect[i], f32(1))
            value += (shift[up, i] + (shift[down, i] - shift[up, i]) * share) * neglect[i]
            result[y, i] = min(max(value, f32(0)), f32(1))
