"""Occlusion and disocclusion: which points of one frame cannot be followed into the other."""

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.interpolation import ramp
from flowbrush.media.frame import FAR
from flowbrush.motion.grid import MotionFrame
from flowbrush.motion.matching import exposure_ratio, gradient_energy, warping_error
from flowbrush.motion.warping import compose_flows, magnitude, stays_inside, warp_labels

_DEPTH_TOLERANCE = 0.1
"""In log depth, so about 10 % of the distance."""


def occlusion_mask(here: MotionFrame, there: MotionFrame, flow: Floats, back: Floats) -> Floats:
    """(rows, columns) in 0..1: 0 for a point of `here` that is not visible in `there`.

    `flow` leads from `here` to `there`, and `back` returns. With `there` the later frame this finds
    occlusions, and with the earlier one disocclusions. Object ids and depth are compared too, if
    both frames have them.

    For the forward-backward check see Sundaram, Brox and Keutzer, "Dense Point Trajectories by
    GPU-accelerated Large Displacement Optical Flow" (2010).
    """
    # Forward-backward check: a point seen in both frames comes back to where it started.
    seen = ramp(magnitude(compose_flows(flow, back)) / (1 + 0.05 * magnitude(flow)), 2.0, 1.0)
    seen *= stays_inside(flow)
    if here.object_id is not None and there.object_id is not None:
        seen *= here.object_id == warp_labels(there.object_id, flow)
    if here.depth is not None and there.depth is not None:
        seen *= _same_surface(here.depth, there.depth, flow)
    return seen


def photometric_confidence(here: MotionFrame, there: MotionFrame, flow: Floats) -> Floats:
    """(rows, columns) in 0..1: 0 where `flow` joins points too unlike to be the same one."""
    other = there.grey * exposure_ratio(here.grey, there.grey, flow)
    allowed = 2 * gradient_energy(here.grey) + np.float32(0.05**2)
    return ramp(warping_error(here.grey, other, flow) / allowed, 3.0, 1.0)


def _same_surface(depth: Floats, other: Floats, flow: Floats) -> Array:
    """(rows, columns) bool: whether `flow` leads to about the same depth in `other`."""
    own, found = np.log(depth), warp_labels(np.log(other), flow)
    solid = depth[::4, ::4] < FAR
    if solid.any():
        # A camera that moves in or out changes all depths together.
        own = own + np.median((found - own)[::4, ::4][solid]) * (depth < FAR)
    # A surface seen edge-on spans a range of depths within one pixel.
    square = np.ones((3, 3), np.uint8)
    lowest, highest = cv2.erode(found, square), cv2.dilate(found, square)
    return (own > lowest - _DEPTH_TOLERANCE) & (own < highest + _DEPTH_TOLERANCE)
