"""Lines as a net of linked nodes, so that they stay joined where they meet.

Points and directions are complex numbers, x + iy.
"""

from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import f32, kernel
from flowbrush.marks.lines.curves import values_at

_AROUND = ((-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1))
"""Rows and columns to a pixel's neighbours, clockwise from the one above."""


class Net(NamedTuple):
    points: Array
    """(n,) complex64."""
    links: Array
    """(m, 2) int32: pairs of nodes."""

    def spans(self, points: Array) -> Array:
        """(m,): from the first node of each link to the second, if the nodes are at `points`."""
        return points[self.links[:, 1]] - points[self.links[:, 0]]

    def at_nodes(self, values: Array) -> Array:
        """(n,): the sum of the (m,) `values` of each node's links."""
        sums = np.zeros(len(self.points), values.dtype)
        np.add.at(sums, self.links.ravel(), values.repeat(2))
        return sums

    def spread(self, values: Array, rounds: int, mirrored: Array | None = None) -> Array:
        """(n, ...) float32 or complex64 `values`, blurred over about sqrt(rounds / 1.5) nodes.

        A node's values are read in reverse order through the (m,) `mirrored` links.
        """
        table = np.ascontiguousarray(values).reshape(len(values), -1).view(np.float32)
        flips = np.zeros(len(self.links), bool) if mirrored is None else mirrored
        return _spread(table, self.links, flips, rounds).view(values.dtype).reshape(values.shape)

    def runs(self, chosen: Array) -> Array:
        """(n,): a label under n, that `chosen` nodes share if they are linked through such."""
        return _first_nodes(self.links[chosen[self.links].all(axis=1)], len(chosen))


def middle_lines(mask: Array) -> Array:
    """A boolean `mask`, thinned to one pixel.

    See Guo and Hall, "Parallel Thinning with Two-Subiteration Algorithms" (1989).
    """
    thin, idle, turn = np.ascontiguousarray(np.pad(mask, 1)), 0, 0
    flat, around = thin.reshape(-1), np.array(_AROUND) @ (thin.shape[1], 1)
    places = np.flatnonzero(flat)
    while idle < 2:
        ring = np.array([flat.take(places + step) for step in np.roll(around, 4 * turn)])
        sides, corners = ring[::2], ring[1::2]
        next_sides = np.roll(sides, -1, axis=0)
        pieces = (~sides & (corners | next_sides)).sum(axis=0)
        filled = np.minimum((sides | corners).sum(axis=0), (corners | next_sides).sum(axis=0))
        needed = (ring[4] | ring[5] | ~ring[7]) & ring[6]
        gone = (pieces == 1) & (filled >= 2) & (filled <= 3) & ~needed
        flat[places[gone]] = False
        places, idle, turn = places[~gone], 0 if gone.any() else idle + 1, 1 - turn
    return thin[1:-1, 1:-1]


def net_of(thin: Array, spacing: int) -> tuple[Net, Array]:
    """A node for each piece of the `thin` lines in each square of `spacing` pixels.

    Also returns each pixel's node, or -1.
    """
    y, x = np.nonzero(thin)
    # With a gap between the squares, each piece is a connected component.
    apart = y + y // spacing, x + x // spacing
    squares = np.zeros([each.max() + 1 for each in apart], np.uint8)
    squares[apart] = 1
    own = cv2.connectedComponents(squares)[1][apart] - 1
    nodes = np.full(np.add(thin.shape, 2), -1, np.int32)
    nodes[y + 1, x + 1] = own
    beside = np.concatenate([nodes[y + 1 + down, x + 1 + across] for down, across in _AROUND])
    pairs = np.stack([np.tile(own, len(_AROUND)), beside], axis=1)
    points = (np.bincount(own, x) + 1j * np.bincount(own, y)) / np.bincount(own)
    links = np.unique(pairs[pairs[:, 0] < pairs[:, 1]], axis=0).astype(np.int32)
    return Net(points.astype(np.complex64), links), nodes[1:-1, 1:-1]


def strands_of(net: Net) -> Net:
    """The net with only the straightest way through each junction.

    A line that ends on another is often on a thing behind it, and must not be dragged along.
    """
    ends, away = net.links.ravel(), unit(np.outer(net.spans(net.points), [1, -1]).ravel())
    counts, order = np.bincount(ends), np.argsort(ends, kind="stable")
    kept, lasts = counts[ends] < 3, np.cumsum(counts)
    for node in np.flatnonzero(counts >= 3):
        own = order[lasts[node] - counts[node] : lasts[node]]
        bends = np.outer(away[own], away[own].conj()).real
        kept[own[list(divmod(bends.argmin(), len(own)))]] = True
    kept = kept[::2] & kept[1::2]
    is_alone = np.bincount(net.links[kept].ravel(), minlength=len(net.points)) == 0
    return net._replace(links=net.links[kept | is_alone[net.links].any(axis=1)])


def read_at(image: Array, points: Array) -> Floats:
    """(*points.shape, ...): bilinear samples of a float32 `image`, its border repeated."""
    found = values_at(image, as_places(points).reshape(-1, 2), shape_of(image))
    return found.reshape(*points.shape, *image.shape[2:])


def as_points(places: Floats) -> Array:
    """(..., 2) of x and y as (...) complex64."""
    return np.ascontiguousarray(places, np.float32).view(np.complex64)[..., 0]


def as_places(points: Array) -> Floats:
    """The inverse of `as_points`."""
    return np.ascontiguousarray(points, np.complex64)[..., None].view(np.float32)


def unit(directions: Array) -> Array:
    """Of length 1. Those of no length become 1."""
    return np.exp(1j * np.angle(directions)).astype(np.complex64)


@kernel
def _first_nodes(links: Array, count: int) -> Array:
    """(count,): the lowest node that each is joined to, by union and find."""
    firsts = np.arange(count)
    for one, other in links:
        while firsts[one] != one:
            one = firsts[one]
        while firsts[other] != other:
            other = firsts[other]
        firsts[max(one, other)] = min(one, other)
    for node in range(count):
        firsts[node] = firsts[firsts[node]]
    return firsts


@kernel
def _spread(values: Array, links: Array, mirrored: Array, rounds: int) -> Array:
    count, width = values.shape
    shares = np.ones(count, np.float32)
    for node in links.ravel():
        shares[node] += 1
    for _ in range(rounds):
        sums = values.copy()
        for link in range(len(links)):
            first, second = links[link, 0], links[link, 1]
            for column in range(width):
                other = width - 1 - column if mirrored[link] else column
                sums[first, column] += values[second, other]
                sums[second, column] += values[first, other]
        for node in range(count):
            for column in range(width):
                sums[node, column] *= f32(1) / shares[node]
        values = sums
    return values
