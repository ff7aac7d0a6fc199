"""Directions for what a moving thing uncovers, from that place and not from the thing's outline.

Marks keep the direction that they are born with. Those born beside a silhouette would follow it,
and so leave a wake of turned marks behind everything that moves.
"""

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.media.filters import blur, resize, resize_nearest
from flowbrush.motion.warping import magnitude, warp

_LASTS = 0.85
"""The share of its count as uncovered that a place keeps from one frame to the next."""
_RECENT = 0.25
_SAME_MOTION = 1.0
"""In pixels of the motion grid."""
_OUTLINE_CELLS = 2
"""How far an outline's votes spread to each side of it."""
_TAPS, _TAP_STRIDE = 3, 0.7
"""To each side, and their distance in sigmas."""
_TAP_WEIGHTS = np.exp(-((np.arange(-_TAPS, _TAPS + 1) * _TAP_STRIDE) ** 2) / 2).astype(np.float32)


def pool_votes(
    votes: Floats, sigma: float, uncovered: Floats | None, timestep: TimeStep
) -> tuple[Floats, Floats]:
    """Blur `direction_votes` by `sigma` cells. Returns the field, and the next `uncovered`.

    `uncovered` is (rows, columns): 1 at a disocclusion, fading to 0 over the frames after it. Such
    places heed only the votes that move with them, and none from the outline of a moving thing.
    """
    field, grid, motion = blur(votes, sigma), shape_of(votes), timestep.motion
    if uncovered is None or motion is None:
        return field, np.zeros(grid, np.float32)
    # Unlike unreliable flow, a disocclusion leads back to something else that could be followed.
    behind = warp(resize(motion.forward_confidence, grid), motion.backward)
    disoccluded = ramp((1 - resize(motion.backward_confidence, grid)) * behind, 0.2, 0.6)
    uncovered = np.maximum(warp(uncovered, motion.backward) * np.float32(_LASTS), disoccluded)
    flow = resize_nearest(motion.backward, grid)
    breaks = magnitude(cv2.morphologyEx(flow, cv2.MORPH_GRADIENT, np.ones((3, 3)))) > _SAME_MOTION
    stride = max(round(_TAP_STRIDE * sigma), 1)
    side = 2 * _OUTLINE_CELLS + (stride | 1)
    on_outline = cv2.dilate(breaks.view(np.uint8), np.ones((side, side)))
    _pool_alike(
        field, cv2.blur(votes, (stride | 1, stride | 1)), flow, on_outline, uncovered, stride
    )
    return field, uncovered


@parallel_kernel
def _pool_alike(
    lane: Lane,
    field: Array,
    votes: Array,
    flow: Array,
    on_outline: Array,
    uncovered: Array,
    stride: int,
) -> None:
    """Where a place was recently uncovered, set `field` to the mean of the votes that it heeds."""
    rows, columns = uncovered.shape
    for row in in_lane(lane, rows):
        for column in range(columns):
            if uncovered[row, column] < _RECENT:
                continue
            # With few votes to heed, the confidence is low.
            cos, sin, total = f32(0), f32(0), f32(1)
            for down in range(-_TAPS, _TAPS + 1):
                y = min(max(row + down * stride, 0), rows - 1)
                for across in range(-_TAPS, _TAPS + 1):
                    x = min(max(column + across * stride, 0), columns - 1)
                    apart = abs(flow[y, x, 0] - flow[row, column, 0])
                    apart += abs(flow[y, x, 1] - flow[row, column, 1])
                    if apart < 2 * _SAME_MOTION and not on_outline[y, x]:
                        weight = _TAP_WEIGHTS[down + _TAPS] * _TAP_WEIGHTS[across + _TAPS]
                        cos, sin = cos + weight * votes[y, x, 0], sin + weight * votes[y, x, 1]
                        total += weight
            field[row, column, 0], field[row, column, 1] = cos / total, sin / total
