"""Section 3.2: smooth the borders of colour regions, and merge the small ones away."""

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, in_lane, parallel_kernel
from flowbrush.styles.cells.partitions.geometry.region_graph import components, region_graph
from flowbrush.styles.cells.partitions.regions.palette import l1_distances


def mode_filter(label: Array, passes: int) -> Array:
    """Give every pixel the commonest label of its 3x3 window, its own in a tie, `passes` times."""
    for _ in range(passes):
        padded, label = np.pad(label, 1, mode="edge"), np.empty_like(label)
        _take_modes(label, padded)
    return label


@parallel_kernel
def _take_modes(lane: Lane, label: Array, padded: Array) -> None:
    """One pass of section 3.2's mode filter, into the (rows, columns) `label`.

    `padded` holds the labels before it, with a rim of one pixel.
    """
    for y in in_lane(lane, label.shape[0]):
        for x in range(label.shape[1]):
            best, most = padded[y + 1, x + 1], 0
            for candidate in (4, 0, 1, 2, 3, 5, 6, 7, 8):
                value, count = padded[y + candidate // 3, x + candidate % 3], 0
                for down in range(3):
                    for across in range(3):
                        count += padded[y + down, x + across] == value
                if count > most:
                    best, most = value, count
                if most >= 5:
                    break
            label[y, x] = best


def merge_small(label: Array, palette: Floats, shortest: float) -> Array:
    """Merge each region with a perimeter under `shortest` into the neighbour nearest in colour.

    `label` is (rows, columns), and holds indices of the (k, 3) `palette`. Perimeters are in sides
    of its pixels.
    """
    differences = l1_distances(palette, palette)
    for _ in range(3):
        region, count = components(label)
        graph, area = region_graph(region, count), np.bincount(region.ravel())
        colour = np.empty(count, label.dtype)
        colour[region] = label
        own, other = np.append(graph.first, graph.second), np.append(graph.second, graph.first)
        rim = np.concatenate([region[0], region[-1], region[:, 0], region[:, -1]])
        perimeter = np.bincount(own, np.tile(graph.length, 2), count)
        perimeter = perimeter + np.bincount(rim, minlength=count)
        # Only into a larger neighbour, or two specks would swap colours.
        wanted = (perimeter[own] < shortest) & (area[other] + (other > own) > area[own])
        if not wanted.any():
            break
        own, other = own[wanted], other[wanted]
        nearest_first = np.argsort(differences[colour[own], colour[other]], kind="stable")
        merged, first = np.unique(own[nearest_first], return_index=True)
        colour[merged] = colour[other[nearest_first[first]]]
        label = colour.take(region)
    return label
