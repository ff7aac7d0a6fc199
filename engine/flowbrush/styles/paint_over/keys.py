"""A key: the paint, and what is known of the frame under it."""

from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.kernels import Lane, in_lane, parallel_kernel
from flowbrush.marks.analysis.edges import distance_transform
from flowbrush.media.filters import push_pull_fill, resize
from flowbrush.media.frame import Frame
from flowbrush.media.scaling import resampled
from flowbrush.styles.paint_over.guides import Guides, at_patches, guides_of, id_borders
from flowbrush.styles.paint_over.special_places import (
    additions,
    along_edges,
    cramped_places,
    narrow_marks,
)

UNKNOWN = -1
"""The label of an object that the key does not show."""
_SOFT_REACH = 3
_USUAL_CONTRAST, _MOST_GAIN = 0.16, 3.0
"""A standard deviation of luma. The errors of a fainter picture are scaled up towards it."""


class Key(NamedTuple):
    """A painted frame."""

    guides: Guides
    """Of the frame under the paint."""
    paint: Floats
    """The frame's (height, width, 4): premultiplied RGBA."""
    soft_paint: Floats
    """(height, width, 3) on the guides' grid: its straight colours, without brushwork."""
    opaque: bool
    gain: float
    """What differences of the guides are multiplied by, 1 or more."""
    retouch: Floats
    """(rows, columns) on the patches' grid, 0..1: paint that belongs in one place, like a scar."""
    outline: Floats
    """The same for a retouch that runs along an edge."""
    cramped: Floats
    """(rows, columns), 0..1: 0 where a chunk has the most room to grow before it meets an edge."""
    objects: Array
    """(n,), sorted: the object ids that the key shows. An object's label is its index here."""
    labels: Array
    """On the guides' grid: the label of each pixel's object."""
    fine_labels: Array
    """The same at the frame's size."""
    middles: Floats
    """(n, 2): x and y of each object's innermost pixel, at the frame's size."""


def prepare(frame: Frame) -> Key:
    """The key of a frame that has been painted. The paint is brought to the frame's size."""
    assert frame["key"] is not None
    guides, alpha = guides_of(frame), frame["key"][..., 3:]
    shape, opaque = shape_of(guides.colours), bool(alpha.min() == 1)
    paint = frame["key"] if opaque else np.dstack([frame["key"][..., :3] * alpha, alpha])
    paint = resampled(paint, frame.shape)
    contrast = max(float(guides.colours[..., 0].std()), 1e-6)
    gain = min(max(_USUAL_CONTRAST / contrast, 1), _MOST_GAIN)
    objects = np.zeros(0, np.int32) if frame["object_id"] is None else np.unique(frame["object_id"])
    labels = labels_of(guides.object_id, objects, shape)
    fine_labels = labels_of(frame["object_id"], objects, frame.shape)
    small = resize(paint, shape)
    soft, cover = _without_brushwork(small, labels), cv2.extractChannel(small, 3)
    colours = guides.colours * np.float32(gain)
    narrow = narrow_marks(cover)
    return Key(
        guides=guides,
        paint=paint,
        soft_paint=soft,
        opaque=opaque,
        gain=gain,
        retouch=additions(at_patches(soft), at_patches(colours)) if opaque else narrow,
        outline=narrow * along_edges(cover, colours),
        cramped=cramped_places(guides.busyness[..., 0] * gain),
        objects=objects,
        labels=labels,
        fine_labels=fine_labels,
        middles=_middles(fine_labels, len(objects)),
    )


def _without_brushwork(paint: Floats, labels: Array) -> Floats:
    """(height, width, 3): the straight colours of premultiplied `paint`, spread over its gaps."""
    soft = np.empty_like(paint)
    _soften(soft, paint, labels)
    straight = soft[..., :3] / np.maximum(soft[..., 3:], np.float32(1e-3))
    return push_pull_fill(straight, cv2.extractChannel(soft, 3))


def labels_of(object_id: Array | None, objects: Array, shape: Shape) -> Array:
    """(height, width) int32: each id's index in `objects`, or `UNKNOWN`, as all are without ids."""
    if object_id is None or not len(objects):
        return np.full(shape, UNKNOWN, np.int32)
    found = np.minimum(np.searchsorted(objects, object_id), len(objects) - 1)
    return np.where(objects[found] == object_id, found, UNKNOWN).astype(np.int32)


@parallel_kernel
def _soften(lane: Lane, soft: Array, paint: Array, labels: Array) -> None:
    """Fill `soft` with the mean of the `paint` nearby that is on the same object."""
    height, width = labels.shape
    for y in in_lane(lane, height):
        for x in range(width):
            for channel in range(4):
                total, count = 0.0, 0
                for i in range(max(y - _SOFT_REACH, 0), min(y + _SOFT_REACH + 1, height)):
                    for j in range(max(x - _SOFT_REACH, 0), min(x + _SOFT_REACH + 1, width)):
                        if labels[i, j] == labels[y, x]:
                            total, count = total + paint[i, j, channel], count + 1
                soft[y, x, channel] = total / count


def _middles(labels: Array, count: int) -> Floats:
    if not count:
        return np.zeros((0, 2), np.float32)
    borders = id_borders(labels)
    borders[[0, -1]] = borders[:, [0, -1]] = True
    inset, deepest = distance_transform(borders).ravel(), np.zeros(count, np.float32)
    np.maximum.at(deepest, labels.ravel(), inset)
    places = np.flatnonzero(inset == deepest[labels.ravel()])
    _, first = np.unique(labels.take(places), return_index=True)
    return np.stack(np.divmod(places[first], labels.shape[1])[::-1], axis=1).astype(np.float32)
