"""Spread the direction of dashes over the surface around them.

With rest positions, a dash is tied to a point of its object, and any frame finds it there. Without
them the screen is the surface.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, in_lane, parallel_kernel
from flowbrush.kernels.interpolation import smoothstep
from flowbrush.marks.guides.dashes import under, width_of
from flowbrush.marks.placement.rest_surface import (
    Patch,
    cross,
    dot,
    inverse_of,
    patch_at,
    plus,
    rest_at,
    rest_surface,
    times,
)
from flowbrush.media.filters import blur, push_pull_fill, reduced_shape, resize, resize_nearest
from flowbrush.media.frame import Frame
from flowbrush.motion.warping import pixel_grid

_ROWS, _REST_ROWS = 135, 360
"""Of the grid on which directions are worked out, and of the rest positions that it reads."""
_FULL = 0.55
"""The share of its reach within which a dash has its whole strength."""
_OTHER_COLOUR = 0.22
"""Without object ids: a distance in RGB that counts as much as a dash's whole reach."""


class Surface(NamedTuple):
    """What a frame shows, on a coarse grid."""

    patches: Floats
    """(rows, columns, 4, 3): a place, its change across and down for each height of the frame, and
    a colour if only that tells objects apart. All are 0 where the surface is not known."""
    owners: Array
    width: float


class Ties(NamedTuple):
    """Dashes on a `Surface`."""

    vectors: Floats
    """(n, 4, 3): the place, the unit tangent, the unit normal and the colour."""
    amounts: Floats
    """(n, 3): the reach in the surface's units, the presence, and its say against other dashes."""
    owners: Array


