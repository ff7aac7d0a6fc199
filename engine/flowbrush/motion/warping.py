"""Backward warping, which advects images along a flow.

A flow is (rows, columns, 2): for each pixel, the (x, y) offset to where it is fetched from.
"""

import functools
from collections.abc import Sequence

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.vectors import (
    WIDTH,
    Vector,
    counting,
    floats,
    floor,
    gather_four,
    integers,
    load,
    store,
)
from flowbrush.media.filters import resize


@functools.lru_cache(maxsize=4)
def pixel_grid(shape: Shape) -> Floats:
    """(*shape, 2): each pixel's own (x, y). Cached, and so read-only."""
    columns, rows = np.meshgrid(*(np.arange(size, dtype=np.float32) for size in shape[::-1]))
    grid = np.dstack([columns, rows])
    grid.flags.writeable = False
    return grid


def rescale_flow(flow: Floats, shape: Shape, measured_on: Shape | None = None) -> Floats:
    """A flow resampled to `shape`, with its offsets in that grid's pixels.

    `measured_on` is the grid in whose pixels the offsets are given, by default the flow's own.
    """
    height, width = measured_on or shape_of(flow)
    if shape_of(flow) == shape == (height, width):
        return flow
    scales = np.diag([shape[1] / width, shape[0] / height])
    if shape[0] > len(flow):
        return resize(cv2.transform(flow, scales), shape)
    return cv2.transform(resize(flow, shape), scales)


def warp(image: Array, flow: Floats, interpolation: int = cv2.INTER_LINEAR) -> Array:
    """result[p] = image[p + flow[p]]. `flow` may be on any grid. The border is repeated."""
    shape = shape_of(image)
    places = pixel_grid(shape) + rescale_flow(flow, shape)
    return cv2.remap(image, places, None, interpolation, borderMode=cv2.BORDER_REPLICATE)


def warp_bicubic(plane: Floats, flow: Floats) -> Floats:
    """`warp` for one (height, width) channel, keeping thin lines sharp and in place.

    See Catmull and Rom, "A Class of Local Interpolating Splines" (1974).
    """
    shape = shape_of(plane)
    scales = f32(shape[1] / flow.shape[1]), f32(shape[0] / flow.shape[0])
    parts = zip(cv2.split(flow), scales, strict=True)
    return warp_bicubic_planar(plane, [resize(np.multiply(p, s, out=p), shape) for p, s in parts])


def warp_bicubic_planar(plane: Floats, flow: Floats | Sequence[Floats]) -> Floats:
    """`warp_bicubic` for a flow whose x and y are two images of the plane's own shape."""
    moved = np.empty(plane.shape, np.float32)
    padded = cv2.copyMakeBorder(np.asarray(plane, np.float32), 1, 2, 1, 2, cv2.BORDER_REPLICATE)
    _read_splines(moved, padded, np.ascontiguousarray(flow[0]), np.ascontiguousarray(flow[1]))
    return moved


def warp_labels(labels: Array, flow: Floats) -> Array:
    """`warp` without mixing values."""
    return warp(labels, flow, cv2.INTER_NEAREST)


def compose_flows(first: Floats, second: Floats) -> Floats:
    """The flow that follows `first` and then `second`."""
    return first + warp(second, first)


def magnitude(flow: Floats) -> Floats:
    """(rows, columns): the length of each vector of a two-channel field."""
    # For two channels, `channel_sum` is slower.
    squared = flow * flow
    return np.sqrt(squared[..., 0] + squared[..., 1])


@parallel_kernel
def _read_splines(lane: Lane, moved: Array, padded: Array, flow_x: Array, flow_y: Array) -> None:
    """Fill `moved`, (height, width), with bicubic samples at each pixel plus its flow in pixels.

    `padded` is the source with one more row and column before it, and two after.
    """
    height, width = moved.shape
    pitch = padded.shape[1]
    for row in in_lane(lane, height):
        across, down, target = flow_x[row], flow_y[row], moved[row]
        for start in range(0, width, WIDTH):
            x = min(max(floats(counting() + start) + load(across, start, width), 0), width - 1)
            y = min(max(load(down, start, width) + row, 0), height - 1)
            at, t = integers(y) * pitch + integers(x), x - floor(x)
            found = (
                _catmull_rom(gather_four(padded, at), t),
                _catmull_rom(gather_four(padded, at + pitch), t),
                _catmull_rom(gather_four(padded, at + 2 * pitch), t),
                _catmull_rom(gather_four(padded, at + 3 * pitch), t),
            )
            store(target, start, width, _catmull_rom(found, y - floor(y)))


@lean_kernel
def _catmull_rom(values: tuple[Vector, ...], t: Vector) -> Vector:
    """The spline through four evenly spaced values, at `t` from 0 (the second) to 1 (the third)."""
    before, start, end, after = values
    cubic = 3 * (start - end) + after - before
    square = before - 2 * start + end - cubic
    return start + 0.5 * t * (end - before + t * (square + t * cubic))
