"""Temporal filters for planes of fine detail that marks are drawn from."""

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.marks.particles import TimeStep
from flowbrush.media.filters import blur, reduced_shape, resize
from flowbrush.motion.warping import warp_bicubic

_WHOLE_RANGE = 10.0
"""Of a pattern with variance 1."""
_FAINTEST = 1e-3
"""A variance below which a pattern's contrast is left alone."""


def steady_plane(
    carried: Floats | None, fresh: Floats, timestep: TimeStep, rate: float, leeway: float
) -> Floats:
    """An exponential moving average along the motion, for one (height, width) plane.

    It takes in the share `rate` of `fresh` in each frame, and more as the coherence falls. It never
    strays further from `fresh` than `leeway`, so a real change leaves no ghost. At a disocclusion
    it is `fresh`.
    """
    if carried is None or (motion := timestep.motion) is None:
        return fresh
    confidence = motion.backward_confidence
    kept = confidence * (timestep.coherence_on(shape_of(confidence)) * np.float32(1 - rate))
    moved = warp_bicubic(carried, motion.backward)
    _pull_towards(moved, fresh, resize(kept.astype(np.float32), shape_of(fresh)), f32(leeway))
    return moved


def steady_pattern(
    carried: Floats | None, fresh: Floats, timestep: TimeStep, rate: float, sigma: float
) -> Floats:
    """`steady_plane` for a pattern with mean 0 and a variance near 1, which keeps its contrast.

    A blend of two unlike patterns is fainter than either. That is made up for over `sigma` pixels.
    """
    blended = steady_plane(carried, fresh, timestep, rate, leeway=_WHOLE_RANGE)
    if blended is fresh:
        return fresh
    grid = reduced_shape(shape_of(fresh), sigma // 2)
    wanted, found = (
        blur(resize(plane * plane, grid), sigma * grid[0] / len(fresh)) + np.float32(_FAINTEST)
        for plane in (fresh, blended)
    )
    return blended + blended * resize(np.sqrt(wanted / found) - 1, shape_of(fresh))


@parallel_kernel
def _pull_towards(lane: Lane, moved: Array, fresh: Array, kept: Array, leeway: float) -> None:
    """Keep only the share `kept` of the difference of `moved` from `fresh`, up to `leeway`."""
    for y in in_lane(lane, len(moved)):
        for x in range(moved.shape[1]):
            lag = (moved[y, x] - fresh[y, x]) * kept[y, x]
            moved[y, x] = fresh[y, x] + min(max(lag, -leeway), leeway)
