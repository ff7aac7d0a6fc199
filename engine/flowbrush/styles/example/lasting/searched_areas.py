"""Where the search reads the canvas. Within a shot that is a small part, and only it is painted."""

import math

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.styles.example.synthesis.patch_rows import CENTRE, Outline

_CELL = 4
"""The side of an area's cells, in pixels of the search grid."""


def searched_areas(pending: list[Floats], outlines: list[Outline], grid: Shape) -> list[Array]:
    """For each level, a uint8 map of cells: 1 under its `pending` patches and all finer ones."""
    area, areas = np.zeros([side // _CELL + 1 for side in grid], np.uint8), []
    for patches, outline in zip(pending[::-1], outlines[::-1], strict=True):
        centres = np.zeros_like(area)
        centres[_cells(patches, area)] = 1
        area = area | _widened(centres, outline.outer)
        areas.append(area)
    return areas[::-1]


def reaching(area: Array, patches: Floats, outline: Outline) -> Array:
    """(n,) bool: which patches reach into one of `searched_areas`."""
    return _widened(area, outline.outer)[_cells(patches, area)] > 0


def _widened(area: Array, radius: float) -> Array:
    side = 2 * math.ceil(radius / _CELL) + 1
    return cv2.dilate(area, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (side, side)))


def _cells(patches: Floats, area: Array) -> tuple[Array, Array]:
    """The rows and columns of `area` that hold the patches' centres."""
    cells = (patches[:, CENTRE : CENTRE + 2] / _CELL).astype(np.intp)
    return cells[:, 1].clip(0, len(area) - 1), cells[:, 0].clip(0, area.shape[1] - 1)
