"""Sections 2.1 and 2.2 (1): the main edges, and the distance transform of them."""

from dataclasses import dataclass, field

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.marks.analysis.edges import canny_edges, distance_transform, silhouette_edges
from flowbrush.marks.fields.sizes import halvings
from flowbrush.marks.guidance import Guidance
from flowbrush.media.filters import reduced_shape, resize
from flowbrush.media.frame import Frame
from flowbrush.styles.cells.params import CellParams
from flowbrush.styles.style import FOR_PAINT

_GRID_HEIGHT = 540
_FINER = 0.6
"""The size of the largest cell on the subject, as a share of the set one."""


@dataclass(frozen=True)
class EdgeFeatures:
    """What sites and discs are placed by."""

    guidance: Guidance
    rgb: Floats = field(metadata=FOR_PAINT)
    colours: Floats
    """(rows, columns, 3), from 0 to 1: the picture on the grid of `edge_distance`."""
    edge_distance: Floats
    """(rows, columns): to the nearest main edge, in the frame's pixels, up to half a cell."""
    calm: Floats | None = field(default=None, metadata=FOR_PAINT)
    """(rows, columns), from 0 to 1: where there is a face, whose dark beads get no highlight."""

    @property
    def unit(self) -> float:
        return self.guidance.unit


def analyse_edges(frame: Frame, params: CellParams) -> EdgeFeatures:
    """The distance to the picture's edges and the passes' silhouettes, under the size mask."""
    guidance = Guidance.of(frame, saturation=params.saturation)
    rgb = guidance.colours(frame)
    colours = on_edge_grid(rgb)
    grid = shape_of(colours)
    edges = main_edges(guidance.quietened(colours), params) | silhouette_edges(frame, grid)
    edge_distance = under_size_mask(distance_to(edges, frame, params), guidance, params)
    return EdgeFeatures(guidance, rgb, colours, edge_distance)


def under_size_mask(edge_distance: Floats, guidance: Guidance, params: CellParams) -> Floats:
    """The (rows, columns) distance, lowered to the radius that the frame's size mask allows."""
    if (size_mask := guidance.size_on(shape_of(edge_distance))) is None:
        return edge_distance
    smallest, largest = radii(params, guidance.unit)
    # In steps, because sites are sought on ridges and plateaus, and a slope has neither.
    steps = (3 * halvings(size_mask * guidance.care(shape_of(size_mask), 1, _FINER))).round() / 3
    return np.minimum(edge_distance, np.maximum(np.float32(largest) / 2**steps, smallest + 0.5))


def on_edge_grid(rgb: Floats) -> Floats:
    """The picture reduced to the grid on which edges are found: (rows, columns, 3)."""
    return resize(rgb, reduced_shape(shape_of(rgb), len(rgb) / _GRID_HEIGHT))


def main_edges(colours: Floats, params: CellParams) -> Array:
    """Section 2.1: a (rows, columns) mask of the long edges. The paper names no detector."""
    sigma = (1.1 + params.smallest_cell / 26) * len(colours) / _GRID_HEIGHT
    return canny_edges(colours, params.detail, sigma)


def distance_to(edges: Array, frame: Frame, params: CellParams) -> Floats:
    """The distance transform of `edges`, in the frame's pixels, up to the largest cell's radius."""
    distance = distance_transform(edges) * np.float32(frame.shape[0] / len(edges))
    return np.minimum(distance, radii(params, frame.unit)[1])


def radii(params: CellParams, unit: float) -> tuple[float, float]:
    """The radii of the smallest and the largest cell, in the frame's pixels."""
    smallest = max(params.smallest_cell * unit / 2, 1.5)
    return smallest, max(params.cell_size * unit / 2, smallest + 0.5)
