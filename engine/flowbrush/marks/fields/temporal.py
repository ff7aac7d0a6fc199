"""Running averages along the motion: for smooth fields, for fine detail, and for patterns."""

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.media.filters import blur, reduced_shape, resize
from flowbrush.motion.measuring import Motion
from flowbrush.motion.warping import warp, warp_bicubic

_FAINTEST = 1e-3
"""A variance below which a pattern's contrast is left alone."""


def temporal_filter(
    carried: Floats | None, fresh: Floats, motion: Motion | None, rate: float
) -> Floats:
    """Advect the previous field along the flow, and blend in the share `rate` of the fresh one.

    This is an exponential moving average along the motion. At a disocclusion there is no history,
    so the fresh field is taken whole. Both fields are (rows, columns) or (rows, columns, channels)
    on any one grid, and `rate` is 0..1 per frame.
    """
    if carried is None or motion is None:
        return fresh
    doubt = 1 - resize(motion.backward_confidence, shape_of(fresh))
    share = rate + (1 - rate) * doubt
    moved = warp(carried, motion.backward)
    return moved + (fresh - moved) * (share if fresh.ndim == 2 else share[..., None])


def steady_amount(
    carried: Floats | None, fresh: Floats, timestep: TimeStep, rate: float, leeway: float
) -> Floats:
    """An exponential moving average along the motion, for a (height, width) plane of 0 and above.

    It takes in the share `rate` of `fresh` in each frame, and more as the coherence falls. At a
    disocclusion it is `fresh`. It strays from `fresh` by no more than `leeway`, and no more than
    `fresh` itself, so what has gone leaves no ghost.
    """
    if carried is None or timestep.motion is None:
        return fresh
    moved, kept = _advected(carried, timestep, rate)
    _pull_towards(moved, fresh, kept, f32(leeway))
    return moved


def steady_pattern(
    carried: Floats | None, fresh: Floats, timestep: TimeStep, rate: float, sigma: float
) -> Floats:
    """The same average for a pattern with mean 0, which keeps its contrast over `sigma` pixels."""
    if carried is None or timestep.motion is None:
        return fresh
    moved, kept = _advected(carried, timestep, rate)
    return with_energy(fresh + (moved - fresh) * kept, energy_of(fresh, sigma), sigma)


def energy_of(pattern: Floats, sigma: float) -> Floats:
    """The mean square over `sigma` pixels, on a coarser grid."""
    grid = reduced_shape(shape_of(pattern), sigma // 2)
    return blur(resize(pattern * pattern, grid), sigma * grid[0] / len(pattern)) + np.float32(
        _FAINTEST
    )


def with_energy(blended: Floats, wanted: Floats, sigma: float) -> Floats:
    """A blend of unlike patterns is fainter than each. This gives it the `wanted` `energy_of`."""
    gain = np.sqrt(wanted / energy_of(blended, sigma)) - 1
    return blended + blended * resize(gain, shape_of(blended))


def _advected(carried: Floats, timestep: TimeStep, rate: float) -> tuple[Floats, Floats]:
    """The plane moved into this frame, and the share of it that each pixel keeps."""
    assert timestep.motion is not None
    confidence = timestep.motion.backward_confidence
    kept = confidence * np.float32(1 - rate)
    kept *= timestep.coherence_on(shape_of(confidence))
    return warp_bicubic(carried, timestep.motion.backward), resize(kept, shape_of(carried))


@parallel_kernel
def _pull_towards(lane: Lane, moved: Array, fresh: Array, kept: Array, leeway: float) -> None:
    """Keep only the share `kept` of the difference of `moved` from `fresh`, up to `leeway`."""
    for y in in_lane(lane, len(moved)):
        for x in range(moved.shape[1]):
            lag = (moved[y, x] - fresh[y, x]) * kept[y, x]
            limit = min(leeway, fresh[y, x])
            moved[y, x] = fresh[y, x] + min(max(lag, -limit), limit)
