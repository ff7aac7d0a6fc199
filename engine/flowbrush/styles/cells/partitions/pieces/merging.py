"""Merge cells into pieces across their weak borders, so that no cut runs through a face.

This is greedy merging on a region adjacency graph, the weakest border first. The cells keep their
sites, so an outline stays in place. Each piece is named after one of its cells, its leader.
"""

from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import kernel, lean_kernel
from flowbrush.marks.fields.sizes import SMALLEST
from flowbrush.marks.placement.particles import sample, surface_scale
from flowbrush.styles.cells.partitions.cells import ANCHOR, COLOUR, RADIUS
from flowbrush.styles.cells.partitions.geometry.region_graph import RegionGraph, region_graph
from flowbrush.styles.cells.partitions.pieces.piece_features import (
    FEATURES_FROM,
    GUIDE_SIGMA,
    PieceFeatures,
)
from flowbrush.styles.style import Marks

_WEAK = 0.03
"""The guide's slope across a border, times the sigma of its blur, from which it is an outline."""
_SPECK = 7
"""In such sigmas: the side of a piece for which that limit is twice as high.

So a highlight on a cheek gets no ring. The rule is like that of Felzenszwalb and Huttenlocher,
"Efficient Graph-Based Image Segmentation" (2004).
"""
_UNLIKE = 0.4
"""The difference in the guide beyond which two cells stay apart.

A cell can have an outlying part on ground of another colour, whose border is weak.
"""
_LARGEST_PIECE = 3.4
"""How wide a piece may get, in cell sizes. A limit on its area would let it straggle."""
_LEAST_WIDTH = 96
"""In pixels of a 1080-high picture. Where a piece could not hold a face, nothing is merged."""
_HYSTERESIS = 1.2
"""The factor by which the limits are wider within an old piece, and narrower between two."""
_LINES_HYSTERESIS = 1.6
"""The factor by which the lines must fade before a piece falls apart."""


class Mergeable(NamedTuple):
    """What is known of each of the n cells."""

    widths: Array
    """How wide its piece may get, in the grid's pixels, or 0 to leave it alone."""
    values: Floats
    """(n, 4): the guide at its site."""
    before: Array
    """As from `_earlier_pieces`."""
    chance: Floats
    """From -1 to 1."""


class _Pieces(NamedTuple):
    """(n,) values of the cells, and so of the pieces that they lead. Lengths are in grid pixels."""

    areas: Array
    widths: Array
    pasts: Array
    """As from `_earlier_pieces`."""
    seniority: Array
    """Of two leaders that merge, the one with more stays."""
    extents: Array
    """(n, 2, 4): how far it reaches along four axes, and against them."""


def merge_pieces(
    marks: Marks,
    tracked: Marks,
    label: Array,
    features: PieceFeatures,
    cell_size: float,
    plain_size: float,
) -> Array:
    """(n,) int32: the leader of each of the `tracked` sites, whose cells are in `label`.

    Away from the cartoon's lines, a piece may get only `plain_size` times as wide as `cell_size`.
    `marks` are the previous frame's.
    """
    assert features.busy is not None
    sites, pixel = tracked["sites"], features.guidance.unit_on(label)
    # A cheek's site lies far from the features, so all of its cell counts.
    areas = np.maximum(np.bincount(label.ravel(), minlength=len(sites)), 1)
    busy = np.bincount(label.ravel(), features.busy.ravel(), len(sites)) / areas
    before = _earlier_pieces(marks, sites)
    was_merged = (before >= 0) & (np.bincount(before + 1)[before + 1] > 1)
    busy = busy * np.where(was_merged, _LINES_HYSTERESIS, 1)
    widths = cell_size * np.where(busy > FEATURES_FROM / 2, _LARGEST_PIECE, plain_size)
    if features.guidance.size_mask is not None:
        widths *= sample(features.guidance.size_mask, sites, features.shape).clip(SMALLEST, 1)
    widths[widths < _LEAST_WIDTH] = 0
    cells = Mergeable(widths * pixel, tracked["values"], before, tracked["chance"][:, 0])
    return merge_cells(label, tracked["guide"], GUIDE_SIGMA * pixel, cells)


def merge_cells(label: Array, guide: Floats, sigma: float, cells: Mergeable) -> Array:
    """(n,) int32: the index of each cell's leader.

    `label` and the (4, rows, columns) `guide` share a grid, in whose pixels is the guide's `sigma`.
    """
    widths, values, before, chance = cells
    graph = region_graph(label, len(widths))
    strengths = sigma * np.linalg.norm([graph.step_across(plane) for plane in guide], axis=0)
    first, second = before[graph.first], before[graph.second]
    # Chance decides among borders that are about as weak, so that each seed cuts other pieces.
    ranks = strengths + _WEAK * (chance[graph.first] + chance[graph.second]) / 4
    # Old pieces form again first, and then take in the newborns.
    order = np.lexsort((ranks, (first >= 0) & (second >= 0), (first != second) | (first < 0)))
    alike = np.linalg.norm(values[graph.first] - values[graph.second], axis=1) < _UNLIKE
    areas = np.bincount(label.ravel(), minlength=len(widths))
    # A piece has its leader's tint and texture, so an earlier leader stays one.
    seniority = areas + label.size * (1 * (before >= 0) + (before == np.arange(len(widths))))
    pieces = _Pieces(areas, widths.copy(), before, seniority, _extents(label, len(widths)))
    return _merge(graph, strengths, order[alike[order]], pieces, _SPECK * sigma)


