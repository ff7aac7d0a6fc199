"""A quilt's thread: the running stitch beside the seams, and embroidery along the lines."""

import math

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.kernels.interpolation import ramp, smoothstep
from flowbrush.media.filters import blur, gradient
from flowbrush.styles.cells.partitions.cells import Cells

_STITCH, _SATIN_STITCH = 12, 6
"""From one stitch to the next, in pixels of a 1080-high picture."""
_ANTIALIASING = 0.55
_LEAST_PERIOD = 5.5
"""In the frame's pixels. Anything finer would shimmer as it moves."""


def running_stitch(cells: Cells, inset: float, unit: float) -> Floats:
    """(height, width), from 0 to 1: dashes at `inset` pixels from each patch's border."""
    distance, half_width = cells.diagram.distance, max(1.15 * unit, 0.6)
    thread = ramp(np.abs(distance - np.float32(inset)), half_width + 0.8, half_width - 0.8)
    return _dashed(thread, distance, cells, max(_STITCH * unit, _LEAST_PERIOD), gap=0.4, depth=1)


def embroidery(cells: Cells, lines: Floats, unit: float) -> Floats:
    """(height, width), from 0 to 1: the `lines` in short stitches of full strength."""
    floss = ramp(lines, 0.08, 0.62)
    period = max(_SATIN_STITCH * unit, _LEAST_PERIOD)
    return _dashed(floss, blur(lines, 1.5 * unit), cells, period, gap=0.25, depth=0.6)


def _dashed(
    thread: Floats, field: Floats, cells: Cells, period: float, *, gap: float, depth: float
) -> Floats:
    """Cut `thread`, which runs along the level lines of `field`, into stitches. It is overwritten.

    `gap` is the share of each `period` that is cut out, and `depth` how fully.
    """
    slopes = cv2.merge(list(gradient(field)))
    maps = cells.texel_maps(1 / period, 1 / period, variant=3)
    _cut(thread, slopes, cells.diagram.label, maps, (f32(gap), f32(depth), f32(0.8 / period)))
    return blur(thread, _ANTIALIASING)


@parallel_kernel
def _cut(
    lane: Lane,
    thread: Array,
    slopes: Array,
    label: Array,
    maps: Array,
    dash: tuple[float, float, float],
) -> None:
    """Count stitches along whichever of four axes of the cloth is nearest to the thread's way.

    So they stay on the cloth whatever the seam does. `maps` is (n, 2, 3), from pixels to stitches.
    `dash` is the gap, its depth, and the softness of its ends, in stitches.
    """
    gap, depth, soft = dash
    half = f32(math.sqrt(0.5))
    axes = ((f32(1), f32(0)), (f32(0), f32(1)), (half, half), (half, -half))
    for y in in_lane(lane, label.shape[0]):
        for x in range(label.shape[1]):
            if thread[y, x] == 0:
                continue
            own, best, along = maps[label[y, x]], f32(-1), f32(0)
            for u, v in axes:
                per_x, per_y = u * own[0, 0] + v * own[1, 0], u * own[0, 1] + v * own[1, 1]
                fit = abs(per_x * slopes[y, x, 1] - per_y * slopes[y, x, 0])
                if fit > best:
                    best, along = (
                        fit,
                        per_x * f32(x) + per_y * f32(y) + u * own[0, 2] + v * own[1, 2],
                    )
            middle = abs(along - np.floor(along) - f32(0.5))
            thread[y, x] *= f32(1) - depth * smoothstep(middle, gap / 2 + soft, gap / 2 - soft)
