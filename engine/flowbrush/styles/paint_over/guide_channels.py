"""The guides by which a frame is compared with the unpainted frame under a key."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.media.filters import blur, channel_sum, reduced_shape, resize, resize_nearest
from flowbrush.media.frame import Frame
from flowbrush.styles.params import Params

PITCH = 4
"""From one patch to the next, in the guides' pixels."""
_GUIDE_PIXELS = 960 * 540
_GUIDE_BLUR = 0.7
"""A sigma in the guides' pixels, so that noise and aliasing are not taken for a change."""
_EDGE_SIGMA = 1.7
"""In patches: how far from an edge it still counts as nearby."""
_LUMA_AND_CHROMA = np.array([(0.3, 0.59, 0.11), (0.7, -0.59, -0.11), (-0.2, -0.4, 0.6)], np.float32)


@dataclass(frozen=True)
class Guides:
    colours: Floats
    """(height, width, 3) on the guides' grid, of at most 960 x 540: luma 0..1, and two chromas."""
    edges: Floats
    """(rows, columns) on the patches' grid: the standard deviation of the broad colours nearby."""
    detail: Floats
    """(rows, columns): the root mean square of the fine texture of luma nearby."""
    object_id: Array | None
    """On the guides' grid."""


def analyse(frame: Frame, params: Params) -> Guides:
    shape = reduced_shape(frame.shape, math.sqrt(math.prod(frame.shape) / _GUIDE_PIXELS))
    colours = cv2.transform(resize(frame.over(0.5), shape), _LUMA_AND_CHROMA)
    if frame.alpha is not None:
        # No colour has this chroma, so empty space does not match a grey object.
        colours[..., 1:] -= (1 - resize(frame.alpha, shape))[..., None] * np.float32(0.35)
    object_id = None if frame["object_id"] is None else resize_nearest(frame["object_id"], shape)
    return Guides(blur(colours, _GUIDE_BLUR), _edges(colours), _detail(colours), object_id)


def patch_grid(shape: Shape) -> Shape:
    """The patches that span guides of `shape`. The first lies on the first pixel."""
    rows, columns = (max(math.ceil((size - 1) / PITCH), 1) + 1 for size in shape)
    return rows, columns


def at_patches(image: Array) -> Array:
    """(rows, columns, ...): the pixel under each patch, of an image on the guides' grid."""
    rows, columns = (
        np.minimum(np.arange(count) * PITCH, size - 1)
        for count, size in zip(patch_grid(shape_of(image)), image.shape, strict=False)
    )
    return image.take(rows, axis=0).take(columns, axis=1)


def _edges(colours: Floats) -> Floats:
    coarse = at_patches(cv2.blur(colours, (PITCH + 1,) * 2))
    variance = blur(coarse * coarse, _EDGE_SIGMA) - np.square(blur(coarse, _EDGE_SIGMA))
    return np.sqrt(channel_sum(variance).clip(0))


def _detail(colours: Floats) -> Floats:
    luma = cv2.blur(cv2.extractChannel(colours, 0), (2, 2))
    power = at_patches(cv2.blur(np.square(luma - cv2.blur(luma, (5, 5))), (PITCH + 1,) * 2))
    return np.sqrt(cv2.dilate(power, np.ones((3, 3), np.uint8)).clip(0))
