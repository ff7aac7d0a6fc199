"""What stands in for a history when marks are anchored: their mean over a few frames.

Each frame of the window has been tracked alone. Anchors are known by their type, and are brought
together by their keys. Any other array is a plane, and is brought along by the motion.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.marks.fields.temporal import energy_of, with_energy
from flowbrush.marks.placement.anchor_means import Sighting, followed, mean_anchors
from flowbrush.marks.placement.deformation import mesh_name, stretched
from flowbrush.marks.placement.particle_record import LOOSE, PARTICLE, joined
from flowbrush.marks.placement.particles import TimeStep, owner_map, sample, traits_name
from flowbrush.media.filters import resize, resize_nearest
from flowbrush.motion.measuring import Motion
from flowbrush.motion.warping import (
    compose_flows,
    magnitude,
    warp,
    warp_bicubic_planar,
)

_LEEWAY = 0.1
"""How far an amount, of 0..1, may stray from the frame's own."""
_LEAST_SEEN = 0.6
"""The share of the window that counts against an anchor, even if its place was hidden there."""
_STILL = 0.25
"""In pixels of the motion grid, over the window."""
_STAND_IN = 0.03
"""The weight of a loose anchor out of its turn: it shows only in the gaps between the others."""


class Nearby(NamedTuple):
    """Another frame of the window."""

    marks: dict[str, Array]
    timestep: TimeStep
    motion: Motion
    """From it into the window's own frame."""


def leeway_name(name: str) -> str:
    """Among anchored marks: (count,), how far each trait of `name` may stray from a frame's own."""
    return f"{name} leeway"


def as_pattern(name: str, pattern: Floats, sigma: float) -> dict[str, Array]:
    """Anchored marks for a plane with mean 0, which is to keep its contrast over `sigma` pixels."""
    energy = energy_of(pattern, sigma)
    return {name: pattern, f"{name} energy": energy, f"{name} sigma": np.array(sigma)}


def followed_by(first: Motion, second: Motion) -> Motion:
    """The motion over two steps. What the first has hidden goes on as it began."""
    onward = compose_flows(first.forward, second.forward)
    np.copyto(onward, 2 * first.forward, where=first.forward_confidence[..., None] == 0)
    return Motion(
        compose_flows(second.backward, first.backward),
        onward,
        second.backward_confidence * warp(first.backward_confidence, second.backward),
        first.forward_confidence * warp(second.forward_confidence, first.forward),
    )


def window_mean(
    own: dict[str, Array], timestep: TimeStep, others: Sequence[Nearby] = ()
) -> dict[str, Array]:
    """A frame's marks, ready to paint, from its `own` and the `others`, nearest first."""
    mean: dict[str, Array] = {}
    for name in [name for name in own if own[name].dtype == PARTICLE]:
        alike = [each for each in others if name in each.marks]
        anchors, traits = _mean_anchors(name, own, timestep, alike)
        mean |= {name: renewed(anchors, timestep), traits_name(name): traits}
        if mesh_name(name) in own:
            mean[mesh_name(name)] = stretched(anchors)
    planes = [name for name in own if name not in mean and own[name].ndim > 1]
    if not others:
        return own | mean
    for grid in dict.fromkeys(shape_of(own[name]) for name in planes):
        on_grid = {name: own[name] for name in planes if shape_of(own[name]) == grid}
        mean |= _mean_planes(on_grid, grid, timestep, others)
    for name in planes:
        if f"{name} sigma" in own:
            mean[name] = with_energy(
                mean[name], mean[f"{name} energy"], float(own[f"{name} sigma"])
            )
        elif own[name].shape[2:] != (2,) and not name.endswith(" energy"):
            # As in `steady_amount`, what has gone leaves no ghost. Directions have a sign.
            most = np.minimum(own[name], np.float32(_LEEWAY))
            np.clip(mean[name], own[name] - most, own[name] + most, out=mean[name])
    return mean


def _mean_planes(
    own: dict[str, Floats], grid: Shape, timestep: TimeStep, others: Sequence[Nearby]
) -> dict[str, Floats]:
    """Of planes on one `grid`, with or without channels. Each frame counts where it saw a place."""
    totals = {name: plane.copy() for name, plane in own.items()}
    counts = {name: np.ones(grid, np.float32) for name in own}
    for marks, _, motion in others:
        seen = resize(motion.backward_confidence, grid) * timestep.coherence_on(grid)
        scales = np.divide(grid, shape_of(motion.backward), dtype=np.float32)[::-1]
        flow = [resize(motion.backward[..., axis] * scales[axis], grid) for axis in range(2)]
        for name, total in totals.items():
            if name not in marks or marks[name].shape != total.shape:
                continue
            if total.ndim == 2:
                moved = warp_bicubic_planar(marks[name], flow)
                total += np.multiply(moved, seen, out=moved)
            else:
                total += warp(marks[name], motion.backward) * seen[..., None]
            counts[name] += seen
    for name, total in totals.items():
        total /= counts[name] if total.ndim == 2 else counts[name][..., None]
    return totals


