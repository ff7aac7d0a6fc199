"""Backward warping, which advects images along a flow.

A flow is (rows, columns, 2): for each pixel, the (x, y) offset to where it is fetched from.
"""

import functools
from collections.abc import Sequence

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.kernels import Lane, f32, in_lane, kernel, lean_kernel, parallel_kernel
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
    scales = shape[1] / flow.shape[1], shape[0] / flow.shape[0]
    parts = [resize(flow[..., axis] * f32(scale), shape) for axis, scale in enumerate(scales)]
    return warp_bicubic_planar(plane, parts)


def warp_bicubic_planar(plane: Floats, flow: Floats | Sequence[Floats]) -> Floats:
    """`warp_bicubic` for a flow whose x and y are two images of the plane's own shape."""
    moved = np.empty_like(plane)
    padded = cv2.copyMakeBorder(plane, 1, 2, 1, 2, cv2.BORDER_REPLICATE)
    _read_splines(moved, padded, flow[0], flow[1])
    return moved


def warp_planes(planes: Floats, flow: Floats) -> Floats:
    """`warp` for each image of a stack (count, height, width)."""
    shape, moved = shape_of(planes[0]), np.empty_like(planes)
    places = pixel_grid(shape) + rescale_flow(flow, shape)
    for plane, target in zip(planes, moved, strict=True):
        cv2.remap(plane, places, None, cv2.INTER_LINEAR, target, cv2.BORDER_REPLICATE)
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
    source, pitch = padded.reshape(padded.size), padded.shape[1]
    across, down = np.empty(width, np.float32), np.empty(width, np.float32)
    starts = np.empty(width, np.int32)
    for row in in_lane(lane, height):
        for i in range(width):
            x = min(max(f32(np.int32(i)) + flow_x[row, i], f32(0)), f32(width - 1))
            y = min(max(f32(row) + flow_y[row, i], f32(0)), f32(height - 1))
            across[i], down[i] = x - np.floor(x), y - np.floor(y)
            starts[i] = np.int32(y) * pitch + np.int32(x) - i
        # A flow is smooth, so long runs of pixels read side by side, which is vectorised.
        begin = 0
        for end in range(1, width + 1):
            if end == width or starts[end] != starts[begin]:
                run = slice(begin, end)
                _read_run(
                    moved[row, run], source[starts[begin] + begin :], pitch, across[run], down[run]
                )
                begin = end


@lean_kernel
def _read_run(moved: Array, source: Array, pitch: int, across: Array, down: Array) -> None:
    """Interpolate a run of pixels whose 4 x 4 neighbourhoods lie side by side.

    `source` is flat, with `pitch` elements to a row, and starts at the first neighbourhood's upper
    left. `across` and `down` are each pixel's fractions, 0..1.
    """
    second, third, fourth = source[pitch:], source[2 * pitch :], source[3 * pitch :]
    for i in range(len(moved)):
        t = across[i]
        moved[i] = _catmull_rom(
            _catmull_rom(source[i], source[i + 1], source[i + 2], source[i + 3], t),
            _catmull_rom(second[i], second[i + 1], second[i + 2], second[i + 3], t),
            _catmull_rom(third[i], third[i + 1], third[i + 2], third[i + 3], t),
            _catmull_rom(fourth[i], fourth[i + 1], fourth[i + 2], fourth[i + 3], t),
            down[i],
        )


@kernel
def _catmull_rom(before: float, start: float, end: float, after: float, t: float) -> float:
    """The spline through four evenly spaced values, at `t` from 0 (`start`) to 1 (`end`)."""
    cubic = f32(3) * (start - end) + after - before
    square = before - f32(2) * start + end - cubic
    return start + f32(0.5) * t * (end - before + t * (square + t * cubic))
