"""A frame at another size. Styles size their marks by the frame, so they draw sharp at any."""

import math

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.errors import UsageError
from flowbrush.interpolation import nearest_index
from flowbrush.kernels import Lane, in_lane, parallel_kernel
from flowbrush.media.filters import resize, resize_nearest
from flowbrush.media.frame import Frame
from flowbrush.media.mask_names import MASKS
from flowbrush.media.reading.integrity import LONGEST_SIDE


def scaled_shape(shape: Shape, scale: float) -> Shape:
    height, width = (max(round(size * scale), 1) for size in shape)
    if scale > 1 and max(height, width) > LONGEST_SIDE:
        raise UsageError(
            f"scale {scale:g} would give {width}x{height} pixels; "
            f"lower it to stay within {LONGEST_SIDE} a side."
        )
    return height, width


def scaled(frame: Frame, scale: float) -> Frame:
    """The frame at `scale` times its size. Resizing drops the Vector pass, which is used before."""
    shape = scaled_shape(frame.shape, scale)
    if shape == frame.shape:
        return frame
    rgb, alpha = _picture(frame.over(0.0), shape), None
    if frame.alpha is not None:
        alpha = _picture(frame.alpha, shape)
        rgb = (rgb / np.maximum(alpha, np.float32(1e-4))[..., None]).clip(0, 1)

    sources = resize_nearest(
        np.arange(math.prod(frame.shape), dtype=np.int32).reshape(frame.shape), shape
    )
    if frame.object_id is not None and scale > 1:
        _round_off_objects(sources, frame.object_id)
    depth, object_id = (
        None if values is None else values.take(sources)
        for values in (frame.depth, frame.object_id)
    )
    smooth = {
        name: resize(values, shape)
        for name in ("normal", *MASKS)
        if (values := getattr(frame, name)) is not None
    }
    return Frame(frame.number, rgb, alpha, depth, object_id=object_id, **smooth)


def _picture(image: Floats, shape: Shape) -> Floats:
    if shape < shape_of(image):
        return resize(image, shape)
    return cv2.resize(image, shape[::-1], interpolation=cv2.INTER_CUBIC).clip(0, 1)


@parallel_kernel
def _round_off_objects(lane: Lane, sources: Array, ids: Array) -> None:
    """Smooth the stair steps of enlarged object ids, by a vote among 3 x 3 source pixels.

    `sources` holds each output pixel's flat index into `ids`, and is changed in place.
    """
    height, width = ids.shape
    for row in in_lane(lane, sources.shape[0]):
        y = (row + 0.5) * height / sources.shape[0] - 0.5
        top = max(nearest_index(height, y) - 1, 0)
        for column in range(sources.shape[1]):
            x = (column + 0.5) * width / sources.shape[1] - 0.5
            left = max(nearest_index(width, x) - 1, 0)
            rows, columns = min(3, height - top), min(3, width - left)
            mixed = False
            for i in range(rows):
                for j in range(columns):
                    mixed |= ids[top + i, left + j] != ids[top, left]
            best = 0.0
            for candidate in range(rows * columns if mixed else 0):
                own_y, own_x = top + candidate // columns, left + candidate % columns
                votes = 1e-3 / (1 + (own_x - x) ** 2 + (own_y - y) ** 2)
                for i in range(top, top + rows):
                    for j in range(left, left + columns):
                        if ids[i, j] == ids[own_y, own_x]:
                            votes += max(1.6 - abs(j - x), 0) * max(1.6 - abs(i - y), 0)
                if votes > best:
                    best, sources[row, column] = votes, own_y * width + own_x
