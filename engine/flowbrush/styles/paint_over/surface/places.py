"""For each pixel of a frame, the place in a key that shows the same point of the same surface."""

import math

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, in_lane, lean_kernel, parallel_kernel
from flowbrush.marks.placement.rest_surface import dot, inverse_of, patch_at, rest_at
from flowbrush.styles.paint_over.key.object_labels import label_at
from flowbrush.styles.paint_over.surface.rest_index import (
    NOWHERE,
    RestIndex,
    View,
    followed,
    searched,
    smooth_near,
)

SEED_PITCH = 4
"""In pixels: from one that is searched for to the next. Those between start from their places."""
_RIM_REACH = 3
"""In pixels: from how far a pixel that mixes two surfaces can take its place."""


def places_in(key: View, index: RestIndex, view: View, hints: Floats, wanted: Array) -> Floats:
    """(height, width, 3): x and y in the key, or `NOWHERE`, and how finely the key shows the place.

    That is the key's pixels for each of the frame's, in the worst direction, from 0 up to 1.
    Only the `wanted` pixels are looked for. `hints` has a likely x and y for each seed.
    """
    seeds = np.empty_like(hints)
    _search_seeds(seeds, key, index, view, hints, wanted)
    found = np.empty((*wanted.shape, 3), np.float32)
    _follow_seeds(found, key, index, view, (seeds, hints), wanted)
    places = found.copy()
    _settle(places, found, key, view, wanted)
    return places


@parallel_kernel
def _search_seeds(
    lane: Lane, seeds: Array, key: View, index: RestIndex, view: View, hints: Array, wanted: Array
) -> None:
    for row in in_lane(lane, len(seeds)):
        for column in range(seeds.shape[1]):
            x, y, place = column * SEED_PITCH, row * SEED_PITCH, (NOWHERE, NOWHERE)
            if wanted[y, x] and view.smooth[y, x]:
                rest, label = rest_at(view.rest, x, y), view.labels[y, x]
                hint = np.float64(hints[row, column, 0]), np.float64(hints[row, column, 1])
                place = searched(index, key, rest, label, hint[0], hint[1])
                # A cell that the surface only grazes may be empty for the right instance.
                near = followed(key, rest, label, hint[0], hint[1])
                if max(abs(near[0] - hint[0]), abs(near[1] - hint[1])) < SEED_PITCH:
                    place = near
            seeds[row, column, 0], seeds[row, column, 1] = place


