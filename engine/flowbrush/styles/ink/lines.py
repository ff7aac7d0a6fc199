"""The frame's lines as curves, with how firmly each point is drawn, and their lasting names."""

from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.lines.curves import Curves, values_at
from flowbrush.marks.lines.linking import relinked, without_short_runs
from flowbrush.marks.lines.tracing import traced
from flowbrush.marks.textures.grain import MIN_SPACING
from flowbrush.media.filters import grey
from flowbrush.styles.ink.finding import FIRM, Features
from flowbrush.styles.ink.params import InkParams

_SMOOTHING = 1.8
"""The sigma along a curve, in pixels of the grid."""
_SHORTEST, _TAPER = 75, 60
"""In pixels of a 1080-high picture: the shortest line that is drawn whole, and its taper."""
_TELLING = 4
"""So many times as short, a line that tells much is whole too."""
_JOINED_TAPER = 0.55
"""The share of the taper that an end has where it meets another line."""
JOINT, SHORTEST_RUN = 7, 8
"""In pixels of the grid: the widest gap that is bridged, and the shortest piece that is cut off."""


class Lines(NamedTuple):
    """The marks of a carried shot, by these names."""

    points: Floats
    starts: Array
    """As in `Curves`, in the frame's pixels."""
    held: Floats
    """(n, 2): a place beside each point, on the surface that the line belongs to."""
    firmness: Floats
    """(n,): the width as a share of the set one, before the hand has varied it."""
    ids: Array

    @property
    def curves(self) -> Curves:
        return Curves(self.points, self.starts)


def found_curves(edges: Floats, features: Features) -> Curves:
    """From the passes and the steadied `edges`. Each lies on one object."""
    shape, pitch = features.guidance.shape, pitch_of(features)
    on_grid = traced(features.with_edges(edges), FIRM / 3, FIRM / 1.7)
    scale = np.array(shape[::-1], np.float32) / np.array(edges.shape[::-1], np.float32)
    curves = Curves((on_grid.smoothed(on_grid.points, 1) + 0.5) * scale - 0.5, on_grid.starts)
    owners = without_short_runs(curves, _owners_of(curves, features), SHORTEST_RUN)
    return relinked(curves, owners, JOINT * pitch, turn=50)[0]


def lines_along(rough: Curves, edges: Floats, features: Features, params: InkParams) -> Lines:
    """The curves as lines, numbered in steps that leave room for repeats.

    One that is not drawn has no firmness.
    """
    shape, unit, ridges = (
        features.guidance.shape,
        features.guidance.unit,
        features.with_edges(edges),
    )
    curves = smoothed(rough)
    points = curves.points
    strength = curves.smoothed(ramp(values_at(ridges, points, shape), FIRM / 3, FIRM), 3)
    # A line that is too short or too faint is only begun, from its middle. So none comes at once.
    worth = curves.lengths * curves.means(strength) ** 2 / np.float32(_SHORTEST * unit)
    worth *= 1 + (_TELLING - 1) * curves.means(values_at(features.telling, points, shape))
    trimmed = (curves.lengths / 2 * ramp(worth * 3 ** (params.detail - 0.5), 1.2, 0.4))[
        curves.owners
    ]
    to_ends = np.stack([curves.along, curves.lengths[curves.owners] - curves.along]) - trimmed
    held = _held_at(curves, features)
    firmness = _tapered(curves, to_ends, trimmed > 0, ridges, features, params) * np.sqrt(strength)
    firmness *= curves.smoothed(values_at(features.weights, points, shape), 3)
    firmness *= _by_light(curves, held, features, params)
    return Lines(
        points, curves.starts, held, firmness, np.arange(len(curves.lengths), dtype=np.uint32) << 8
    )


def smoothed(rough: Curves) -> Curves:
    return Curves(rough.smoothed(rough.points, _SMOOTHING), rough.starts)


def grain_spacing(unit: float) -> float:
    """Between the particles that carry the hand's noises, in the frame's pixels."""
    return max(44 * unit, MIN_SPACING)


def pitch_of(features: Features) -> float:
    """The frame's pixels for each of the grid's."""
    return features.guidance.shape[0] / len(features.edges)


def side_of(lines: Lines, features: Features) -> Floats:
    """(n,): 1 where a line is the silhouette of what is on its left, -1 on its right, else 0."""
    aside = ((lines.held - lines.points) * lines.curves.normals).sum(axis=1)
    return (aside / np.float32(2 * pitch_of(features))).clip(-1, 1)


def _beside(plane: Array, curves: Curves, features: Features) -> list[Array]:
    """Its values to the left and to the right of each point."""
    step, shape = curves.normals * np.float32(2 * pitch_of(features)), features.guidance.shape
    return [values_at(plane, curves.points + way * step, shape, nearest=True) for way in (1, -1)]


def _nearer_side(curves: Curves, features: Features) -> Floats:
    """(n,): 1 for the left, -1 for the right, and 0 where the two touch."""
    if features.depth is None:
        return np.zeros(len(curves.points), np.float32)
    left, right = _beside(features.depth, curves, features)
    return curves.smoothed((np.log(right / left) * np.float32(40)).clip(-1, 1), 2)


def _held_at(curves: Curves, features: Features) -> Floats:
    step = curves.normals * np.float32(2 * pitch_of(features))
    return curves.points + step * _nearer_side(curves, features)[:, None]


def _owners_of(curves: Curves, features: Features) -> Array:
    """(n,) int64 from 0: the nearer object. Of two that touch it is always the same one."""
    if features.object_id is None:
        return np.zeros(len(curves.points), np.int64)
    left, right = (each.view(np.uint32) for each in _beside(features.object_id, curves, features))
    side = _nearer_side(curves, features)
    return np.select([side > 0.7, side < -0.7], [left, right], np.maximum(left, right)).astype(
        np.int64
    )


def _tapered(
    curves: Curves,
    to_ends: Floats,
    is_trimmed: Array,
    ridges: Floats,
    features: Features,
    params: InkParams,
) -> Floats:
    """(n,) from 0 to 1. `to_ends` is (2, n): the length to either end of what is drawn."""
    shape, unit = features.guidance.shape, features.guidance.unit
    ends = np.stack([curves.starts[:-1], curves.starts[1:] - 1])
    reach = np.minimum(np.float32(_TAPER * unit), 0.45 * curves.lengths)[curves.owners]
    result = ((to_ends.min(axis=0) > 0) | ~is_trimmed).astype(np.float32)
    for end, to_end in zip(ends, to_ends, strict=True):
        # Where a line stops at a corner or a junction, the ridge is still high.
        is_joined = ramp(values_at(ridges, curves.points[end], shape), FIRM / 2, 1.5 * FIRM)
        depth = 1 - np.float32(1 - _JOINED_TAPER) * is_joined[curves.owners] * ~is_trimmed
        result *= 1 - np.float32(params.taper) * depth * np.square(1 - (to_end / reach).clip(0, 1))
    return result


def _by_light(curves: Curves, held: Floats, features: Features, params: InkParams) -> Floats:
    """A line is heavier on a dark surface, and on the side that is turned from a high lamp."""
    shape = features.guidance.shape
    dark = 0.55 - values_at(grey(features.colours), held, shape)
    outwards = (curves.points - held) * np.float32(len(features.edges) / shape[0] / 2)
    turned_away = outwards @ np.array([0.45, 0.9], np.float32)
    return np.exp(np.float32(params.by_light) * curves.smoothed(dark + 0.6 * turned_away, 5))
