"""Guide lines as short dashes, each on one object. All lengths are in heights of the frame."""

from collections.abc import Iterable

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.marks.fields.directions import edge_directions, structure_tensor
from flowbrush.media.filters import blur
from flowbrush.media.frame import Frame

DASH = np.dtype(
    [
        ("x", "f4"),
        ("y", "f4"),
        ("angle", "f4"),  # radians, clockwise on the screen
        ("reach", "f4"),  # beyond this distance it turns no mark
        ("presence", "f4"),  # 0..1: it fades while its place is hidden
        ("owner", "i4"),  # the object that it was drawn on
    ]
)
REACH = 0.28
"""That of a long line. A short one, such as an end that overshoots its object, has its length."""
_SPACING, _FINEST = 1 / 40, 1 / 540
"""Between dashes, and between the points that they are made from."""


def points_on(lines: Iterable[Array], width: float) -> Floats:
    """(n, 4) points along polylines of (x, y): x and y, and the direction as in `directions`.

    Those outside a frame of this `width` are left out.
    """
    found = [np.empty((0, 4))]
    for line in lines:
        # Far outside the frame, a line would only cost time.
        line = line[np.isfinite(line).all(axis=1)].clip(-100, 100) @ np.array([1, 1j])
        along = np.cumsum(np.abs(np.diff(line, prepend=line[:1])))
        if len(line) > 1 and along[-1] > 2 * _FINEST:
            ends = np.interp(np.arange(0, along[-1], _FINEST), along, line)
            middle, turn = (ends[1:] + ends[:-1]) / 2, np.exp(2j * np.angle(np.diff(ends)))
            points = np.stack([middle.real, middle.imag, turn.real, turn.imag], axis=1)
            found.append(points[((points[:, :2] >= 0) & (points[:, :2] < (width, 1))).all(axis=1)])
    return np.concatenate(found).astype(np.float32)


def points_in(paint: Floats) -> Floats:
    """The same from (height, width), which is 1 on the lines and 0 off them."""
    height, drawn = len(paint), (paint > 0.5).view(np.uint8)
    _, parts, boxes, _ = cv2.connectedComponentsWithStats(drawn)
    is_long = np.hypot(boxes[:, 2], boxes[:, 3]) > _SPACING * height
    rows, columns = np.nonzero(drawn & is_long[parts])
    tensor = structure_tensor(blur(paint, 1.0), shape_of(paint))
    turns = edge_directions(tensor, max(_SPACING * height / 3, 1.5), 1e-3)[rows, columns]
    return np.column_stack([(columns + 0.5) / height, (rows + 0.5) / height, turns]).astype("f4")


def under(plane: Array, x: Array, y: Array, width: float) -> Array:
    """The nearest values of a `plane` that covers a frame of this `width`."""
    rows, columns = shape_of(plane)
    row, column = (y * rows).clip(0, rows - 1), (x * (columns / width)).clip(0, columns - 1)
    return plane[row.astype(np.intp), column.astype(np.intp)]


def width_of(frame: Frame) -> float:
    return frame.shape[1] / frame.shape[0]


def dashes_on(frame: Frame, points: Floats) -> Array:
    """One dash for the `points` of each small square and object, unless they cross there."""
    x, y, ids = points[:, 0], points[:, 1], frame["object_id"]
    owners = np.zeros(len(x), np.int32) if ids is None else under(ids, x, y, width_of(frame))
    square = (x // _SPACING * 2 / _SPACING + y // _SPACING).round().astype(np.int64)
    _, first, group, counts = np.unique(
        square << 32 | owners.view(np.uint32), True, return_inverse=True, return_counts=True
    )

    def mean(values: Array) -> Array:
        return np.bincount(group, values, len(counts)) / counts

    dashes, cos, sin = np.zeros(len(counts), DASH), mean(points[:, 2]), mean(points[:, 3])
    dashes["x"], dashes["y"], dashes["angle"] = mean(x), mean(y), np.arctan2(sin, cos) / 2
    dashes["presence"], dashes["owner"] = 1, owners[first]
    along = x * np.cos(dashes["angle"])[group] + y * np.sin(dashes["angle"])[group]
    lengths = np.sqrt(12 * mean(np.square(along - mean(along)[group])))
    is_clear = (np.hypot(cos, sin) > 0.5) & (lengths > _FINEST)
    dashes, lengths = dashes[is_clear], lengths[is_clear]
    dashes["reach"] = np.minimum((distances(dashes) < REACH) @ lengths, REACH)
    return dashes


def distances(dashes: Array) -> Floats:
    """(n, n), and infinite between those on different objects."""
    apart = np.hypot(*(dashes[axis][:, None] - dashes[axis] for axis in "xy"))
    return np.where(dashes["owner"][:, None] == dashes["owner"], apart, np.float32(np.inf))