@parallel_kernel
def _follow_seeds(
    lane: Lane,
    found: Array,
    key: View,
    index: RestIndex,
    view: View,
    starts: tuple[Array, Array],
    wanted: Array,
) -> None:
    """Fill `found` as `places_in` returns it, for the pixels that have a position of their own."""
    seeds, hints = starts
    for y in in_lane(lane, len(found)):
        for x in range(found.shape[1]):
            found[y, x, 0], found[y, x, 1], found[y, x, 2] = NOWHERE, NOWHERE, 0
            if not wanted[y, x]:
                continue
            rest, label = rest_at(view.rest, x, y), view.labels[y, x]
            if rest == rest_at(key.rest, x, y) and label == key.labels[y, x] and rest != (0, 0, 0):
                # Nothing has moved, so even a mixed pixel is the key's.
                found[y, x, 0], found[y, x, 1], found[y, x, 2] = x, y, 1
                continue
            if not view.smooth[y, x]:
                continue
            place, unseen = (NOWHERE, NOWHERE), 0
            for corner in range(4):
                row = min(y // SEED_PITCH + corner // 2, len(seeds) - 1)
                column = min(x // SEED_PITCH + corner % 2, seeds.shape[1] - 1)
                i, j = row * SEED_PITCH, column * SEED_PITCH
                if view.labels[i, j] != label:
                    continue
                if seeds[row, column, 0] == NOWHERE:
                    unseen += wanted[i, j] and view.smooth[i, j]
                    continue
                start = seeds[row, column, 0] + (x - j), seeds[row, column, 1] + (y - i)
                place = followed(key, rest, label, np.float64(start[0]), np.float64(start[1]))
                if place[0] != NOWHERE:
                    break
            if place[0] == NOWHERE and unseen < 4:
                hint = hints[y // SEED_PITCH, x // SEED_PITCH]
                place = searched(index, key, rest, label, np.float64(hint[0]), np.float64(hint[1]))
            if place[0] != NOWHERE:
                found[y, x, 0], found[y, x, 1] = place
                a, b, c, d = _jacobian(key, view, x, y, place[0], place[1])
                least = abs(math.hypot(a + d, b - c) - math.hypot(a - d, b + c)) / 2
                found[y, x, 2] = min(least, 1)


@lean_kernel
def _jacobian(
    key: View, view: View, x: int, y: int, key_x: float, key_y: float
) -> tuple[float, float, float, float]:
    """How a smooth pixel's place in the key changes with its x and y, as in a patch's map."""
    column, row = smooth_near(key, view.labels[y, x], key_x, key_y)
    if column < 0:
        return 1.0, 0.0, 0.0, 1.0
    own = patch_at(view.rest, view.smooth, x, y)
    to_x, to_y, _ = inverse_of(patch_at(key.rest, key.smooth, column, row))
    return dot(to_x, own.across), dot(to_x, own.down), dot(to_y, own.across), dot(to_y, own.down)


@parallel_kernel
def _settle(lane: Lane, places: Array, found: Array, key: View, view: View, wanted: Array) -> None:
    """Average the render's noise out of the `places`, and continue them to the outlines."""
    height, width = wanted.shape
    for y in in_lane(lane, height):
        for x in range(width):
            if found[y, x, 0] == NOWHERE:
                if wanted[y, x]:
                    _continue(places, found, key, view, x, y)
            elif view.smooth[y, x]:
                sum_x, sum_y, fine, count = 0.0, 0.0, found[y, x, 2], 1
                for dx, dy in ((1, 0), (0, 1), (1, 1), (1, -1)):
                    i, j, k, m = y + dy, x + dx, y - dy, x - dx
                    bend_x = found[i, j, 0] + found[k, m, 0] - 2 * found[y, x, 0]
                    bend_y = found[i, j, 1] + found[k, m, 1] - 2 * found[y, x, 1]
                    if abs(bend_x) + abs(bend_y) < 1.5:
                        sum_x, sum_y, count = sum_x + bend_x, sum_y + bend_y, count + 2
                        fine += found[i, j, 2] + found[k, m, 2]
                places[y, x, 0] += sum_x / count
                places[y, x, 1] += sum_y / count
                places[y, x, 2] = fine / count


@lean_kernel
def _continue(places: Array, found: Array, key: View, view: View, x: int, y: int) -> None:
    """Give a mixed pixel the place to which its object's nearest smooth pixel leads.

    A smooth pixel was not seen by the key, unless it is all but surrounded by ones that were.
    """
    height, width = view.labels.shape
    label, best, least, seen = view.labels[y, x], (-1, -1), np.inf, 0
    reach = 1 if view.smooth[y, x] else _RIM_REACH
    for i in range(max(y - reach, 0), min(y + reach + 1, height)):
        for j in range(max(x - reach, 0), min(x + reach + 1, width)):
            if view.smooth[i, j] and view.labels[i, j] == label and found[i, j, 0] != NOWHERE:
                seen, apart = seen + 1, 1.0 * ((j - x) ** 2 + (i - y) ** 2)
                if apart < least:
                    best, least = (j, i), apart
    if seen < (5 if view.smooth[y, x] else 1):
        return
    column, row = best
    key_x, key_y = np.float64(found[row, column, 0]), np.float64(found[row, column, 1])
    a, b, c, d = _jacobian(key, view, column, row, key_x, key_y)
    dx, dy = a * (x - column) + b * (y - row), c * (x - column) + d * (y - row)
    for way in (1.0, 0.7, 0.4, 0.0):
        if label_at(key.labels, key_x + way * dx, key_y + way * dy) == label:
            places[y, x, 0], places[y, x, 1] = key_x + way * dx, key_y + way * dy
            places[y, x, 2] = found[row, column, 2]
            return
