"""Section 3.2 of Nakamura's paper: patches are smaller near edges, by a distance transform."""

import math

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.marks.analysis.edges import canny_edges, distance_transform, silhouette_edges
from flowbrush.media.frame import Frame
from flowbrush.styles.example.params import ExampleParams
from flowbrush.styles.example.reference import box_mean

_EPSILON_AT_FULL_DETAIL = 0.8
"""In sides of the patch."""


def edge_distance(frame: Frame, rgb: Floats) -> Floats:
    """The distance to the nearest Canny edge or silhouette, on the grid of `rgb`, in its pixels."""
    return distance_transform(
        canny_edges(rgb, 0.5, len(rgb) / 360) | silhouette_edges(frame, rgb.shape[:2])
    )


def splitting_distance(params: ExampleParams, size: float) -> float:
    """The paper's epsilon: a patch of side `size` splits at this mean edge distance or less."""
    return _EPSILON_AT_FULL_DETAIL * params.detail * size


def quadtree(
    distance: Floats, sizes: list[float], overlap: float, params: ExampleParams
) -> list[Array]:
    """The (count, 2) centres, x and y, of each level's squares, in reading order.

    The squares reach over the border, so no strip is left bare.
    """
    step = sizes[0] - overlap
    xs, ys = (
        (np.arange(math.ceil(side / step)) + 0.5) * step - 0.5 for side in distance.shape[::-1]
    )
    squares, levels = np.array([(x, y) for y in ys for x in xs]), []
    for size in sizes[:-1]:
        columns, rows = squares.round().astype(int).clip(0, np.array(distance.shape[::-1]) - 1).T
        split = box_mean(distance, size)[rows, columns] <= splitting_distance(params, size)
        levels.append(squares[~split])
        corners = np.array([(-1, -1), (1, -1), (-1, 1), (1, 1)]) * (size - overlap) / 4
        squares = (squares[split][:, None] + corners).reshape(-1, 2)
    return [level[np.lexsort(level.T)] for level in [*levels, squares]]
