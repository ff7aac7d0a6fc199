"""The multiplicatively weighted Voronoi diagram, or Apollonius partition: section 2.2 (4).

Each pixel joins the site with the least distance over weight. The border between two sites is a
circle of Apollonius, so the distance to it is known exactly. That gives borders of even width,
anti-aliased, that move by parts of a pixel.
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel

_BLOCK, _TILE = 64, 16
"""The sides in pixels of the squares for which the sites are culled, first coarsely."""


class Diagram(NamedTuple):
    """Three (height, width) arrays."""

    label: Array
    """int32: the index of each pixel's site."""
    neighbour: Array
    """int32: the cell across the nearest border, or the pixel's own if none is within reach."""
    distance: Floats
    """To that border in pixels, from 0 to the reach."""


class _Site(NamedTuple):
    """A row of the kernels' (n, 3) float32 `sites`: its place, and 1 over its squared weight."""

    x: float
    y: float
    falloff: float


class _Cost(NamedTuple):
    """The square of a point's distance from a site over the site's weight, and its derivatives."""

    value: float
    slope_x: float
    """Half the derivative along x."""
    slope_y: float


def weighted_voronoi(x: Array, y: Array, weights: Array, shape: Shape, reach: float) -> Diagram:
    """The diagram of at least one site, on a grid of `shape`.

    `x`, `y` and `weights` are (n,), and a site of weight 0 gets no pixel. Distances to the borders
    are found up to `reach`. Places and `reach` are in the grid's pixels.
    """
    falloffs = 1 / np.maximum(weights, 1e-4) ** 2
    sites = np.column_stack([x, y, falloffs]).astype(np.float32, order="C")
    label, neighbour = np.empty((2, *shape), np.int32)
    diagram = Diagram(label, neighbour, np.empty(shape, np.float32))
    _fill(diagram, sites, np.flatnonzero(weights >= min(1e-3, weights.max())), f32(reach))
    return diagram


@lean_kernel
def _site_at(sites: Array, index: int) -> _Site:
    """Row `index` of the (n, 3) `sites`."""
    return _Site(sites[index, 0], sites[index, 1], sites[index, 2])


@lean_kernel
def _cost(site: _Site, x: float, y: float) -> _Cost:
    """Of a site for the point (x, y)."""
    across, down = x - site.x, y - site.y
    slope_x, slope_y = site.falloff * across, site.falloff * down
    return _Cost(across * slope_x + down * slope_y, slope_x, slope_y)


@lean_kernel
def _to_border(own: _Cost, other: _Cost, bend: float) -> float:
    """The distance in pixels from a point in the cell of `own` to its border with `other`.

    `bend` is half the second derivative of the other's cost minus its own. This form of the
    distance to a circle stays exact for equal weights, when the circle is a line.
    """
    lead = max(other.value - own.value, f32(0))
    slope = (other.slope_x - own.slope_x) ** 2 + (other.slope_y - own.slope_y) ** 2
    return lead / (math.sqrt(slope) + math.sqrt(max(slope - bend * lead, f32(0))) + f32(1e-12))


@lean_kernel
def _shortlist(chosen: Array, among: Array, sites: Array, x: float, y: float, radius: float) -> int:
    """Put in `chosen` the sites whose cells may come within `radius` of a point, and count them.

    `among` holds the indices of the (n, 3) `sites` to try. Lengths are in pixels.
    """
    x, y, radius, best, least = f32(x), f32(y), f32(radius), among[0], f32(3e38)
    for site in among:
        cost = _cost(_site_at(sites, site), x, y).value
        if cost < least:
            best, least = site, cost
    count = 0
    own = _site_at(sites, best)
    own_cost = _cost(own, x, y)
    for site in among:
        other = _site_at(sites, site)
        bend = other.falloff - own.falloff
        if site == best or _to_border(own_cost, _cost(other, x, y), bend) <= radius:
            chosen[count] = site
            count += 1
    return count


@parallel_kernel
def _fill(lane: Lane, diagram: Diagram, sites: Array, every: Array, reach: float) -> None:
    """Fill `diagram` from the rows `every` of the (n, 3) `sites`, up to `reach` pixels.

    Sites are culled for each block and again for each tile, so a pixel tries only a few.
    """
    label, neighbour, distance = diagram
    height, width = label.shape
    columns = (width + _BLOCK - 1) // _BLOCK
    for block in in_lane(lane, (height + _BLOCK - 1) // _BLOCK * columns):
        top, left = block // columns * _BLOCK, block % columns * _BLOCK
        near, nearer = np.empty_like(every), np.empty_like(every)
        floats, integers = np.empty((7, _TILE**2), np.float32), np.empty((2, _TILE**2), np.int32)
        middle = _BLOCK / 2
        count = _shortlist(near, every, sites, left + middle, top + middle, 0.75 * _BLOCK + reach)
        for y in range(top, min(top + _BLOCK, height), _TILE):
            for x in range(left, min(left + _BLOCK, width), _TILE):
                middle = _TILE / 2
                few = _shortlist(
                    nearer, near[:count], sites, x + middle, y + middle, 0.75 * _TILE + reach
                )
                _solve_tile(floats, integers, sites, nearer[:few], x, y, reach)
                for row in range(min(_TILE, height - y)):
                    for column in range(min(_TILE, width - x)):
                        at = row * _TILE + column
                        label[y + row, x + column] = integers[0, at]
                        neighbour[y + row, x + column] = integers[1, at]
                        distance[y + row, x + column] = floats[0, at]


@lean_kernel
def _solve_tile(
    floats: Array, integers: Array, sites: Array, among: Array, left: int, top: int, reach: float
) -> None:
    """Solve the tile at (`left`, `top`) for the sites `among`.

    `integers` is (2, _TILE ** 2) and gets the labels and neighbours. `floats` is (7, _TILE ** 2):
    row 0 gets the distances, and the rest is scratch. All pixels take each site in step, which lets
    the loops be vectorised.
    """
    away, least, xs, ys = floats[0], floats[1], floats[2], floats[3]
    own_x, own_y, falloffs, best, second = floats[4], floats[5], floats[6], integers[0], integers[1]
    for at in range(_TILE**2):
        xs[at], ys[at], least[at], away[at] = left + at % _TILE, top + at // _TILE, 3e38, reach
    for site in among:
        other, index = _site_at(sites, site), np.int32(site)
        for at in range(_TILE**2):
            cost = _cost(other, xs[at], ys[at]).value
            best[at] = index if cost < least[at] else best[at]
            least[at] = min(cost, least[at])
    for at in range(_TILE**2):
        own = _site_at(sites, best[at])
        _, own_x[at], own_y[at] = _cost(own, xs[at], ys[at])
        second[at], falloffs[at] = best[at], own.falloff
    for site in among:
        other, index = _site_at(sites, site), np.int32(site)
        for at in range(_TILE**2):
            own_cost = _Cost(least[at], own_x[at], own_y[at])
            found = _to_border(own_cost, _cost(other, xs[at], ys[at]), other.falloff - falloffs[at])
            closer = (found < away[at]) & (best[at] != index)
            second[at] = index if closer else second[at]
            away[at] = found if closer else away[at]
