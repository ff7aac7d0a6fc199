"""Sections 3.1 and 3.2: cover a white picture with strokes from random pixels."""

import math

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.interpolation import nearest_index
from flowbrush.kernels import f32, kernel, lean_kernel
from flowbrush.marks.random_hash import shuffled
from flowbrush.styles.strokes.mixing import mixing_terms
from flowbrush.styles.strokes.published.fields import Fields
from flowbrush.styles.strokes.published.geometry import grow_spine, thicken

_POINTS_PER_SEGMENT = 3


def cover(
    rgb: Floats,
    fields: Fields,
    *,
    stride: int,
    zoom: float,
    reach: int,
    radius: int,
    coats: int,
    hiding: float,
    key: int,
) -> tuple[Floats, Array]:
    """Paint until every pixel has `coats` strokes on it. Returns the picture and those counts.

    `zoom` is the size of `rgb` over that of the picture that was analysed.
    """
    picture = np.ones_like(rgb)
    counts = np.zeros(shape_of(rgb), np.int32)
    _cover(picture, counts, rgb, fields, stride, zoom, reach, radius, coats, f32(hiding), key)
    return picture, counts


@kernel
def _cover(
    picture: Array,
    counts: Array,
    rgb: Array,
    fields: Fields,
    stride: int,
    zoom: float,
    reach: int,
    radius: int,
    coats: int,
    hiding: float,
    key: int,
) -> None:
    order = shuffled(np.arange(counts.size, dtype=np.int32), key)
    latest = np.zeros_like(counts)
    stroke = 0
    for _ in range(coats):
        for pixel in order:
            row, column = divmod(pixel, counts.shape[1])
            if counts[row, column] >= coats:
                continue
            x, y = (column + 0.5) / zoom - 0.5, (row + 0.5) / zoom - 0.5
            spine = grow_spine(fields.angle, fields.confidence, stride, x, y, reach)
            right = thicken(spine, fields.wavelength, stride, 1, radius) * zoom
            left = thicken(spine, fields.wavelength, stride, -1, radius) * zoom
            spine = (spine + 0.5) * zoom - 0.5
            colour = mean_colour(rgb, spine)
            stroke += 1
            # Smoothing can move a thin stroke off the pixel that it started from.
            _coat(picture, counts, latest, row, column, stroke, colour, hiding)
            for index in range(0, len(spine) - 1, _POINTS_PER_SEGMENT):
                start, end = spine[index], spine[min(index + _POINTS_PER_SEGMENT, len(spine) - 1)]
                _sweep(picture, counts, latest, start, end, left, right, stroke, colour, hiding)


@kernel
def mean_colour(rgb: Array, spine: Array) -> Array:
    colour = np.zeros(3, np.float32)
    for x, y in spine:
        for channel in range(3):
            colour[channel] += rgb[
                nearest_index(rgb.shape[0], y), nearest_index(rgb.shape[1], x), channel
            ]
    return colour / f32(len(spine))


@lean_kernel
def _sweep(
    picture: Array,
    counts: Array,
    latest: Array,
    start: Array,
    end: Array,
    left: float,
    right: float,
    stroke: int,
    colour: Array,
    hiding: float,
) -> None:
    """Paint what the quarter circles on both sides sweep over between two points of the spine."""
    length = max(math.hypot(end[0] - start[0], end[1] - start[1]), 1e-6)
    dx, dy, margin = (end[0] - start[0]) / length, (end[1] - start[1]) / length, max(left, right)
    top, bottom = min(start[1], end[1]) - margin, max(start[1], end[1]) + margin
    first, last = min(start[0], end[0]) - margin, max(start[0], end[0]) + margin
    for row in range(max(math.ceil(top), 0), min(math.floor(bottom) + 1, counts.shape[0])):
        for column in range(max(math.ceil(first), 0), min(math.floor(last) + 1, counts.shape[1])):
            along = (column - start[0]) * dx + (row - start[1]) * dy
            aside = (row - start[1]) * dx - (column - start[0]) * dy
            beyond = max(-along, along - length, 0.0)
            radius = right if aside > 0 else left
            if beyond <= abs(aside) + 0.5 and beyond * beyond + aside * aside <= radius * radius:
                _coat(picture, counts, latest, row, column, stroke, colour, hiding)


@lean_kernel
def _coat(
    picture: Array,
    counts: Array,
    latest: Array,
    row: int,
    column: int,
    stroke: int,
    colour: Array,
    hiding: float,
) -> None:
    if latest[row, column] != stroke:
        latest[row, column] = stroke
        counts[row, column] += 1
        for channel in range(3):
            through, own = mixing_terms(colour[channel], hiding)
            picture[row, column, channel] = min(picture[row, column, channel] * through + own, 1)
