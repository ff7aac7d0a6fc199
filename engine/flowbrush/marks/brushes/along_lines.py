"""Lay stamps along lines that are traced afresh in every frame.

A length along such a line would slide as its ends move. So the stamps hang on particles: each lies
along its particle's axis, and is bent onto the lines that pass nearby in about that direction.
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import f32, kernel, lean_kernel
from flowbrush.kernels.interpolation import bilinear, ramp
from flowbrush.marks.brushes.stamps import Stamps, reduced, stamp_for
from flowbrush.marks.lines.curves import Curves
from flowbrush.marks.placement.deformation import (
    OFFSET_X,
    OFFSET_Y,
    WEIGHT,
    MeshShape,
    read_mesh_row,
)
from flowbrush.marks.placement.random_hash import hash_uniform

STAMP_MESH = MeshShape(reach=2.0, nodes=7)
"""A stamp is as long as the mesh is wide."""
_SOLID = 0.9
"""From this share of a stroke's thickest paint on, ink is black."""
_BOLDER, _WIDEST = 1.2, 2.4
_FILTER = f32(0.85)
"""Half the width of a pixel's box filter."""
_HELD = 4
"""So many stamps may share a point. Mostly one has nearly all of it."""
_FAINTEST = f32(0.02)
"""A stamp with a weaker claim on a point gives way to a plain cross-section."""
_UNSEEN = f32(0.01)
_ANGLE_STREAM, _RANK_STREAM = 0, 1
# What a point holds of each of its stamps.
_STAMP, _U, _SLOPE, _SHARE = range(4)


class Hung(NamedTuple):
    """The stamps on some lines."""

    sums: Floats
    """(count, rows, columns): the ink from a stamp's upper side, which is 1 if it is all black."""
    holds: Floats
    """(n, _HELD, 4): a stamp's index, its column, the columns to a pixel, and its share."""


NOT_HUNG = Hung(np.empty((0, 0, 0), np.float32), np.empty((0, _HELD, 4), np.float32))


def widening(stamps: Stamps) -> float:
    """By how much a stamped line must be wider to look as heavy as a solid one."""
    return min(_BOLDER * _SOLID / float(stamps.paint.mean()), _WIDEST)


def hung(
    stamps: Stamps,
    curves: Curves,
    owners: Array | None,
    particles: Array,
    meshes: Floats,
    size: tuple[float, float],
) -> Hung:
    """`curves` lie on the lines' own surfaces, whose object ids are the (n,) `owners`.

    `size` is the particles' spacing and the lines' greatest width, in pixels.
    """
    reach = STAMP_MESH.reach * size[0]
    ink = ramp(reduced(stamps.paint, 1.4 * reach, 2 * size[1]), 0, _SOLID)
    sums = np.cumsum(ink[:, :-1], axis=1) / np.float32(ink.shape[1] - 2)
    # Those that could reach a point are then found by bisection.
    order = np.argsort(particles["y"], kind="stable")
    ranges = np.searchsorted(particles["y"][order], curves.points[:, 1:] + (-reach, reach))
    places = np.hstack([curves.points, curves.smoothed(curves.tangents, 3)]).astype(np.float32)
    holds = np.zeros((len(places), _HELD, 4), np.float32)
    owners = np.empty(0, np.int32) if owners is None else owners
    _claim(holds, places, owners, (particles, meshes), (order, ranges), f32(reach), sums.shape)
    return Hung(sums, holds)


@kernel
def _claim(
    holds: Array,
    places: Array,
    owners: Array,
    carriers: tuple[Array, Array],
    near: tuple[Array, Array],
    reach: float,
    shape: tuple[int, ...],
) -> None:
    """Give each of `places`, a point and its tangent, the stamps with the strongest claims."""
    (order, ranges), bent, columns = near, np.zeros((3, 1), np.float32), f32(shape[2] - 1)
    (particles, meshes), bent[WEIGHT] = carriers, 1
    for point in range(len(places)):
        own, left_out = holds[point], f32(0)
        for index in order[ranges[point, 0] : ranges[point, 1]]:
            particle = particles[index]
            dx, dy = places[point, 0] - particle.x, places[point, 1] - particle.y
            inside = f32(1) - (dx * dx + dy * dy) / (reach * reach)
            if inside <= 0 or (len(owners) and owners[point] != particle.owner):
                continue
            if len(meshes):
                read_mesh_row(bent, meshes[index], f32(1) / reach, dx, dy, 1)
            angle = particle.angle + f32(math.tau) * hash_uniform(particle.key, _ANGLE_STREAM)
            cos, sin = math.cos(angle), math.sin(angle)
            aligned = cos * places[point, 2] + sin * places[point, 3]
            # Some outrank their neighbours, and so show from end to end.
            rank = f32(0.3) + hash_uniform(particle.key, _RANK_STREAM)
            held = bent[WEIGHT, 0] * aligned * rank
            claim = particle.presence * min(f32(2.5) * inside, f32(1)) * held * held
            weakest = np.argmin(own[:, _SHARE])
            left_out = max(left_out, min(claim, own[weakest, _SHARE]))
            if claim > own[weakest, _SHARE]:
                u = (cos * (dx + bent[OFFSET_X, 0]) + sin * (dy + bent[OFFSET_Y, 0])) / reach
                hold = own[weakest]
                hold[_STAMP], hold[_SHARE] = stamp_for(particle.key, shape[0]), claim
                hold[_U], hold[_SLOPE] = (u + 1) / 2 * columns, aligned / reach / 2 * columns
        # A stamp has no share left when another takes its place, so nothing jumps.
        total = _FAINTEST**4
        for hold in own:
            hold[_SHARE] = max(hold[_SHARE] - left_out, f32(0)) ** 4
            total += hold[_SHARE]
        for hold in own:
            hold[_SHARE] /= total


@lean_kernel
def stamped(sums: Array, hold: Array, along: float, aside: float, radius: float) -> float:
    """The coverage `along` the line and `aside` of it, in pixels, from a point with this `hold`."""
    covered, rest = f32(0), f32(1)
    for which in range(_HELD):
        share, slope = hold[which, _SHARE], hold[which, _SLOPE]
        if share > _UNSEEN:
            u, v = hold[which, _U] + slope * along, aside if slope > 0 else -aside
            covered += share * _ink(sums[int(hold[which, _STAMP])], u, v, radius)
            rest -= share
    if rest > _UNSEEN:
        # A thing may be too small for a particle. One cross-section, drawn out, cannot slide.
        covered += rest * _ink(sums[0], f32(sums.shape[2] / 2), abs(aside), radius)
    return covered


@lean_kernel
def _ink(sums: Array, column: float, aside: float, radius: float) -> float:
    """The mean over a pixel's width of one stamp, whose rows are spread over twice the `radius`."""
    per_pixel, middle = f32(len(sums) - 1) / (f32(2) * radius + f32(1e-6)), radius + aside
    ink = bilinear(sums, column, (middle + _FILTER) * per_pixel)
    return (ink - bilinear(sums, column, (middle - _FILTER) * per_pixel)) * radius / _FILTER
