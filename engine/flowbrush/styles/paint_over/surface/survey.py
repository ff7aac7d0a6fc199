"""What is kept of every key of a sequence, so that any frame can look its surfaces up there."""

from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.marks.analysis.edges import distance_transform
from flowbrush.media.frame import Frame
from flowbrush.styles.paint_over.key.painted_key import Key
from flowbrush.styles.paint_over.surface.rest_index import (
    RestIndex,
    View,
    index_of,
    smooth_and_lacking,
)


class Survey(NamedTuple):
    view: View
    rest_index: RestIndex
    sky: Array
    """(height, width) bool: the largest thing that has no rest position."""
    inset: Floats
    """(height, width): as `inset_of` gives it."""
    paint: Floats
    opaque: bool
    objects: Array
    outline: Floats
    colours: Floats
    """These five are the key's, and the last its guides'."""


def survey(key: Key, frame: Frame) -> Survey:
    rest = frame["rest_position"]
    assert rest is not None
    smooth, lacking = smooth_and_lacking(rest, frame["object_id"])
    view = View(rest, key.fine_labels, smooth)
    largest = np.bincount(view.labels[lacking] + 1, minlength=1).argmax() - 1
    sky, own = lacking & (view.labels == largest), (key.objects, key.outline, key.guides.colours)
    return Survey(view, index_of(view), sky, inset_of(view.labels), key.paint, key.opaque, *own)


def inset_of(objects: Array) -> Floats:
    """(height, width): the pixels from each to the nearest that touches another object."""
    outlines = np.zeros(objects.shape, bool)
    for own, beside in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
        differs = objects[own] != objects[beside]
        outlines[own] |= differs
        outlines[beside] |= differs
    return np.minimum(distance_transform(outlines), np.float32(len(objects)))
