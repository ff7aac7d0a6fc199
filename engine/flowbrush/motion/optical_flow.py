"""Optical flow: DIS (Kroeger et al., "Fast Optical Flow using Dense Inverse Search", 2016).

DIS alone is off by a tenth of a pixel or two, which makes fine marks shimmer, and in flat areas
it follows the noise. One Lucas-Kanade step corrects the first, and the camera's motion the second.
"""

import cv2
import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.media.filters import blur, gradient, reduced_shape, resize
from flowbrush.motion.camera import prefer_camera
from flowbrush.motion.matching import QUANTIZATION, WINDOW, exposure_ratio
from flowbrush.motion.warping import warp_bicubic

# DIS refuses, or crashes on, pictures with a side much shorter than this.
_SMALLEST_SIDE = 48
_SMALL_PICTURE = 480 * 270


def estimate_flow(picture: Floats, other: Floats) -> Floats:
    """(rows, columns, 2): from each pixel of `picture`, the offset to the same point in `other`.

    Both are grey, in 0..1. Offsets are (x, y down), in pixels.
    """
    if np.array_equal(picture, other):
        return np.zeros((*picture.shape, 2), np.float32)
    flow = dis_flow(picture, other)
    other = other * exposure_ratio(picture, other, flow)
    picture, other = blur(picture, 0.7), blur(other, 0.7)
    return prefer_camera(_refine(flow, picture, other), picture, other)


def dis_flow(picture: Floats, other: Floats) -> Floats:
    """The flow of `estimate_flow` from DIS alone, without refinement or the camera's motion."""
    height, width = shape_of(picture)
    padding = ((0, max(_SMALLEST_SIDE - height, 0)), (0, max(_SMALLEST_SIDE - width, 0)))
    # Equal means keep a flash or a dark shot within the range that DIS is tuned for.
    first, second = (
        np.pad(cv2.convertScaleAbs(image, alpha=_gain_to_8_bits(image)), padding, mode="edge")
        for image in (picture, other)
    )
    dis = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    # `_refine` makes up for fewer iterations. Sparser patches would lose small, fast things.
    dis.setGradientDescentIterations(12)
    dis.setVariationalRefinementIterations(3)
    dis.setFinestScale(1 if height * width > _SMALL_PICTURE else 0)
    return np.ascontiguousarray(dis.calc(first, second, None)[:height, :width])


def _gain_to_8_bits(image: Floats) -> float:
    mean, deviation = cv2.meanStdDev(image)
    return 255 / max(float(mean[0, 0] + 2.5 * deviation[0, 0]), 0.1)


def _refine(flow: Floats, picture: Floats, other: Floats) -> Floats:
    """One damped Lucas-Kanade step of at most a pixel each way. Textureless areas keep their flow.

    See Lucas and Kanade, "An Iterative Image Registration Technique with an Application to Stereo
    Vision" (1981).
    """
    shape = shape_of(picture)
    coarse = reduced_shape(shape, 2)
    moved = warp_bicubic(other, flow)
    dx, dy = gradient((picture + moved) / 2)
    change = picture - moved
    change -= blur(change, 4 * WINDOW)

    def pooled(product: Floats) -> Floats:
        return blur(resize(product, coarse), 0.8 * WINDOW)

    damping = 0.1 * pooled(change * change) + 0.05 * QUANTIZATION
    xx, xy, yy = pooled(dx * dx) + damping, pooled(dx * dy), pooled(dy * dy) + damping
    xt, yt = pooled(dx * change), pooled(dy * change)
    determinant = np.maximum(xx * yy - xy * xy, damping * damping)
    correction = cv2.merge([(yy * xt - xy * yt) / determinant, (xx * yt - xy * xt) / determinant])
    return flow + resize(correction.clip(-1, 1), shape)
