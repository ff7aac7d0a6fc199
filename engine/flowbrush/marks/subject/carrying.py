"""Fit a rough mask to its subject, and follow that from frame to frame."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.marks.analysis.edges import distance_transform
from flowbrush.marks.subject.segmenting import Looks, best_cut, colour_odds, histogram
from flowbrush.media.filters import channel_sum, push_pull_fill
from flowbrush.motion.measuring import Motion
from flowbrush.motion.warping import magnitude, warp

_ROUGHNESS = 0.25
"""How far a rough mask's border may be from the subject's, as a share of the mask's size."""
_MARKED, _RIM = 6.0, 0.1
"""The odds for the middle of a mark, and the weight of its rim's colours beside the middle's."""
_FITS = 3
_MEMORY = 1.5
"""The odds that a pixel stays what it was, where its motion is trusted."""
_SEARCH, _SEARCH_WHEN_LOST = 0.1, 0.6
"""How far from where it was the subject is looked for, as a share of its size."""
_UNCHANGED, _NOISE = 2.5, 0.03
"""The odds against a pixel that looks as the background did there, and how alike that is."""
_ALONG = 0.6
"""The share of `_MEMORY` that speaks for what moves with the subject, and not with the rest."""
_TURNING = 0.7
"""The share of `_MEMORY` that speaks for what appears within the subject's outline."""
_GAP = 0.1
"""So near the subject, as a share of its size, no colour is taken for the background's."""
_LEAST_PIECE, _PIECES_APART = 0.25, 0.15
"""A piece counts if it has this share of the best one's odds, or lies within so many sizes."""
_LARGEST_HOLE = 0.05
"""As a share of the subject's area."""
_ALIKE = 0.6
"""The Bhattacharyya coefficient below which what was found is something else."""
_LEARNING = 0.15
"""The share of each new frame in the subject's colours."""
_RECOVERY = 0.97
"""The share of its earlier area that a subject is still expected to have, one frame on."""


class Subject(NamedTuple):
    inside: Array
    """(rows, columns) bool: where it is seen."""
    extent: Array
    """Where it is thought to be, which is more while it is hidden."""
    marked: Floats
    lately: Floats
    """Histograms of it and of its background: on the frame that was marked, and of late."""
    area: float
    """In pixels, when it is not hidden."""
    velocity: Floats
    """(x, y) in pixels a frame."""
    plate: Floats
    """(rows, columns, 4): the background as it was last seen, and how surely that is known."""


def fitted(looks: Looks, rough: Array) -> Subject:
    """`rough` is (rows, columns) bool. The farther inside it a pixel is, the more it is trusted."""
    inside = rough
    if rough.any() and not rough.all():
        trust = _trust_in(rough)
        for _ in range(_FITS):
            # A mark's rim is often background, so its colours count for little.
            colours = _colours(looks, inside * (_RIM + np.maximum(trust, 0)), inside)
            cut = best_cut(looks, 1.5 * colour_odds(looks, *colours) + _MARKED * trust)
            inside = _without_holes(cut) if cut.any() else inside
    colours = _colours(looks, inside, inside)
    return Subject(
        inside,
        inside,
        colours,
        colours,
        float(inside.sum()),
        np.zeros(2, np.float32),
        _plate(looks, inside),
    )


