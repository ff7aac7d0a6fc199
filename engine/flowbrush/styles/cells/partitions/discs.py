"""Section 2.4: discs packed between the edges, the largest first, and kept through the shot."""

import dataclasses
import math

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.interpolation import bilinear, ramp
from flowbrush.kernels import kernel
from flowbrush.marks.directions import temporal_filter
from flowbrush.marks.particle_record import CROWDED, LIVING
from flowbrush.marks.particles import TimeStep, advect, inherit, with_births
from flowbrush.marks.random_hash import shuffled
from flowbrush.media.filters import blur
from flowbrush.media.frame import Frame
from flowbrush.styles.cells.params import CellParams
from flowbrush.styles.cells.partitions.cells import (
    COLOUR_SPREAD,
    RADIUS,
    SHOWN,
    TRAITS,
    sample_colours,
)
from flowbrush.styles.cells.partitions.clearance import particles_at, pitch_of, stamp_disc
from flowbrush.styles.cells.partitions.edges import EdgeFeatures, analyse_edges, radii
from flowbrush.styles.style import Marks

_LEVELS = 256
_SLACK = 0.25
"""Pixels left around a disc, so that the least error of flow does not make it shrink."""


def analyse_for_discs(frame: Frame, params: CellParams) -> EdgeFeatures:
    """The edge distance, raised in texture whose edges are too close for a disc to fit."""
    features = analyse_edges(frame, params)
    smallest, largest = radii(params, frame.unit)
    span = 1.5 * smallest * len(features.edge_distance) / frame.shape[0]
    widest = blur(
        cv2.dilate(features.edge_distance, np.ones((2 * round(span) + 1,) * 2, np.uint8)),
        0.5 * span,
    )
    least = ramp(widest, 1.6 * smallest, 1.15 * smallest) * np.float32(min(1.4 * smallest, largest))
    return dataclasses.replace(features, edge_distance=np.maximum(features.edge_distance, least))


def track_discs(
    marks: Marks, features: EdgeFeatures, timestep: TimeStep, params: CellParams
) -> Marks:
    """Advect the discs, refit their radii, and pack new ones into the gaps.

    The marks are "room" (the filtered edge distance), "sites" (n particles) and their "traits".
    """
    smallest, largest = radii(params, features.unit)
    edge_distance = temporal_filter(
        marks.get("room"), features.edge_distance, timestep.motion, rate=0.2
    )
    pitch = pitch_of(edge_distance, timestep.shape)

    carried = advect(marks.get("sites"), timestep, largest, "discs")
    sizes = inherit(marks.get("traits"), carried, TRAITS)[:, RADIUS].copy()
    _refit(sizes, carried, edge_distance, pitch, smallest, largest)
    discs = carried
    for least, yielding in _rounds(carried, timestep, smallest, largest):
        # Without a disc there would be no cells at all.
        least = least if len(discs) else min(least, float(edge_distance.max()))
        firm = sizes >= yielding * np.where(discs["state"] == LIVING, 1, 9)
        key = round_key(timestep, yielding)
        places, new_sizes = pack_discs(edge_distance, discs[firm], sizes[firm], pitch, least, key)
        born = particles_at(places, edge_distance, timestep.shape, key)
        if yielding:
            _mark_overlapped(discs, sizes, born, new_sizes)
        discs, sizes = with_births(discs, born, timestep), np.concatenate([sizes, new_sizes])

    traits = inherit(marks.get("traits"), discs, TRAITS)
    traits[:, RADIUS], traits[:, SHOWN] = sizes, 1
    sample_colours(traits, discs, features.colours, pitch, COLOUR_SPREAD)
    return {"room": edge_distance, "sites": discs, "traits": traits}


def round_key(timestep: TimeStep, yielding: float) -> int:
    """The random stream of the round of births to which discs under radius `yielding` give way."""
    return timestep.key(f"discs {yielding}")


def _rounds(
    carried: Array, timestep: TimeStep, smallest: float, largest: float
) -> list[tuple[float, float]]:
    """The least radius of each round of births, and the radius below which discs yield to it.

    Small discs must yield to large ones, or every gap that opens would stay filled with tiny discs.
    """
    if len(carried) == 0:
        return [(smallest, 0.0)]
    growing = carried["spread"].mean() > 0.05
    last = smallest * (1.25 if timestep.gradual and not growing else 1.02)
    sizes = [share * largest for share in (0.75, 0.45) if share * largest > 1.5 * smallest]
    return [(size, 0.72 * size) for size in sizes] + [(last, 0.0)]


