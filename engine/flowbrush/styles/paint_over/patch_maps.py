"""Patches: a grid over the frame, each of whose points knows where in the key its paint is.

A patch's *map* is six numbers: the x and y in the key of the patch's own point, and the 2 x 2
Jacobian (dx/dx, dx/dy, dy/dx, dy/dy) by which its surroundings follow. All lengths are in the
guides' pixels. Neighbours whose maps agree form a *chunk*, which is one unbroken piece of paint.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.kernels import Lane, f32, in_lane, kernel, lean_kernel, parallel_kernel
from flowbrush.kernels.vectors import (
    Vector,
)
from flowbrush.media.filters import blur
from flowbrush.motion.warping import pixel_grid
from flowbrush.styles.paint_over.guide_channels import PITCH, patch_grid
from flowbrush.styles.paint_over.key.painted_key import Key

Map: TypeAlias = tuple[float, float, float, float, float, float]

_AGREE_WITHIN = 2.2
"""Pixels by which a map may miss its neighbour's, within a chunk."""
_MOST_OFFSET = 0.6 * PITCH
"""Of `Patches.centres`."""
_MOST_SHEAR, _MOST_SCALE = 0.12, 1.6
"""Of a map that is handed on to another patch. The scale is relative to the usual one."""


class Patches(NamedTuple):
    """The marks of one sweep, under their own names. All are float32 of (rows, columns, ...)."""

    maps: Floats
    """Six for each patch."""
    centres: Floats
    """x and y of the patch's middle, from its grid point. Seams follow even a slow pan by these."""
    native: Floats
    """0..1: 1 for paint that is on the very surface that it was painted on, 0 for a guess."""
    light: Floats
    """The log of how much brighter the surface is than in the key."""
    error: Floats
    """The root mean square difference of the guides."""


def patches_in(marks: Mapping[str, Array]) -> Patches:
    """Those among a sweep's `marks`."""
    return Patches(*(marks[name] for name in Patches._fields))


def on_key(key: Key) -> Patches:
    """The patches of the key's own frame."""
    grid = patch_grid(shape_of(key.guides.colours))
    maps = np.zeros((*grid, 6), np.float32)
    maps[..., :2] = pixel_grid(grid) * PITCH
    maps[..., 2] = maps[..., 5] = 1
    zeros = (np.zeros(grid, np.float32) for _ in range(2))
    return Patches(maps, np.zeros((*grid, 2), np.float32), np.ones(grid, np.float32), *zeros)


def advected(before: Patches, flow: Floats) -> Patches:
    """The patches of the next frame. Its backward `flow` is (rows, columns, 2)."""
    now = Patches(*map(np.empty_like, before))
    _advect(now, before, flow)
    return now


def usual_similarity(patches: Patches) -> complex:
    """The scale and rotation that most of the native paint has, as a complex factor."""
    maps = patches.maps[::2, ::2][patches.native[::2, ::2] > 0.5]
    if len(maps) < 4:
        return 1 + 0j
    found = complex(np.median(maps[:, 2] + maps[:, 5]), np.median(maps[:, 4] - maps[:, 3])) / 2
    return found if 0.1 < abs(found) < 10 else 1 + 0j


def uses_of(maps: Floats, grid: Shape) -> Floats:
    """On the key's `grid` of patches: about how many of the (..., 6) `maps` read each place."""
    rows, columns = grid
    x, y = (maps[..., axis] / PITCH + 0.5 for axis in range(2))
    cells = y.clip(0, rows - 1).astype(np.intp) * columns + x.clip(0, columns - 1).astype(np.intp)
    counts = np.bincount(cells.ravel(), minlength=rows * columns).reshape(rows, columns)
    return blur(counts.astype(np.float32), 1.0)


@lean_kernel
def map_at(maps: Array, row: int, column: int) -> Map:
    """One patch's map, from the (rows, columns, 6) `maps`."""
    return (
        maps[row, column, 0],
        maps[row, column, 1],
        maps[row, column, 2],
        maps[row, column, 3],
        maps[row, column, 4],
        maps[row, column, 5],
    )


@lean_kernel
def set_map(maps: Array, row: int, column: int, value: Map) -> None:
    """The inverse of `map_at`."""
    for index in range(6):
        maps[row, column, index] = value[index]


@kernel
def shifted(value: Map, across: float, down: float) -> Map:
    """The same map, for a point so many pixels away in the frame."""
    x, y, xx, xy, yx, yy = value
    across, down = f32(across), f32(down)
    return x + xx * across + xy * down, y + yx * across + yy * down, xx, xy, yx, yy


