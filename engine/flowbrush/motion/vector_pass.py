"""Blender's Vector pass as flow, and the check that it describes the pictures."""

from collections.abc import Callable

import cv2
import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.media.filters import push_pull_fill
from flowbrush.media.frame import FAR
from flowbrush.motion.dis import dis_flow
from flowbrush.motion.grid import MotionFrame
from flowbrush.motion.matching import QUANTIZATION, exposure_ratio, pattern_error, warping_error
from flowbrush.motion.warping import magnitude, rescale_flow

_VISIBLE_CHANGE = np.float32(0.02**2)
"""A squared difference of grey values."""
_NOTICEABLE_AREA = 0.001
"""A share of the picture."""
_MOST_UNEXPLAINED = 0.35
"""The pass is refused if it leaves more than this share of the changed pixels unexplained."""
_PLAINLY_RIGHT = 0.1
"""A pass that leaves no more than this share of all the change needs no estimate beside it."""
_BRIGHTNESS_WEIGHT = 9
"""Grid pixels of flow error that count like the difference between black and white."""


def pass_flows(previous: MotionFrame, current: MotionFrame) -> tuple[Floats, Floats]:
    """The backward and forward flow between two consecutive frames that both have the pass.

    XY is the previous minus the current position, ZW the current minus the next, and y is up.
    """
    assert previous.vector is not None and current.vector is not None
    shape, channels = shape_of(current.grey), np.eye(4, dtype=np.float32)
    backward, forward = (
        rescale_flow(
            cv2.transform(vector, picked[:, : vector.shape[2]]), shape, current.frame_shape
        )
        for vector, picked in (
            (current.vector, channels[:2] * [[1], [-1]]),
            (previous.vector, channels[2:] * [[-1], [1]]),
        )
    )
    if previous.vector.shape[2] == 3:
        forward[..., 1] = _recover_forward_y(backward, forward[..., 0], previous.grey, current.grey)
    return backward, forward


def _recover_forward_y(
    backward: Floats, across: Floats, previous: Floats, current: Floats
) -> Floats:
    """(rows, columns): the forward flow's y, for a pass whose W a File Output node has dropped.

    The backward flow is inverted: each point writes its negated y to the place that it came from,
    and holes are filled. `across` is the forward flow's x.
    """
    height, width = shape_of(current)
    rows, columns = np.indices((height, width))
    rows = (rows + backward[..., 1].round().astype(np.intp)).clip(0, height - 1)
    places = rows * width + (columns + backward[..., 0].round().astype(np.intp)).clip(0, width - 1)
    # Of two points from the same place, one was occluded there. It fits Z and the picture worse.
    misfit = np.abs(across.take(places) + backward[..., 0]) + _BRIGHTNESS_WEIGHT * np.abs(
        previous.take(places) - current
    )
    best = np.full(height * width, np.inf, np.float32)
    np.minimum.at(best, places.ravel(), misfit.ravel())
    down, winners = np.zeros(height * width, np.float32), misfit == best[places]
    down[places[winners]] = -backward[..., 1][winners]
    return push_pull_fill(
        down.reshape(height, width), np.isfinite(best).reshape(height, width).astype("f4")
    )


def with_sky(
    flow: Floats, here: MotionFrame, there: MotionFrame, estimated: Callable[[], Floats]
) -> Floats:
    """`flow`, with `estimated()` in the sky if that moves: Cycles gives the world no vectors."""
    if here.depth is None or there.depth is None or not flow.any():
        return flow
    sky = (here.depth >= FAR) & ~(magnitude(flow) > 0)
    open_sky = cv2.erode((sky & (there.depth >= FAR)).astype(np.uint8), np.ones((15, 15))) > 0
    if not open_sky.any():
        return flow
    at_rest = warping_error(here.grey, there.grey, np.zeros_like(flow))[open_sky].mean()
    if at_rest < 4 * QUANTIZATION:
        return flow
    estimate = estimated()
    if 2 * warping_error(here.grey, there.grey, estimate)[open_sky].mean() > at_rest:
        return flow
    return np.where(sky[..., None], estimate, flow)


def explains_pictures(backward: Floats, previous: Floats, current: Floats) -> bool:
    """Whether the pass accounts for most of the change that estimated flow accounts for.

    Only patterns are compared: a figure that turns changes its shading, which no true flow follows.
    """
    at_rest = np.zeros_like(backward)
    exposed = previous * exposure_ratio(current, previous, at_rest)
    unexplained = pattern_error(current, exposed, backward)
    change, moving = pattern_error(current, exposed, at_rest), magnitude(backward) > 0.01
    if moving.any():
        # Shadows and reflections travel over things at rest, about which the pass is right.
        change *= moving

    def misses_at_most(share: float, threshold: Floats | np.float32) -> bool:
        changed = change > threshold
        missed = np.count_nonzero(changed & (unexplained > threshold))
        return bool(
            missed <= max(share * np.count_nonzero(changed), _NOTICEABLE_AREA * change.size)
        )

    if misses_at_most(_PLAINLY_RIGHT, _VISIBLE_CHANGE):
        return True
    left_by_estimate = pattern_error(current, exposed, dis_flow(current, previous))
    return misses_at_most(_MOST_UNEXPLAINED, 4 * left_by_estimate + _VISIBLE_CHANGE)