def followed(before: Subject, looks: Looks, motion: Motion) -> Subject:
    """One frame on. A subject that gets hidden is expected to go on as it did."""
    if not before.area:
        return before
    trust, size = motion.backward_confidence, math.sqrt(before.area)
    was = warp(before.inside.astype(np.float32), motion.backward)
    carried, hidden = (was > 0.5) & (trust > 0.5), 1 - min(before.inside.sum() / before.area, 1)
    velocity = before.velocity
    if carried.sum() > 0.5 * before.area:
        velocity = -np.median(motion.backward[carried], axis=0)
    extent = _moved(before.extent, velocity) | carried
    away = distance_transform(extent) / np.float32((_SEARCH + _SEARCH_WHEN_LOST * hidden) * size)
    odds = colour_odds(looks, *(before.marked + before.lately) / 2)
    # What appears within the subject is most often a side of it that has turned into view.
    expected = trust * (2 * was - 1) + (1 - trust) * _moved(before.inside, velocity) * _TURNING
    clear = trust * (distance_transform(extent) > 2)
    behind = push_pull_fill(motion.backward, clear)
    plate = warp(before.plate, behind)
    changes = channel_sum(np.square(plate[..., :3] - looks.colours))
    unchanged = plate[..., 3] * np.exp(changes * np.float32(-1 / _NOISE**2))
    moves_along = magnitude(motion.backward - behind) - magnitude(motion.backward + velocity)
    expected += _ALONG * trust * moves_along.clip(-1, 1)
    cut = best_cut(looks, odds + _MEMORY * expected - _UNCHANGED * unchanged - away * away)
    inside = _without_holes(_without_strays(cut, odds, (_PIECES_APART + hidden) * size))
    found = histogram(looks, inside)
    likeness = max(float(np.sqrt(found * each[0]).sum()) for each in (before.marked, before.lately))
    if likeness < _ALIKE:
        inside = np.zeros_like(inside)
    seen = float(inside.sum())
    is_whole = seen > 0.8 * before.area
    extent = inside if is_whole else extent | inside
    # While it is partly hidden, what has its colours and is new may be a part that was missed.
    unsure = extent if is_whole else extent | ((odds > 0) & (unchanged < 0.5))
    rates = np.array([[_LEARNING * min(seen / before.area, 1)], [is_whole]], np.float32)
    lately = before.lately + rates * (_colours(looks, inside, extent) - before.lately)
    area = max(seen, _RECOVERY * before.area if is_whole else before.area)
    plate = _plate(looks, unsure, plate)
    return Subject(inside, extent, before.marked, lately, area, velocity, plate)


def _trust_in(rough: Array) -> Floats:
    """1 along the middle of each part of a mark, even a narrow one, and below 0 outside it."""
    reach = _ROUGHNESS * math.sqrt(rough.sum())
    within, beyond = distance_transform(~rough), distance_transform(rough)
    thickness = cv2.dilate(within, np.ones((2 * round(reach / 2) + 1,) * 2, np.uint8))
    return np.square(within / thickness.clip(1, reach)) - np.square(beyond / np.float32(reach))


def _colours(looks: Looks, inside: Array, extent: Array) -> Floats:
    """The subject's histogram, and the background's, in which what is near counts most."""
    away = distance_transform(extent) / np.float32(math.sqrt(extent.sum() + 1))
    # A part of the subject that was missed must not pass for background from then on.
    weights = (away > _GAP) * (0.1 + np.exp(-3 * away))
    return np.stack([histogram(looks, inside), histogram(looks, weights)])


def _plate(looks: Looks, hidden: Array, before: Floats | None = None) -> Floats:
    seen = np.dstack([looks.colours, np.ones_like(looks.across)])
    return np.where(hidden[..., None], 0 * seen if before is None else before, seen)


def _without_holes(inside: Array) -> Array:
    """An eye or a mouth often has a colour of the background."""
    count, labels = cv2.connectedComponents((~inside).view(np.uint8), connectivity=4)
    is_small = np.bincount(labels.ravel(), minlength=count) < _LARGEST_HOLE * inside.sum()
    return inside | is_small.take(labels)


def _moved(area: Array, velocity: Floats) -> Array:
    """It stays at the picture's edge when it would leave, to be looked for there."""
    shift = np.column_stack([np.eye(2), velocity])
    moved = cv2.warpAffine(area.view(np.uint8), shift, area.shape[::-1]).view(bool)
    return moved if moved.sum() > 0.5 * area.sum() else area


def _without_strays(inside: Array, odds: Floats, reach: float) -> Array:
    """Only the pieces whose colours speak most for them, and those that lie near these."""
    count, labels = cv2.connectedComponents(inside.view(np.uint8))
    if count <= 2:
        return inside
    scores = np.bincount(labels.ravel(), (odds * inside).ravel(), count)
    is_main = scores >= _LEAST_PIECE * scores[1:].max()
    is_main[0] = False
    near = distance_transform(is_main.take(labels)) < reach
    return inside & np.isin(labels, labels[near])
