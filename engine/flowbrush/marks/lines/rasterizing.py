"""Draw strokes whose width varies, with anti-aliased edges."""

import math

import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.kernels.interpolation import smoothstep
from flowbrush.marks.brushes.along_lines import NOT_HUNG, Hung, stamped
from flowbrush.media.strokes import Strokes

_FILTER = f32(1.15)
"""The radius of a pixel's filter. A line that is sharper would twinkle as it moves."""
_BAND = 32
"""So many rows are drawn by one thread."""


def rasterized(
    strokes: Strokes, shape: Shape, is_coloured: bool, brush: Hung = NOT_HUNG
) -> tuple[Floats, Floats]:
    """The coverage, (height, width), and the colours, (height, width, 3) or empty."""
    coverage = np.zeros(shape, np.float32)
    colours = np.zeros((*shape, 3) if is_coloured else (0, 0, 3), np.float32)
    is_joined = np.ones(len(strokes.points), bool)
    is_joined[strokes.starts[1:] - 1] = False
    is_joined[:-1] &= strokes.radii[:-1] + strokes.radii[1:] > 0
    segments = np.flatnonzero(is_joined)
    owners = np.searchsorted(strokes.starts, segments, "right")
    _draw(coverage, colours, (segments, owners), strokes[:4], brush)
    return coverage, colours


@parallel_kernel
def _draw(
    lane: Lane,
    coverage: Array,
    picture: Array,
    segments: tuple[Array, Array],
    strokes: tuple[Array, ...],
    brush: Hung,
) -> None:
    """Each segment runs from the point with its index to the next, and has round ends.

    `segments` also has their strokes, from 1. One stroke is laid over another, as SVG does it.
    """
    (height, width), (points, _, radii, colours) = coverage.shape, strokes
    latest, under = np.empty((_BAND, width), np.int32), np.empty((_BAND, width), np.float32)
    (sums, holds), nearest = brush, np.empty((_BAND, width), np.float32)
    for band in in_lane(lane, (height + _BAND - 1) // _BAND):
        latest[:] = 0
        for index, stroke in zip(*segments):  # noqa: B905 (numba has no `strict`)
            x, y, radius = points[index, 0], points[index, 1], radii[index]
            dx, dy = points[index + 1, 0] - x, points[index + 1, 1] - y
            growth = radii[index + 1] - radius
            reach = radius + max(growth, f32(0)) + _FILTER
            top = max(math.ceil(min(y, y + dy) - reach), band * _BAND)
            bottom = min(math.floor(max(y, y + dy) + reach) + 1, (band + 1) * _BAND, height)
            left, right = math.ceil(min(x, x + dx) - reach), math.floor(max(x, x + dx) + reach) + 1
            inverse = f32(1) / (dx * dx + dy * dy + f32(1e-9))
            for row in range(top, bottom):
                for column in range(max(left, 0), min(right, width)):
                    across, down = f32(column) - x, f32(row) - y
                    share = min(max((across * dx + down * dy) * inverse, f32(0)), f32(1))
                    away = math.sqrt((across - share * dx) ** 2 + (down - share * dy) ** 2)
                    own = radius + share * growth
                    # The share of the pixel's filter that the line takes, however thin that is.
                    covered = smoothstep(own - away, -_FILTER, _FILTER)
                    covered -= smoothstep(-own - away, -_FILTER, _FILTER)
                    at = row - band * _BAND, column
                    if latest[at] != stroke:
                        latest[at], under[at] = stroke, coverage[row, column]
                        nearest[at] = np.inf
                    if len(holds):
                        # A stamp's gaps would be filled by the segments beside the nearest.
                        if covered <= 0 or away - own >= nearest[at]:
                            continue
                        nearest[at], coverage[row, column] = away - own, 0
                        end = int(share > 0.5)
                        along = ((across * dx + down * dy) * inverse - end) / math.sqrt(inverse)
                        aside = math.copysign(away, down * dx - across * dy)
                        covered = stamped(sums, holds[index + end], along, aside, own)
                    if covered > under[at]:
                        for channel in range(3 if len(picture) else 0):
                            picture[row, column, channel] = colours[index, channel]
                    covered = under[at] + (1 - under[at]) * min(covered, f32(1))
                    coverage[row, column] = max(coverage[row, column], covered)
