"""Find where a key shows a rest position.

A hash table of cells in rest space gives pixels that are near it, and Newton's method goes on from
those. Each pixel is filed in a cell of a few times its own size, so near and far things fare alike.
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import kernel, lean_kernel
from flowbrush.marks.placement.rest_surface import (
    Vector,
    dot,
    inverse_of,
    patch_at,
    plus,
    rest_at,
    rest_surface,
)

NOWHERE = -1e6
"""The x and y of a position that the key does not show."""
_CELL = 3.0
"""A cell's side is a power of 2, of at least so many pixels."""
_LEVELS, _LEAST_POWER = 62, -31
_SAME_PLACE, _MOST_PLACES = 12, 16
"""A cell holds pixels that are at least so far apart, as on two instances, and at most so many."""
_MOST_STEPS = 5
_MOST_HEIGHT = 1.0
"""In pixels: how far a position may lie above or below the surface that the key shows."""


class View(NamedTuple):
    """What a frame shows. All have its size."""

    rest: Floats
    """(height, width, 3): the pass."""
    labels: Array
    """As `labels_of` gives them, for the key's objects."""
    smooth: Array
    """bool: where a pixel and those beside it have positions on one surface."""


class RestIndex(NamedTuple):
    cells: Array
    """(a power of 2, 2) int32: a cell's code and a pixel's flat index, which is -1 if unused."""
    levels: Array
    """int64: for each label, a bit for each size of cell that it has. `UNKNOWN`'s is the last."""


def smooth_and_lacking(rest: Floats, object_id: Array | None) -> tuple[Array, Array]:
    """Two of (height, width), bool: `View.smooth`, and where the pass has no position."""
    surface = rest_surface(rest, object_id)
    return surface.smooth & ~surface.lacking, surface.lacking


def index_of(key: View) -> RestIndex:
    cells = np.full((1 << key.labels.size.bit_length(), 2), -1, np.int32)
    index = RestIndex(cells, np.zeros(key.labels.max() + 2, np.int64))
    _file_pixels(index, key)
    return index


@kernel
def _code(rest: Vector, label: int, level: int) -> int:
    """31 bits. The cells are shifted, since flat things often lie on round coordinates."""
    scale, code = math.ldexp(1.0, -level - _LEAST_POWER), np.int64(label * _LEVELS + level)
    for value in rest:
        code = (code * 1000003 + math.floor(value * scale + 0.382)) * 0x2545F4914F6CDD1D
        code ^= code >> 29
    return int(code & 0x7FFFFFFF)


@lean_kernel
def _file_pixels(index: RestIndex, key: View) -> None:
    cells, (height, width) = index.cells, key.labels.shape
    for y in range(height):
        for x in range(width):
            if not key.smooth[y, x]:
                continue
            patch, label = patch_at(key.rest, key.smooth, x, y), key.labels[y, x]
            size = math.sqrt(max(dot(patch.across, patch.across), dot(patch.down, patch.down)))
            level = math.ceil(math.log2(max(_CELL * size, 1e-30))) - _LEAST_POWER
            level = min(max(level, 0), _LEVELS - 1)
            index.levels[label] |= 1 << level
            code = _code(patch.rest, label, level)
            slot, room = code & (len(cells) - 1), _MOST_PLACES
            while cells[slot, 1] >= 0 and room > 0:
                if cells[slot, 0] == code:
                    apart = max(abs(cells[slot, 1] % width - x), abs(cells[slot, 1] // width - y))
                    room = room - 1 if apart >= _SAME_PLACE else 0
                slot = (slot + 1) & (len(cells) - 1)
            if room > 0:
                cells[slot, 0], cells[slot, 1] = code, y * width + x


@lean_kernel
def followed(key: View, rest: Vector, label: int, x: float, y: float) -> tuple[float, float]:
    """The key's x and y of a position, from a place near it on the same surface, or `NOWHERE`."""
    height, width = key.labels.shape
    column, row = smooth_near(key, label, x, y)
    for _ in range(_MOST_STEPS if column >= 0 else 0):
        patch = patch_at(key.rest, key.smooth, column, row)
        to_x, to_y, to_height = inverse_of(patch)
        away = plus(rest, patch.rest, -1.0)
        dx, dy = dot(to_x, away), dot(to_y, away)
        x, y = column + dx, row + dy
        if not (-0.5 < x < width - 0.5 and -0.5 < y < height - 0.5):
            break
        if max(abs(dx), abs(dy)) > 0.75:
            nearer = smooth_near(key, label, x, y)
            if nearer[0] < 0:
                break
            if nearer != (column, row):
                column, row = nearer
                continue
            # Beside an outline there are no slopes, but the pixel itself may be unmixed.
            column, row = int(x + 0.5), int(y + 0.5)
            away = plus(rest, rest_at(key.rest, column, row), -1.0)
            dx, dy = dot(to_x, away), dot(to_y, away)
            if key.labels[row, column] != label or max(abs(dx), abs(dy)) > 1:
                break
        if abs(dot(to_height, away)) < _MOST_HEIGHT:
            return column + dx, row + dy
        break
    return NOWHERE, NOWHERE


@lean_kernel
def smooth_near(view: View, label: int, x: float, y: float) -> tuple[int, int]:
    """The column and row of the object's smooth pixel at a place or beside it, or -1 for both."""
    height, width = view.labels.shape
    column, row = int(min(max(x + 0.5, 1), width - 2)), int(min(max(y + 0.5, 1), height - 2))
    if view.smooth[row, column] and view.labels[row, column] == label:
        return column, row
    best, least = (-1, -1), np.inf
    for i in range(row - 1, row + 2):
        for j in range(column - 1, column + 2):
            apart = (j - x) ** 2 + (i - y) ** 2
            if view.smooth[i, j] and view.labels[i, j] == label and apart < least:
                best, least = (j, i), apart
    return best


@lean_kernel
def searched(
    index: RestIndex, key: View, rest: Vector, label: int, x: float, y: float
) -> tuple[float, float]:
    """As `followed`, from anywhere. Of instances that share it, the nearest to (x, y) is taken."""
    cells, width = index.cells, key.labels.shape[1]
    best, least = (NOWHERE, NOWHERE), np.inf
    for level in range(_LEVELS if index.levels[label] else 0):
        if not index.levels[label] >> level & 1:
            continue
        code = _code(rest, label, level)
        slot = code & (len(cells) - 1)
        while cells[slot, 1] >= 0:
            if cells[slot, 0] == code:
                row, column = divmod(cells[slot, 1], width)
                found = followed(key, rest, label, 1.0 * column, 1.0 * row)
                apart = (found[0] - x) ** 2 + (found[1] - y) ** 2
                if found[0] != NOWHERE and apart < least:
                    best, least = found, apart
            slot = (slot + 1) & (len(cells) - 1)
    return best
