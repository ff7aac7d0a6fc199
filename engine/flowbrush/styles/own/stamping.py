"""Lay a stamp on each mark, one over the other."""

import math
from typing import Any

import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.errors import UsageError
from flowbrush.kernels import Lane, f32, in_lane, kernel, parallel_kernel
from flowbrush.kernels.interpolation import bilinear
from flowbrush.marks.brushes.stamps import reduced, stamp_for, stamps_of
from flowbrush.marks.placement.footprints import BAND, band_count, columns_within, rows_within
from flowbrush.marks.placement.particles import owner_map
from flowbrush.marks.placement.random_hash import hash_uniform
from flowbrush.styles.own.sheet import Marks

_THINNEST_SHADE = 0.75
"""The factor on the colour where a brush's paint is thinnest."""


def stamped(
    marks: Marks, shape: Shape, object_id: Array | None, brush: str | None, *given: Any
) -> Floats:
    """`Sheet.stamped`, whose arguments are `given`. A mark stays on its own object."""
    stamp, length, width, angle, colour, opacity = given
    particles, sizes = marks._particles, marks.size
    if np.ndim(stamp) != 3 or np.shape(stamp)[2] != 2:
        raise UsageError(
            f"A stamp cannot have the shape {np.shape(stamp)}; give (rows, columns, 2)."
        )
    records = np.empty((len(particles), 7), np.float32)
    records[:, 0], records[:, 1], records[:, 2], records[:, 3] = length, width, angle, opacity
    records[:, 4:] = colour
    if not np.isfinite(records).all():
        raise UsageError("A mark's size, angle, colour or opacity is invalid; give finite numbers.")
    shades, covers = np.asarray(stamp, np.float32).transpose(2, 0, 1)[:, None]
    if brush:
        stamps = stamps_of(brush)
        shades, covers = _THINNEST_SHADE + (1 - _THINNEST_SHADE) * stamps.paint, stamps.cover
    picture = np.zeros((*shape, 4), np.float32)
    for own in (sizes == size for size in np.unique(sizes)[::-1]):
        # In whole octaves, or the stamps would shimmer as the marks come and go.
        texels = np.exp2(np.ceil(np.log2(np.median(records[own, :2], axis=0).clip(1))))
        planes = reduced(shades * covers, *texels), reduced(np.ascontiguousarray(covers), *texels)
        _lay(picture, planes, particles[own], records[own], owner_map(object_id))
    picture[..., :3] /= np.maximum(picture[..., 3:], np.float32(1e-6))
    return picture


@parallel_kernel
def _lay(
    lane: Lane,
    picture: Array,
    planes: tuple[Array, Array],
    particles: Array,
    records: Array,
    owners: Array,
) -> None:
    """Paint over `picture`, premultiplied, as `planes` are: the stamps' shades and their covers."""
    (height, width, _), (count, rows, columns) = picture.shape, planes[0].shape
    middle_u, middle_v = f32((columns - 1) / 2), f32((rows - 1) / 2)
    for band in in_lane(lane, band_count(height)):
        for index in range(len(particles)):
            mark, length, across = particles[index], records[index, 0], records[index, 1]
            radius = f32(0.75) * math.hypot(length, across)
            if abs(mark.y - (band + 0.5) * BAND) > radius + BAND or min(length, across) <= 0:
                continue
            shade = planes[0][stamp_for(mark.key, count)]
            cover = planes[1][stamp_for(mark.key, count)]
            cos, sin = math.cos(records[index, 2]), math.sin(records[index, 2])
            per_u, per_v = f32(columns - 2) / length, f32(rows - 2) / across
            opacity = min(max(records[index, 3], f32(0)), f32(1))
            for row in rows_within(band, height, mark.y, radius):
                down = f32(row) - mark.y
                for column in columns_within(width, mark.x, down, radius):
                    right = f32(column) - mark.x
                    u, v = (cos * right + sin * down) * per_u, (cos * down - sin * right) * per_v
                    if abs(v) >= middle_v or abs(u) >= middle_u:
                        continue
                    if owners.size > 1 and owners[row, column] != mark.owner:
                        continue
                    alpha = opacity * bilinear(cover, middle_u + u, middle_v + v)
                    light = opacity * bilinear(shade, middle_u + u, middle_v + v)
                    for channel in range(3):
                        under = picture[row, column, channel] * (f32(1) - alpha)
                        picture[row, column, channel] = under + light * records[index, 4 + channel]
                    picture[row, column, 3] += alpha * (f32(1) - picture[row, column, 3])


@kernel
def lots_of(particles: Array, stream: int) -> Floats:
    """(n,) from 0 to 1: each particle's random number in that stream."""
    lots = np.empty(len(particles), np.float32)
    for index in range(len(particles)):
        lots[index] = hash_uniform(particles[index].key, stream)
    return lots
