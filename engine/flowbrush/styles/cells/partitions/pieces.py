"""Pieces cut along a picture's outlines, as a glazier, a quilter or a mosaicist cuts them.

Sites are placed and kept by the cartoon's outlines alone, so that eyes, lips and hair do not break
into small cells. Those are left to the cartoon's lines.
"""

import dataclasses
from dataclasses import dataclass

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.interpolation import ramp
from flowbrush.marks.edges import canny_edges, distance_transform, outline_of, silhouette_edges
from flowbrush.marks.particles import TimeStep, inherit, sample
from flowbrush.marks.sizes import SMALLEST
from flowbrush.marks.surfaces import relative_depth
from flowbrush.marks.temporal import steady_amount
from flowbrush.media.filters import blur, resize
from flowbrush.media.frame import Frame
from flowbrush.styles.cells.params import BorderedParams
from flowbrush.styles.cells.partitions.cartoon import Cartoon, cartoon_of, track_lines
from flowbrush.styles.cells.partitions.edges import EdgeFeatures, radii, under_size_mask
from flowbrush.styles.cells.partitions.joining import join_like_sites, part_unlike_sites
from flowbrush.styles.cells.partitions.sites import track_sites
from flowbrush.styles.style import Marks

_LARGER_ON_FEATURES = 1.4
"""How many times the set size a piece may have where lines are drawn on it."""
_FEATURES_FROM = 0.015
"""The mean strength of the lines at which that holds."""
_JOINED_WITHIN = 1.4
"""In cell sizes."""
_LEAST_REACH = 40
"""In pixels of a 1080-high picture. Cells that join within less are too small for a face."""
_STRIP_LENGTH = 1.7
"""Of the pieces of a narrow thing, in widths of the smallest cell."""
GUIDE_SIGMA = 4
"""In pixels of a 1080-high picture."""
_VALUE_RATE = 0.2
"""Of the temporal filter on what a site expects of the guide. An outline may brush past it."""
_GUIDE_RATE, _GUIDE_LEEWAY, _GUIDE_OFFSET = 0.12, 0.05, 2.0
"""Of the guide's temporal filter, which needs values above 0."""
_GOLDEN_RATIO = 0.618034
"""Its multiples keep neighbouring object ids far apart within 0..1."""


@dataclass(frozen=True)
class PieceFeatures:
    shape: Shape
    """The frame's."""
    edges: EdgeFeatures
    """What the sites are placed by. Its `rgb` is on the grid of `lines`."""
    lines: Floats
    """As in `Cartoon`."""
    guide: Floats
    """(4, rows, columns): the cartoon's shapes, and a value that changes at silhouettes."""
    size_mask: Floats | None
    busy: Floats | None = None
    """(rows, columns): the mean strength of the lines around, away from the outlines."""
    across_rows: Floats | None = None
    """(rows, columns, 2): the direction across the rows of a mosaic, and 0 where it has none."""

    @property
    def unit(self) -> float:
        return self.edges.unit


def analyse_pieces(frame: Frame, params: BorderedParams) -> PieceFeatures:
    """Room for pieces between the outlines, and for larger ones where there are lines."""
    cartoon = cartoon_of(frame, params, params.smallest_cell)
    distance = outline_distance(frame, cartoon, params.detail)
    inner = resize(cartoon.lines, shape_of(distance)) * ramp(distance / frame.unit, 4, 12)
    busy = blur(inner, 0.3 * params.cell_size * frame.unit * len(inner) / frame.shape[0])
    largest = np.float32(radii(params, frame.unit)[1])
    limit = np.where(busy > _FEATURES_FROM, largest * np.float32(_LARGER_ON_FEATURES), largest)
    return dataclasses.replace(
        with_room(frame, cartoon, np.minimum(distance, limit), params), busy=busy
    )


def outline_distance(frame: Frame, cartoon: Cartoon, detail: float) -> Floats:
    """To the shapes' edges and the silhouettes, in the frame's pixels, on the shapes' grid."""
    grid = shape_of(cartoon.shapes)
    pitch = frame.shape[0] / grid[0]
    # The detector takes a root, to brighten shadows that the cartoon has already brightened.
    edges = canny_edges(np.square(cartoon.shapes.clip(0, 1)), detail, 5 * frame.unit / pitch)
    if frame.mask is not None and frame.edges.painted:
        edges |= outline_of(resize(frame.mask, grid))
    return distance_transform(edges | silhouette_edges(frame, grid)) * np.float32(pitch)


