"""Section 2.1: each place's distance from the main edges."""

from dataclasses import dataclass, field

import numpy as np

from flowbrush.arrays import Floats
from flowbrush.marks.edges import canny_edges, distance_transform, silhouette_edges
from flowbrush.marks.saturation import with_saturation
from flowbrush.marks.sizes import halvings
from flowbrush.media.filters import reduced_shape, resize
from flowbrush.media.frame import Frame
from flowbrush.styles.cells.params import CellParams
from flowbrush.styles.style import FOR_PAINT

_GRID_HEIGHT = 540


@dataclass(frozen=True)
class Survey:
    """What sites and discs are placed by."""

    unit: float
    rgb: Floats = field(metadata=FOR_PAINT)
    colours: Floats
    """The picture on the grid of `room`."""
    room: Floats
    """The distance to the nearest main edge, in the frame's pixels, up to half a cell."""


def survey(frame: Frame, params: CellParams) -> Survey:
    rgb = with_saturation(frame, params.saturation)
    grid = reduced_shape(frame.shape, frame.shape[0] / _GRID_HEIGHT)
    colours = resize(rgb, grid)
    edges = canny_edges(
        colours, params.detail, (1.1 + params.smallest_cell / 26) * grid[0] / _GRID_HEIGHT
    )
    if not params.published:
        edges |= silhouette_edges(frame, grid)
    room = distance_transform(edges) * np.float32(frame.shape[0] / grid[0])
    smallest, largest = radii(params, frame.unit)
    room = np.minimum(room, largest)
    if frame.size_mask is not None and not params.published:
        # In steps, because sites are sought on ridges and plateaus, and a slope has neither.
        steps = (3 * halvings(resize(frame.size_mask, grid))).round() / 3
        room = np.minimum(room, np.maximum(np.float32(largest) / 2**steps, smallest + 0.5))
    return Survey(frame.unit, rgb, colours, room)


def radii(params: CellParams, unit: float) -> tuple[float, float]:
    """Of the smallest and the largest cell, in the frame's pixels."""
    smallest = max(params.smallest_cell * unit / 2, 1.5)
    return smallest, max(params.cell_size * unit / 2, smallest + 0.5)
