"""A direction from what a program gives."""

import itertools
import os
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.errors import UsageError
from flowbrush.jobs.inputs.array_series import Series, as_keys, as_picture
from flowbrush.jobs.inputs.direction.files import open_direction
from flowbrush.jobs.inputs.direction.sources import Direction, Footage, Guides, drawing_in, field_in
from flowbrush.jobs.inputs.painted_keys import check_proportions
from flowbrush.media.frame import Frame


def direction_of(given: Any, footage: Footage) -> Direction:
    """From pictures of lines by position, or from a pass: one array, or one for each frame.

    Text is what a job would have.
    """
    if isinstance(given, str | os.PathLike):
        return open_direction(os.fspath(given), footage)
    return _of_pictures(given, footage) if isinstance(given, Mapping) else _of_pass(given, footage)


def _of_pictures(given: Mapping[int, Any], footage: Footage) -> Direction:
    if not given:
        raise UsageError("The direction has no lines; give some, as in {0: picture}.")
    first, count, drawings, names = min(footage.numbers), len(footage.numbers), {}, {}
    for place, pixels in as_keys(given).items():
        name = f"direction at {place}"
        if not 0 <= place < count:
            raise UsageError(f"The {name} is outside the {count} frames; count from 0.")
        check_proportions(name, as_picture(pixels).shape, footage.shape, "draw it")
        names[first + place] = f"the {name}"
        drawings[first + place] = drawing_in(f"the {name}", partial(as_picture, pixels))
    return Direction(Guides(drawings, names, footage).field_of)


def _of_pass(given: Any, footage: Footage) -> Direction:
    if not isinstance(given, Sequence | np.ndarray) and np.iterable(given):
        given = list(itertools.islice(given, len(footage.numbers)))
    series, first = Series("direction", given), min(footage.numbers)
    is_one = np.ndim(series.at(0)) < 3

    def field_of(frame: Frame) -> Floats:
        place = frame.number - first
        if (vectors := np.asarray(given) if is_one else series.at(place)) is None:
            raise UsageError(f"The direction ends at position {place}; give one for each frame.")
        if vectors.ndim != 3 or vectors.shape[2] != 2 or vectors.dtype.kind not in "if":
            raise UsageError(
                f"The direction cannot be {vectors.dtype} of the shape {vectors.shape}; give "
                "(height, width, 2) floats, or pictures of lines as in {0: picture}."
            )
        check_proportions("direction", shape_of(vectors), frame.shape, "give it")
        return field_in(vectors)

    return Direction(field_of)