def surface_of(frame: Frame, *, at_rest: bool) -> Surface:
    ids, rest = frame["object_id"], frame["rest_position"]
    grid = reduced_shape(frame.shape, round(frame.shape[0] / _ROWS))
    patches, owners = np.zeros((*grid, 4, 3), np.float32), np.zeros(grid, np.int32)
    if at_rest and rest is not None:
        some = (slice(None, None, max(len(rest) // _REST_ROWS, 1)),) * 2
        found = rest_surface(rest[some].copy(), None if ids is None else ids[some].copy())
        _fit_patches(patches, owners, found.rest, found.owners, found.smooth)
        return Surface(patches, owners, width_of(frame))
    patches[..., 0, :2] = (pixel_grid(grid) + 0.5) / grid[::-1] * (width_of(frame), 1)
    patches[..., 1, 0] = patches[..., 2, 1] = 1
    if ids is not None:
        owners[:] = resize_nearest(ids, grid)
    if not owners.any():
        patches[..., 3, :] = plain_colours(resize(frame.rgb, grid)) / _OTHER_COLOUR
    return Surface(patches, owners, width_of(frame))


def plain_colours(rgb: Floats) -> Floats:
    """Without the texture, but with the outlines of things."""
    levels = cv2.medianBlur(cv2.convertScaleAbs(rgb, alpha=255), 2 * (len(rgb) // 40) + 3)
    return levels * np.float32(1 / 255)


def tied(dashes: Array, surface: Surface, *, at_rest: bool) -> Ties:
    patches, owners = (under(a, dashes["x"], dashes["y"], surface.width) for a in surface[:2])
    place, across, down, colour = patches.astype(np.float64).transpose(1, 0, 2)
    normal = np.cross(across, down)
    tangent = across * np.cos(dashes["angle"])[:, None] + down * np.sin(dashes["angle"])[:, None]
    area, length, *sides = (np.linalg.norm(a, axis=1) for a in (normal, tangent, across, down))
    is_known = area > 0
    if at_rest:
        # An object that has no rest positions is part of the screen, whose owner is 0.
        is_known &= (owners == dashes["owner"]) | (owners == 0)
    else:
        place[:, 0], place[:, 1], owners = dashes["x"], dashes["y"], dashes["owner"]
    with np.errstate(divide="ignore", invalid="ignore"):
        vectors = np.stack([place, tangent / length[:, None], normal / area[:, None], colour], 1)
        # Near an outline the surface runs away from the camera, and a reach would have no end.
        scale = np.minimum(np.sqrt(area), 2 * area / np.maximum(*sides))
    amounts = np.stack([dashes["reach"] * scale, dashes["presence"], np.ones(len(area))], axis=1)
    return Ties(vectors[is_known].astype("f4"), amounts[is_known].astype("f4"), owners[is_known])


def spread(keys: Sequence[tuple[Ties, int]], surface: Surface) -> Floats:
    """A direction field on the surface's grid, whose confidence is the guides' strength.

    Each of the `keys` comes with its distance in frames. Where they disagree, the nearer wins.
    """
    weighted = (ties._replace(amounts=ties.amounts / (1, 1, gap**2 + 0.01)) for ties, gap in keys)
    vectors, amounts, owners = map(np.concatenate, zip(*weighted, strict=True))
    field, order = np.zeros((*shape_of(surface.owners), 2), np.float32), np.argsort(owners)
    spans = (np.searchsorted(owners[order], surface.owners, side) for side in ("left", "right"))
    _gather(field, surface.patches, np.dstack(list(spans)), vectors[order], amounts[order])
    is_known = (surface.patches[..., 1, :] ** 2 @ np.ones(3, np.float32)) > 0
    return blur(field if is_known.all() else push_pull_fill(field, is_known.astype("f4")), 0.5)


@parallel_kernel
def _fit_patches(
    lane: Lane, patches: Array, owners: Array, rest: Array, ids: Array, smooth: Array
) -> None:
    """Fill in each cell from the smooth pixel that is nearest to its middle, if it has one."""
    (rows, columns), (height, width) = owners.shape, smooth.shape
    for row in in_lane(lane, rows):
        top, bottom = row * height // rows, (row + 1) * height // rows
        for column in range(columns):
            left, right = column * width // columns, (column + 1) * width // columns
            least, x, y = math.inf, -1, -1
            for i in range(top, bottom):
                for j in range(left, right):
                    away = abs(2 * i + 1 - top - bottom) + abs(2 * j + 1 - left - right)
                    if smooth[i, j] and away < least:
                        least, x, y = away, j, i
            if x >= 0:
                patch, owners[row, column] = patch_at(rest, smooth, x, y), ids[y, x]
                for axis in range(3):
                    patches[row, column, 0, axis] = patch.rest[axis]
                    patches[row, column, 1, axis] = patch.across[axis] * height
                    patches[row, column, 2, axis] = patch.down[axis] * height


@parallel_kernel
def _gather(
    lane: Lane, field: Array, patches: Array, spans: Array, vectors: Array, amounts: Array
) -> None:
    """Fill `field`. `spans` has each cell's first tie, and the end of those on its object."""
    for y in in_lane(lane, len(field)):
        cells = patches[y]
        for x in range(field.shape[1]):
            if spans[y, x, 0] == spans[y, x, 1]:
                continue
            place, across, down = rest_at(cells, 0, x), rest_at(cells, 1, x), rest_at(cells, 2, x)
            to_x, to_y, _ = inverse_of(Patch(0.0, 0.0, place, across, down))
            normal, colour = cross(across, down), rest_at(cells, 3, x)
            normal = times(normal, 1 / math.sqrt(max(dot(normal, normal), 1e-60)))
            cos = sin = strength = 0.0
            for tie in range(spans[y, x, 0], spans[y, x, 1]):
                offset = plus(place, rest_at(vectors, 0, tie), -1.0)
                away = dot(offset, offset) / amounts[tie, 0] ** 2
                if away >= 1:
                    continue
                change = plus(colour, rest_at(vectors, 3, tie), -1.0)
                # Right beside a line, no change of colour stops it.
                away += min(dot(change, change), 50 * away)
                if away >= 1:
                    continue
                share = amounts[tie, 1] * smoothstep(away, 1, _FULL**2)
                # The tangent is turned as the normal is, so a line goes on around a curved form.
                tangent, own = rest_at(vectors, 1, tie), rest_at(vectors, 2, tie)
                tilt = dot(tangent, normal) / max(1 + dot(own, normal), 0.1)
                tangent = plus(tangent, plus(own, normal, 1.0), -tilt)
                dx, dy = dot(to_x, tangent), dot(to_y, tangent)
                # Shepard's weights: on a line, only that line counts.
                weight = (
                    share * amounts[tie, 2] / ((away + 0.004) ** 2 * (dx * dx + dy * dy + 1e-30))
                )
                cos, sin = cos + weight * (dx * dx - dy * dy), sin + weight * 2 * dx * dy
                strength = max(strength, share)
            scale = strength / max(math.sqrt(cos * cos + sin * sin), 1e-30)
            field[y, x, 0], field[y, x, 1] = cos * scale, sin * scale
