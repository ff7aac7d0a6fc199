"""Compare a surface with how it looked in a key: its light, and whether it has itself changed."""

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.kernels.interpolation import ramp
from flowbrush.media.filters import blur, channel_sum, resize_nearest

_BLACK = 0.03
"""Added to both lumas of a ratio, so that noise in the dark is not taken for light."""
_REACH = 5
"""In the guides' pixels: the radius over which light is averaged."""
_SAME_LIGHT = 0.15
"""The difference of two logs of light at which they are hardly averaged, as at a shadow's edge."""
_OTHER_HUE, _OTHER_PATTERN = (0.13, 0.2), (0.6, 0.9)
"""At a fidelity of 0.5, where a surface begins to count as changed, and counts fully: by the
difference of the guides that no light explains, and by the log of its light over that around it.
Shadows stay below both."""


def light_and_change(
    here: Floats, there: Floats, seen: Floats, labels: Array, fidelity: float
) -> tuple[Floats, Floats]:
    """The log of how much brighter each place is than in the key, and 0..1 for a change: a blink.

    `here` and `there` are the guides' colours of the frame, and of its places in the key. They
    count by `seen`. Both results are on their grid, and `labels` may be on any.
    """
    labels, black = resize_nearest(labels, shape_of(here)), np.float32(_BLACK)
    ratio = np.log((here[..., 0].clip(0) + black) / (there[..., 0].clip(0) + black))
    light, around = ratio, ratio
    for step in ((1, 0), (0, 1)):
        before, light, around = (light, around), np.empty_like(ratio), np.empty_like(ratio)
        _average((light, around), before, seen, labels, *step)
    gain, keenness = np.exp(light), np.float32(2 ** (2 * fidelity - 1))
    hue = np.sqrt(channel_sum(np.square(here - there * gain[..., None]))) / np.minimum(gain, 1)
    changed = np.maximum(
        ramp(blur(hue * seen, 1.5) * keenness, *_OTHER_HUE),
        ramp(blur(np.abs(light - around) * seen, 1.0) * keenness, *_OTHER_PATTERN),
    )
    return light, blur(cv2.dilate(changed, np.ones((5, 5), np.uint8)), 1.0)


@parallel_kernel
def _average(
    lane: Lane,
    means: tuple[Array, Array],
    values: tuple[Array, Array],
    seen: Array,
    labels: Array,
    dx: int,
    dy: int,
) -> None:
    """Fill two `means` along one axis, within each object. The first keeps its edges."""
    (light, around), (light_before, around_before) = means, values
    height, width = labels.shape
    for y in in_lane(lane, height):
        for x in range(width):
            own, label = light_before[y, x], labels[y, x]
            like_sum = broad_sum = f32(0)
            like_total = broad_total = f32(1e-6)
            for step in range(-_REACH, _REACH + 1 if seen[y, x] > 0 else 0):
                i, j = y + step * dy, x + step * dx
                if 0 <= i < height and 0 <= j < width:
                    row, column = np.uint32(i), np.uint32(j)
                    weight = seen[row, column] if labels[row, column] == label else f32(0)
                    broad_sum += weight * around_before[row, column]
                    broad_total += weight
                    apart = light_before[row, column] - own
                    weight *= max(f32(1) - apart * apart * f32(_SAME_LIGHT**-2), f32(0))
                    like_sum, like_total = like_sum + weight * apart, like_total + weight
            light[y, x] = own + like_sum / like_total if seen[y, x] > 0 else 0
            around[y, x] = broad_sum / broad_total
