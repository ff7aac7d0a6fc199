"""The objects that a key shows, numbered from 0, so that paint can keep to its own object."""

import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.kernels import lean_kernel
from flowbrush.kernels.interpolation import nearest_index
from flowbrush.marks.analysis.edges import distance_transform

UNKNOWN = -1
"""The label of an object that the key does not show."""


def labels_of(object_id: Array | None, objects: Array, shape: Shape) -> Array:
    """(height, width) int32: each id's index in `objects`, or `UNKNOWN`, as all are without ids."""
    if object_id is None or not len(objects):
        return np.full(shape, UNKNOWN, np.int32)
    found = np.minimum(np.searchsorted(objects, object_id), len(objects) - 1)
    return np.where(objects[found] == object_id, found, UNKNOWN).astype(np.int32)


def innermost_pixels(labels: Array, count: int) -> Floats:
    """(count, 2): for each label, the x and y of the pixel that is farthest from its outline."""
    if not count:
        return np.zeros((0, 2), np.float32)
    padded = np.pad(labels, 1, constant_values=UNKNOWN)
    sides = padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]
    outlines = np.asarray(np.any([labels != side for side in sides], axis=0))
    inset, deepest = distance_transform(outlines).ravel(), np.zeros(count, np.float32)
    np.maximum.at(deepest, labels.ravel(), inset)
    places = np.flatnonzero(inset == deepest[labels.ravel()])
    _, first = np.unique(labels.take(places), return_index=True)
    return np.stack(np.divmod(places[first], labels.shape[1])[::-1], axis=1).astype(np.float32)


@lean_kernel
def label_at(labels: Array, x: float, y: float) -> int:
    """The label of the pixel that is nearest to (x, y)."""
    return labels[nearest_index(labels.shape[0], y), nearest_index(labels.shape[1], x)]


def inset_of(objects: Array) -> Floats:
    """(height, width): the pixels from each to the nearest that touches another object."""
    outlines = np.zeros(objects.shape, bool)
    for own, beside in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
        differs = objects[own] != objects[beside]
        outlines[own] |= differs
        outlines[beside] |= differs
    return np.minimum(distance_transform(outlines), np.float32(len(objects)))
