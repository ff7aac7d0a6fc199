"""Discrete steps: each pixel takes the best of a few flows, or of all whole offsets in a range.

A pixel's matching cost is averaged over the neighbours of its own colour, so the flow's edges come
to lie on those of the picture. This finds what no gradient leads to, such as a fast, thin limb.
"""

from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.vectors import WIDTH, Vector, any_of, counting, floats, load, store, where
from flowbrush.motion.estimation.median import medians_of
from flowbrush.motion.estimation.pyramid import Level

Features = tuple[float, float, float, float, float]
"""One pixel of `Level.features`."""

# A matching cost is up to 1 for unlike gradients, and up to `_MOST_FOR_COLOUR` for unlike colours.
_LUMA_COST, _CHROMA_COST, _MOST_FOR_COLOUR = 3.0, 6.0, 0.5
_GRADIENT_NOISE = 0.004
_OUTSIDE_COST = 0.35
_ONE_WAY_COST, _ONE_WAY_BEYOND = 0.15, 2.0
"""The cost of a flow that the opposite one does not undo, and the pixels at which it is full."""
_SWITCH_COST = 0.02
_CAMERA_BONUS = 0.04
"""Taken off the cost of the camera's flow, so that it wins a tie, as along a streak."""
_COST_PER_PIXEL = 0.002
"""Added for each pixel of a search's offset, so that the nearest repeat of a pattern wins."""
_SAME_FLOW = 0.7
"""In pixels. A smaller change is left to the variational step."""
_SUPPORT, _SUPPORT_EDGE = 0.55, 0.07
"""A neighbour's weight in a pixel's cost is _SUPPORT * exp(-colour difference / _SUPPORT_EDGE)."""
_SEARCH_RADIUS = (10, 16)
"""(rows, columns)"""
_UNKNOWN = -1.0
_CHEQUERED_ABOVE = 20_000
"""On a level with more pixels, every second one is matched."""


class _Matching(NamedTuple):
    features: Floats
    other: Floats
    """The other picture's features, flattened."""
    back: Floats


def best_candidates(
    flow: Floats,
    back: Floats,
    here: Level,
    there: Level,
    offsets: Array,
    proposals: list[Floats],
    camera: Floats | None,
) -> Floats:
    """For each pixel the best of its own `flow`, its neighbours', `proposals` and `camera`.

    All flows lead from `here` to `there`, except `back`. The neighbours are at `offsets`,
    (count, 2) whole pixels (x, y).
    """
    flows = np.stack([flow, *proposals] if camera is None else [flow, *proposals, camera])
    # Each candidate is (which of the flows, x, y).
    neighbours = [(0, x, y) for x, y in offsets]
    sources = np.array(neighbours + [(i, 0, 0) for i in range(1, len(flows))], np.int32)
    costs = np.zeros((*here.shape, WIDTH), np.float32)
    step = 2 if flow[0].size > _CHEQUERED_ABOVE else 1
    matching = _Matching(here.features, there.features.ravel(), back)
    _extra_costs(costs, flows, sources, matching, step)
    _aggregate(costs, _support(here.edges))
    if camera is not None:
        costs[..., len(sources) - 1] -= np.float32(_SWITCH_COST + _CAMERA_BONUS)
    chosen = flow.copy()
    _take_cheapest(chosen, costs, flows, sources)
    return medians_of(chosen)


