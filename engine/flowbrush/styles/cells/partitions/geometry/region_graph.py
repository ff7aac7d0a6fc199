"""The connected regions of a picture of labels, and their region adjacency graph."""

from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array
from flowbrush.kernels import kernel, lean_kernel


class RegionGraph(NamedTuple):
    """The m borders between the regions of a picture of labels."""

    first: Array
    """(m,): the lower of the two labels that meet at each border."""
    second: Array
    length: Array
    """(m,), in sides of pixels."""
    places: Array
    """(k,): for each such side, the flat index of the pixel to its left or above it."""
    border_at: Array
    """(k,): the border that each of `places` belongs to."""

    def mean_along(self, values: Array) -> Array:
        """(m,): each border's mean of the (k,) `values` at `places`."""
        return np.bincount(self.border_at, values, len(self.length)) / self.length


def region_graph(label: Array, count: int) -> RegionGraph:
    """Of a (rows, columns) `label` with values below `count`. Regions touch along pixels' sides."""
    flat, width = label.ravel(), label.shape[1]
    across, down = (np.flatnonzero(flat[:-step] != flat[step:]) for step in (1, width))
    across = across[across % width < width - 1]
    places = np.concatenate([across, down])
    here, there = flat[places], flat[np.concatenate([across + 1, down + width])]
    pairs = np.minimum(here, there) * np.int64(count) + np.maximum(here, there)
    pairs, border_at, length = np.unique(pairs, return_inverse=True, return_counts=True)
    return RegionGraph(pairs // count, pairs % count, length, places, border_at)


@kernel
def components(label: Array) -> tuple[Array, int]:
    """Label the 4-connected components of a (rows, columns) `label`, by union-find on runs.

    Returns int32 numbers of the same shape, in the order of each region's first pixel, and their
    count.
    """
    height, width = label.shape
    region, parents = np.empty(label.shape, np.int32), np.empty(label.size, np.int32)
    runs = 0
    for y in range(height):
        for x in range(width):
            starts = x == 0 or label[y, x] != label[y, x - 1]
            if starts:
                parents[runs] = runs
                runs += 1
            region[y, x] = runs - 1
            if (
                y
                and label[y, x] == label[y - 1, x]
                and (starts or label[y, x] != label[y - 1, x - 1])
            ):
                one, other = _root(parents, region[y - 1, x]), _root(parents, runs - 1)
                parents[max(one, other)] = min(one, other)
    count = 0
    # A parent comes before its runs, so it has its number by then.
    for run in range(runs):
        if parents[run] == run:
            parents[run], count = count, count + 1
        else:
            parents[run] = parents[parents[run]]
    for y in range(height):
        for x in range(width):
            region[y, x] = parents[region[y, x]]
    return region, count


@lean_kernel
def _root(parents: Array, run: int) -> int:
    """The first run of the component that `run` is in, by union-find with path halving."""
    while parents[run] != run:
        parents[run] = parents[parents[run]]
        run = parents[run]
    return run
