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
from flowbrush.marks.particles import TimeStep, advect, inherit, with_births, without_motion
from flowbrush.marks.random_hash import shuffled
from flowbrush.media.filters import blur
from flowbrush.media.frame import Frame
from flowbrush.styles.cells.params import CellParams
from flowbrush.styles.cells.partitions.cells import RADIUS, SHOWN, TRAITS, take_colours
from flowbrush.styles.cells.partitions.clearance import born_at, pitch_of, put_down
from flowbrush.styles.cells.partitions.edges import Survey, radii, survey
from flowbrush.styles.style import Marks

_LEVELS = 256
_PLAY = 0.25
"""Pixels left around a disc, so that the least error of flow does not make it shrink."""


def survey_for_discs(frame: Frame, params: CellParams) -> Survey:
    """Edges so close together that no disc fits among them are texture, and get the smallest."""
    found = survey(frame, params)
    if params.published:
        return found
    smallest, largest = radii(params, frame.unit)
    span = 1.5 * smallest * len(found.room) / frame.shape[0]
    widest = blur(cv2.dilate(found.room, np.ones((2 * round(span) + 1,) * 2, np.uint8)), 0.5 * span)
    least = ramp(widest, 1.6 * smallest, 1.15 * smallest) * np.float32(min(1.4 * smallest, largest))
    return dataclasses.replace(found, room=np.maximum(found.room, least))


def track_discs(marks: Marks, survey: Survey, timestep: TimeStep, params: CellParams) -> Marks:
    kept: Marks = {}
    if params.published:
        kept, timestep = without_motion(marks, timestep)
    smallest, largest = radii(params, survey.unit)
    room = temporal_filter(marks.get("room"), survey.room, timestep.motion, rate=0.2)
    pitch = pitch_of(room, timestep.shape)

    carried = advect(marks.get("sites"), timestep, largest, "discs")
    sizes = inherit(marks.get("traits"), carried, TRAITS)[:, RADIUS].copy()
    _refit(sizes, carried, room, pitch, smallest, largest)
    discs = carried
    for least, yielding in _rounds(carried, timestep, smallest, largest):
        # Without a disc there would be no cells at all.
        least = least if len(discs) else min(least, float(room.max()))
        firm = sizes >= yielding * np.where(discs["state"] == LIVING, 1, 9)
        key = timestep.key(f"discs {yielding}")
        places, new_sizes = pack(room, discs[firm], sizes[firm], pitch, least, key)
        born = born_at(places, room, timestep.shape, key)
        if yielding:
            _make_way(discs, sizes, born, new_sizes)
        discs, sizes = with_births(discs, born, timestep), np.concatenate([sizes, new_sizes])

    traits = inherit(marks.get("traits"), discs, TRAITS)
    traits[:, RADIUS], traits[:, SHOWN] = sizes, 1
    take_colours(traits, discs, survey.colours, pitch, 0.0 if params.published else 0.7)
    return kept | {"room": room, "sites": discs, "traits": traits}


def _rounds(
    carried: Array, timestep: TimeStep, smallest: float, largest: float
) -> list[tuple[float, float]]:
    """The least radius of each round of births, and the radius below which discs yield to it.

    Small discs must yield to large ones, or every gap that opens would stay filled with grit.
    """
    if len(carried) == 0:
        return [(smallest, 0.0)]
    growing = carried["spread"].mean() > 0.05
    last = smallest * (1.25 if timestep.gradual and not growing else 1.02)
    sizes = [share * largest for share in (0.75, 0.45) if share * largest > 1.5 * smallest]
    return [(size, 0.72 * size) for size in sizes] + [(last, 0.0)]


@kernel
def _make_way(discs: Array, sizes: Floats, born: Array, new_sizes: Floats) -> None:
    for new in range(len(born)):
        for old in range(len(discs)):
            apart = (discs[old].x - born[new].x) ** 2 + (discs[old].y - born[new].y) ** 2
            if apart < (sizes[old] + new_sizes[new]) ** 2 and discs[old].state == LIVING:
                discs[old].state = CROWDED


@kernel
def pack(
    room: Floats, carried: Array, sizes: Floats, pitch: tuple[float, float], least: float, key: int
) -> tuple[Array, Floats]:
    """Always the largest disc that touches no edge or disc, down to a radius of `least`.

    Places wait in a list for their level of clearance, and drop to a lower one when it has fallen.
    """
    clearance, largest = room.copy(), max(room.max(), 1e-3)
    for index in range(len(carried)):
        put_down(clearance, pitch, carried[index].x, carried[index].y, sizes[index], largest)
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
            radius = max(flat[place] - _PLAY, 0.5 * flat[place])
            x = (place % room.shape[1] + 0.5) * pitch[0] - 0.5
            y = (place // room.shape[1] + 0.5) * pitch[1] - 0.5
            put_down(clearance, pitch, x, y, radius, flat[place])
            flat[place] = -1
            places.append(place)
            found.append(radius)
    return np.array(places, np.int32), np.array(found, np.float32)


@kernel
def _refit(
    sizes: Floats,
    discs: Array,
    room: Floats,
    pitch: tuple[float, float],
    smallest: float,
    largest: float,
) -> None:
    """Shrink the discs that an edge or another disc has run into, and let loose ones grow."""
    by_x = np.argsort(discs["x"])
    xs, ys = discs["x"][by_x], discs["y"][by_x]
    before = sizes.copy()
    for index in range(len(discs)):
        disc = discs[index]
        if disc.state != LIVING:
            continue  # It is shrinking away already.
        limit = bilinear(room, (disc.x + 0.5) / pitch[0] - 0.5, (disc.y + 0.5) / pitch[1] - 0.5)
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
        loose = limit - before[index] - (2 if disc.spread > 0.05 else 4) * _PLAY
        sizes[index] = max(min(before[index] + 0.3 * max(loose, 0.0), hard), 0.0)
        if sizes[index] < min(0.6 * smallest, before[index]):
            disc.state = CROWDED
