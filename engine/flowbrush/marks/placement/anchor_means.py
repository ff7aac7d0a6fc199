"""The mean of each anchor over a few frames, which the motion brings together.

A patch that is fitted to one frame's rest positions trembles, most of all on small and curved
things. The flow is far smoother, so the mean moves as that does.
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.kernels import Lane, in_lane, kernel, lean_kernel, parallel_kernel
from flowbrush.kernels.interpolation import nearest_index, smoothstep
from flowbrush.marks.placement.particle_record import LINE, PARTICLE, joined, stretched_angle
from flowbrush.motion.measuring import Motion

_SUNFLOWER = np.sqrt(np.arange(16)) * np.exp(2.4j * np.arange(16))
"""The first n of these places cover a disc of radius sqrt(n) evenly, from its centre out."""
_STEEPEST = 0.3
"""A change of the flow for each pixel. Beyond it lies another limb of the same object."""
_UNCHECKED = 0.3
"""The confidence in a flow that leads behind another object, or out of the picture."""
_MOST_STRAIN = 0.2
"""The share by which a mark stretches with its surface, before it slides."""
_ASTRAY = 0.25, 0.5
"""Squared, in a mark's radii: the distances between which a flow comes to count as wrong."""


class Sighting(NamedTuple):
    """One frame's anchors, in the frame of the mean."""

    anchors: Array
    traits: Floats
    """(n, count), where the count may be 0."""
    weights: Floats
    """(n,): how far each counts. At 0, its place is not known either."""

    def only(self, chosen: Array) -> "Sighting":
        """`chosen` is (n,) bool."""
        return Sighting(*(each.compress(chosen, axis=0) for each in self))


class _Fields(NamedTuple):
    flow: Floats
    confidence: Floats
    owners: Array
    later_owners: Array


def followed(
    anchors: Array, motion: Motion, owners: tuple[Array, Array], shape: Shape
) -> tuple[Array, Floats]:
    """Another frame's anchors moved and turned with their objects, and how surely, from 0 to 1.

    `owners` are the object ids on the motion grid, before and after the `motion`.
    """
    moved, weights = joined(anchors), np.empty(len(anchors), np.float32)
    _follow(moved, weights, _Fields(motion.forward, motion.forward_confidence, *owners), shape)
    return moved, weights


@parallel_kernel
def _follow(lane: Lane, anchors: Array, weights: Array, fields: _Fields, shape: Shape) -> None:
    """Move the `anchors` in place, and fill `weights`."""
    _follow_lane(lane, anchors, weights, fields, shape)


@lean_kernel
def _follow_lane(lane: Lane, anchors: Array, weights: Array, fields: _Fields, shape: Shape) -> None:
    """`_follow`, without the counting of references."""
    scale_x, scale_y = fields.owners.shape[1] / shape[1], fields.owners.shape[0] / shape[0]
    for index in in_lane(lane, len(anchors)):
        anchor = anchors[index]
        place = complex((anchor.x + 0.5) * scale_x - 0.5, (anchor.y + 0.5) * scale_y - 0.5)
        radius = max(anchor.spread * scale_y, 2.0)
        total, step, per_x, per_y = _affine_flow(fields, anchor.owner, place, radius)
        weights[index] = min(total, 1.0)
        anchor.x += step.real / scale_x
        anchor.y += step.imag / scale_y
        if anchor.origin < LINE:
            anchor.angle += math.atan2(per_x.imag - per_y.real, 2 + per_x.real + per_y.imag)
        else:
            along = math.cos(anchor.angle) * (1 + per_x) + math.sin(anchor.angle) * (1j + per_y)
            anchor.angle = math.atan2(along.imag, along.real)


@lean_kernel
def _affine_flow(
    fields: _Fields, owner: int, place: complex, radius: float
) -> tuple[float, complex, complex, complex]:
    """The least-squares flow of one object around a `place`, which may itself be hidden.

    Returns the sum of the weights, the flow at the place, and its slopes along x and y.
    """
    flow, confidence, owners, later_owners = fields
    rows, columns = owners.shape
    count = min(int(2 * radius), len(_SUNFLOWER))
    total = xx = xy = yy = 0.0
    centre = step = by_x = by_y = first = first_step = 0j
    for probe in range(count):
        at = place + _SUNFLOWER[probe] * (radius / math.sqrt(count))
        column, row = nearest_index(columns, at.real), nearest_index(rows, at.imag)
        if owners[row, column] != owner:
            continue
        at, moves = (
            complex(column, row) - place,
            complex(flow[row, column, 0], flow[row, column, 1]),
        )
        x, y, weight = round(column + moves.real), round(row + moves.imag), confidence[row, column]
        if not (0 <= x < columns and 0 <= y < rows and later_owners[y, x] == owner):
            weight = max(weight, _UNCHECKED)
        if total == 0:
            first, first_step = at, moves
        allowed = 1 + _STEEPEST**2 * _squared(at - first)
        weight *= max(1 - _squared(moves - first_step) / allowed, 0.0) / (1 + probe / 2)
        total, centre, step = total + weight, centre + weight * at, step + weight * moves
        xx, yy = xx + weight * at.real**2, yy + weight * at.imag**2
        xy += weight * at.real * at.imag
        by_x, by_y = by_x + weight * at.real * moves, by_y + weight * at.imag * moves
    per_total = 1 / max(total, 1e-30)
    centre, step = centre * per_total, step * per_total
    xx, yy = xx - total * centre.real**2 + 0.5, yy - total * centre.imag**2 + 0.5
    xy -= total * centre.real * centre.imag
    by_x, by_y = by_x - total * centre.real * step, by_y - total * centre.imag * step
    per_area = 1 / (xx * yy - xy * xy)
    per_x, per_y = (yy * by_x - xy * by_y) * per_area, (xx * by_y - xy * by_x) * per_area
    return total, step - per_x * centre.real - per_y * centre.imag, per_x, per_y


