"""A mosaic's pieces, in rows that run along the outlines and widen away from them."""

import numpy as np

from flowbrush.marks.guidance import Guidance
from flowbrush.media.frame import Frame
from flowbrush.styles.cells.params import BorderedParams
from flowbrush.styles.cells.partitions.edge_distance import radii
from flowbrush.styles.cells.partitions.pieces.cartoon import cartoon_of
from flowbrush.styles.cells.partitions.pieces.piece_features import (
    PieceFeatures,
    outline_distance,
    with_room,
)

_ROWS = 2
_SLIGHT_EDGES = 0.35
"""By how much `detail` is lowered: only the main outlines get rows, and snapping finds the rest."""
_FIRST_ROW, _WIDENING = 1.25, 0.2
"""The first row's width in smallest cells, and how fast rows widen with the distance."""
_LENGTH = 1.35
"""A site's radius in half widths of its row, which makes the pieces about square."""


def analyse_rows(frame: Frame, params: BorderedParams) -> PieceFeatures:
    """Sites lie on the ridges of the room, so the room gets a ridge along each row."""
    guidance = Guidance.of(frame, saturation=params.saturation)
    cartoon = cartoon_of(frame, guidance, params, 0.75 * params.smallest_cell, rows=360)
    smallest, largest = radii(params, frame.unit)
    distance = outline_distance(frame, cartoon, params.detail - _SLIGHT_EDGES)
    first = 2 * smallest * _FIRST_ROW
    widths = np.float32(first) + np.float32(_WIDENING) * distance
    row = np.log(widths / np.float32(first)) * np.float32(1 / _WIDENING)
    ridges = (0.5 - np.abs(row % 1 - 0.5)) * widths * np.float32(_LENGTH)
    room = np.minimum(
        np.where(row < _ROWS, ridges, _LENGTH * (row - _ROWS) * widths), np.float32(largest)
    )
    return with_room(frame, guidance, cartoon, room, params)
