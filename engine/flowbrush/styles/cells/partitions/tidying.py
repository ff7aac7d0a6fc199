"""Section 3.2: smooth the borders of colour regions, and merge the small ones away."""

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, in_lane, kernel, lean_kernel, parallel_kernel
from flowbrush.styles.cells.partitions.palette import l1_distances


def mode_filter(label: Array, passes: int) -> Array:
    """Give every pixel the commonest label of its 3x3 window, its own in a tie, `passes` times."""
    for _ in range(passes):
        padded, label = np.pad(label, 1, mode="edge"), np.empty_like(label)
        _take_modes(label, padded)
    return label


@parallel_kernel
def _take_modes(lane: Lane, label: Array, padded: Array) -> None:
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
    """Number the connected regions in the order of their first pixels, and count them."""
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
        perimeter, nearest, enclosed, own = _survey_regions(label, region, count, differences)
        factor = np.ones(count)
        if leniency is not None:
            factor = np.bincount(region.ravel(), leniency.ravel()) / np.bincount(region.ravel())
        island = enclosed & (differences[own, own[nearest]] < island_contrast * factor)
        # Only into a larger neighbour, or two specks would swap colours.
        merged = ((perimeter < shortest * factor) | island) & (nearest != np.arange(count))
        if not merged.any():
            break
        label = np.where(merged, own[nearest], own).take(region)
    return label


def _survey_regions(
    label: Array, region: Array, count: int, differences: Array
) -> tuple[Array, Array, Array, Array]:
    """Each region's perimeter, best neighbour, whether it has only one, and its label."""
    perimeter, area = np.zeros((2, count), np.int32)
    found = perimeter, np.arange(count), np.ones(count, bool), np.zeros(count, np.uint8)
    _walk_borders(*found, area, np.full(count, -1), label, region, differences)
    return found


@lean_kernel
def _walk_borders(
    perimeter: Array,
    nearest: Array,
    enclosed: Array,
    own: Array,
    area: Array,
    met: Array,
    label: Array,
    region: Array,
    differences: Array,
) -> None:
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
