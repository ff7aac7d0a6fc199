"""Saito and Nakajima, sections 3.1 and 3.2: cover white paper with strokes from random pixels."""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import f32, kernel, lean_kernel
from flowbrush.kernels.interpolation import nearest_index
from flowbrush.marks.placement.random_hash import shuffled
from flowbrush.styles.strokes.mixing import mixing_terms
from flowbrush.styles.strokes.published.local_spectra import Fields
from flowbrush.styles.strokes.published.stroke_shape import grow_spine, thicken

_POINTS_PER_SEGMENT = 3
"""A spine is drawn as straight segments of this many steps."""


class _Canvas(NamedTuple):
    picture: Floats
    """(height, width, 3), from 0 to 1."""
    counts: Array
    """(height, width) int32: how many strokes lie on each pixel."""
    latest: Array
    """(height, width) int32: the number of the last stroke on each pixel, or 0."""


class _Settings(NamedTuple):
    """The arguments of `cover` that are the same for every stroke."""

    stride: int
    zoom: float
    reach: int
    radius: int
    coats: int
    hiding: float


class _Stroke(NamedTuple):
    number: int
    """Counted from 1."""
    left: float
    right: float
    """The radius of each side, in the canvas's pixels."""
    colour: tuple[float, float, float]
    hiding: float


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

    `rgb` is (height, width, 3) from 0 to 1, and `zoom` times the size of the picture that was
    analysed. In that one's pixels, `fields` are `stride` apart, and `reach` and `radius` are half
    the largest stroke's length and width. `hiding` is `a` of equation 5; `key` seeds the order.
    """
    counts = np.zeros(shape_of(rgb), np.int32)
    canvas = _Canvas(np.ones_like(rgb), counts, np.zeros_like(counts))
    _cover(canvas, rgb, fields, _Settings(stride, zoom, reach, radius, coats, f32(hiding)), key)
    return canvas.picture, canvas.counts


@kernel
def _cover(canvas: _Canvas, rgb: Array, fields: Fields, settings: _Settings, key: int) -> None:
    """Visit the pixels in a random order, and start a stroke at each that has too few coats."""
    stride, zoom, reach, radius, coats, hiding = settings
    counts = canvas.counts
    order = shuffled(np.arange(counts.size, dtype=np.int32), key)
    number = 0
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
            number += 1
            colour = mean_colour(rgb, spine)
            stroke = _Stroke(number, left, right, (colour[0], colour[1], colour[2]), hiding)
            # Smoothing can move a thin stroke off the pixel that it started from.
            _paint_pixel(canvas, stroke, row, column)
            for index in range(0, len(spine) - 1, _POINTS_PER_SEGMENT):
                start, end = spine[index], spine[min(index + _POINTS_PER_SEGMENT, len(spine) - 1)]
                _paint_segment(canvas, stroke, start, end)


@kernel
def mean_colour(rgb: Array, spine: Array) -> Array:
    """The mean, (3,) float32, of the pixels nearest to a spine of (points, 2) x and y."""
    colour = np.zeros(3, np.float32)
    for x, y in spine:
        for channel in range(3):
            colour[channel] += rgb[
                nearest_index(rgb.shape[0], y), nearest_index(rgb.shape[1], x), channel
            ]
    return colour / f32(len(spine))


@lean_kernel
def _paint_segment(canvas: _Canvas, stroke: _Stroke, start: Array, end: Array) -> None:
    """Paint what the quarter circles on both sides sweep over between two (x, y) of the spine."""
    left, right, (height, width) = stroke.left, stroke.right, canvas.counts.shape
    length = max(math.hypot(end[0] - start[0], end[1] - start[1]), 1e-6)
    dx, dy, margin = (end[0] - start[0]) / length, (end[1] - start[1]) / length, max(left, right)
    top, bottom = min(start[1], end[1]) - margin, max(start[1], end[1]) + margin
    first, last = min(start[0], end[0]) - margin, max(start[0], end[0]) + margin
    for row in range(max(math.ceil(top), 0), min(math.floor(bottom) + 1, height)):
        for column in range(max(math.ceil(first), 0), min(math.floor(last) + 1, width)):
            along = (column - start[0]) * dx + (row - start[1]) * dy
            aside = (row - start[1]) * dx - (column - start[0]) * dy
            beyond = max(-along, along - length, 0.0)
            radius = right if aside > 0 else left
            if beyond <= abs(aside) + 0.5 and beyond * beyond + aside * aside <= radius * radius:
                _paint_pixel(canvas, stroke, row, column)


@lean_kernel
def _paint_pixel(canvas: _Canvas, stroke: _Stroke, row: int, column: int) -> None:
    """Mix the stroke's colour into a pixel, once only, although its segments overlap."""
    picture, counts, latest = canvas
    if latest[row, column] != stroke.number:
        latest[row, column] = stroke.number
        counts[row, column] += 1
        for channel in range(3):
            through, own = mixing_terms(stroke.colour[channel], stroke.hiding)
            picture[row, column, channel] = min(picture[row, column, channel] * through + own, 1)
