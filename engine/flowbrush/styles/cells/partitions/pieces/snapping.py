"""Voronoi cells whose borders snap to a picture's outlines.

A pixel's cost for a site is its weighted distance plus a term for their difference in colour, as in
Achanta et al., "SLIC Superpixels Compared to State-of-the-Art Superpixel Methods" (2012). On plain
ground the borders are the Voronoi diagram's. Near an outline they run along it.
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.vectors import (
    WIDTH,
    any_of,
    floats,
    gather,
    store,
    where,
)
from flowbrush.styles.cells.partitions.geometry.borders import between, betweens, border_distance
from flowbrush.styles.cells.partitions.geometry.region_graph import components
from flowbrush.styles.cells.partitions.geometry.voronoi import Diagram

_REGION, _BLOCK, _TILE = 96, 24, 8
"""The sides of the squares for which sites are culled, in the grid's pixels."""
_UNREACHED = 1e9
_RUNNER_UP = 0.5
"""The second best site is exact where it costs no more than this above the best, in radii."""
_MOST_COST = 2.2
"""What the most unlike colour adds, in radii of the site."""
_HALF_COST_AT = 0.18
"""The Euclidean difference in colour that adds half of that."""
_SILHOUETTE_COST, _HALF_SILHOUETTE_AT = 6.0, 0.28
"""The same for the guide's fourth plane. Its cost rises steeply, so a mere slope adds nothing."""
_LARGEST_ISLAND = 0.045
"""The root of the largest area that `_drop_islands` gives away, in heights of the picture."""
# The columns of the kernels' sites: the place in the grid's pixels, 1 over the weight in such
# pixels, and the values of the guide's four planes.
_X, _Y, _PER_WEIGHT, _GUIDE = range(4)


_Values = tuple[float, float, float, float]


class _Site(NamedTuple):
    """A row of the kernels' sites."""

    x: float
    y: float
    per_weight: float
    values: _Values


class _Scratch(NamedTuple):
    """One thread's working arrays. The first three are as `_try_site` takes them."""

    pixels: Floats
    costs: Floats
    ranks: Array
    bounds: Floats
    """For each site that is tried, the least distance that it can have in the tile."""


class Ranking(NamedTuple):
    """Which site has each point of the guide's grid. Each is (rows, columns)."""

    best: Array
    second: Array
    lead: Floats
    """By how much the best site is ahead of the second."""


def site_rows(places: Floats, weights: Floats, values: Floats, grid: Shape, shape: Shape) -> Floats:
    """(n, 7): the sites as the kernels take them, on the guide's `grid`.

    `places` (n, 2) and `weights` (n,) are in the pixels of the frame's `shape`. `values` (n, 4) is
    what each site expects of the guide.
    """
    pitch_x, pitch_y = shape[1] / grid[1], shape[0] / grid[0]
    places = (places + 0.5) / (pitch_x, pitch_y) - 0.5
    return np.column_stack([places, pitch_y / weights, values]).astype(np.float32, order="C")


def rank_sites(sites: Floats, guide: Floats) -> Ranking:
    """The two cheapest of the `site_rows` at each point of the (4, rows, columns) `guide`."""
    most = _MOST_COST + _SILHOUETTE_COST * bool(np.ptp(guide[3]) > 0.1)
    best, second = np.empty((2, *guide.shape[1:]), np.int32)
    ranking = Ranking(best, second, np.empty(best.shape, np.float32))
    _rank(ranking, sites, np.arange(len(sites)), guide, f32(most))
    _drop_islands(ranking, sites)
    _lead_at_borders(ranking, sites, guide)
    return ranking


def diagram_of(ranking: Ranking, shape: Shape, reach: float) -> Diagram:
    """The cells at the frame's `shape`, with distances to borders up to `reach` of its pixels."""
    label, neighbour = np.empty((2, *shape), np.int32)
    _enlarge(label, neighbour, Ranking(*map(np.ascontiguousarray, ranking)))
    return Diagram(
        label, neighbour, border_distance(ranking.lead[None], ranking.best, shape, reach)
    )


def _drop_islands(ranking: Ranking, sites: Floats) -> None:
    """Give a small part of a cell that is cut off from its site to the second best, in place.

    A highlight on a cheek would else become a piece of the pale wall behind.
    """
    places, (region, count) = sites[:, :_PER_WEIGHT], components(ranking.best)
    island = np.bincount(region.ravel(), minlength=count) < (_LARGEST_ISLAND * len(region)) ** 2
    columns, rows = np.rint(places).astype(np.intp).clip(0, np.array(region.shape[::-1]) - 1).T
    at_home = ranking.best[rows, columns] == np.arange(len(places))
    island[region[rows, columns][at_home]] = False
    dropped = island.take(region)
    ranking.best[dropped] = ranking.second[dropped]


