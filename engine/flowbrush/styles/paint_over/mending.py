"""Give other paint to the patches whose own no longer suits them.

A chunk grows into them if it fits, as in Ashikhmin, "Synthesizing Natural Textures" (2001).
Otherwise a new chunk is copied whole from a like place, as in Sýkora et al., "StyleBlit: Fast
Example-Based Stylization with Local Guidance" (2019). No step tries places at random.
"""

from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.styles.paint_over.energy import (
    FORBIDDEN,
    Comparison,
    cost_of,
    guide_error,
    move_together,
)
from flowbrush.styles.paint_over.guides import PITCH
from flowbrush.styles.paint_over.patches import (
    Map,
    Patches,
    agree,
    map_at,
    relaxed,
    set_map,
    shifted,
)
from flowbrush.styles.paint_over.registration import normal_equations, stepped

_BLOCK, _MARGIN = 6, 3
"""In patches: each block has at most one seed, whose chunk may reach so far beyond it."""
_SEAM_COST = 0.007
"""For each of a patch's eight neighbours that is in another chunk."""
_LEAST_GAIN = 0.012
"""What a new chunk has to gain, for the seams that it brings."""
_NATIVE_KEPT = 0.93
"""Of `native`, for each patch by which a chunk grows."""
_ACROSS_OUTLINE = 0.3
"""The share of both that holds between surfaces that slide past each other."""
_DONOR_DISTANCES = (2, 5, 12)
_MOST_CANDIDATES = 32
_PROBES = ((0, 0), (2, 1), (-1, 2), (-2, -1), (1, -2))
"""Rows and columns from a seed, where its candidates are tried."""
_ALIGNING_STEPS, _ALIGNING_DAMPING = 3, 0.3


class State(NamedTuple):
    """What mending changes, each (rows, columns, ...)."""

    maps: Floats
    native: Floats
    to_beat: Floats
    """The cost that another map has to be under. It is the less, the more the patch is trusted."""
    settled: Floats
    """0..1: how much its neighbours want to agree with the patch."""

    @classmethod
    def of(cls, patches: Patches, to_beat: Floats, settled: Floats) -> "State":
        return cls(patches.maps, patches.native, to_beat, settled)

    def copy(self) -> "State":
        return State(*(each.copy() for each in self))


class Seeds(NamedTuple):
    """n patches at which new chunks may start."""

    places: Array
    """(n, 2): row and column."""
    blocks: Array
    """(n, 2): the first row and column of each one's block."""
    proposals: Floats
    """(n, m, 6): maps to try, beside those of chunks nearby."""


def grow_chunks(state: State, comparison: Comparison, rounds: int) -> None:
    """Let patches join a neighbour's chunk, in place. These are iterated conditional modes."""
    for _ in range(rounds):
        for parity in range(2):
            _join_neighbours(state, state.copy(), comparison, parity)