@kernel
def agree(first: Map, second: Map) -> bool:
    """Whether two maps of one point belong to one chunk."""
    across, down = first[0] - second[0], first[1] - second[1]
    return across * across + down * down < f32(_AGREE_WITHIN**2)


@kernel
def scale_and_shear(value: Map) -> tuple[float, float]:
    """A Jacobian's scale and shear. Its singular values are `scale + shear` and `scale - shear`."""
    _, _, xx, xy, yx, yy = value
    scale = math.sqrt((xx + yy) * (xx + yy) + (yx - xy) * (yx - xy))
    return f32(0.5) * scale, f32(0.5) * math.sqrt((xx - yy) * (xx - yy) + (yx + xy) * (yx + xy))


@kernel
def relaxed(value: Map, usual_scale: float) -> Map:
    """The map with no more stretch than new paint may have."""
    x, y, xx, xy, yx, yy = value
    scale, shear = scale_and_shear(value)
    if scale < f32(1e-3):
        return x, y, f32(usual_scale), f32(0), f32(0), f32(usual_scale)
    wanted = min(max(scale, usual_scale / f32(_MOST_SCALE)), usual_scale * f32(_MOST_SCALE))
    grown = f32(0.5) * wanted / scale
    kept = f32(0.5) * min(f32(_MOST_SHEAR) * wanted / (shear + f32(1e-6)), f32(1))
    cos, sin = (xx + yy) * grown, (yx - xy) * grown
    along, across = (xx - yy) * kept, (yx + xy) * kept
    return x, y, cos + along, across - sin, across + sin, cos - along


@parallel_kernel
def _advect(lane: Lane, now: Patches, before: Patches, flow: Array) -> None:
    """Fill `now`. Each patch continues the chunk of the patch nearest to where it was."""
    rows, columns = now.native.shape
    maps, centres = before.maps, before.centres
    for row in in_lane(lane, rows):
        for column in range(columns):
            x = f32(column * PITCH) + flow[row, column, 0]
            y = f32(row * PITCH) + flow[row, column, 1]
            top = min(max(int(y / PITCH), 0), rows - 2)
            left = min(max(int(x / PITCH), 0), columns - 2)
            least, from_row, from_column = f32(1e30), top, left
            for i in range(top, top + 2):
                for j in range(left, left + 2):
                    dx = f32(j * PITCH) + centres[i, j, 0] - x
                    dy = f32(i * PITCH) + centres[i, j, 1] - y
                    distance = dx * dx + dy * dy
                    if distance < least:
                        least, from_row, from_column = distance, i, j
            set_map(now.maps, row, column, _between(maps, top, left, from_row, from_column, x, y))
            for axis, away in enumerate((from_column * PITCH - x, from_row * PITCH - y)):
                offset = away + centres[from_row, from_column, axis]
                now.centres[row, column, axis] = min(max(offset, -_MOST_OFFSET), _MOST_OFFSET)
            now.native[row, column] = before.native[from_row, from_column]
            now.light[row, column] = before.light[from_row, from_column]
            now.error[row, column] = before.error[from_row, from_column]


@lean_kernel
def _between(maps: Array, top: int, left: int, row: int, column: int, x: float, y: float) -> Map:
    """The map at (x, y), which lies in the square of four patches that starts at (top, left).

    It is interpolated between those that are in the chunk of patch (row, column).
    """
    own = map_at(maps, row, column)
    across, down = x / f32(PITCH) - f32(left), y / f32(PITCH) - f32(top)
    if not (0 <= across <= 1 and 0 <= down <= 1):
        return shifted(own, x - f32(column * PITCH), y - f32(row * PITCH))
    key_x, key_y = f32(0), f32(0)
    for i in range(top, top + 2):
        for j in range(left, left + 2):
            corner = map_at(maps, i, j)
            continued = shifted(own, (j - column) * PITCH, (i - row) * PITCH)
            found = corner if agree(corner, continued) else continued
            weight = across if j > left else f32(1) - across
            weight *= down if i > top else f32(1) - down
            key_x, key_y = key_x + weight * found[0], key_y + weight * found[1]
    return key_x, key_y, own[2], own[3], own[4], own[5]


@lean_kernel
def shifted_points(value: Map, across: Vector, down: Vector) -> tuple[Vector, Vector]:
    """The places in the key that `shifted` gives for a vector of offsets."""
    x, y, a, b, c, d = value
    return x + a * across + b * down, y + c * across + d * down
