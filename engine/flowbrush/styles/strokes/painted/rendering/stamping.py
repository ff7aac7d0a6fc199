"""Shade a stroke's fragments from a scanned brush, which gives its outline, streaks and relief."""

import functools
from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array
from flowbrush.kernels import f32, lean_kernel
from flowbrush.kernels.vector_interpolation import (
    smoothsteps,
)
from flowbrush.kernels.vectors import (
    Vector,
    floor,
    gather,
    integers,
)
from flowbrush.marks.brushes.stamps import Stamps, reduced, stamp_for, stamps_of
from flowbrush.marks.textures.noise_tiles import as_squares, unpacked
from flowbrush.styles.strokes.painted.layers import Plan
from flowbrush.styles.strokes.painted.rendering.bristles import FADE_FROM, FADE_TO
from flowbrush.styles.strokes.painted.rendering.buffers import (
    Fragments,
)
from flowbrush.styles.strokes.painted.rendering.medium import Medium

_STAMP_SIZE = 1.2
"""A scanned stroke fills less of its rectangle than a built-in one, so it is drawn larger."""
_USUAL_FILL = 0.7
_TEXELS = 0.8
"""To a pixel of a full-grown stroke. With more, a stroke that is smaller would alias."""
_SKIP, _RUBBED = np.ones((15, 1), np.uint8), np.float32(0.5)
"""The widest gap between hairs, in a stamp's texels, and how much of the paint under it is gone."""
_FULL = 3.9
"""What a cover or a load of 1 is stored as."""


class Atlas(NamedTuple):
    """The stamps, reduced for each layer. Without a brush there are none."""

    stamps: int
    cover: Array
    load: Array
    """Both flat, from `as_squares`. The load is by how much the paint is thicker than usual."""
    levels: Array
    """(layers, 3) int32: where a layer's stamps begin, and the rows and columns of each."""


def with_stamps(medium: Medium, plan: Plan) -> Medium:
    """Fewer strokes of a dry brush lie on a pixel, so each holds more of the pigment."""
    if (brush := plan.guidance.materials.brush) is None:
        return medium
    dilution = min(medium.dilution * max(_USUAL_FILL / stamps_of(brush).fill, 1), 1.0)
    return medium._replace(size=_STAMP_SIZE, ragged=0.0, dilution=dilution)


def atlas_for(plan: Plan) -> Atlas:
    if (brush := plan.guidance.materials.brush) is None:
        return Atlas(0, np.empty(0, np.uint32), np.empty(0, np.uint32), np.empty((0, 3), np.int32))
    scale = 2 * _STAMP_SIZE * _TEXELS
    sizes = ((int(scale * each.reach), int(scale * each.radius)) for each, *_ in plan.layers)
    return _packed(stamps_of(brush), tuple(sizes))


@functools.lru_cache(maxsize=8)
def _packed(stamps: Stamps, sizes: tuple[tuple[int, int], ...]) -> Atlas:
    # Where the hairs have skipped, the paint under them is rubbed thin, and so is paler.
    rubbed = cv2.morphologyEx(np.hstack(list(stamps.cover)), cv2.MORPH_CLOSE, _SKIP)
    hidden = np.maximum(stamps.cover, np.stack(np.hsplit(rubbed, len(stamps.cover))) * _RUBBED)
    covers, loads, levels, start = [], [], [], 0
    for size in sizes:
        cover, paint = reduced(hidden, *size), reduced(stamps.paint, *size)
        usual = np.average(paint, weights=cover)
        covers.append(as_squares(np.vstack(list(cover)) * _FULL).ravel())
        loads.append(as_squares(np.vstack(list(paint - usual)) * _FULL).ravel())
        levels.append((start, *cover.shape[1:]))
        start += cover.size
    packed = np.concatenate(covers), np.concatenate(loads), np.array(levels, np.int32)
    return Atlas(len(stamps.paint), *packed)


@lean_kernel
def shade_stamped(
    u: Vector, v: Vector, error: Vector, stroke: np.record, medium: Medium, atlas: Atlas
) -> Fragments:
    """As `shade_bristles`."""
    levels = atlas.levels
    rows, columns = levels[stroke.layer, 1], levels[stroke.layer, 2]
    start = levels[stroke.layer, 0] + stamp_for(stroke.key, atlas.stamps) * rows * columns
    along, across = (
        f32(columns - 2) / (stroke.back + stroke.front),
        f32(rows / 2 - 1) / stroke.half_width,
    )
    u = min(max(0.5 + (u + stroke.back) * along, 0), columns - 1.001)
    v = min(max((rows - 1) / 2 + v * across, 0), rows - 1.001)
    at, u, v = integers(v) * columns + integers(u) + np.int32(start), u - floor(u), v - floor(v)
    cover = min(unpacked(gather(atlas.cover, at), u, v) * (1 / _FULL), 1)
    thicker = unpacked(gather(atlas.load, at), u, v) * (1 / _FULL)
    # The thickest paint goes furthest over an edge of the picture.
    coverage = cover * smoothsteps(error - 0.6 * thicker, FADE_TO, FADE_FROM)
    streaks = 0.75 * medium.streaks + 2 * medium.pooling
    return Fragments(coverage, -streaks * thicker, 1 + 1.2 * thicker)