def _mean_anchors(
    name: str, own: dict[str, Array], timestep: TimeStep, others: list[Nearby]
) -> tuple[Array, Floats]:
    """Every anchor of the window, in the order of the keys, and its (n, count) traits."""

    def traits_in(marks: dict[str, Array]) -> Floats:
        return marks.get(traits_name(name), np.empty((len(marks[name]), 0), np.float32))

    shape, leeway = timestep.shape, own.get(leeway_name(name), np.empty(0, np.float32))
    sightings = [Sighting(own[name], traits_in(own), np.ones(len(own[name]), np.float32))]
    for marks, earlier, motion in others:
        grid = shape_of(motion.forward)
        before, after = (resize_nearest(owner_map(t.object_id), grid) for t in (earlier, timestep))
        moved, weights = followed(marks[name], motion, (before, after), shape)
        sightings.append(Sighting(moved, traits_in(marks), weights))
    sightings, travellers = _without_travellers(sightings, timestep, others)
    anchors, traits = mean_anchors(sightings, leeway, shape)
    anchors["presence"] /= _chances(anchors, timestep, others)
    if travellers:
        means = [(anchors, traits), *(mean_anchors([each], leeway, shape) for each in travellers)]
        anchors, traits = joined(*(m[0] for m in means)), np.concatenate([m[1] for m in means])
        order = np.argsort(anchors["key"], kind="stable")
        anchors, traits = anchors.take(order), traits[order]
    np.minimum(anchors["presence"], 1, out=anchors["presence"])
    return anchors, traits


def _chances(anchors: Array, timestep: TimeStep, others: list[Nearby]) -> Floats:
    """(n,): how many frames could have seen each anchor."""
    shape, x, y = timestep.shape, anchors["x"], anchors["y"]
    is_seen = sample(owner_map(timestep.object_id), anchors, shape) == anchors["owner"]
    is_seen &= (x >= 0) & (x < shape[1]) & (y >= 0) & (y < shape[0])
    count = 1 + sum(sample(each.motion.backward_confidence, anchors, shape) for each in others)
    return np.maximum(count * is_seen, np.float32(max(_LEAST_SEEN * (1 + len(others)), 1)))


def _without_travellers(
    sightings: list[Sighting], timestep: TimeStep, others: list[Nearby]
) -> tuple[list[Sighting], list[Sighting]]:
    """Set apart the loose anchors whose surface moves, since no two frames agree on their places.

    Each is taken from one frame of the window, in turn. So it follows the motion for as many frames
    as the window has, and then starts again from its place on the screen.
    """
    if not others or not (sightings[0].anchors["origin"] & LOOSE).any():
        return sightings, []
    shape, life = timestep.shape, len(sightings)
    speed = np.maximum.reduce(
        [magnitude(each.motion.backward) * each.motion.backward_confidence for each in others]
    )
    numbers = [timestep.number, *(each.timestep.number for each in others)]
    staying, travellers = [], []
    for number, sighting in zip(numbers, sightings, strict=True):
        is_loose = sighting.anchors["origin"] & LOOSE > 0
        travels = is_loose & (sample(speed, sighting.anchors, shape) > _STILL)
        staying.append(sighting.only(~travels))
        anchors, traits, weights = sighting.only(travels)
        turns = anchors["key"] % life
        shares = (turns == number % life).astype(np.float32)
        if number == timestep.number:
            # What a frame did not see, it has no anchors for.
            for each in others:
                unseen = 1 - sample(each.motion.backward_confidence, anchors, shape)
                shares += unseen * (turns == each.timestep.number % life)
            np.maximum(shares, _STAND_IN, out=shares)
        travellers.append(Sighting(anchors, traits, weights * shares))
    return staying, travellers


def renewed(anchors: Array, timestep: TimeStep) -> Array:
    """Below coherence 1, each anchor gets a new key, and so a new mark, every few drawings."""
    if timestep.coherence < 1 or timestep.coherence_mask is not None:
        rates = 1 - timestep.coherence_under(anchors)
        lives = np.floor(timestep.drawing * rates + anchors["key"] % 1021 / 1021).astype(np.int64)
        anchors["key"] += lives.astype(np.uint32) * np.uint32(0x632BE5AB)
    return anchors
