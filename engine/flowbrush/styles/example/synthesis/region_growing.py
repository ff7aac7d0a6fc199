"""Section 3.3 of Nakamura's paper: fill patches one by one, outward from what is painted."""

import numpy as np

from flowbrush.arrays import Array
from flowbrush.kernels import kernel, lean_kernel
from flowbrush.kernels.vectors import (
    WIDTH,
    any_of,
    element,
    load,
)
from flowbrush.marks.placement.footprints import BAND, band_count
from flowbrush.styles.example.synthesis.boundary_cut import minimum_error_cut
from flowbrush.styles.example.synthesis.patch_rows import (
    CENTRE,
    MAX_REACH,
    OPACITY,
    SEQUENCE,
    SOURCE,
    Outline,
)
from flowbrush.styles.example.synthesis.search import SAMPLES, Search, choose_source, sample_offsets
from flowbrush.styles.example.synthesis.stamping import Texture, is_painted, stamp

_MAX_NEIGHBOURS = 6
_NEIGHBOUR_DISTANCE = 3.2
"""Between centres, in outer radii."""


def assign_sources(
    canvas: Array, patches: Array, pending: Array, coarser: Array, search: Search
) -> None:
    """Give a source and a cut to the rows `pending` of `patches`, and paint them on `canvas`.

    The `coarser` patches count as neighbours too. A pending patch that already has a source is a
    seed, and keeps it.
    """
    in_order = np.concatenate((coarser, patches[patches[:, OPACITY] > 0], patches[pending]))
    finished = np.ascontiguousarray(in_order[:, : SOURCE + 2].T)
    _grow(canvas, patches, pending.copy(), finished, float(patches[:, SEQUENCE].max()), search)


@kernel
def _grow(
    canvas: Array, patches: Array, queue: Array, finished: Array, sequence: float, search: Search
) -> None:
    """Sweep `queue` until it is empty, finishing the seeds and the patches that touch paint.

    After a sweep that finishes none, the first in the queue is taken. `finished` is (4, count):
    centres and sources, and a spare column for each queued patch. `sequence` is the highest yet.
    """
    painting, outline = search.painting, search.outline
    texture = Texture(painting, 1.0)
    count, waiting, stuck = finished.shape[1] - len(queue), len(queue), False
    while waiting:
        deferred = 0
        for index in queue[:waiting]:
            patch = patches[index]
            seeded = patch[SOURCE] != 0 or patch[SOURCE + 1] != 0
            if not (seeded or stuck or _touches_paint(canvas, patch, outline)):
                queue[deferred] = index
                deferred += 1
                continue
            stuck = False
            if not seeded:
                neighbour_sources = _neighbour_sources(finished, count, patch, outline)
                choose_source(patch, index, neighbour_sources, canvas, search)
            minimum_error_cut(patch, canvas, painting, outline)
            sequence += 1
            patch[SEQUENCE], patch[OPACITY] = sequence, 1
            top = max(int((patch[CENTRE + 1] - MAX_REACH * outline.outer) / BAND), 0)
            bottom = int((patch[CENTRE + 1] + MAX_REACH * outline.outer) / BAND) + 1
            for band in range(top, min(bottom, band_count(len(canvas)))):
                stamp(canvas, band, patch, outline, texture, 1.0, False)
            # Assigning the column at once would take seconds to compile.
            for row in range(len(finished)):
                finished[row, count] = patch[row]
            count += 1
        waiting, stuck = deferred, deferred == waiting


@lean_kernel
def _touches_paint(canvas: Array, patch: Array, outline: Outline) -> bool:
    """True if the canvas is painted at any sample point of the patch's square."""
    for first in range(0, SAMPLES**2, WIDTH):
        u, v = sample_offsets(first, outline)
        if any_of(is_painted(canvas, patch[CENTRE] + u, patch[CENTRE + 1] + v)):
            return True
    return False


@kernel
def _neighbour_sources(finished: Array, known: int, patch: Array, outline: Outline) -> Array:
    """The sources, (0 to _MAX_NEIGHBOURS, 2), of those nearest to `patch` of the first `known`."""
    sources = np.empty((_MAX_NEIGHBOURS, 2), np.float32)
    squared_distances = np.empty(_MAX_NEIGHBOURS, np.float32)
    limit, count = (_NEIGHBOUR_DISTANCE * outline.outer) ** 2, 0
    xs, ys = finished[CENTRE], finished[CENTRE + 1]
    for first in range(0, known, WIDTH):
        dx, dy = patch[CENTRE] - load(xs, first, known), patch[CENTRE + 1] - load(ys, first, known)
        squares = dx * dx + dy * dy
        for i in range(min(WIDTH, known - first) if any_of(squares <= limit) else 0):
            squared_distance, slot = element(squares, i), count
            if squared_distance >= limit:
                continue
            if count == _MAX_NEIGHBOURS:
                # The list is full, so a nearer patch replaces the farthest.
                slot = 0
                for other in range(count):
                    slot = other if squared_distances[other] > squared_distances[slot] else slot
                if squared_distance >= squared_distances[slot]:
                    continue
            squared_distances[slot], count = squared_distance, max(count, slot + 1)
            sources[slot, 0] = finished[SOURCE, first + i]
            sources[slot, 1] = finished[SOURCE + 1, first + i]
    return sources[:count]