@kernel
def _mark_overlapped(discs: Array, sizes: Floats, born: Array, new_sizes: Floats) -> None:
    """Mark as CROWDED the living `discs` that a newborn overlaps. Sizes are radii in pixels."""
    for new in range(len(born)):
        for old in range(len(discs)):
            apart = (discs[old].x - born[new].x) ** 2 + (discs[old].y - born[new].y) ** 2
            if apart < (sizes[old] + new_sizes[new]) ** 2 and discs[old].state == LIVING:
                discs[old].state = CROWDED


@kernel
def pack_discs(
    edge_distance: Floats,
    carried: Array,
    sizes: Floats,
    pitch: tuple[float, float],
    least: float,
    key: int,
) -> tuple[Array, Floats]:
    """Section 2.4 (3): always the largest disc that touches no edge or disc, down to `least`.

    `edge_distance` is (rows, columns), on a grid of `pitch`. `carried` are the discs so far, and
    `sizes` their radii. Returns the new discs' flat indices of the grid and their radii, the
    largest first. Lengths are in the frame's pixels, and `key` breaks ties.

    A bucket queue saves repeating the distance transform: places wait in a list for their level of
    clearance, and drop to a lower one when it has fallen.
    """
    clearance, largest = edge_distance.copy(), max(edge_distance.max(), 1e-3)
    for index in range(len(carried)):
        stamp_disc(clearance, pitch, carried[index].x, carried[index].y, sizes[index], largest)
    flat, per_pixel = clearance.reshape(clearance.size), (_LEVELS - 1) / largest
    heads, following = np.full(_LEVELS + 1, -1, np.int32), np.empty(flat.size, np.int32)
    for place in shuffled(np.flatnonzero(flat >= least), key):
        level = int(flat[place] * per_pixel)
        following[place], heads[level] = heads[level], place

    places, found = [], []
    for level in range(_LEVELS, -1, -1):
        while heads[level] >= 0:
            place = heads[level]
            heads[level] = following[place]
            now = int(flat[place] * per_pixel)
            if flat[place] < least:
                continue
            if now < level:
                following[place], heads[now] = heads[now], place
                continue
            radius = max(flat[place] - _SLACK, 0.5 * flat[place])
            x = (place % edge_distance.shape[1] + 0.5) * pitch[0] - 0.5
            y = (place // edge_distance.shape[1] + 0.5) * pitch[1] - 0.5
            stamp_disc(clearance, pitch, x, y, radius, flat[place])
            flat[place] = -1
            places.append(place)
            found.append(radius)
    return np.array(places, np.int32), np.array(found, np.float32)


@kernel
def _refit(
    sizes: Floats,
    discs: Array,
    edge_distance: Floats,
    pitch: tuple[float, float],
    smallest: float,
    largest: float,
) -> None:
    """Shrink the discs that an edge or another disc has run into, and let loose ones grow.

    `sizes` are the (n,) radii, changed in place. A disc that shrinks far below `smallest` is marked
    CROWDED. `edge_distance` is on a grid of `pitch`, and lengths are in the frame's pixels.
    """
    by_x = np.argsort(discs["x"])
    xs, ys = discs["x"][by_x], discs["y"][by_x]
    before = sizes.copy()
    for index in range(len(discs)):
        disc = discs[index]
        if disc.state != LIVING:
            continue  # It is shrinking away already.
        limit = bilinear(
            edge_distance, (disc.x + 0.5) / pitch[0] - 0.5, (disc.y + 0.5) / pitch[1] - 0.5
        )
        # Edges are known only to a pixel of the grid.
        hard = limit + 0.5 * pitch[0]
        first = np.searchsorted(xs, disc.x - 2 * largest)
        for at in range(first, np.searchsorted(xs, disc.x + 2 * largest)):
            other = by_x[at]
            if (
                other != index
                and discs[other].state == LIVING
                and abs(ys[at] - disc.y) < 2 * largest
            ):
                apart = math.hypot(xs[at] - disc.x, ys[at] - disc.y)
                # Two that run into each other share the loss.
                share = apart * before[index] / max(before[index] + before[other], 1e-3)
                hard = min(
                    hard,
                    apart - sizes[other] if other < index else max(share, apart - before[other]),
                )
                limit = min(limit, apart - sizes[other])
        loose = limit - before[index] - (2 if disc.spread > 0.05 else 4) * _SLACK
        sizes[index] = max(min(before[index] + 0.3 * max(loose, 0.0), hard), 0.0)
        if sizes[index] < min(0.6 * smallest, before[index]):
            disc.state = CROWDED
