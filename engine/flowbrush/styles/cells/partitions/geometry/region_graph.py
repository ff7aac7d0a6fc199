"""The connected regions of a picture of labels, and their region adjacency graph."""

from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import kernel, lean_kernel


class RegionGraph(NamedTuple):
    """The m borders between the regions of a picture of labels."""

    first: Array
    """(m,): the lower of the two labels that meet at each border."""
    second: Array
    length: Array
    """(m,), in sides of pixels."""
    sides: Array
    """(2, k): for each such side, the flat indices of its pixels in `first` and in `second`."""
    border_at: Array
    """(k,): the border that each of `sides` belongs to."""

    def step_across(self, plane: Floats) -> Array:
        """(m,): by how much a (rows, columns) plane rises from `first` to `second`, on average."""
        steps = plane.take(self.sides[1]) - plane.take(self.sides[0])
        return np.bincount(self.border_at, steps, len(self.length)) / self.length


def region_graph(label: Array, count: int) -> RegionGraph:
    """Of a (rows, columns) `label` with values below `count`. Regions touch along pixels' sides."""
    flat, width = label.ravel(), label.shape[1]
    across, down = (np.flatnonzero(flat[:-step] != flat[step:]) for step in (1, width))
    across = across[across % width < width - 1]
    sides = np.hstack([[across, across + 1], [down, down + width]])
    sides = np.where(flat[sides[0]] < flat[sides[1]], sides, sides[::-1])
    pairs = flat[sides[0]] * np.int64(count) + flat[sides[1]]
    pairs, border_at, length = np.unique(pairs, return_inverse=True, return_counts=True)
    return RegionGraph(pairs // count, pairs % count, length, sides, border_at)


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
