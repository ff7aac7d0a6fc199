"""Section 3.2: smooth the borders of colour regions, and merge the small ones away."""

from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, in_lane, kernel, lean_kernel, parallel_kernel
from flowbrush.styles.cells.partitions.palette import l1_distances


class _Regions(NamedTuple):
    """One value for each connected region."""

    label: Array
    """Its colour's index in the palette."""
    area: Array
    perimeter: Array
    """In sides of pixels, with those on the picture's rim."""
    nearest: Array
    """The larger neighbour that is nearest in colour, or the region itself if there is none."""
    enclosed: Array
    """Whether it has a single neighbour and does not touch the picture's rim."""
    last_met: Array
    """The neighbour that the walk met last, or -1."""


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


def merge_small(
    label: Array,
    palette: Floats,
    shortest: float,
    island_contrast: float = 0,
    leniency: Floats | None = None,
) -> Array:
    """Merge each region with a perimeter under `shortest` into the neighbour nearest in colour.

    So does a region within a single other, if they differ by less than `island_contrast`. Where
    `leniency` averages below 1 over a region, both limits are lower by that factor.
    """
    differences = l1_distances(palette, palette)
    for _ in range(3):
        region, count = components(label)
        regions = _measure_regions(label, region, count, differences)
        own, nearest = regions.label, regions.nearest
        factor = np.ones(count)
        if leniency is not None:
            factor = np.bincount(region.ravel(), leniency.ravel()) / np.bincount(region.ravel())
        island = regions.enclosed & (differences[own, own[nearest]] < island_contrast * factor)
        # Only into a larger neighbour, or two specks would swap colours.
        merged = ((regions.perimeter < shortest * factor) | island) & (nearest != np.arange(count))
        if not merged.any():
            break
        label = np.where(merged, own[nearest], own).take(region)
    return label


def _measure_regions(label: Array, region: Array, count: int, differences: Array) -> _Regions:
    """The size and the neighbours of each of the `count` components in `region`."""
    regions = _Regions(
        label=np.zeros(count, np.uint8),
        area=np.zeros(count, np.int32),
        perimeter=np.zeros(count, np.int32),
        nearest=np.arange(count),
        enclosed=np.ones(count, bool),
        last_met=np.full(count, -1),
    )
    _walk_borders(regions, label, region, differences)
    return regions


@lean_kernel
def _walk_borders(regions: _Regions, label: Array, region: Array, differences: Array) -> None:
    """Fill `regions` from each pixel's `label` and `region`, both (rows, columns).

    `differences` is (k, k): the L1 distances between the palette's colours.
    """
    own, area, perimeter, nearest, enclosed, met = regions
    height, width = label.shape
    for y in range(height):
        for x in range(width):
            area[region[y, x]] += 1
            own[region[y, x]] = label[y, x]
    for y in range(height):
        for x in range(width):
            here = region[y, x]
            for row, column in ((y - 1, x), (y + 1, x), (y, x - 1), (y, x + 1)):
                if not (0 <= row < height and 0 <= column < width):
                    perimeter[here] += 1
                    enclosed[here] = False
                elif region[row, column] != here:
                    there = region[row, column]
                    perimeter[here] += 1
                    enclosed[here] &= met[here] < 0 or met[here] == there
                    met[here] = there
                    away = differences[own[here]]
                    better = nearest[here] == here or away[own[there]] < away[own[nearest[here]]]
                    if better and (area[there], there) > (area[here], here):
                        nearest[here] = there


def drop_slivers(label: Array, radius: float) -> Array:
    """Give the parts of regions that are thinner than twice `radius` to the nearest thick part."""
    side = 2 * max(round(radius), 1) + 1
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (side, side))
    thin = (cv2.erode(label, disc) != cv2.dilate(label, disc)).astype(np.uint8)
    if thin.all():
        return label
    _, nearest = cv2.distanceTransformWithLabels(
        thin, cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL
    )
    return label[thin == 0].take(nearest - 1)
