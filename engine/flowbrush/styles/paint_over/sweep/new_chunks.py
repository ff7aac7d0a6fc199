"""Mend what no neighbour's paint suits, by copying a new chunk whole from a similar place.

See Sýkora et al., "StyleBlit: Fast Example-Based Stylization with Local Guidance" (Computer
Graphics Forum, 2019). No step tries places at random.
"""

from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.styles.paint_over.guide_channels import PITCH
from flowbrush.styles.paint_over.key.place_index import PlaceIndex, describe, nearest
from flowbrush.styles.paint_over.patch_maps import Map, agree, map_at, shifted
from flowbrush.styles.paint_over.sweep.alignment import aligned
from flowbrush.styles.paint_over.sweep.chunk_growth import SEAM_COST, State, assign, continued
from flowbrush.styles.paint_over.sweep.match_costs import (
    FORBIDDEN,
    Comparison,
    cost_of,
    guide_error,
)

_BLOCK, _MARGIN = 6, 3
"""In patches: each block has at most one seed, whose chunk may reach so far beyond it."""
_LEAST_GAIN = 0.012
"""The cost that a new chunk has to save at each patch, to be worth its seams."""
_DONOR_DISTANCE = 5
"""In patches: the chunks this far from a seed, in eight directions, are tried there too."""
_PROBES = ((0, 0), (2, 1), (-1, 2), (-2, -1), (1, -2))
"""Rows and columns from a seed, where its candidates are tried."""


class _Seeds(NamedTuple):
    """n patches at which new chunks may start."""

    places: Array
    """(n, 2): row and column."""
    blocks: Array
    """(n, 2): the first row and column of each one's block."""
    proposals: Floats
    """(n, m, 6): maps to try, beside those of chunks nearby."""