@lean_kernel
def _distance_to_square(site: Array, square: tuple[int, int, int]) -> tuple[float, float]:
    """In the site's radii: to the square's middle, and by how much that can differ within it."""
    left, top, side = square
    across, down = f32(left + side / 2) - site[_X], f32(top + side / 2) - site[_Y]
    away = math.sqrt(across * across + down * down)
    return away * site[_PER_WEIGHT], f32(0.75 * side) * site[_PER_WEIGHT]


@lean_kernel
def _shortlist(
    chosen: Array, among: Array, sites: Array, square: tuple[int, int, int], most: float
) -> int:
    """Put in `chosen` those of `among` that can win in a square, and count them.

    `square` is its left, top and side. `most` is the most that the guide adds to a cost.
    """
    limit, count = f32(3e38), 0
    # The first pass finds what the nearest site costs at most.
    for choosing in (False, True):
        for site in among:
            away, slack = _distance_to_square(sites[site], square)
            limit = min(limit, away + slack)
            if choosing and away - slack <= limit + most:
                chosen[count] = site
                count += 1
    return count


@parallel_kernel
def _rank(
    lane: Lane, ranking: Ranking, sites: Array, every: Array, guide: Array, most: float
) -> None:
    """Fill `ranking` from the rows `every` of the (n, 7) `sites`, culled in three steps."""
    height, width = ranking.lead.shape
    around, near = np.empty_like(every), np.empty_like(every)
    scratch = _Scratch(
        np.empty((6, _TILE**2), np.float32),
        np.empty((2, _TILE**2), np.float32),
        np.zeros((2, _TILE**2), np.int32),
        np.empty(len(every), np.float32),
    )
    columns = (width + _REGION - 1) // _REGION
    for region in in_lane(lane, (height + _REGION - 1) // _REGION * columns):
        first_x, first_y = region % columns * _REGION, region // columns * _REGION
        in_region = around[: _shortlist(around, every, sites, (first_x, first_y, _REGION), most)]
        for y in range(first_y, min(first_y + _REGION, height), _BLOCK):
            for x in range(first_x, min(first_x + _REGION, width), _BLOCK):
                in_block = near[: _shortlist(near, in_region, sites, (x, y, _BLOCK), most)]
                for top in range(y, min(y + _BLOCK, height), _TILE):
                    for left in range(x, min(x + _BLOCK, width), _TILE):
                        _start_tile(scratch.costs, scratch.pixels, guide, left, top)
                        _rank_tile(scratch, sites, in_block, left, top)
                        _finish_tile(ranking, scratch.costs, scratch.ranks, left, top)


@lean_kernel
def _rank_tile(scratch: _Scratch, sites: Array, among: Array, left: int, top: int) -> None:
    """Try the nearest sites `among` those given, and then only those that can still come close."""
    pixels, costs, ranks, bounds = scratch
    nearest = f32(_UNREACHED)
    for at, site in enumerate(among):
        away, slack = _distance_to_square(sites[site], (left, top, _TILE))
        bounds[at], nearest = away - slack, min(nearest, away)
    for at, site in enumerate(among):
        if bounds[at] <= nearest:
            _try_site(costs, ranks, pixels, sites[site], site)
    dearest = f32(0)
    for at in range(_TILE**2):
        dearest = max(dearest, costs[0, at])
    for at, site in enumerate(among):
        if nearest < bounds[at] <= dearest + f32(_RUNNER_UP):
            _try_site(costs, ranks, pixels, sites[site], site)


@lean_kernel
def _start_tile(costs: Array, pixels: Array, guide: Array, left: int, top: int) -> None:
    """Fill `costs` and `pixels`, as `_try_site` takes them, for a tile without any site."""
    for at in range(_TILE**2):
        y, x = (
            min(top + at // _TILE, guide.shape[1] - 1),
            min(left + at % _TILE, guide.shape[2] - 1),
        )
        pixels[4, at], pixels[5, at], costs[0, at], costs[1, at] = x, y, _UNREACHED, _UNREACHED
        for plane in range(4):
            pixels[plane, at] = guide[plane, y, x]


@lean_kernel
def _finish_tile(ranking: Ranking, costs: Array, ranks: Array, left: int, top: int) -> None:
    """Copy a tile's two cheapest sites, and the first one's lead, into the `ranking`."""
    best, second, lead = ranking
    for row in range(min(_TILE, lead.shape[0] - top)):
        for column in range(min(_TILE, lead.shape[1] - left)):
            at, y, x = row * _TILE + column, top + row, left + column
            best[y, x], second[y, x] = ranks[0, at], ranks[int(costs[1, at] < _UNREACHED), at]
            lead[y, x] = min(costs[1, at] - costs[0, at], f32(_SILHOUETTE_COST))


@lean_kernel
def _site_of(row: Array) -> _Site:
    """One row of `site_rows`, by name."""
    values = row[_GUIDE], row[_GUIDE + 1], row[_GUIDE + 2], row[_GUIDE + 3]
    return _Site(row[_X], row[_Y], row[_PER_WEIGHT], values)


@lean_kernel
def _cost(site: _Site, seen: _Values, x: float, y: float) -> float:
    """Of a site for the place (x, y), where the guide has the values `seen`."""
    across, down, values = x - site.x, y - site.y, site.values
    unlike = (seen[0] - values[0]) ** 2 + (seen[1] - values[1]) ** 2 + (seen[2] - values[2]) ** 2
    step = (seen[3] - values[3]) * (seen[3] - values[3])
    step *= step
    cost = math.sqrt(across * across + down * down) * site.per_weight
    cost += f32(_MOST_COST) * unlike / (unlike + f32(_HALF_COST_AT**2))
    return cost + f32(_SILHOUETTE_COST) * step / (step + f32(_HALF_SILHOUETTE_AT**4))


@parallel_kernel
def _lead_at_borders(lane: Lane, ranking: Ranking, sites: Array, guide: Array) -> None:
    """Beside a border, make the second best the site across it, so that it is traced smoothly."""
    best, second, lead = ranking
    height, width = lead.shape
    for y in in_lane(lane, height):
        for x in range(width):
            least = f32(_UNREACHED)
            for row, column in ((y - 1, x), (y + 1, x), (y, x - 1), (y, x + 1)):
                other = best[min(max(row, 0), height - 1), min(max(column, 0), width - 1)]
                if other != best[y, x]:
                    seen = guide[0, y, x], guide[1, y, x], guide[2, y, x], guide[3, y, x]
                    ahead = _cost(_site_of(sites[other]), seen, f32(x), f32(y))
                    ahead -= _cost(_site_of(sites[best[y, x]]), seen, f32(x), f32(y))
                    if ahead < least:
                        least, second[y, x], lead[y, x] = ahead, other, max(ahead, f32(1e-3))


@lean_kernel
def _try_site(costs: Array, ranks: Array, pixels: Array, site: Array, index: int) -> None:
    """Enter a site among the two cheapest of each pixel of a tile.

    `costs` and `ranks` are (2, count). `pixels` is (6, count): the guide's four values, x and y.
    """
    own, entered = _site_of(site), np.int32(index)
    for at in range(_TILE**2):
        seen = pixels[0, at], pixels[1, at], pixels[2, at], pixels[3, at]
        cost = _cost(own, seen, pixels[4, at], pixels[5, at])
        least, next_least, best = costs[0, at], costs[1, at], ranks[0, at]
        second = entered if cost < next_least else ranks[1, at]
        ranks[1, at] = best if cost < least else second
        ranks[0, at] = entered if cost < least else best
        costs[0, at], costs[1, at] = min(cost, least), min(max(cost, least), next_least)


@parallel_kernel
def _enlarge(lane: Lane, label: Array, neighbour: Array, ranking: Ranking) -> None:
    """Fill the frame's `label` and `neighbour`. Of four samples, the largest weighted lead wins."""
    best, second, lead = ranking
    height, width = label.shape
    rows, columns = best.shape
    for y in in_lane(lane, height):
        top, bottom, down = between(y, height, rows)
        above, below = np.int64(top) * columns, np.int64(bottom) * columns
        for first in range(0, width, WIDTH):
            left, right, across = betweens(first, width, columns)
            places = above + left, above + right, below + left, below + right
            labels = (
                gather(best, places[0]),
                gather(best, places[1]),
                gather(best, places[2]),
                gather(best, places[3]),
            )
            own, chosen = labels[0], places[0]
            alike = (own == labels[1]) & (own == labels[2]) & (own == labels[3])
            if any_of(~alike):
                weights = (
                    (f32(1) - down) * (1 - across) * gather(lead, places[0]),
                    (f32(1) - down) * across * gather(lead, places[1]),
                    down * (1 - across) * gather(lead, places[2]),
                    down * across * gather(lead, places[3]),
                )
                most = floats(-1)
                for corner in range(4):
                    score = floats(0)
                    for each in range(4):
                        score += where(labels[each] == labels[corner], weights[each], 0)
                    wins, most = score > most, max(score, most)
                    own, chosen = (
                        where(wins, labels[corner], own),
                        where(wins, places[corner], chosen),
                    )
            store(label, y * width + first, (y + 1) * width, own)
            store(neighbour, y * width + first, (y + 1) * width, gather(second, chosen))
