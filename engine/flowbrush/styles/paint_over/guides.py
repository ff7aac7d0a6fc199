"""The guides by which a frame is compared with a key's own frame, and the key's paint."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.interpolation import ramp
from flowbrush.marks.edges import distance_transform
from flowbrush.media.filters import blur, reduced_shape, resize, resize_nearest
from flowbrush.media.frame import FAR, Frame
from flowbrush.media.scaling import resampled
from flowbrush.styles.params import Params
from flowbrush.styles.style import FOR_PAINT

PITCH = 4
"""From one patch to the next, in the guides' pixels."""
UNKNOWN = -1
"""The label of an object that the key does not show."""
_GUIDE_PIXELS = 960 * 540
_GUIDE_BLUR = 0.7
_LUMA_AND_CHROMA = np.array([(0.3, 0.59, 0.11), (0.7, -0.59, -0.11), (-0.2, -0.4, 0.6)], np.float32)
_DEPTH_WEIGHT, _DEEPEST = 1.5, 6.0
"""Of the log depth, beside a normal of length 1, and the most by which it may differ from 0."""
_USUAL_CONTRAST, _MOST_GAIN = 0.16, 3.0
"""A standard deviation of luma. The errors of a fainter picture are scaled up towards it."""
_RETOUCH_SIZE = 0.04
"""A share of the height. Paint on a transparent key that is narrower than this is a retouch."""


@dataclass(frozen=True)
class Features:
    """A frame's guides. Without the pass, `geometry` and the ids are None."""

    colours: Floats
    """(height, width, 3) on the guides' grid, of at most 960 x 540: luma 0..1, and two chromas."""
    geometry: Floats | None
    """(rows, columns, 4) on the patches' grid: the normal and the log depth."""
    object_id: Array | None
    """On the guides' grid."""
    frame: Frame = field(metadata=FOR_PAINT)


class Key(NamedTuple):
    """A painted frame."""

    features: Features
    """Of the frame under the paint."""
    paint: Floats
    """The frame's (height, width, 4): premultiplied RGBA."""
    opaque: bool
    gain: float
    """What differences of the guides are multiplied by, 1 or more."""
    retouch: Floats
    """(rows, columns) on the patches' grid, 0..1: paint that belongs in one place, like a scar."""
    objects: Array
    """(n,), sorted: the object ids that the key shows. An object's label is its index here."""
    labels: Array
    """On the guides' grid: the label of each pixel's object."""
    fine_labels: Array
    """The same at the frame's size."""
    middles: Floats
    """(n, 2): x and y of each object's innermost pixel, at the frame's size."""


def analyse(frame: Frame, params: Params) -> Features:
    shape = reduced_shape(frame.shape, math.sqrt(math.prod(frame.shape) / _GUIDE_PIXELS))
    colours = cv2.transform(resize(frame.over(0.5), shape), _LUMA_AND_CHROMA)
    if frame.alpha is not None:
        # No colour has this chroma, so empty space matches only empty space.
        colours[..., 1:] -= (1 - resize(frame.alpha, shape))[..., None] * np.float32(0.35)
    object_id = None if frame.object_id is None else resize_nearest(frame.object_id, shape)
    geometry = _geometry(frame, patch_grid(shape))
    return Features(blur(colours, _GUIDE_BLUR), geometry, object_id, frame)


def prepare(frame: Frame, params: Params) -> Key:
    """The key of a frame that has been painted. The paint is brought to the frame's size."""
    assert frame.painted is not None
    features, alpha = analyse(frame, params), frame.painted[..., 3:]
    opaque = bool(alpha.min() == 1)
    paint = frame.painted if opaque else np.dstack([frame.painted[..., :3] * alpha, alpha])
    paint, shape = resampled(paint, frame.shape), shape_of(features.colours)
    gain = np.clip(_USUAL_CONTRAST / max(features.colours[..., 0].std(), 1e-6), 1, _MOST_GAIN)
    objects = np.zeros(0, np.int32) if frame.object_id is None else np.unique(frame.object_id)
    labels = labels_of(features.object_id, objects, shape)
    fine_labels = labels_of(frame.object_id, objects, frame.shape)
    retouch = _retouches(resize(paint[..., 3].copy(), patch_grid(shape)))
    middles = _middles(fine_labels, len(objects))
    return Key(features, paint, opaque, float(gain), retouch, objects, labels, fine_labels, middles)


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


def labels_of(object_id: Array | None, objects: Array, shape: Shape) -> Array:
    """(height, width) int32: each id's index in `objects`, or `UNKNOWN`, as all are without ids."""
    if object_id is None or not len(objects):
        return np.full(shape, UNKNOWN, np.int32)
    found = np.minimum(np.searchsorted(objects, object_id), len(objects) - 1)
    return np.where(objects[found] == object_id, found, UNKNOWN).astype(np.int32)


def _geometry(frame: Frame, grid: Shape) -> Floats | None:
    if frame.normal is None and frame.depth is None:
        return None
    geometry = np.zeros((*grid, 4), np.float32)
    if frame.normal is not None:
        geometry[..., :3] = resize(frame.normal, grid)
    if frame.depth is not None:
        depth = resize_nearest(frame.depth, grid)
        # Relative to the usual depth, because a camera that moves in changes all depths.
        usual = np.median(depth[depth < FAR]) if depth.min() < FAR else 1
        geometry[..., 3] = _DEPTH_WEIGHT * np.log(depth / usual).clip(-_DEEPEST, _DEEPEST)
    return geometry


def _retouches(alpha: Floats) -> Floats:
    painted = ramp(alpha, 0, 0.1)
    narrow = painted * ramp(blur(painted, _RETOUCH_SIZE * len(alpha)), 0.45, 0.3)
    return cv2.dilate(narrow, np.ones((3, 3), np.uint8))


def _middles(labels: Array, count: int) -> Floats:
    if not count:
        return np.zeros((0, 2), np.float32)
    borders = np.ones(labels.shape, bool)
    inner = labels[1:-1, 1:-1]
    sides = labels[:-2, 1:-1], labels[2:, 1:-1], labels[1:-1, :-2], labels[1:-1, 2:]
    borders[1:-1, 1:-1] = np.any([inner != side for side in sides], axis=0)
    inset, deepest = distance_transform(borders).ravel(), np.zeros(count, np.float32)
    np.maximum.at(deepest, labels.ravel(), inset)
    places = np.flatnonzero(inset == deepest[labels.ravel()])
    _, first = np.unique(labels.take(places), return_index=True)
    return np.stack(np.divmod(places[first], labels.shape[1])[::-1], axis=1).astype(np.float32)