def start_chunks(
    state: State, comparison: Comparison, index: PlaceIndex, turn: complex, shift: int
) -> None:
    """Lay a new chunk around the worst patch of each block, where that is clearly better, in place.

    `turn` is the usual scale and rotation of the paint. The blocks are moved by `shift`, so that
    their borders are in no fixed place.
    """
    places, blocks = _worst_patches(state.to_beat, shift)
    if not len(places):
        return
    seeds = _Seeds(places, blocks, _proposals(places, comparison, index, turn))
    # Chunks of blocks that are two apart cannot overlap, so those are laid side by side.
    phases = (blocks // _BLOCK % 2) @ (2, 1)
    for phase in range(4):
        chosen = _Seeds(*(np.ascontiguousarray(each[phases == phase]) for each in seeds))
        _start(state, state.copy(), comparison, chosen)


def _worst_patches(to_beat: Floats, shift: int) -> tuple[Array, Array]:
    """The `places` and `blocks` of `_Seeds`: each block's worst patch, if it is bad enough."""
    before = shift % _BLOCK, shift // _BLOCK % _BLOCK
    after = (-(size + first) % _BLOCK for size, first in zip(to_beat.shape, before, strict=True))
    padded = np.pad(to_beat, list(zip(before, after, strict=True)))
    rows, columns = (size // _BLOCK for size in padded.shape)
    tiles = padded.reshape(rows, _BLOCK, columns, _BLOCK).swapaxes(1, 2).reshape(rows, columns, -1)
    needy = tiles.max(axis=2) > 2 * _LEAST_GAIN
    blocks = np.argwhere(needy) * _BLOCK - before
    return blocks + np.stack(np.divmod(tiles[needy].argmax(axis=1), _BLOCK), axis=1), blocks


def _proposals(places: Array, comparison: Comparison, index: PlaceIndex, turn: complex) -> Floats:
    """(n, m, 6): maps to each seed's most similar places in the key, and to its own place there."""
    points = (places[:, ::-1] * PITCH).astype(np.float32)
    labels = comparison.labels[places[:, 0], places[:, 1]]
    found = nearest(index, describe(comparison.colours, points, turn), labels)
    maps = np.empty((len(places), found.shape[1] + 1, 6), np.float32)
    maps[:, :-1, :2], maps[:, :-1, 2:] = found, (turn.real, -turn.imag, turn.imag, turn.real)
    maps[:, -1, :2], maps[:, -1, 2:] = points, (1, 0, 0, 1)
    return maps


@parallel_kernel
def _start(lane: Lane, state: State, before: State, comparison: Comparison, seeds: _Seeds) -> None:
    """At each seed whose match is still poor, lay a chunk with the map that gains most."""
    side = _BLOCK + 2 * _MARGIN
    costs, gains = np.empty((side, side), np.float32), np.empty((side + 2, side + 2), np.float32)
    for seed in in_lane(lane, len(seeds.places)):
        row, column = seeds.places[seed, 0], seeds.places[seed, 1]
        if before.to_beat[row, column] < 2 * _LEAST_GAIN:
            continue
        gain, best = _best_candidate(before, comparison, seeds, seed)
        if gain > 0:
            window = seeds.blocks[seed, 0] - _MARGIN, seeds.blocks[seed, 1] - _MARGIN, row, column
            _lay(state, comparison, window, best, costs, gains)


@lean_kernel
def _best_candidate(
    state: State, comparison: Comparison, seeds: _Seeds, seed: int
) -> tuple[float, tuple[Map, float]]:
    """Of a seed's proposals and the chunks around it: the most gain, and its map and `native`."""
    row, column = seeds.places[seed, 0], seeds.places[seed, 1]
    rows, columns = state.native.shape
    value = map_at(seeds.proposals, seed, 0)
    most, best = f32(0), (value, f32(0))
    for index in range(seeds.proposals.shape[1]):
        value = aligned(comparison, row, column, map_at(seeds.proposals, seed, index))
        native = f32(_is_true_match(comparison, row, column, value))
        gain = _probe(state, comparison, row, column, value, native)
        if gain > most:
            most, best = gain, (value, native)
    for i in range(row - _DONOR_DISTANCE, row + _DONOR_DISTANCE + 1, _DONOR_DISTANCE):
        for j in range(column - _DONOR_DISTANCE, column + _DONOR_DISTANCE + 1, _DONOR_DISTANCE):
            if 0 <= i < rows and 0 <= j < columns:
                tried = value
                value, native = continued(state, comparison, row, column, i, j)
                if agree(value, tried):
                    continue
                gain = _probe(state, comparison, row, column, value, native)
                if gain > most:
                    most, best = gain, (value, native)
    return most, best


@lean_kernel
def _is_true_match(comparison: Comparison, row: int, column: int, value: Map) -> bool:
    """Whether a map fits a seed and all around it so well that it shows the same surface."""
    rows, columns = comparison.true_below.shape
    for down, across in _PROBES:
        i, j = row + down, column + across
        if 0 <= i < rows and 0 <= j < columns:
            error = guide_error(comparison, i, j, shifted(value, across * PITCH, down * PITCH))
            if error > comparison.true_below[i, j]:
                return False
    return True


@lean_kernel
def _probe(
    state: State, comparison: Comparison, row: int, column: int, value: Map, native: float
) -> float:
    """What a map would gain at a seed and around it, or 0 if it gains nothing at the seed."""
    rows, columns = state.native.shape
    total = f32(0)
    for down, across in _PROBES:
        i, j = row + down, column + across
        if 0 <= i < rows and 0 <= j < columns and state.to_beat[i, j] > _LEAST_GAIN:
            cost = cost_of(comparison, i, j, shifted(value, across * PITCH, down * PITCH), native)
            total += max(state.to_beat[i, j] - cost - f32(_LEAST_GAIN), f32(0))
        if total == 0:
            break
    return total


@lean_kernel
def _lay(
    state: State,
    comparison: Comparison,
    window: tuple[int, int, int, int],
    chosen: tuple[Map, float],
    costs: Array,
    gains: Array,
) -> None:
    """Give a seed's map and `native` to the patches of its window whose 3 x 3 neighbours gain.

    `window` is its first row and column, and the seed's. `costs` and `gains` are scratch arrays.
    """
    (top, left, row, column), (value, native) = window, chosen
    rows, columns = state.native.shape
    down = range(max(top, 0), min(top + len(costs), rows))
    across = range(max(left, 0), min(left + len(costs), columns))
    for i in range(len(gains)):
        for j in range(len(gains)):
            gains[i, j] = 0
    for i in down:
        for j in across:
            moved, cost = shifted(value, (j - column) * PITCH, (i - row) * PITCH), f32(FORBIDDEN)
            if state.to_beat[i, j] > 0:
                cost = cost_of(comparison, i, j, moved, native)
            costs[i - top, j - left] = cost
            gains[i - top + 1, j - left + 1] = max(state.to_beat[i, j] - cost, f32(-_LEAST_GAIN))
    for i in down:
        for j in across:
            around = f32(0)
            for point in range(9):
                around += gains[i - top + point // 3, j - left + point % 3]
            if around > 9 * _LEAST_GAIN and gains[i - top + 1, j - left + 1] > -SEAM_COST:
                moved = shifted(value, (j - column) * PITCH, (i - row) * PITCH)
                assign(state, i, j, moved, native, costs[i - top, j - left])