def with_room(
    frame: Frame, cartoon: Cartoon, room: Floats, params: BorderedParams
) -> PieceFeatures:
    """`room` is the radius that a cell may have, in the frame's pixels, on the shapes' grid."""
    grid = shape_of(room)
    sigma = GUIDE_SIGMA * frame.unit * grid[0] / frame.shape[0]
    guide = np.stack(
        [*cv2.split(blur(cartoon.shapes, sigma)), _solids(frame, grid, max(0.75 * sigma, 0.7))]
    )
    guide += np.float32(_GUIDE_OFFSET)
    size_mask = None if frame.size_mask is None else resize(frame.size_mask, grid)
    room = under_size_mask(room, frame, params)
    edges = EdgeFeatures(frame.unit, cartoon.rgb, resize(cartoon.rgb, grid), room)
    return PieceFeatures(frame.shape, edges, cartoon.lines, guide, size_mask)


def track_pieces(
    marks: Marks,
    features: PieceFeatures,
    timestep: TimeStep,
    params: BorderedParams,
    *,
    join_all: bool = False,
) -> Marks:
    """The marks of `track_sites` and `track_cartoon`.

    Like sites are joined among features, so that no cut runs through a face, or with `join_all`
    on plain ground too.
    """
    spaced = dataclasses.replace(
        params,
        cell_size=min(params.cell_size * _LARGER_ON_FEATURES, 600),
        smallest_cell=min(params.smallest_cell * _STRIP_LENGTH, 0.75 * params.cell_size, 100),
    )
    # Once sites are joined, a small cell within a large one is a feature and not a speck.
    tracked = track_sites(marks, features.edges, timestep, spaced, spare_old=True)
    sites, reach = tracked["sites"], _JOINED_WITHIN * params.cell_size * features.unit
    tracked |= track_cartoon(marks, sites, features, timestep)
    part_unlike_sites(tracked, reach)

    assert features.busy is not None
    reaches = reach * (join_all | (sample(features.busy, sites, features.shape) > _FEATURES_FROM))
    if features.size_mask is not None:
        reaches *= sample(features.size_mask, sites, features.shape).clip(SMALLEST, 1)
    reaches[reaches < _LEAST_REACH * features.unit] = 0
    join_like_sites(tracked, reaches, features.shape[0] / features.guide.shape[1], features.unit)
    return tracked


def track_cartoon(marks: Marks, sites: Array, features: PieceFeatures, timestep: TimeStep) -> Marks:
    """The "lines", the "guide" and its "values" at the sites, filtered so as not to tremble."""
    guide = features.guide
    if "guide" in marks and timestep.motion is not None:
        planes = zip(marks["guide"], guide, strict=True)
        guide = np.stack(
            [steady_amount(*each, timestep, _GUIDE_RATE, _GUIDE_LEEWAY) for each in planes]
        )
    values = np.column_stack([sample(plane, sites, features.shape) for plane in guide])
    lag = (inherit(marks.get("values"), sites, 4) - values) * np.float32(1 - _VALUE_RATE)
    values[:, :3] += lag[:, :3] * (sites["age"] > 0)[:, None]  # The passes are exact.
    return track_lines(marks, features.lines, timestep) | {"guide": guide, "values": values}


def _solids(frame: Frame, grid: Shape, sigma: float) -> Floats:
    """(rows, columns): a value that steps by about a half at silhouettes and at a painted mask."""
    values = np.zeros(frame.shape, np.float32) if frame.alpha is None else 0.7 * frame.alpha
    if frame.mask is not None and frame.edges.painted:
        values = values + 0.5 * frame.mask
    if frame.object_id is not None:
        values = (
            values + (frame.object_id % 1021).astype(np.float32) * np.float32(_GOLDEN_RATIO) % 1
        )
    if frame.depth is not None:
        values = values - 0.5 * relative_depth(frame.depth).clip(-1, 1)
    return blur(resize(values, grid), sigma)
