"""Move images along a flow: for each pixel, the (x, y) offset to where it is fetched from."""

import functools

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.media.filters import channel_sum, resize


@functools.lru_cache(maxsize=4)
def pixel_grid(shape: Shape) -> Floats:
    """Each pixel's own (x, y). Shared, and so read-only."""
    columns, rows = np.meshgrid(*(np.arange(size, dtype=np.float32) for size in shape[::-1]))
    grid = np.dstack([columns, rows])
    grid.flags.writeable = False
    return grid


def rescale_flow(flow: Floats, shape: Shape, measured_on: Shape | None = None) -> Floats:
    """A flow on another grid, in that grid's pixels. By default it was in its own pixels."""
    height, width = measured_on or shape_of(flow)
    if shape_of(flow) == shape == (height, width):
        return flow
    return cv2.transform(resize(flow, shape), np.diag([shape[1] / width, shape[0] / height]))


def warp(image: Array, flow: Floats, interpolation: int = cv2.INTER_LINEAR) -> Array:
    """`image` as seen through `flow`, which may be on any grid. The border is repeated."""
    shape = shape_of(image)
    places = pixel_grid(shape) + rescale_flow(flow, shape)
    return cv2.remap(image, places, None, interpolation, borderMode=cv2.BORDER_REPLICATE)


def warp_planes(planes: Floats, flow: Floats) -> Floats:
    """`warp` for each of a stack of images."""
    shape, moved = shape_of(planes[0]), np.empty_like(planes)
    places = pixel_grid(shape) + rescale_flow(flow, shape)
    for plane, target in zip(planes, moved, strict=True):
        cv2.remap(plane, places, None, cv2.INTER_LINEAR, target, cv2.BORDER_REPLICATE)
    return moved


def warp_labels(labels: Array, flow: Floats) -> Array:
    """`warp` without mixing values."""
    return warp(labels, flow, cv2.INTER_NEAREST)


def chain(first: Floats, second: Floats) -> Floats:
    """The flow that follows `first` and then `second`."""
    return first + warp(second, first)


def stays_inside(flow: Floats) -> Array:
    """Where the flow ends within the picture."""
    height, width = shape_of(flow)
    places = pixel_grid((height, width)) + flow
    x, y = places[..., 0], places[..., 1]
    return (x >= -0.5) & (x <= width - 0.5) & (y >= -0.5) & (y <= height - 0.5)


def length(flow: Floats) -> Floats:
    return np.sqrt(channel_sum(flow * flow))
