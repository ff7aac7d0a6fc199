"""What is kept of every key of a sequence, so that any frame can look its surfaces up there."""

from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels.remembering import remembered
from flowbrush.media.frame import Frame
from flowbrush.styles.paint_over.key.object_labels import inset_of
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
    inked: Floats | None
    """(height, width): 1 on the lines that are carried as curves, if there are any."""
    paint: Floats
    opaque: bool
    objects: Array
    outline: Floats
    colours: Floats
    """These five are the key's, and the last its guides'."""


@remembered
def survey(key: Key, frame: Frame) -> Survey:
    rest = frame["rest_position"]
    assert rest is not None
    smooth, lacking = smooth_and_lacking(rest, frame["object_id"])
    view = View(rest, key.fine_labels, smooth)
    largest = np.bincount(view.labels[lacking] + 1, minlength=1).argmax() - 1
    sky, own = lacking & (view.labels == largest), (key.objects, key.outline, key.guides.colours)
    inked = None if key.lines is None else (key.lines.ink[..., 3] > 0).astype(np.float32)
    inset = inset_of(view.labels)
    return Survey(view, index_of(view), sky, inset, inked, key.paint, key.opaque, *own)
