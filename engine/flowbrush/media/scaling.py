"""A frame at another size. Styles size their marks by the frame, so they draw sharp at any."""

import math
from collections.abc import Callable

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of, taken_from
from flowbrush.errors import UsageError
from flowbrush.kernels import Lane, in_lane, parallel_kernel
from flowbrush.kernels.interpolation import nearest_index
from flowbrush.media.filters import resize, resize_nearest
from flowbrush.media.frame import Frame, Surround
from flowbrush.media.planes import plane_named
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
    shape, surround = scaled_shape(frame.whole_shape, scale), None
    if shape == frame.whole_shape:
        return frame
    if frame.surround is not None:
        shape, surround = _scaled_surround(frame.surround, frame.whole_shape, shape)
    rgb, alpha = resampled(frame.over(0.0), shape), None
    if frame.alpha is not None:
        alpha = resampled(frame.alpha, shape)
        rgb = (rgb / np.maximum(alpha, np.float32(1e-4))[..., None]).clip(0, 1)

    sources = resize_nearest(
        np.arange(math.prod(frame.shape), dtype=np.int32).reshape(frame.shape), shape
    )
    if (ids := frame["object_id"]) is not None and scale > 1:
        _round_off_objects(sources, ids)
    ways: dict[str, Callable[[Array], Array | None]] = {
        "smooth": lambda values: resize(values, shape),
        "nearest": lambda values: taken_from(values, sources),
        "dropped": lambda values: None,
        "never": lambda values: values,
    }
    planes = {name: ways[plane_named(name).resizing](each) for name, each in frame.planes.items()}
    return Frame(frame.number, rgb, alpha, {}, surround, frame.edges).having(**planes)


def _scaled_surround(surround: Surround, before: Shape, whole: Shape) -> tuple[Shape, Surround]:
    """The picture's new shape, and its bars. Each is resized alone, so their edges stay sharp."""

    def thickness(strip: Floats, axis: int) -> int:
        return min(round(strip.shape[axis] * whole[axis] / before[axis]), (whole[axis] - 1) // 2)

    top, bottom, left, right = map(thickness, surround, (0, 0, 1, 1))
    height, width = whole[0] - top - bottom, whole[1] - left - right
    shapes = (top, whole[1]), (bottom, whole[1]), (height, left), (height, right)
    strips = (
        resize(strip, shape) if min(shape) else np.empty((*shape, strip.shape[2]), np.float32)
        for strip, shape in zip(surround, shapes, strict=True)
    )
    return (height, width), Surround(*strips)


def resampled(image: Floats, shape: Shape) -> Floats:
    """A picture in 0..1, averaged down or enlarged by cubic interpolation."""
    if shape <= shape_of(image):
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
