"""Many polylines in one array, and what is worked out along them."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import f32, kernel

_ROW = 1024


@dataclass(frozen=True)
class Curves:
    points: Floats
    """(n, 2): x and y, with the centres of pixels at whole numbers."""
    starts: Array
    """(curves + 1,) int32: each curve's first point, and then n. A curve has two points or more."""

    @cached_property
    def owners(self) -> Array:
        """(n,): each point's curve."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    @cached_property
    def along(self) -> Floats:
        """(n,): the length from the curve's start."""
        steps = np.linalg.norm(np.diff(self.points, axis=0, prepend=self.points[:1]), axis=1)
        summed = np.cumsum(steps, dtype=np.float64)
        return (summed - summed[self.starts[self.owners]]).astype(np.float32)

    @cached_property
    def lengths(self) -> Floats:
        """(curves,)"""
        return self.along[self.starts[1:] - 1]

    @cached_property
    def tangents(self) -> Floats:
        """(n, 2), of length 1."""
        index = np.arange(len(self.points))
        first, last = self.starts[self.owners], self.starts[self.owners + 1] - 1
        steps = self.points[np.minimum(index + 1, last)] - self.points[np.maximum(index - 1, first)]
        return steps / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), np.float32(1e-6))

    @property
    def normals(self) -> Floats:
        return self.tangents[:, ::-1] * np.array([-1, 1], np.float32)

    def means(self, values: Floats) -> Floats:
        """(curves,), of (n,) values."""
        sums = np.bincount(self.owners, values, len(self.starts) - 1)
        return (sums / np.diff(self.starts)).astype(np.float32)

    def smoothed(self, values: Floats, sigma: float) -> Floats:
        """(n,) or (n, k) values, blurred over `sigma` points."""
        table = np.ascontiguousarray(values, np.float32).reshape(len(values), values[:1].size or 1)
        taps = np.exp(-0.5 * np.square(np.arange(int(2.5 * sigma) + 1) / sigma)).astype(np.float32)
        return _smoothed(table, self.starts, taps).reshape(values.shape)

    def where(self, kept: Array) -> "Curves":
        """Only the (n,) `kept` points. Each curve keeps two or more, or none."""
        counts = np.bincount(self.owners[kept], minlength=len(self.starts) - 1)
        return Curves(self.points[kept], np.cumsum([0, *counts[counts > 0]], dtype=np.int32))


def values_at(
    plane: Array, points: Floats, shape: tuple[int, int], *, nearest: bool = False
) -> Array:
    """Those of a plane on any grid, at points in the pixels of a frame of this `shape`."""
    scale = np.array([plane.shape[1] / shape[1], plane.shape[0] / shape[0]], np.float32)
    places = (points + np.float32(0.5)) * scale - np.float32(0.5)
    if nearest:
        x, y = np.rint(places).astype(np.intp).T
        return plane[y.clip(0, plane.shape[0] - 1), x.clip(0, plane.shape[1] - 1)]
    # OpenCV takes no list of more than 32,767.
    padded = np.zeros((len(points) // _ROW + 1, _ROW, 2), np.float32)
    padded.reshape(-1, 2)[: len(points)] = places
    read = cv2.remap(plane, padded, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return read.reshape(-1, *plane.shape[2:])[: len(points)]


@kernel
def _smoothed(values: Array, starts: Array, taps: Array) -> Array:
    """The window narrows towards a curve's ends, so that it stays even and the ends stay put."""
    result = values.copy()
    for curve in range(len(starts) - 1):
        for index in range(starts[curve], starts[curve + 1]):
            reach = min(len(taps) - 1, index - starts[curve], starts[curve + 1] - 1 - index)
            for column in range(values.shape[1]):
                total, weight = values[index, column], f32(1)
                for tap in range(1, reach + 1):
                    total += taps[tap] * (values[index - tap, column] + values[index + tap, column])
                    weight += f32(2) * taps[tap]
                result[index, column] = total / weight
    return result
