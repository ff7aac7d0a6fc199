"""What stands in for a history when marks are anchored: their mean over a few frames.

Each frame of the window has been tracked alone. Their mean is given to `track` as if it were the
previous frame's marks, already in place, so every running average and easing works as it does
with a history. Planes are brought together by the motion, and anchors by their names.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.kernels import lean_kernel
from flowbrush.marks.placement.deformation import RIGID, mesh_name
from flowbrush.marks.placement.particle_record import LIVING, PARTICLE
from flowbrush.marks.placement.particles import OCCLUDED_BELOW, sample, traits_name
from flowbrush.media.filters import resize
from flowbrush.motion.measuring import Motion
from flowbrush.motion.warping import compose_flows, warp, warp_bicubic

STILL = Motion(*np.zeros((2, 2, 2, 2), np.float32), *np.ones((2, 2, 2), np.float32))
"""The motion that leads from a `window_mean` into its frame."""


class Nearby(NamedTuple):
    """Another frame of the window."""

    marks: dict[str, Array]
    motion: Motion
    """From it into the window's own frame."""


def followed_by(first: Motion, second: Motion) -> Motion:
    """The motion over two steps."""
    return Motion(
        compose_flows(second.backward, first.backward),
        compose_flows(first.forward, second.forward),
        second.backward_confidence * warp(first.backward_confidence, second.backward),
        first.forward_confidence * warp(second.forward_confidence, first.forward),
    )


def window_mean(own: dict[str, Array], others: Sequence[Nearby], shape: Shape) -> dict[str, Array]:
    """The mean of a frame's `own` marks and the `others`, which should come nearest first."""
    mean: dict[str, Array] = {}
    for name in [name for name in own if own[name].dtype == PARTICLE]:
        alike = [each for each in others if name in each.marks]
        mean |= _mean_anchors(name, own, alike, shape) | {mesh_name(name): RIGID}
    for name in own.keys() - mean.keys():
        alike = [each for each in others if np.shape(each.marks.get(name, 0)) == own[name].shape]
        mean[name] = _mean_plane(own[name], [(each.marks[name], each.motion) for each in alike])
    return mean


def _mean_plane(own: Floats, others: list[tuple[Floats, Motion]]) -> Floats:
    """Of (rows, columns) or (rows, columns, channels). Each frame counts where it saw the place."""
    total, count = own.copy(), np.ones(shape_of(own), np.float32)
    for plane, motion in others:
        seen = resize(motion.backward_confidence, shape_of(own))
        moved = (warp_bicubic if own.ndim == 2 else warp)(plane, motion.backward)
        total += moved * (seen if own.ndim == 2 else seen[..., None])
        count += seen
    return total / (count if own.ndim == 2 else count[..., None])


def _mean_anchors(
    name: str, own: dict[str, Array], others: list[Nearby], shape: Shape
) -> dict[str, Array]:
    """Every anchor of the window, in the order of the keys, and the mean of any traits.

    An anchor keeps its place in the nearest frame that has it. A row of traits that begins with 0
    belongs to a mark that is not drawn, and only lowers that first mean.
    """
    anchors, seen_in = own[name].copy(), []
    for each in others:
        moved, is_followed = _moved(each.marks[name], each.motion, shape)
        found = _matches(moved, anchors, shape)
        lacking = (found < 0) & is_followed
        found[lacking] = len(anchors) + np.arange(np.count_nonzero(lacking))
        anchors = np.concatenate([anchors, moved[lacking]])
        rows = np.flatnonzero(found >= 0)
        seen_in.append((found[rows], rows, moved[rows]))
    seen_in.insert(0, (np.arange(len(own[name])), np.arange(len(own[name])), own[name]))

    count = 1 + sum(sample(each.motion.backward_confidence, anchors, shape) for each in others)
    found = np.concatenate([each[0] for each in seen_in])
    samples = np.concatenate([each[2] for each in seen_in])
    weights = samples["presence"]

    def summed(values: Array) -> Array:
        return np.bincount(found, values, len(anchors))

    anchors["presence"] = summed(weights) / np.maximum(count, summed(np.ones(len(found))))
    traits, mean = traits_name(name), {}
    if traits in own:
        frames = [own, *(each.marks for each in others)]
        values = np.concatenate(
            [each[traits][seen[1]] for each, seen in zip(frames, seen_in, strict=True)]
        )
        first = summed(weights * values[:, 0]) / summed(weights)
        # Nor does the angle of such a mark mean anything.
        weights = weights * ((values[:, 0] > 0) + np.float32(1e-6))
        rest = [summed(weights * column) / summed(weights) for column in values.T[1:]]
        mean[traits] = np.column_stack([first, *rest]).astype(np.float32)
    turn = summed(weights * np.cos(samples["angle"])), summed(weights * np.sin(samples["angle"]))
    anchors["angle"] = np.arctan2(turn[1], turn[0])
    for field in ("dx", "dy"):
        anchors[field] = summed(weights * samples[field]) / summed(weights)
    order = np.lexsort((anchors["origin"], anchors["key"]))
    return {key: each[order] for key, each in (mean | {name: anchors}).items()}


def _moved(anchors: Array, motion: Motion, shape: Shape) -> tuple[Array, Array]:
    """Another frame's anchors in this one, and whether each can be followed there."""
    is_followed = sample(motion.forward_confidence, anchors, shape) >= OCCLUDED_BELOW
    moved = anchors.copy()
    steps = sample(motion.forward, moved, shape) * np.float32(shape[0] / len(motion.forward))
    moved["x"] += steps[:, 0]
    moved["y"] += steps[:, 1]
    return moved, is_followed & (anchors["state"] == LIVING)


def _matches(moved: Array, anchors: Array, shape: Shape) -> Array:
    """(n,): the index of each `moved` one among the `anchors`, or -1.

    Instances of one mesh share their names, so the nearest of those is taken.
    """
    order = np.argsort(anchors["origin"], kind="stable")
    names = anchors["origin"][order]
    found = np.full(len(moved), -1)
    _nearest_namesakes(
        found, moved, anchors, order, np.searchsorted(names, moved["origin"]), shape[0] / 20
    )
    return found


@lean_kernel
def _nearest_namesakes(
    found: Array, moved: Array, anchors: Array, order: Array, starts: Array, reach: float
) -> None:
    """Fill `found`. Each one's namesakes begin at its `starts` in `order`. `reach` is pixels."""
    for index in range(len(moved)):
        own, nearest = moved[index], reach * reach
        for at in range(starts[index], len(order)):
            other = anchors[order[at]]
            if other.origin != own.origin:
                break
            apart = (other.x - own.x) ** 2 + (other.y - own.y) ** 2
            if apart < nearest:
                found[index], nearest = order[at], apart
