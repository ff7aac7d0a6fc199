"""Section 2.1: the main edges, and each place's distance from them."""

import dataclasses
import math
from dataclasses import dataclass

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.marks.geometry import geometry_edges
from flowbrush.marks.grading import graded
from flowbrush.marks.particles import Moment
from flowbrush.media.filters import blur, divided, pick, resize
from flowbrush.media.frame import Frame, quantize
from flowbrush.styles.cells.params import CellParams
from flowbrush.styles.style import Marks

_GRID_HEIGHT = 540
_SHORTEST_EDGE = 50 / math.hypot(655, 419)
"""As a share of the diagonal, which is how the paper scales it."""


@dataclass(frozen=True)
class Survey:
    """What sites and discs are placed by."""

    unit: float
    rgb: Floats
    colours: Floats
    """The picture on the grid of `room`."""
    room: Floats
    """The distance to the nearest main edge, in the frame's pixels, up to half a cell."""


def survey(frame: Frame, params: CellParams) -> Survey:
    rgb = graded(frame, params.saturation)
    grid = divided(frame.shape, frame.shape[0] / _GRID_HEIGHT)
    colours = resize(rgb, grid)
    edges = main_edges(
        colours, params.detail, (1.1 + params.smallest_cell / 26) * grid[0] / _GRID_HEIGHT
    )
    if not params.published:
        edges |= known_edges(frame, grid)
    room = distance_from(edges) * np.float32(frame.shape[0] / grid[0])
    return Survey(frame.unit, rgb, colours, np.minimum(room, radii(params, frame.unit)[1]))


def radii(params: CellParams, unit: float) -> tuple[float, float]:
    """Of the smallest and the largest cell, in the frame's pixels."""
    smallest = max(params.smallest_cell * unit / 2, 1.5)
    return smallest, max(params.cell_size * unit / 2, smallest + 0.5)


def main_edges(rgb: Floats, detail: float, sigma: float) -> Array:
    """Find too many edges, and drop the short ones. The paper names no detector: this is Canny."""
    # The root lets edges in the shadows count.
    smooth = blur(np.sqrt(rgb + np.float32(0.02)).clip(0, 1), max(sigma, 0.8))
    high = 95 * 0.12**detail
    edges = cv2.Canny(quantize(smooth, np.dtype(np.uint8)), 0.5 * high, high, L2gradient=True)
    _, labels, statistics, _ = cv2.connectedComponentsWithStats(edges, connectivity=8)
    long_enough = statistics[:, cv2.CC_STAT_AREA] >= _SHORTEST_EDGE * math.hypot(*edges.shape)
    return long_enough[labels] & (edges > 0)


def known_edges(frame: Frame, grid: Shape) -> Array:
    """Silhouettes from object ids, depth and alpha."""
    depth, ids = (None if v is None else pick(v, grid) for v in (frame.depth, frame.object_id))
    edges = np.zeros(grid, bool)
    found = geometry_edges(Frame(0, resize(frame.rgb, grid), depth=depth, object_id=ids))
    if found is not None:
        edges |= found > 0.4
    if frame.alpha is not None:
        solid = (resize(frame.alpha, grid) > 0.5).astype(np.uint8)
        edges |= cv2.dilate(solid, np.ones((3, 3), np.uint8)) > solid
    return edges


def distance_from(edges: Array) -> Floats:
    distance = cv2.distanceTransform((~edges).astype(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    return np.minimum(distance, np.float32(sum(shape_of(edges))))


def as_a_still(marks: Marks, moment: Moment) -> tuple[Marks, Moment]:
    """For `published`: forget all but the random numbers of the shot's first frame."""
    first = marks["first"] if marks and moment.coherence == 1 else np.array(moment.number)
    return {"first": first}, dataclasses.replace(moment, number=int(first), motion=None)
