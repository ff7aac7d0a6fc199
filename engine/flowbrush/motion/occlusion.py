"""Occlusion and disocclusion: which points of one frame cannot be followed into the other."""

import math

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, in_lane, parallel_kernel
from flowbrush.kernels.interpolation import ramp
from flowbrush.kernels.vector_interpolation import bilinear_pairs, for_vectors
from flowbrush.kernels.vectors import WIDTH, as_channels, counting, floats, load, store, where
from flowbrush.media.filters import blur, reduced_shape, resize
from flowbrush.media.frame import FAR
from flowbrush.motion.grid import MotionFrame
from flowbrush.motion.matching import exposure_ratio, standard_gain
from flowbrush.motion.warping import rescale_flow, warp_bicubic, warp_labels

# Differences of grey, in a picture of standard brightness.
_TONE_TOLERANCE, _FAINTEST_TEXTURE, _MOST_GRAIN = 0.05, 0.002, 0.02
_TEXTURE_SIZE = 5
"""In pixels of half the grid."""
_UNLIKE_TEXTURE = (0.6, 0.3)
"""The mismatch at no confidence and at full. Unrelated textures have 1."""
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
    seen = np.empty(shape_of(flow), np.float32)
    _check_round_trips(seen, np.ascontiguousarray(flow), for_vectors(back))
    if here.object_id is not None and there.object_id is not None:
        seen *= here.object_id == warp_labels(there.object_id, flow)
    if here.depth is not None and there.depth is not None:
        seen *= _same_surface(here.depth, there.depth, flow)
    return seen


def photometric_confidence(here: MotionFrame, there: MotionFrame, flow: Floats) -> Floats:
    """(rows, columns) in 0..1: 0 where `flow` joins points too unlike to be the same one.

    They may differ in tone, or in texture: in a dark or blurred shot, a wrong flow that keeps the
    tone is easily found.
    """
    shape = shape_of(flow)
    half = reduced_shape(shape, 2)
    picture, other = resize(here.grey, half), resize(there.grey, half)
    flow = rescale_flow(flow, half)
    moved = warp_bicubic(other, flow) * exposure_ratio(picture, other, flow)
    gain = np.float32(standard_gain(picture))
    picture, moved = gain * picture, gain * moved

    def pooled(values: Floats, sigma: float) -> Floats:
        return blur(resize(values * values, reduced_shape(half, 2)), sigma)

    own, found = (image - cv2.blur(image, (_TEXTURE_SIZE,) * 2) for image in (picture, moved))
    texture = pooled(own, 0.6) + pooled(found, 0.6)
    unlike_tone = pooled(picture - moved, 0.6) / (texture + np.float32(_TONE_TOLERANCE**2))
    mismatch = pooled(own - found, 1.5)
    # Grain is texture that no flow follows. The best-matched part of the picture shows how much.
    grain = min(float(np.quantile(mismatch[::4, ::4], 0.25)), _MOST_GRAIN**2)
    unlike_texture = mismatch / (blur(texture, 1.4) + np.float32(4 * grain + _FAINTEST_TEXTURE**2))
    return resize(ramp(unlike_tone, 3.0, 1.0) * ramp(unlike_texture, *_UNLIKE_TEXTURE), shape)


@parallel_kernel
def _check_round_trips(lane: Lane, seen: Array, flow: Array, back: Array) -> None:
    """Fill `seen` with 1 where `back` undoes `flow`, down to 0 where it misses by two pixels."""
    height, width = seen.shape
    for y in in_lane(lane, height):
        own, target = flow[y], seen[y]
        for x in range(0, width, WIDTH):
            u, v = as_channels((load(own, 2 * x, 2 * width), load(own, 2 * x + WIDTH, 2 * width)))
            to_x, to_y = floats(counting() + x) + u, v + y
            inside = (
                (to_x >= -0.5) & (to_x <= width - 0.5) & (to_y >= -0.5) & (to_y <= height - 0.5)
            )
            back_u, back_v = bilinear_pairs(back, to_x, to_y)
            missed = math.sqrt((u + back_u) * (u + back_u) + (v + back_v) * (v + back_v))
            share = 2 - missed / (1 + 0.05 * math.sqrt(u * u + v * v))
            store(target, x, width, where(inside, min(max(share, 0), 1), 0))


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
