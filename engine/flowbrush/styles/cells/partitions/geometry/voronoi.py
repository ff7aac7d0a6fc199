"""The multiplicatively weighted Voronoi diagram, or Apollonius partition: section 2.2 (4).

Each pixel joins the site with the least distance over weight. The border between two sites is a
circle of Apollonius, so the distance to it is known exactly. That gives borders of even width,
anti-aliased, that move by parts of a pixel.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.vectors import (
    WIDTH,
    Vector,
    any_of,
    counting,
    element,
    floats,
    integers,
    load,
    store,
    where,
)

_BLOCK, _TILE = 4 * WIDTH, WIDTH
"""The sides in pixels of the squares for which the sites are culled, first coarsely."""


class Diagram(NamedTuple):
    """Three (height, width) arrays."""

    label: Array
    """int32: the index of each pixel's site."""
    neighbour: Array
    """int32: the cell across the nearest border, or the pixel's own if none is within reach."""
    distance: Floats
    """To that border in pixels, from 0 to the reach."""


# The rows of the kernels' float32 tables of sites: the place, 1 over the squared weight, and the
# site's index.
_X, _Y, _FALLOFF, _INDEX = range(4)
_Site: TypeAlias = tuple[Vector, Vector, Vector]


def weighted_voronoi(x: Array, y: Array, weights: Array, shape: Shape, reach: float) -> Diagram:
    """The diagram of at least one site, on a grid of `shape`.

    `x`, `y` and `weights` are (n,), and a site of weight 0 gets no pixel. Distances to the borders
    are found up to `reach`. Places and `reach` are in the grid's pixels.
    """
    falloffs = 1 / np.maximum(weights, 1e-4) ** 2
    table = np.stack([x, y, falloffs, np.arange(len(x))])
    sites = table[:, weights >= min(1e-3, weights.max())].astype(np.float32, order="C")
    label, neighbour = np.empty((2, *shape), np.int32)
    diagram = Diagram(label, neighbour, np.empty(shape, np.float32))
    _fill(diagram, sites, f32(reach))
    return diagram


@lean_kernel
def _site_at(sites: Array, place: int) -> _Site:
    """One column of a table, in every element."""
    return floats(sites[_X, place]), floats(sites[_Y, place]), floats(sites[_FALLOFF, place])


@lean_kernel
def _sites_from(sites: Array, first: int, count: int) -> _Site:
    """The columns of a table from `first` on, of which there are `count` in all."""
    y, falloff = _Y * sites.shape[1], _FALLOFF * sites.shape[1]
    xs, ys = load(sites, first, count), load(sites, y + first, y + count)
    return xs, ys, load(sites, falloff + first, falloff + count)


@lean_kernel
def _cost(site: _Site, x: Vector, y: Vector) -> tuple[Vector, Vector, Vector]:
    """The squared distance from a site over its weight, and half its derivatives along x and y."""
    across, down = x - site[_X], y - site[_Y]
    slope_x, slope_y = site[_FALLOFF] * across, site[_FALLOFF] * down
    return across * slope_x + down * slope_y, slope_x, slope_y


@lean_kernel
def _to_border(own: _Site, other: _Site, x: Vector, y: Vector) -> Vector:
    """The distance in pixels from points in the cell of `own` to its border with `other`.

    This form of the distance to a circle stays exact for equal weights, when the circle is a line.
    """
    (cost, own_x, own_y), (other_cost, other_x, other_y) = _cost(own, x, y), _cost(other, x, y)
    lead, bend = max(other_cost - cost, 0), other[_FALLOFF] - own[_FALLOFF]
    slope = (other_x - own_x) * (other_x - own_x) + (other_y - own_y) * (other_y - own_y)
    return lead / (math.sqrt(slope) + math.sqrt(max(slope - bend * lead, 0)) + 1e-12)


@lean_kernel
def _shortlist(chosen: Array, among: Array, count: int, x: float, y: float, radius: float) -> int:
    """Put in `chosen` the sites whose cells may come within `radius` of a point, and count them.

    It and `among`, which has `count` sites to try, are tables. Lengths are in pixels.
    """
    xs, ys, least, places = floats(x), floats(y), floats(3e38), integers(0)
    for first in range(0, count, WIDTH):
        cost = _cost(_sites_from(among, first, count), xs, ys)[0]
        is_less = (cost < least) & (counting() + first < count)
        least, places = where(is_less, cost, least), where(is_less, counting() + first, places)
    best = 0
    for i in range(1, WIDTH):
        best = i if element(least, i) < element(least, best) else best
    own, kept = _site_at(among, element(places, best)), 0
    for first in range(0, count, WIDTH):
        away = _to_border(own, _sites_from(among, first, count), xs, ys)
        for i in range(min(WIDTH, count - first) if any_of(away <= radius) else 0):
            for row in range(4):
                chosen[row, kept] = among[row, first + i]
            # One that is too far is overwritten by the next: a branch would be mispredicted.
            kept += element(away, i) <= f32(radius)
    return kept


@parallel_kernel
def _fill(lane: Lane, diagram: Diagram, sites: Array, reach: float) -> None:
    """Fill `diagram` from a table of `sites`, up to `reach` pixels.

    Sites are culled for each block and again for each tile, so a pixel tries only a few.
    """
    label, neighbour, distance = diagram
    (height, width), near, nearer = label.shape, np.empty_like(sites), np.empty_like(sites)
    columns = (width + _BLOCK - 1) // _BLOCK
    for block in in_lane(lane, (height + _BLOCK - 1) // _BLOCK * columns):
        top, left = block // columns * _BLOCK, block % columns * _BLOCK
        middle, radius = _BLOCK / 2, 0.75 * _BLOCK + reach
        count = _shortlist(near, sites, sites.shape[1], left + middle, top + middle, radius)
        for y in range(top, min(top + _BLOCK, height), _TILE):
            for x in range(left, min(left + _BLOCK, width), _TILE):
                middle, radius = _TILE / 2, 0.75 * _TILE + reach
                few = _shortlist(nearer, near, count, x + middle, y + middle, radius)
                for row in range(y, min(y + _TILE, height)):
                    at, end = row * width + x, (row + 1) * width
                    best, second, away = _solve(
                        nearer, few, floats(counting() + x), floats(row), reach
                    )
                    store(label, at, end, integers(best))
                    store(neighbour, at, end, integers(second))
                    store(distance, at, end, away)


@lean_kernel
def _solve(
    sites: Array, count: int, x: Vector, y: Vector, reach: float
) -> tuple[Vector, Vector, Vector]:
    """The `Diagram` at some points, for the first `count` sites of a table."""
    least, best, own = floats(3e38), floats(sites[_INDEX, 0]), _site_at(sites, 0)
    for place in range(count):
        other = _site_at(sites, place)
        cost = _cost(other, x, y)[0]
        wins = cost < least
        least, best = min(cost, least), where(wins, sites[_INDEX, place], best)
        own = (
            where(wins, other[0], own[0]),
            where(wins, other[1], own[1]),
            where(wins, other[2], own[2]),
        )
    second, away = best, floats(reach)
    for place in range(count if reach > 0 else 0):
        found = where(
            best == sites[_INDEX, place], away, _to_border(own, _site_at(sites, place), x, y)
        )
        second, away = where(found < away, sites[_INDEX, place], second), min(found, away)
    return best, second, away
