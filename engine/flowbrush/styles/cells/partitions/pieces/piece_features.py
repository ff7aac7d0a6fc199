"""Pieces cut along a picture's outlines, as a glazier, a quilter or a mosaicist cuts them.

Sites are placed and kept by the cartoon's outlines alone, so that eyes, lips and hair do not break
into small cells. Those are left to the cartoon's lines.
"""

import dataclasses
from dataclasses import dataclass

import cv2
import numpy as np

from flowbrush.arrays import Floats, Shape, shape_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.analysis.edges import (
    canny_edges,
    distance_transform,
    outline_of,
    silhouette_edges,
)
from flowbrush.marks.guidance import Guidance
from flowbrush.marks.placement.surfaces import relative_depth
from flowbrush.media.filters import blur, resize
from flowbrush.media.frame import Frame
from flowbrush.styles.cells.params import BorderedParams
from flowbrush.styles.cells.partitions.edge_distance import EdgeFeatures, radii, under_size_mask
from flowbrush.styles.cells.partitions.pieces.cartoon import Cartoon, cartoon_of

LARGER_ON_FEATURES = 1.4
"""How many times the set size a piece may have where lines are drawn on it."""
FEATURES_FROM = 0.015
"""The mean strength of the lines above which a place counts as having features."""
GUIDE_SIGMA = 4
"""Of the guide's blur, in pixels of a 1080-high picture."""
_GUIDE_OFFSET = 2.0
"""The guide's temporal filter needs values above 0."""
_GOLDEN_RATIO = 0.618034
"""The fractional parts of its multiples keep neighbouring object ids far apart within 0..1."""


@dataclass(frozen=True)
class PieceFeatures:
    edges: EdgeFeatures
    """What the sites are placed by. Its `rgb` is on the grid of `lines`."""
    lines: Floats
    """As in `Cartoon`."""
    guide: Floats
    """(4, rows, columns): the cartoon's shapes, and a value that changes at silhouettes."""
    busy: Floats | None = None
    """(rows, columns): the mean strength of the lines around, away from the outlines."""

    @property
    def unit(self) -> float:
        return self.edges.unit

    @property
    def shape(self) -> Shape:
        return self.guidance.shape

    @property
    def guidance(self) -> Guidance:
        return self.edges.guidance


def analyse_pieces(frame: Frame, params: BorderedParams) -> PieceFeatures:
    """Room for pieces between the outlines, and for larger ones where there are lines."""
    guidance = Guidance.of(frame, saturation=params.saturation)
    cartoon = cartoon_of(frame, guidance, params, params.smallest_cell)
    distance = outline_distance(frame, cartoon, params.detail)
    inner = resize(cartoon.lines, shape_of(distance)) * ramp(distance / frame.unit, 4, 12)
    busy = blur(inner, 0.3 * params.cell_size * frame.unit * len(inner) / frame.shape[0])
    largest = np.float32(radii(params, frame.unit)[1])
    limit = np.where(busy > FEATURES_FROM, largest * np.float32(LARGER_ON_FEATURES), largest)
    return dataclasses.replace(
        with_room(frame, guidance, cartoon, np.minimum(distance, limit), params), busy=busy
    )


def outline_distance(frame: Frame, cartoon: Cartoon, detail: float) -> Floats:
    """To the shapes' edges and the silhouettes, in the frame's pixels, on the shapes' grid."""
    grid = shape_of(cartoon.shapes)
    pitch = frame.shape[0] / grid[0]
    # The detector takes a root, to brighten shadows that the cartoon has already brightened.
    edges = canny_edges(np.square(cartoon.shapes.clip(0, 1)), detail, 5 * frame.unit / pitch)
    if frame["mask"] is not None and frame.edges.painted:
        edges |= outline_of(resize(frame["mask"], grid))
    return distance_transform(edges | silhouette_edges(frame, grid)) * np.float32(pitch)


def with_room(
    frame: Frame, guidance: Guidance, cartoon: Cartoon, room: Floats, params: BorderedParams
) -> PieceFeatures:
    """`room` is the radius that a cell may have, in the frame's pixels, on the shapes' grid."""
    grid = shape_of(room)
    sigma = GUIDE_SIGMA * frame.unit * grid[0] / frame.shape[0]
    guide = np.stack(
        [*cv2.split(blur(cartoon.shapes, sigma)), _solids(frame, grid, max(0.75 * sigma, 0.7))]
    )
    guide += np.float32(_GUIDE_OFFSET)
    room = under_size_mask(room, guidance, params)
    edges = EdgeFeatures(guidance, cartoon.rgb, resize(cartoon.rgb, grid), room)
    return PieceFeatures(edges, cartoon.lines, guide)


def _solids(frame: Frame, grid: Shape, sigma: float) -> Floats:
    """(rows, columns): a value that steps by about a half at silhouettes and at a painted mask."""
    values = np.zeros(frame.shape, np.float32) if frame.alpha is None else 0.7 * frame.alpha
    if frame["mask"] is not None and frame.edges.painted:
        values = values + 0.5 * frame["mask"]
    if frame["object_id"] is not None:
        by_id = np.arange(1021, dtype=np.float32) * np.float32(_GOLDEN_RATIO) % 1
        values = values + by_id.take(frame["object_id"] % len(by_id))
    if frame["depth"] is not None:
        values = values - 0.5 * relative_depth(frame["depth"]).clip(-1, 1)
    return blur(resize(values, grid), sigma)