@kernel
def _merge(
    graph: RegionGraph, strengths: Array, order: Array, pieces: _Pieces, speck: float
) -> Array:
    """Try the borders in `order`, and return the (n,) leaders. It overwrites `pieces`."""
    areas, widths, pasts, seniority, extents = pieces
    leaders = np.arange(len(areas), dtype=np.int32)
    for border in order:
        own, other = leaders[graph.first[border]], leaders[graph.second[border]]
        leeway = _HYSTERESIS if pasts[own] == pasts[other] else 1 / _HYSTERESIS
        leeway = 1.0 if min(pasts[own], pasts[other]) < 0 else leeway
        weak = _WEAK * leeway * (1 + speck / np.sqrt(min(areas[own], areas[other])))
        limit = min(widths[own], widths[other])
        width = _width(extents[own], extents[other])
        # However large a piece is, it takes in what does not widen it, such as a highlight.
        widest = max(_width(extents[own], extents[own]), _width(extents[other], extents[other]))
        fits = limit > 0 and width <= max(limit * leeway**2, widest)
        if own == other or strengths[border] >= weak or not fits:
            continue
        # The pieces' whole border counts, or one would leak through a gap in an outline.
        excess = 0.0
        for each in range(len(strengths)):
            one, two = leaders[graph.first[each]], leaders[graph.second[each]]
            if (one == own and two == other) or (one == other and two == own):
                excess += graph.length[each] * (strengths[each] - weak)
        if excess < 0:
            own, other = (own, other) if seniority[own] >= seniority[other] else (other, own)
            areas[own], widths[own] = areas[own] + areas[other], limit
            for way in range(2):
                for axis in range(4):
                    extents[own, way, axis] = max(
                        extents[own, way, axis], extents[other, way, axis]
                    )
            for cell in range(len(leaders)):
                leaders[cell] = own if leaders[cell] == other else leaders[cell]
    return leaders


@kernel
def _extents(label: Array, count: int) -> Array:
    """(count, 2, 4): the `extents` of the cells of a (rows, columns) `label`, in its pixels."""
    extents = np.full((count, 2, 4), -1e9, np.float32)
    height, width = label.shape
    for y in range(height):
        for x in range(width):
            cell = label[y, x]
            if x == 0 or x == width - 1 or label[y, x - 1] != cell or label[y, x + 1] != cell:
                for axis, along in enumerate(
                    (1.0 * x, 1.0 * y, (x + y) / 2**0.5, (x - y) / 2**0.5)
                ):
                    extents[cell, 0, axis] = max(extents[cell, 0, axis], along)
                    extents[cell, 1, axis] = max(extents[cell, 1, axis], -along)
    return extents


@lean_kernel
def _width(one: Array, other: Array) -> float:
    """The greatest width of two pieces together, from their (2, 4) `extents`."""
    width = 0.0
    for axis in range(4):
        width = max(width, max(one[0, axis], other[0, axis]) + max(one[1, axis], other[1, axis]))
    return width


def follow_leaders(sites: Array, traits: Floats, leaders: Array, *, moved: bool) -> None:
    """Give each merged cell its piece's colour, tint and texture, in place.

    Then the piece looks the same when its leader ends, or when it falls apart. If the sites have
    `moved`, the texture takes the motion that best fits all those that already had it.
    """
    places, anchors = sites["x"] + 1j * sites["y"], traits[:, ANCHOR] @ (1, 1j)
    has_say = sites["key"] == sites["key"][leaders] if moved else leaders == np.arange(len(leaders))
    weights = np.square(traits[:, RADIUS], dtype=np.float64) * has_say
    weights /= np.bincount(leaders, weights)[leaders]

    def piece_mean(values: Array) -> Array:
        real, imaginary = (np.bincount(leaders, weights * v) for v in (values.real, values.imag))
        return (real + 1j * imaginary)[leaders]

    offsets, middle = places - piece_mean(places), piece_mean(anchors)
    # Each site counts as a disc, which also turns about itself.
    own_turns = np.square(traits[:, RADIUS]) / 2 * np.exp(1j * sites["angle"])
    sites["angle"] = np.angle(piece_mean(offsets * np.conj(anchors - middle) + own_turns))
    sites["spread"] = piece_mean(sites["spread"]).real
    anchors = middle + offsets * np.exp(-1j * sites["angle"]) / surface_scale(sites)
    traits[:, ANCHOR] = np.column_stack([anchors.real, anchors.imag])
    traits[:, COLOUR], sites["key"] = traits[leaders, COLOUR], sites["key"][leaders]


def _earlier_pieces(marks: Marks, sites: Array) -> Array:
    """(n,): a number for the piece that each site was in, in the previous frame's `marks`.

    It is the present index of that piece's leader, or n and above if the leader has ended, or -1
    for a newborn.
    """
    old, before = np.flatnonzero(sites["age"] > 0), np.full(len(sites), -1)
    if len(old):
        renumbered = len(sites) + np.arange(len(marks["leaders"]))
        renumbered[sites["origin"][old]] = old
        before[old] = renumbered[marks["leaders"][sites["origin"][old]]]
    return before