def find_seeds(to_beat: Floats, shift: int) -> tuple[Array, Array]:
    """The `places` and `blocks` of Seeds: the worst patch of each block, if it is bad enough.

    The blocks are moved by `shift`, so that their borders are in no fixed place.
    """
    before = shift % _BLOCK, shift // _BLOCK % _BLOCK
    after = (-(size + first) % _BLOCK for size, first in zip(to_beat.shape, before, strict=True))
    padded = np.pad(to_beat, list(zip(before, after, strict=True)))
    rows, columns = (size // _BLOCK for size in padded.shape)
    tiles = padded.reshape(rows, _BLOCK, columns, _BLOCK).swapaxes(1, 2).reshape(rows, columns, -1)
    needy = (tiles > 2 * _LEAST_GAIN).sum(axis=2) > 1
    needy |= tiles.max(axis=2) > FORBIDDEN / 2
    blocks = np.argwhere(needy) * _BLOCK - before
    return blocks + np.stack(np.divmod(tiles[needy].argmax(axis=1), _BLOCK), axis=1), blocks


def start_chunks(state: State, comparison: Comparison, seeds: Seeds) -> None:
    """Lay each seed's best candidate wherever it is clearly better, in place."""
    # Chunks of blocks that are two apart cannot overlap, so those are laid side by side.
    phases = (seeds.blocks // _BLOCK % 2) @ (2, 1)
    for phase in range(4):
        chosen = Seeds(*(np.ascontiguousarray(each[phases == phase]) for each in seeds))
        _start(state, state.copy(), comparison, chosen)


@lean_kernel
def _take(state: State, row: int, column: int, value: Map, native: float, cost: float) -> None:
    """Give a patch the map `value`, and count it as settled."""
    set_map(state.maps, row, column, value)
    state.native[row, column], state.to_beat[row, column] = native, cost
    state.settled[row, column] = f32(1)


@lean_kernel
def _seams(state: State, comparison: Comparison, row: int, column: int, value: Map) -> float:
    """The cost of the seams that a patch would have with the map `value`."""
    rows, columns = state.native.shape
    cost = f32(0)
    for i in range(max(row - 1, 0), min(row + 2, rows)):
        for j in range(max(column - 1, 0), min(column + 2, columns)):
            expected = shifted(value, (j - column) * PITCH, (i - row) * PITCH)
            if (i != row or j != column) and not agree(map_at(state.maps, i, j), expected):
                together = move_together(comparison, row, column, i, j)
                cost += (
                    f32(_SEAM_COST)
                    * state.settled[i, j]
                    * (f32(1) if together else f32(_ACROSS_OUTLINE))
                )
    return cost


@parallel_kernel
def _join_neighbours(
    lane: Lane, state: State, before: State, comparison: Comparison, parity: int
) -> None:
    """One step for the patches on one colour of a chequerboard."""
    rows, columns = state.native.shape
    for row in in_lane(lane, rows):
        for column in range((row + parity) % 2, columns, 2):
            own = tried = map_at(before.maps, row, column)
            least = before.to_beat[row, column] + _seams(before, comparison, row, column, own)
            for i in range(max(row - 1, 0), min(row + 2, rows if least > 0 else 0)):
                for j in range(max(column - 1, 0), min(column + 2, columns)):
                    across, down, donor = (
                        (column - j) * PITCH,
                        (row - i) * PITCH,
                        map_at(before.maps, i, j),
                    )
                    if agree(shifted(donor, across, down), own):
                        continue
                    value = shifted(relaxed(donor, comparison.usual_scale), across, down)
                    if agree(value, tried):
                        continue
                    tried, seams = value, _seams(before, comparison, row, column, value)
                    native = before.native[i, j] * f32(_NATIVE_KEPT)
                    native *= (
                        f32(1)
                        if move_together(comparison, row, column, i, j)
                        else f32(_ACROSS_OUTLINE)
                    )
                    cost = (
                        cost_of(comparison, row, column, value, native) if seams < least else least
                    )
                    if cost + seams < least:
                        least = cost + seams
                        _take(state, row, column, value, native, cost)


@parallel_kernel
def _start(lane: Lane, state: State, before: State, comparison: Comparison, seeds: Seeds) -> None:
    """At each seed whose match is poor, lay a chunk with the candidate map that gains most."""
    candidates = np.empty((1, _MOST_CANDIDATES, 7), np.float32)
    side = _BLOCK + 2 * _MARGIN
    costs, gains = np.empty((side, side), np.float32), np.empty((side + 2, side + 2), np.float32)
    for seed in in_lane(lane, len(seeds.places)):
        row, column = seeds.places[seed, 0], seeds.places[seed, 1]
        if before.to_beat[row, column] < 2 * _LEAST_GAIN:
            continue
        count = _gather(candidates, before, comparison, row, column, seeds.proposals[seed])
        most, best = f32(0), -1
        for index in range(count):
            value = map_at(candidates, 0, index)
            if index < seeds.proposals.shape[1]:
                for _ in range(_ALIGNING_STEPS):
                    system = normal_equations(comparison, row, column, value)
                    value = stepped(value, system, _ALIGNING_DAMPING)
                set_map(candidates, 0, index, value)
                candidates[0, index, 6] = _is_true_match(comparison, row, column, value)
            gain = _probe(before, comparison, row, column, value, candidates[0, index, 6])
            if gain > most:
                most, best = gain, index
        if best >= 0:
            window = seeds.blocks[seed, 0] - _MARGIN, seeds.blocks[seed, 1] - _MARGIN, row, column
            chosen = map_at(candidates, 0, best), candidates[0, best, 6]
            _lay(state, comparison, window, chosen, costs, gains)


@lean_kernel
def _gather(
    candidates: Array, state: State, comparison: Comparison, row: int, column: int, proposals: Array
) -> int:
    """Fill (1, n, 7) with maps and their `native`: proposals, then chunks nearby. Returns n."""
    for index in range(len(proposals)):
        for part in range(7):
            candidates[0, index, part] = proposals[index, part] if part < 6 else 0
    count, (rows, columns) = len(proposals), state.native.shape
    for distance in _DONOR_DISTANCES:
        for way in range(9):
            i, j = row + (way // 3 - 1) * distance, column + (way % 3 - 1) * distance
            if not (0 <= i < rows and 0 <= j < columns) or count == _MOST_CANDIDATES:
                continue
            donor = relaxed(map_at(state.maps, i, j), comparison.usual_scale)
            value = shifted(donor, (column - j) * PITCH, (row - i) * PITCH)
            is_new = True
            for index in range(len(proposals), count):
                is_new &= not agree(value, map_at(candidates, 0, index))
            if is_new:
                set_map(candidates, 0, count, value)
                share = 1.0 if move_together(comparison, row, column, i, j) else _ACROSS_OUTLINE
                candidates[0, count, 6] = state.native[i, j] * share * _NATIVE_KEPT**distance
                count += 1
    return count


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
    """Give a seed's map and `native` to the patches of its window that gain with their neighbours.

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
            cost = f32(FORBIDDEN)
            if state.to_beat[i, j] > 0:
                cost = cost_of(
                    comparison,
                    i,
                    j,
                    shifted(value, (j - column) * PITCH, (i - row) * PITCH),
                    native,
                )
            costs[i - top, j - left] = cost
            gains[i - top + 1, j - left + 1] = max(state.to_beat[i, j] - cost, f32(-_LEAST_GAIN))
    for i in down:
        for j in across:
            around = f32(0)
            for point in range(9):
                around += gains[i - top + point // 3, j - left + point % 3]
            if around > 9 * _LEAST_GAIN and gains[i - top + 1, j - left + 1] > -_SEAM_COST:
                moved = shifted(value, (j - column) * PITCH, (i - row) * PITCH)
                _take(state, i, j, moved, native, costs[i - top, j - left])
