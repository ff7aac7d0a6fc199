"""Remove NaN, infinity and colour under zero alpha, which must not influence the marks."""

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.media.filters import push_pull_fill

_LARGEST = 65504.0


def finite(pixels: Array) -> Array:
    """(height, width, channels) with NaN and infinity filled from the pixels around them.

    Replacing them by black would make specks that a style draws.
    """
    if pixels.dtype.kind != "f" or (pixels.min() >= -_LARGEST and pixels.max() <= _LARGEST):
        return pixels
    known = np.asarray(np.isfinite(pixels).all(axis=2))
    pixels = np.where(known[..., None], pixels.clip(-_LARGEST, _LARGEST), 0).astype(np.float32)
    if known.all():
        return pixels
    for plane in np.moveaxis(pixels, 2, 0):
        # The median keeps a very bright pixel nearby from spreading into the hole.
        filled = cv2.medianBlur(
            push_pull_fill(np.ascontiguousarray(plane), known.astype(np.float32)), 5
        )
        plane[~known] = filled[~known]
    return pixels


def without_hidden_colour(rgb: Floats, alpha: Floats | None) -> Floats:
    if alpha is None or alpha.all():
        return rgb
    return rgb * (alpha > 0)[..., None]
