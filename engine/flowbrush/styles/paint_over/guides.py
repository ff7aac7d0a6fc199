"""The guides by which a frame is compared with a key's own frame."""

import math
from dataclasses import dataclass, field

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.media.filters import (
    blur,
    channel_sum,
    reduced_shape,
    resize,
    resize_nearest,
)
from flowbrush.media.frame import FAR, Frame
from flowbrush.styles.params import Params
from flowbrush.styles.style import FOR_PAINT

PITCH = 4
"""From one patch to the next, in the guides' pixels."""
_GUIDE_PIXELS = 960 * 540
_GUIDE_BLUR = 0.7
_NEARBY = 1.7
"""A sigma, in patches."""
_OUTLINE_STRENGTH = 0.12
"""What the border of an object counts as, even where the colours do not show it."""
_LUMA_AND_CHROMA = np.array([(0.3, 0.59, 0.11), (0.7, -0.59, -0.11), (-0.2, -0.4, 0.6)], np.float32)
_DEPTH_WEIGHT, _DEEPEST = 1.5, 6.0
"""Of the log depth, beside a normal of length 1, and the most by which it may differ from 0."""


@dataclass(frozen=True)
class Guides:
    """Without the pass, `geometry` and the ids are None."""

    colours: Floats
    """(height, width, 3) on the guides' grid, of at most 960 x 540: luma 0..1, and two chromas."""
    busyness: Floats
    """(rows, columns, 2) on the patches' grid: the strength nearby of edges, and of fine detail."""
    geometry: Floats | None
    """(rows, columns, 4) on the patches' grid: the normal and the log depth."""
    object_id: Array | None
    """On the guides' grid."""


@dataclass(frozen=True)
class Features(Guides):
    """A frame's guides, and the frame itself to paint over."""

    frame: Frame = field(metadata=FOR_PAINT)


def analyse(frame: Frame, params: Params) -> Features:
    return Features(**vars(guides_of(frame)), frame=frame.for_painting())


def guides_of(frame: Frame) -> Guides:
    shape = reduced_shape(frame.shape, math.sqrt(math.prod(frame.shape) / _GUIDE_PIXELS))
    colours = cv2.transform(resize(frame.over(0.5), shape), _LUMA_AND_CHROMA)
    if frame.alpha is not None:
        # No colour has this chroma, so empty space matches only empty space.
        colours[..., 1:] -= (1 - resize(frame.alpha, shape))[..., None] * np.float32(0.35)
    object_id = None if frame["object_id"] is None else resize_nearest(frame["object_id"], shape)
    geometry = _geometry(frame, patch_grid(shape))
    return Guides(blur(colours, _GUIDE_BLUR), _busyness(colours, object_id), geometry, object_id)


def patch_grid(shape: Shape) -> Shape:
    """The patches that span guides of `shape`. The first lies on the first pixel."""
    rows, columns = (max(math.ceil((size - 1) / PITCH), 1) + 1 for size in shape)
    return rows, columns


def at_patches(image: Array) -> Array:
    """(rows, columns, ...): the pixel under each patch, of an image on the guides' grid."""
    rows, columns = (
        np.minimum(np.arange(count) * PITCH, size - 1)
        for count, size in zip(patch_grid(shape_of(image)), image.shape, strict=False)
    )
    return image.take(rows, axis=0).take(columns, axis=1)


def id_borders(ids: Array) -> Array:
    """A mask of the pixels that have a neighbour of another id."""
    padded = np.pad(ids, 1, "edge")
    sides = padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]
    return np.asarray(np.any([ids != side for side in sides], axis=0))


def _busyness(colours: Floats, object_id: Array | None) -> Floats:
    coarse = at_patches(cv2.blur(colours, (PITCH + 1,) * 2))
    spread = blur(coarse * coarse, _NEARBY) - np.square(blur(coarse, _NEARBY))
    luma = cv2.blur(cv2.extractChannel(colours, 0), (2, 2))
    fine = at_patches(cv2.blur(np.square(luma - cv2.blur(luma, (5, 5))), (PITCH + 1,) * 2))
    edges = channel_sum(spread)
    if object_id is not None:
        outlines = resize(id_borders(object_id).astype(np.float32), shape_of(edges))
        edges += blur(outlines, 0.5 * _NEARBY) * np.float32(_OUTLINE_STRENGTH**2)
    squares = edges, cv2.dilate(fine, np.ones((3, 3), np.uint8))
    return np.sqrt(np.maximum(np.dstack(squares), np.float32(0)))


def _geometry(frame: Frame, grid: Shape) -> Floats | None:
    if frame["normal"] is None and frame["depth"] is None:
        return None
    geometry = np.zeros((*grid, 4), np.float32)
    if frame["normal"] is not None:
        geometry[..., :3] = resize(frame["normal"], grid)
    if frame["depth"] is not None:
        depth = resize_nearest(frame["depth"], grid)
        # Relative to the usual depth, because a camera that moves in changes all depths.
        usual = np.median(depth[depth < FAR]) if depth.min() < FAR else 1
        geometry[..., 3] = _DEPTH_WEIGHT * np.log(depth / usual).clip(-_DEEPEST, _DEEPEST)
    return geometry
