"""The mean of each anchor over a few frames, which the motion brings together.

A patch that is fitted to one frame's rest positions trembles, most of all on small and curved
things. The flow is far smoother, so the mean moves as that does.
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats, Shape, stable_order
from flowbrush.kernels import Lane, f32, in_lane, kernel, lean_kernel, parallel_kernel
from flowbrush.kernels.interpolation import smoothstep
from flowbrush.kernels.vectors import (
    WIDTH,
    Vector,
    any_of,
    floats,
    floor,
    gather,
    gather_two,
    integers,
    load,
    store,
    where,
)
from flowbrush.marks.placement.particle_record import LINE, PARTICLE, joined, stretched_angle
from flowbrush.marks.placement.rest_surface import plus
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
    planes = motion.forward, motion.forward_confidence, *owners
    _follow(moved, weights, _Fields(*map(np.ascontiguousarray, planes)), shape)
    return moved, weights


@parallel_kernel
def _follow(lane: Lane, anchors: Array, weights: Array, fields: _Fields, shape: Shape) -> None:
    """Move the `anchors` in place, and fill `weights`."""
    scratch = np.zeros((7, WIDTH), np.float32), np.zeros(WIDTH, np.int32)
    for block in in_lane(lane, (len(anchors) + WIDTH - 1) // WIDTH):
        part = slice(block * WIDTH, (block + 1) * WIDTH)
        _follow_block(anchors[part], weights[part], fields, shape, scratch)


@lean_kernel
def _follow_block(
    anchors: Array, weights: Array, fields: _Fields, shape: Shape, scratch: tuple[Array, Array]
) -> None:
    """`_follow` for up to `WIDTH` anchors. `scratch` takes their numbers to vectors and back."""
    numbers, owners = scratch
    scale_x, scale_y = fields.owners.shape[1] / shape[1], fields.owners.shape[0] / shape[0]
    count = len(anchors)
    for index in range(count):
        anchor = anchors[index]
        numbers[0, index] = (anchor.x + 0.5) * scale_x - 0.5
        numbers[1, index] = (anchor.y + 0.5) * scale_y - 0.5
        numbers[2, index], owners[index] = max(anchor.spread * scale_y, 2.0), anchor.owner
    x, y, radius = (
        load(numbers[0], 0, count),
        load(numbers[1], 0, count),
        load(numbers[2], 0, count),
    )
    fit = _affine_flow(fields, load(owners, 0, count), x, y, radius)
    store(weights, 0, count, min(fit[0], 1))
    for term in range(1, len(fit)):
        store(numbers[term], 0, WIDTH, fit[term])
    for index in range(count):
        anchor, own = anchors[index], numbers[:, index]
        per_x, per_y = complex(own[2], own[5]), complex(own[3], own[6])
        anchor.x += own[1] / scale_x
        anchor.y += own[4] / scale_y
        if anchor.origin < LINE:
            anchor.angle += math.atan2(per_x.imag - per_y.real, f32(2) + per_x.real + per_y.imag)
        else:
            along = math.cos(anchor.angle) * (1 + per_x) + math.sin(anchor.angle) * (1j + per_y)
            anchor.angle = math.atan2(along.imag, along.real)


@lean_kernel
def _affine_flow(
    fields: _Fields, owner: Vector, x: Vector, y: Vector, radius: Vector
) -> tuple[Vector, ...]:
    """The least-squares flow of one object around each place, which may itself be hidden.

    Returns the sum of the weights, and for the flow's x and then its y, the value at the place and
    the slopes along x and y.
    """
    flow, confidence, owners, later_owners = fields
    rows, columns = owners.shape
    count = max(min(floor(2 * radius), len(_SUNFLOWER)), 1)
    pitch, zero = radius / math.sqrt(count), floats(0)
    total = xx = xy = yy = zero
    first_x = first_y = first_u = first_v = sum_x = sum_y = zero
    by_u = by_v = zero, zero, zero
    for probe in range(len(_SUNFLOWER)):
        if not any_of(count > probe):
            break
        column = min(max(floor(x + _SUNFLOWER[probe].real * pitch + 0.5), 0), columns - 1)
        row = min(max(floor(y + _SUNFLOWER[probe].imag * pitch + 0.5), 0), rows - 1)
        at, dx, dy = integers(row) * columns + integers(column), column - x, row - y
        (u, v), weight = gather_two(flow, 2 * at), gather(confidence, at)
        to_x, to_y = column + u + 0.5, row + v + 0.5
        stays = (to_x >= 0) & (to_x < columns) & (to_y >= 0) & (to_y < rows)
        later = integers(where(stays, to_y, 0)) * columns + integers(where(stays, to_x, 0))
        stays &= gather(later_owners, later) == owner
        weight = where(stays, weight, max(weight, _UNCHECKED))
        is_first = total == 0
        first_x, first_y = where(is_first, dx, first_x), where(is_first, dy, first_y)
        first_u, first_v = where(is_first, u, first_u), where(is_first, v, first_v)
        allowed = 1 + _STEEPEST**2 * _sum_of_squares(dx - first_x, dy - first_y)
        weight *= max(1 - _sum_of_squares(u - first_u, v - first_v) / allowed, 0) / (1 + probe / 2)
        weight = where((count > probe) & (gather(owners, at) == owner), weight, 0)
        total, sum_x, sum_y = total + weight, sum_x + weight * dx, sum_y + weight * dy
        xx, xy, yy = xx + weight * dx * dx, xy + weight * dx * dy, yy + weight * dy * dy
        terms = weight, weight * dx, weight * dy
        by_u, by_v = plus(by_u, terms, u), plus(by_v, terms, v)
    per_total = 1 / max(total, 1e-30)
    mean_x, mean_y = sum_x * per_total, sum_y * per_total
    spread = xx - sum_x * mean_x + 0.5, xy - sum_x * mean_y, yy - sum_y * mean_y + 0.5
    centre = per_total, mean_x, mean_y
    return (total, *_plane(by_u, centre, spread), *_plane(by_v, centre, spread))


@lean_kernel
def _plane(
    sums: tuple[Vector, ...], centre: tuple[Vector, ...], spread: tuple[Vector, ...]
) -> tuple[Vector, Vector, Vector]:
    """A fit's value at 0 and its slopes, from the weighted `sums` of the values times 1, x and y.

    `centre` is 1 over the weights' sum and the mean place, and `spread` its moments xx, xy and yy.
    """
    (per_total, mean_x, mean_y), (xx, xy, yy) = centre, spread
    by_x, by_y = sums[1] - mean_x * sums[0], sums[2] - mean_y * sums[0]
    per_area = 1 / (xx * yy - xy * xy)
    per_x, per_y = (yy * by_x - xy * by_y) * per_area, (xx * by_y - xy * by_x) * per_area
    return sums[0] * per_total - per_x * mean_x - per_y * mean_y, per_x, per_y


@lean_kernel
def _sum_of_squares(x: Vector, y: Vector) -> Vector:
    return x * x + y * y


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
    order = stable_order(seen.anchors["key"])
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