@kernel
def _squared(offset: complex) -> float:
    return offset.real * offset.real + offset.imag * offset.imag


def mean_anchors(sightings: list[Sighting], leeway: Floats, shape: Shape) -> tuple[Array, Floats]:
    """Every sighted anchor, with its weighted presences summed, and its mean traits.

    The sightings come nearest first, and no trait strays from its first by more than its `leeway`,
    which is (count,). An anchor has a row for each line along which it was laid.
    """
    anchors, traits, weights = zip(*sightings, strict=True)
    seen = Sighting(joined(*anchors), np.concatenate(traits), np.concatenate(weights))
    order = np.argsort(seen.anchors["key"], kind="stable")
    means = np.empty(len(order), PARTICLE), np.zeros_like(seen.traits)
    count = _average(*means, seen, order[seen.weights[order] > 0], leeway, shape[0] / 20)
    return means[0][:count], means[1][:count]


@lean_kernel
def _average(
    anchors: Array, traits: Array, seen: Sighting, order: Array, leeway: Array, reach: float
) -> int:
    """Fill the first `anchors` and `traits`, and return how many. The `order` is by key.

    Instances of one mesh share their keys, so only sightings within `reach` pixels are of one
    anchor. The order and the weights are used up.
    """
    count = begin = 0
    while begin < len(order):
        first, end = seen.anchors[order[begin]], begin + 1
        for at in range(begin + 1, len(order)):
            other = seen.anchors[order[at]]
            if other.key != first.key:
                break
            if _squared(complex(other.x - first.x, other.y - first.y)) < reach * reach:
                order[end], order[at], end = order[at], order[end], end + 1
        members, begin = order[begin:end], end
        place, stretch = _mean_pose(seen, members)
        for index in range(len(members)):
            if seen.weights[members[index]]:
                anchors[count] = seen.anchors[members[index]]
                anchor = anchors[count]
                _average_row(anchor, traits[count], seen, members[index:], leeway)
                anchor.x, anchor.y = place.real, place.imag
                anchor.dx, anchor.dy = stretch.real, stretch.imag
                if anchor.origin >= LINE:
                    anchor.angle = stretched_angle(anchor.angle, stretch)
                count += 1
    return count


@lean_kernel
def _mean_pose(seen: Sighting, members: Array) -> tuple[complex, complex]:
    """One anchor's place, and its stretch within the limit."""
    first = complex(seen.anchors[members[0]].x, seen.anchors[members[0]].y)
    total, shift, stretch = 1e-30, 0j, 0j
    for member in members:
        each = seen.anchors[member]
        apart = complex(each.x, each.y) - first
        # Where the flow is wrong, as in a bare sky, the rest positions know better.
        agreement = smoothstep(_squared(apart) / each.spread**2, _ASTRAY[1], _ASTRAY[0])
        weight = seen.weights[member] * each.presence * agreement
        total, shift = total + weight, shift + weight * apart
        stretch += weight * complex(each.dx, each.dy)
    limit = _MOST_STRAIN / max(abs(stretch), _MOST_STRAIN * total)
    return first + shift * (1 / total), stretch * limit


@lean_kernel
def _average_row(
    anchor: np.record, traits: Array, seen: Sighting, members: Array, leeway: Array
) -> None:
    """Set the presence, angle and `traits` of a copy of the first member, from all on its line."""
    total, turn = 1e-30, 0.0
    for member in members:
        each = seen.anchors[member]
        if each.origin == anchor.origin:
            weight, seen.weights[member] = seen.weights[member] * each.presence, 0
            total += weight
            turn += weight * ((each.angle - anchor.angle + math.pi) % math.tau - math.pi)
            for column in range(len(traits)):
                traits[column] += weight * seen.traits[member, column]
    anchor.presence, anchor.angle = total, anchor.angle + turn / total
    for column in range(len(traits)):
        own, most = seen.traits[members[0], column], leeway[column]
        traits[column] = min(max(traits[column] / total, own - most), own + most)
