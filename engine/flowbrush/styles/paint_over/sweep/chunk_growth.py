"""Mend a patch whose paint no longer suits it by continuing a neighbour's.

See Ashikhmin, "Synthesizing Natural Textures" (Symposium on Interactive 3D Graphics, 2001).
"""

from typing import NamedTuple

from flowbrush.arrays import Floats
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.styles.paint_over.guide_channels import PITCH
from flowbrush.styles.paint_over.patch_maps import Map, agree, map_at, relaxed, set_map, shifted
from flowbrush.styles.paint_over.sweep.match_costs import Comparison, cost_of
from flowbrush.styles.paint_over.sweep.patch_windows import on_one_surface

SEAM_COST = 0.007
"""For each of a patch's eight neighbours that is in another chunk."""
_NATIVE_PER_PATCH, _NATIVE_ACROSS_OUTLINE = 0.93, 0.3
"""Factors on `native`: for each patch that a chunk grows by, and if it reaches another surface."""


class State(NamedTuple):
    """What mending changes, each (rows, columns, ...). The first two are those of `Patches`."""

    maps: Floats
    native: Floats
    to_beat: Floats
    """The cost that another map has to be under: the patch's own, less its hysteresis."""

    def copy(self) -> "State":
        return State(*(each.copy() for each in self))


def grow_chunks(state: State, comparison: Comparison, rounds: int) -> None:
    """Let patches join a neighbour's chunk, in place. These are iterated conditional modes."""
    for _ in range(rounds):
        for parity in range(2):
            _join_neighbours(state, state.copy(), comparison, parity)


@lean_kernel
def assign(state: State, row: int, column: int, value: Map, native: float, cost: float) -> None:
    """Give a patch the map `value`."""
    set_map(state.maps, row, column, value)
    state.native[row, column], state.to_beat[row, column] = native, cost


@lean_kernel
def continued(
    state: State, comparison: Comparison, row: int, column: int, i: int, j: int
) -> tuple[Map, float]:
    """The map and the `native` that patch (row, column) would have in the chunk of patch (i, j)."""
    donor = relaxed(map_at(state.maps, i, j), comparison.usual_scale)
    native = state.native[i, j] * f32(_NATIVE_PER_PATCH) ** max(abs(row - i), abs(column - j))
    if not on_one_surface(comparison.flow, comparison.labels, row, column, i, j):
        native *= f32(_NATIVE_ACROSS_OUTLINE)
    return shifted(donor, (column - j) * PITCH, (row - i) * PITCH), f32(native)


@lean_kernel
def _seams(state: State, row: int, column: int, value: Map) -> float:
    """The cost of the seams that a patch would have with the map `value`."""
    rows, columns = state.native.shape
    cost = f32(0)
    for i in range(max(row - 1, 0), min(row + 2, rows)):
        for j in range(max(column - 1, 0), min(column + 2, columns)):
            expected = shifted(value, (j - column) * PITCH, (i - row) * PITCH)
            if (i != row or j != column) and not agree(map_at(state.maps, i, j), expected):
                cost += f32(SEAM_COST)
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
            least = before.to_beat[row, column] + _seams(before, row, column, own)
            if least <= 0:
                continue
            for i in range(max(row - 1, 0), min(row + 2, rows)):
                for j in range(max(column - 1, 0), min(column + 2, columns)):
                    donor = map_at(before.maps, i, j)
                    if agree(shifted(donor, (column - j) * PITCH, (row - i) * PITCH), own):
                        continue
                    value, native = continued(before, comparison, row, column, i, j)
                    if agree(value, tried):
                        continue
                    tried, seams = value, _seams(before, row, column, value)
                    if seams < least:
                        cost = cost_of(comparison, row, column, value, native)
                        if cost + seams < least:
                            least = cost + seams
                            assign(state, row, column, value, native, cost)
