"""The scrolls of wire that fill a cloisonne's empty ground."""

import math

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.interpolation import atan2_turns, bilinear, ramp
from flowbrush.kernels import Lane, f32, in_lane, kernel, parallel_kernel
from flowbrush.marks.random_hash import hash_signed, hash_uniform
from flowbrush.media.filters import blur
from flowbrush.styles.cells.finishes.washes import patches_by_size
from flowbrush.styles.cells.params import CloisonneParams
from flowbrush.styles.cells.partitions.apollonius import apollonius
from flowbrush.styles.cells.partitions.cells import grown
from flowbrush.styles.cells.partitions.regions import Survey, patch_spacing
from flowbrush.styles.style import Marks

_TURNS, _RADIUS = 3.0, 0.85
"""The radius is in spacings: enough for neighbours to meet."""
_X, _Y, _SIZE, _ANGLE, _HAND, _UNROLLED = range(6)


def scroll_distance(
    marks: Marks, found: Survey, params: CloisonneParams, free: Floats, reach: float
) -> Floats:
    """To the nearest scroll, up to `reach`. They unroll where `free`, on any grid, is near 1."""
    shape = shape_of(found.rgb)
    sizes = []
    for factor, patches in patches_by_size(marks, found).items():
        spacing = patch_spacing(params, found.unit * factor)
        room = ramp(blur(free, 0.22 * spacing * len(free) / shape[0]), 0.6, 0.97)
        sizes.append(_scrolls(patches, grown(patches), room, *shape, f32(_RADIUS * spacing)))
    scrolls = np.concatenate(sizes)
    weights = scrolls[:, _SIZE] * scrolls[:, _UNROLLED]
    diagram = apollonius(scrolls[:, _X], scrolls[:, _Y], weights, shape, reach)
    _wind(diagram.distance, diagram.label, scrolls, f32(reach))
    return diagram.distance


@kernel
def _scrolls(
    patches: Array, presence: Array, room: Array, height: int, width: int, radius: float
) -> Array:
    scrolls = np.empty((len(patches), 6), np.float32)
    for index in range(len(patches)):
        patch, scroll = patches[index], scrolls[index]
        x, y = (patch.x + 0.5) * room.shape[1] / width, (patch.y + 0.5) * room.shape[0] / height
        scroll[_X], scroll[_Y] = patch.x, patch.y
        scroll[_SIZE] = radius * (1 + 0.1 * hash_signed(patch.key, 1))
        scroll[_ANGLE] = (patch.angle / math.tau + hash_uniform(patch.key, 2)) % 1
        scroll[_HAND] = 1 if hash_uniform(patch.key, 3) < 0.5 else -1
        scroll[_UNROLLED] = presence[index] * bilinear(room, f32(x - 0.5), f32(y - 0.5))
    return scrolls


@parallel_kernel
def _wind(lane: Lane, distance: Array, label: Array, scrolls: Array, reach: float) -> None:
    """Turn the distance to each cell's border into the distance to its spiral, which ends there."""
    for y in in_lane(lane, label.shape[0]):
        for x in range(label.shape[1]):
            own = np.uint32(label[y, x])
            across, down = f32(x) - scrolls[own, _X], f32(y) - scrolls[own, _Y]
            # A small scroll has fewer turns, or its wire would leave no room for enamel.
            pitch = max(scrolls[own, _SIZE] * f32(1 / _TURNS), f32(0.85) * reach)
            last = scrolls[own, _UNROLLED] * scrolls[own, _SIZE] / pitch
            turns = math.sqrt(across * across + down * down) / pitch
            phase = turns - scrolls[own, _HAND] * (atan2_turns(across, down) - scrolls[own, _ANGLE])
            inner = turns - (phase - np.floor(phase))
            gap = reach
            for passing in (inner, inner + f32(1)):
                # The wire thins to a point at its tail.
                tail = f32(1.5) * reach * max(max(passing, f32(0.5)) - last + f32(0.3), f32(0))
                gap = min(gap, abs(turns - max(passing, f32(0))) * pitch + tail)
            distance[y, x] = max(gap, f32(0.3) * reach - distance[y, x])
