"""The scrolls of wire that fill a cloisonne's empty ground."""

import math

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, kernel, parallel_kernel
from flowbrush.kernels.interpolation import bilinear, ramp
from flowbrush.kernels.vector_interpolation import (
    angles_in_turns,
)
from flowbrush.kernels.vectors import (
    WIDTH,
    counting,
    floats,
    floor,
    gather_four,
    gather_two,
    load,
    store,
)
from flowbrush.marks.placement.random_hash import hash_signed, hash_uniform
from flowbrush.media.filters import blur
from flowbrush.styles.cells.params import CloisonneParams
from flowbrush.styles.cells.partitions.geometry.voronoi import weighted_voronoi
from flowbrush.styles.cells.partitions.patches import growth, patch_spacing, patches_by_size
from flowbrush.styles.cells.partitions.pieces.piece_features import PieceFeatures
from flowbrush.styles.style import Marks

_TURNS, _RADIUS = 3.0, 0.85
"""The radius is in spacings: enough for neighbours to meet."""
# The columns of a scroll: its centre and radius in the frame's pixels, its angle in turns, its
# handedness (1 or -1), and the share of it that is unrolled.
_X, _Y, _SIZE, _ANGLE, _HAND, _UNROLLED = range(6)
_SIZE_STREAM, _ANGLE_STREAM, _HAND_STREAM = 1, 2, 3


def meniscus_reach(params: CloisonneParams, unit: float) -> float:
    """How far from a wire the enamel climbs it, in the frame's pixels."""
    return params.border_width * unit / 2 + 9 * unit + 1


def scroll_distance(
    marks: Marks,
    features: PieceFeatures,
    params: CloisonneParams,
    free: Floats,
    compartments: Array,
) -> Floats:
    """(height, width): the distance in pixels to the nearest scroll, up to the meniscus's reach.

    Scrolls unroll where `free`, on any grid, is near 1. Each ends at the border of its own of the
    (height, width) `compartments`.
    """
    shape, reach = features.shape, meniscus_reach(params, features.unit)
    sizes = []
    for factor, patches in patches_by_size(marks, features.guidance).items():
        spacing = patch_spacing(params, features.unit * factor)
        allowed = ramp(blur(free, 0.22 * spacing * len(free) / shape[0]), 0.6, 0.97)
        sizes.append(_scrolls(patches, growth(patches), allowed, *shape, f32(_RADIUS * spacing)))
    scrolls = np.concatenate(sizes)
    weights = scrolls[:, _SIZE] * scrolls[:, _UNROLLED]
    diagram = weighted_voronoi(scrolls[:, _X], scrolls[:, _Y], weights, shape, reach)
    _spiral_distance(diagram.distance, diagram.label, scrolls, f32(reach))
    columns, rows = np.rint(scrolls[:, :2]).astype(np.intp).clip(0, np.array(shape[::-1]) - 1).T
    at_home = compartments[rows, columns].take(diagram.label) == compartments
    return np.where(at_home, diagram.distance, np.float32(reach))


@kernel
def _scrolls(
    patches: Array, presence: Array, allowed: Array, height: int, width: int, radius: float
) -> Array:
    """(n, 6) float32: a scroll of about `radius` pixels for each patch.

    It unrolls by the (n,) `presence` times `allowed`, a map on any grid over a frame of `height` by
    `width`. Both are from 0 to 1.
    """
    scrolls = np.empty((len(patches), 6), np.float32)
    for index in range(len(patches)):
        patch, scroll = patches[index], scrolls[index]
        x, y = (
            (patch.x + 0.5) * allowed.shape[1] / width,
            (patch.y + 0.5) * allowed.shape[0] / height,
        )
        scroll[_X], scroll[_Y] = patch.x, patch.y
        scroll[_SIZE] = radius * (1 + 0.1 * hash_signed(patch.key, _SIZE_STREAM))
        scroll[_ANGLE] = (patch.angle / math.tau + hash_uniform(patch.key, _ANGLE_STREAM)) % 1
        scroll[_HAND] = 1 if hash_uniform(patch.key, _HAND_STREAM) < 0.5 else -1
        scroll[_UNROLLED] = presence[index] * bilinear(allowed, f32(x - 0.5), f32(y - 0.5))
    return scrolls


@parallel_kernel
def _spiral_distance(
    lane: Lane, distance: Array, label: Array, scrolls: Array, reach: float
) -> None:
    """Turn the distance to each Voronoi cell's border into that to its Archimedean spiral.

    `distance` and `label` are (height, width), and `scrolls` is (n, 6). Distances are in pixels, up
    to `reach`. A spiral ends at its cell's border.
    """
    height, width = label.shape
    for y in in_lane(lane, height):
        for left in range(0, width, WIDTH):
            at, end = y * width + left, (y + 1) * width
            first = load(label, at, end) * scrolls.shape[1]
            centre_x, centre_y, size, angle = gather_four(scrolls, first + _X)
            hand, unrolled = gather_two(scrolls, first + _HAND)
            across, down = floats(counting() + left) - centre_x, y - centre_y
            # A small scroll has fewer turns, or its wire would leave no room for enamel.
            pitch = max(size * (1 / _TURNS), f32(0.85) * reach)
            last, turns = unrolled * size / pitch, math.sqrt(across * across + down * down) / pitch
            phase = turns - hand * (angles_in_turns(across, down) - angle)
            inner, gap = turns - (phase - floor(phase)), floats(reach)
            for onward in range(2):
                # The wire thins to a point at its tail.
                tail = f32(1.5) * reach * max(max(inner + onward, 0.5) - last + 0.3, 0)
                gap = min(gap, abs(turns - max(inner + onward, 0)) * pitch + tail)
            store(distance, at, end, max(gap, f32(0.3) * reach - load(distance, at, end)))