def block_search(here: Level, there: Level) -> Floats:
    """The flow, in whole pixels, that matches best within `_SEARCH_RADIUS`."""
    rows, columns = (
        min(most, side // 2) for most, side in zip(_SEARCH_RADIUS, here.shape, strict=True)
    )
    margins = (0, 0), (rows, rows), (columns, columns)
    padded = np.pad(there.features.transpose(2, 0, 1).copy(), margins, mode="edge")
    # Only every second pixel of every second row is searched for.
    sparse = np.ascontiguousarray(here.features[::2, ::2])
    support = _support(2 * here.edges[:, ::2, ::2])
    costs = np.empty((*sparse.shape[:2], WIDTH), np.float32)
    least, found = np.full(sparse.shape[:2], f32(1e9)), np.zeros((2, *sparse.shape[:2]), np.float32)
    _search((found, least), costs, (sparse, padded, support), rows, columns)
    found = found.repeat(2, axis=1).repeat(2, axis=2)
    return np.ascontiguousarray(found[:, : here.shape[0], : here.shape[1]])


def _support(edges: Floats) -> Floats:
    return np.exp(edges * np.float32(-1 / _SUPPORT_EDGE)) * np.float32(_SUPPORT)


@parallel_kernel
def _extra_costs(
    lane: Lane, costs: Array, flows: Array, sources: Array, matching: _Matching, step: int
) -> None:
    """Write to `costs`, (rows, columns, `WIDTH`), how much worse each is than `flows[0]`."""
    own = np.empty(costs.shape[1], np.float32)
    for y in in_lane(lane, len(costs)):
        own[:] = _UNKNOWN
        _row_costs(costs[y], own, flows, sources, matching, y, step)


@lean_kernel
def _row_costs(
    costs: Array, own: Array, flows: Array, sources: Array, matching: _Matching, y: int, step: int
) -> None:
    """One row of `_extra_costs`. The cost of a pixel's `own` flow is found once it is needed."""
    _, _, height, width = flows.shape
    own_u, own_v, row = flows[0, 0, y], flows[0, 1, y], np.uint32(y)
    for k in range(len(sources)):
        flow, shift = flows[sources[k, 0]], sources[k, 1]
        fetched = min(max(y + sources[k, 2], 0), height - 1)
        across, down = flow[0, fetched], flow[1, fetched]
        for column in range(y % step, width, step):
            x, source = np.uint32(column), np.uint32(min(max(column + shift, 0), width - 1))
            u, v = across[source], down[source]
            if abs(u - own_u[x]) + abs(v - own_v[x]) > f32(_SAME_FLOW):
                if own[x] == _UNKNOWN:
                    own[x] = _flow_cost(matching, x, row, own_u[x], own_v[x])
                costs[x, k] = f32(step) * (_flow_cost(matching, x, row, u, v) - own[x])


@lean_kernel
def _flow_cost(matching: _Matching, x: np.uint32, y: np.uint32, u: float, v: float) -> float:
    """The cost of giving the flow (u, v) to the pixel (x, y)."""
    features, other, back = matching
    height, width, _ = features.shape
    to_x, to_y, half = f32(x) + u, f32(y) + v, f32(0.5)
    if to_x < -half or to_y < -half or to_x > f32(width) - half or to_y > f32(height) - half:
        return f32(_OUTSIDE_COST)
    to_x, to_y = min(max(to_x, f32(0)), f32(width - 1)), min(max(to_y, f32(0)), f32(height - 1))
    left, top = min(np.int32(to_x), width - 2), min(np.int32(to_y), height - 2)
    across, down = to_x - f32(left), to_y - f32(top)
    upper, pitch = 5 * (top * width + left), 5 * width
    found = (
        _interpolated(other, upper, pitch, across, down),
        _interpolated(other, upper + 1, pitch, across, down),
        _interpolated(other, upper + 2, pitch, across, down),
        _interpolated(other, upper + 3, pitch, across, down),
        _interpolated(other, upper + 4, pitch, across, down),
    )
    column, row = np.uint32(to_x + half), np.uint32(to_y + half)
    missed = min(
        abs(u + back[0, row, column]) + abs(v + back[1, row, column]), f32(_ONE_WAY_BEYOND)
    )
    return _cost(_features_of(features[y, x]), found) + missed * f32(
        _ONE_WAY_COST / _ONE_WAY_BEYOND
    )


@lean_kernel
def _interpolated(flat: Array, start: int, pitch: int, across: float, down: float) -> float:
    """One feature, bilinearly. Unlike `bilinear`, it shares the work on a place among all five."""
    upper, lower = flat[np.uint64(start)], flat[np.uint64(start + pitch)]
    upper += across * (flat[np.uint64(start + 5)] - upper)
    lower += across * (flat[np.uint64(start + pitch + 5)] - lower)
    return upper + down * (lower - upper)


@lean_kernel
def _features_of(pixel: Array) -> Features:
    """A pixel's luma, two chromas and gradient, as a tuple."""
    return pixel[0], pixel[1], pixel[2], pixel[3], pixel[4]


@lean_kernel
def _cost(a: Features, b: tuple[Vector, ...]) -> Vector:
    """Gradients are compared relative to their strength, so faint texture counts like a contour."""
    chroma = abs(a[1] - b[1]) + abs(a[2] - b[2])
    colour = min(
        f32(_LUMA_COST) * abs(a[0] - b[0]) + f32(_CHROMA_COST) * chroma, f32(_MOST_FOR_COLOUR)
    )
    strength = abs(a[3]) + abs(a[4]) + abs(b[3]) + abs(b[4]) + f32(_GRADIENT_NOISE)
    return colour + (abs(a[3] - b[3]) + abs(a[4] - b[4])) / strength


@lean_kernel
def _aggregate(costs: Array, support: Array) -> None:
    """Average `costs`, (rows, columns, `WIDTH`), in place, by a recursive filter in four ways.

    `support` is laid out like `Level.edges`.
    """
    height, width, _ = costs.shape
    for top in range(0, height, 2):
        # Each step waits for the one before, so two rows go side by side.
        low = min(top + 1, height - 1)
        upper, lower = _costs_at(costs, top, 0), _costs_at(costs, low, 0)
        for step in range(1, 2 * width - 1):
            x, edge = (
                (step, step - 1) if step < width else (2 * width - 2 - step, 2 * width - 2 - step)
            )
            upper = _mixed(_costs_at(costs, top, x), upper, support[0, top, np.uint32(edge)])
            lower = _mixed(_costs_at(costs, low, x), lower, support[0, low, np.uint32(edge)])
            store(costs[top], x * WIDTH, x * WIDTH + WIDTH, upper)
            store(costs[low], x * WIDTH, x * WIDTH + WIDTH, lower)
        for y in range(max(top, 1), low + 1):
            _mix_rows(costs, y, y - 1, support[1, y - 1])
    for y in range(height - 2, -1, -1):
        _mix_rows(costs, y, y + 1, support[1, y])


@lean_kernel
def _costs_at(costs: Array, y: int, x: int) -> Vector:
    return load(costs[y], x * WIDTH, x * WIDTH + WIDTH)


@lean_kernel
def _mix_rows(costs: Array, y: int, other: int, shares: Array) -> None:
    """Move the row `y` of the `costs` towards an `other`, in place."""
    for x in range(len(shares)):
        mixed = _mixed(_costs_at(costs, y, x), _costs_at(costs, other, x), shares[x])
        store(costs[y], x * WIDTH, x * WIDTH + WIDTH, mixed)


@lean_kernel
def _mixed(own: Vector, other: Vector, share: float) -> Vector:
    """The costs `own`, moved by a `share` in 0..1 towards `other`."""
    # The tiny term keeps a decaying cost from becoming a denormal number, which is slow.
    return own + (share * (other - own) + 1e-12)


@lean_kernel
def _take_cheapest(chosen: Array, costs: Array, flows: Array, sources: Array) -> None:
    """Put the cheapest candidate into the flow `chosen`, where it saves over `_SWITCH_COST`."""
    height, width, _ = costs.shape
    for y in range(height):
        for x in range(width):
            best, least = -1, f32(-_SWITCH_COST)
            for k in range(len(sources) if any_of(_costs_at(costs, y, x) < least) else 0):
                if costs[y, x, k] < least:
                    best, least = k, costs[y, x, k]
            if best >= 0:
                column = min(max(x + sources[best, 1], 0), width - 1)
                row = min(max(y + sources[best, 2], 0), height - 1)
                for axis in range(2):
                    chosen[axis, y, x] = flows[sources[best, 0], axis, row, column]


@lean_kernel
def _search(
    best: tuple[Array, Array], costs: Array, pictures: tuple[Array, ...], rows: int, columns: int
) -> None:
    """Keep each sparse pixel's `best` offset, of up to `rows` and `columns`, and its cost.

    `pictures` are the sparse features, the other picture's (5, ...) at full density with those
    margins, and the support. `costs` is scratch, as for `_aggregate`.
    """
    (found, least), (sparse, padded, support) = best, pictures
    height, width, _ = sparse.shape
    for down in range(-rows, rows + 1):
        for first in range(-columns, columns + 1, WIDTH):
            for y in range(height):
                for x in range(width):
                    others = _features_from(padded, 2 * y + rows + down, 2 * x + columns + first)
                    cost = _cost(_features_of(sparse[y, x]), others)
                    store(costs[y], x * WIDTH, x * WIDTH + WIDTH, cost)
            _aggregate(costs, support)
            across = floats(counting() + first)
            farness = where(across <= columns, _COST_PER_PIXEL * (abs(across) + abs(down)), 1e9)
            for y in range(height):
                for x in range(width):
                    totals = _costs_at(costs, y, x) + farness
                    if any_of(totals < least[y, x]):
                        store(costs[y], x * WIDTH, x * WIDTH + WIDTH, totals)
                        for k in range(WIDTH):
                            if costs[y, x, k] < least[y, x]:
                                least[y, x] = costs[y, x, k]
                                found[0, y, x], found[1, y, x] = first + k, down


@lean_kernel
def _features_from(planes: Array, y: int, x: int) -> tuple[Vector, ...]:
    """The features of the pixels from (x, y) rightward."""
    end = planes.shape[2]
    return (
        load(planes[0, y], x, end),
        load(planes[1, y], x, end),
        load(planes[2, y], x, end),
        load(planes[3, y], x, end),
        load(planes[4, y], x, end),
    )
