"""The points at which a patch is compared with the key, and how much each of them counts."""

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.styles.paint_over.guide_channels import PITCH, patch_grid

SIDE, STEP = 5, 2
"""A patch is compared at SIDE x SIDE points, STEP pixels apart."""
_GAUSSIAN = np.exp(-0.5 * np.square((np.arange(SIDE, dtype=np.float32) - SIDE // 2) * STEP / 3))
_SAME_FLOW_WITHIN = 1.2
"""In the guides' pixels."""
_OTHER_SURFACE_WEIGHT = 0.15
"""It is low, so that what passes by does not disturb a surface's paint."""


def window_weights(flow: Floats, labels: Array) -> Floats:
    """(rows, columns, SIDE * SIDE), which sum to 1 in each patch. Both are on the guides' grid."""
    weights = np.zeros((*patch_grid(shape_of(labels)), SIDE * SIDE), np.float32)
    _weigh(weights, flow, labels)
    return weights


@lean_kernel
def on_one_surface(flow: Array, labels: Array, y: int, x: int, i: int, j: int) -> bool:
    """Whether the elements [y, x] and [i, j] of a grid move alike and are on the same object."""
    dx, dy = flow[i, j, 0] - flow[y, x, 0], flow[i, j, 1] - flow[y, x, 1]
    return dx * dx + dy * dy <= f32(_SAME_FLOW_WITHIN**2) and labels[i, j] == labels[y, x]


@parallel_kernel
def _weigh(lane: Lane, weights: Array, flow: Array, labels: Array) -> None:
    """Fill the `window_weights` of the points that lie within the frame."""
    height, width = labels.shape
    for row in in_lane(lane, weights.shape[0]):
        for column in range(weights.shape[1]):
            own_y, own_x = min(row * PITCH, height - 1), min(column * PITCH, width - 1)
            total = f32(1e-9)
            for i in range(SIDE):
                y = row * PITCH + (i - SIDE // 2) * STEP
                for j in range(SIDE):
                    x = column * PITCH + (j - SIDE // 2) * STEP
                    if 0 <= y < height and 0 <= x < width:
                        weight = _GAUSSIAN[i] * _GAUSSIAN[j]
                        if not on_one_surface(flow, labels, own_y, own_x, y, x):
                            weight *= f32(_OTHER_SURFACE_WEIGHT)
                        weights[row, column, i * SIDE + j] = weight
                        total += weight
            for point in range(SIDE * SIDE):
                weights[row, column, point] /= total
