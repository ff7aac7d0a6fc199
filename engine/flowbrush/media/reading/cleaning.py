"""Turn pixels upright, and remove NaN, infinity and hidden colour, which must not make marks."""

from typing import Any

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.media.filters import push_pull_fill
from flowbrush.media.frame import FAR
from flowbrush.media.planes import RenderPass

_LARGEST = 65504.0
_ORIENTATION_TAG = 0x0112


def finite(pixels: Array) -> Array:
    """(height, width, channels) with NaN and infinity filled from the pixels around them.

    Replacing them by black would make specks that a style draws.
    """
    if pixels.dtype.kind != "f" or _is_within(pixels, _LARGEST):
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


def exif_orientation(image: Any) -> int:
    """Of an image that Pillow has opened, from 1 to 8."""
    return int(image.getexif().get(_ORIENTATION_TAG, 1))


def upright(pixels: Array, orientation: int) -> Array:
    """Undo an EXIF orientation."""
    if orientation >= 5:
        pixels = pixels.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    if orientation in (3, 4, 7, 8):
        pixels = pixels[::-1]
    return pixels


def cleaned_pass(row: RenderPass, stored: Array) -> Array:
    """A pass as a frame holds it, from its (height, width, channels) values in a file."""
    values = np.ascontiguousarray(stored, np.float32)
    values = values[..., 0] if row.channels == 1 else values
    if row.values == "labels":
        # A Cryptomatte id is a hash kept in a float's bits.
        return values.view(np.int32)
    if row.values == "distance":
        return np.where((values > 0) & (values < FAR), values, np.float32(FAR))
    if row.values == "position":
        return values if np.isfinite(values).all() else np.nan_to_num(values, posinf=0, neginf=0)
    limit = 2 if row.values == "direction" else 4 * max(stored.shape)
    return values if _is_within(values, limit) else finite(values).clip(-limit, limit)


def _is_within(values: Array, limit: float) -> bool:
    """False if there is a NaN."""
    return bool(values.min() >= -limit and values.max() <= limit)
