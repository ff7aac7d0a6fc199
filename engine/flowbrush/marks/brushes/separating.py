"""Find the single strokes on a sheet. Streaks that lie close are one stroke, and dust is none."""

from collections.abc import Iterator

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.media.filters import reduced_shape, resize

_GRID = 600
"""The longer side of the grid on which strokes are told apart."""
_FAINTEST = 0.04
"""Less paint than this is a stain."""
_GAP = 0.045
"""The widest gap within a stroke, as a share of the longest stroke."""
_SHORTEST, _SMALLEST = 0.04, 0.06
"""Dust has less than these shares of the sheet's length, or of the largest stroke's area."""


def strokes_on(paint: Floats) -> Iterator[tuple[Floats, Array]]:
    """Each stroke cut out, from the largest: its paint, and its body, uint8 on a coarser grid."""
    grid = reduced_shape(shape_of(paint), max(paint.shape) / _GRID)
    body = painted = (resize(paint, grid) > _FAINTEST).astype(np.uint8)
    # The second round knows the length of a stroke that was all in pieces.
    for _ in range(2):
        lengths = _parts(body)[1]
        reach = max(round(_GAP * lengths.max(initial=0) / 2), 1)
        disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * reach + 1,) * 2)
        body = cv2.dilate(_without_specks(painted, reach), disc)
    labels, lengths = _parts(body)
    areas = np.bincount(labels[painted > 0], minlength=len(lengths) + 1)[1:]
    areas[lengths - 2 * reach < _SHORTEST * max(grid)] = 0
    for index in np.argsort(-areas, kind="stable"):
        if areas[index] > _SMALLEST * areas.max():
            own = (labels == index + 1).astype(np.uint8)
            left, top, width, height = cv2.boundingRect(own)
            down, across = np.divide(paint.shape, grid)
            cut = paint[
                round(top * down) : round((top + height) * down),
                round(left * across) : round((left + width) * across),
            ]
            own = own[top : top + height, left : left + width]
            yield cut * resize(own.astype(np.float32), shape_of(cut)), own


def _parts(mask: Array) -> tuple[Array, Array]:
    """The labels of the connected parts, from 1, and the diagonals of their boxes."""
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(mask)
    return labels, np.hypot(boxes[1:, cv2.CC_STAT_WIDTH], boxes[1:, cv2.CC_STAT_HEIGHT])


def _without_specks(painted: Array, reach: int) -> Array:
    """Lone specks would be stepping stones from one stroke to the next."""
    side = 4 * reach + 1
    return painted & (cv2.blur(painted.astype(np.float32), (side, side)) > 0.08)
