"""A picture as masses of colour, without the texture that a photograph has and a craft has not."""

import math

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, in_lane, parallel_kernel
from flowbrush.kernels.interpolation import ramp
from flowbrush.kernels.vector_interpolation import (
    load_colours,
    store_colours,
)
from flowbrush.kernels.vectors import (
    WIDTH,
    load,
    store,
)
from flowbrush.media.filters import blur, reduced_shape, resize
from flowbrush.media.frame import unit_floats

PITCH = 4
"""Of the grid on which masses are found, in pixels of a 1080-high picture."""
_FEATURE, _SURROUND = 3, 28
"""In such pixels: the sigmas of a feature, and of the texture that it is compared with."""
_FAINT = 0.009
"""A contrast that does not stand out even from a plain surface."""
_STANDS_OUT = 1.8, 2.9
"""How many times that texture's contrast a feature has when it first shows, and when whole."""
_ON_SUBJECT = 2.0
"""So many times as faint a feature is kept at full emphasis."""


def masses_of(small: Floats, passes: int = 2) -> Floats:
    """A median removes things by size and not by contrast: foliage goes, and a roof stays."""
    levels = cv2.convertScaleAbs(small, alpha=255)
    for _ in range(passes):
        levels = cv2.medianBlur(levels, 5)
    return unit_floats(levels)


def limits_of(masses: Floats) -> tuple[Floats, Floats]:
    """The least and the most colour that each place may keep.

    Within a mass the two meet. At its border they part, and the picture's own edge shows between
    them, sharp and in its place.
    """
    around = np.ones((3, 3), np.uint8)
    return cv2.erode(masses, around), cv2.dilate(masses, around)


def without_texture(rgb: Floats, unit: float, emphasis: Floats | None = None) -> Floats:
    """(height, width, 3) with only the small things that stand out from those around them.

    So fur, grass and gravel go, and an eye stays. `unit` is the pixels of `rgb` for each of a
    1080-high picture's. `emphasis` is the frame's, on any grid.
    """
    shape = shape_of(rgb)
    small = resize(rgb, reduced_shape(shape, PITCH * unit))
    lowest, highest = (resize(each, shape) for each in limits_of(masses_of(small)))
    rgb, contrast = np.ascontiguousarray(rgb, np.float32), np.empty(shape, np.float32)
    _split_detail(lowest, contrast, rgb, highest)
    detail, pixel = lowest, unit * len(small) / len(rgb)
    contrast = resize(contrast, shape_of(small))
    usual = blur(contrast, _SURROUND * pixel) + np.float32(_FAINT)
    if emphasis is not None:
        finished = np.maximum(resize(emphasis, shape_of(small)), 0)
        usual /= 1 + finished * finished * np.float32(_ON_SUBJECT - 1)
    stands_out = ramp(blur(contrast, _FEATURE * pixel) / usual, *_STANDS_OUT)
    kept = blur(cv2.dilate(stands_out, np.ones((3, 3), np.uint8)), 0.7)
    _take_detail(detail, rgb, resize(1 - kept, shape))
    return detail


@parallel_kernel
def _split_detail(lane: Lane, lowest: Array, lengths: Array, rgb: Array, highest: Array) -> None:
    """Replace `lowest` by what `rgb` has beyond the two limits, and fill in its `lengths`."""
    for row in in_lane(lane, len(rgb)):
        end = (row + 1) * rgb.shape[1]
        for at in range(3 * row * rgb.shape[1], 3 * end, WIDTH):
            own, low = load(rgb, at, 3 * end), load(lowest, at, 3 * end)
            store(lowest, at, 3 * end, own - min(max(own, low), load(highest, at, 3 * end)))
        for at in range(row * rgb.shape[1], end, WIDTH):
            red, green, blue = load_colours(lowest, at, end)
            store(lengths, at, end, math.sqrt(red * red + green * green + blue * blue))


@parallel_kernel
def _take_detail(lane: Lane, detail: Array, rgb: Array, shares: Array) -> None:
    """Replace `detail` by `rgb` without the (height, width) `shares` of it."""
    for row in in_lane(lane, len(rgb)):
        end = (row + 1) * rgb.shape[1]
        for at in range(row * rgb.shape[1], end, WIDTH):
            (red, green, blue), lost = load_colours(rgb, at, end), load_colours(detail, at, end)
            share = load(shares, at, end)
            plain = red - lost[0] * share, green - lost[1] * share, blue - lost[2] * share
            store_colours(detail, at, end, plain)
