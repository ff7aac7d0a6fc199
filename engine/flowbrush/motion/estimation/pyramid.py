"""A colour picture at halving sizes, and what flow estimation reads from each level."""

import functools
import math
from dataclasses import dataclass

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.media.filters import gradient, resize

_TO_YCBCR = np.array(
    [[0.299, 0.587, 0.114], [-0.169, -0.331, 0.5], [0.5, -0.419, -0.081]], np.float32
)
_COARSEST_SIDE = 20
_CHROMA_WEIGHT = 2.0
_FLOW_EDGE = 1.5
"""In coarse pixels: flow that differs by more along the diagonals of a 2 x 2 square has an edge."""


@dataclass(frozen=True)
class Level:
    """One size of a picture."""

    planes: Floats
    """(3, rows, columns): Y, Cb and Cr."""
    sigma: float
    """The blur, in this level's pixels, that keeps noise out of derivatives."""

    @property
    def shape(self) -> Shape:
        return shape_of(self.planes[0])

    @functools.cached_property
    def luma(self) -> Floats:
        """(rows, columns), blurred."""
        size = 2 * math.ceil(2 * self.sigma) + 1
        return cv2.GaussianBlur(self.planes[0], (size, size), self.sigma)

    @functools.cached_property
    def features(self) -> Floats:
        """(rows, columns, 5): Y, Cb, Cr and the gradient of Y."""
        return cv2.merge([self.luma, self.planes[1], self.planes[2], *gradient(self.luma)])

    @functools.cached_property
    def edges(self) -> Floats:
        """(2, rows, columns): the difference in colour to the pixel on the right, and below."""
        edges = np.zeros((2, *self.shape), np.float32)
        _find_edges(edges, self.planes)
        return edges


def colour_pyramid(rgb: Floats, gain: float) -> list[Floats]:
    """The `Level.planes` of `gain` times a picture, finest first. An odd side is rounded up."""
    levels = [np.empty((3, *shape_of(rgb)), np.float32)]
    cv2.split(cv2.transform(rgb, _TO_YCBCR * np.float32(gain)), list(levels[0]))
    while min(levels[-1].shape[1:]) > _COARSEST_SIDE:
        planes = levels[-1]
        _, rows, columns = planes.shape
        if rows % 2 or columns % 2:
            planes = np.pad(planes, ((0, 0), (0, rows % 2), (0, columns % 2)), mode="edge")
        half = (rows + 1) // 2, (columns + 1) // 2
        levels.append(np.stack([resize(plane, half) for plane in planes]))
    return levels


def upsample_flow(flow: Floats, coarse: Level, fine: Level) -> Floats:
    """The flow of `coarse` on `fine`. At an edge in the flow, a pixel sides with its own colour."""
    rows, columns = fine.shape
    result = np.stack([cv2.resize(2 * part, None, fx=2, fy=2)[:rows, :columns] for part in flow])
    _sharpen_edges(result, flow, fine.planes, coarse.planes)
    return result


@parallel_kernel
def _find_edges(lane: Lane, edges: Array, planes: Array) -> None:
    """Add `Level.edges` to `edges`. The last column has no right, and the last row no below."""
    height = planes.shape[1]
    for y in in_lane(lane, height):
        for channel in range(3):
            row, weight = planes[channel, y], f32(_CHROMA_WEIGHT if channel else 1)
            _add_difference(edges[0, y], row[1:], row, weight)
            _add_difference(edges[1, y], planes[channel, min(y + 1, height - 1)], row, weight)


@lean_kernel
def _add_difference(total: Array, first: Array, second: Array, weight: float) -> None:
    """Add the weighted absolute difference of two flat lines to `total`."""
    for x in range(len(first)):
        total[x] += weight * abs(first[x] - second[x])


@lean_kernel
def _sharpen_edges(result: Array, flow: Array, fine: Array, coarse: Array) -> None:
    """Between four coarse pixels whose `flow` differs, give `result` that of the most alike one."""
    _, height, width = result.shape
    u, v = flow[0], flow[1]
    for y in range(len(u) - 1):
        for x in range(u.shape[1] - 1):
            falling = abs(u[y, x] - u[y + 1, x + 1]) + abs(v[y, x] - v[y + 1, x + 1])
            rising = abs(u[y + 1, x] - u[y, x + 1]) + abs(v[y + 1, x] - v[y, x + 1])
            if falling + rising < _FLOW_EDGE:
                continue
            for row in range(2 * y + 1, min(2 * y + 3, height)):
                for column in range(2 * x + 1, min(2 * x + 3, width)):
                    least = f32(1e9)
                    for corner in range(4):
                        j, i, unlike = y + corner // 2, x + corner % 2, f32(0)
                        for channel in range(3):
                            unlike += abs(fine[channel, row, column] - coarse[channel, j, i])
                        if unlike < least:
                            least = unlike
                            result[0, row, column] = 2 * u[j, i]
                            result[1, row, column] = 2 * v[j, i]
