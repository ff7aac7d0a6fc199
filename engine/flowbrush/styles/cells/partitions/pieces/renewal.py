"""Which Voronoi sites last into a new frame, and what their successors take over from the rest.

A cell never grows in or shrinks away, because a small site among large ones is a ring. It is left
untouched for as long as it can be, and is then resized or replaced at once. Borders snap to the
outlines, so a site need not give way to a figure that passes.
"""

from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.kernels import kernel
from flowbrush.marks.placement.particle_record import CROWDED, LIVING, LOST
from flowbrush.marks.placement.particles import TimeStep, advect, inherit, owner_map, sample
from flowbrush.media.filters import resize
from flowbrush.motion.warping import warp
from flowbrush.styles.cells.partitions.cells import COLOUR, RADIUS, RETIRED, TRAITS
from flowbrush.styles.cells.partitions.edge_distance import EdgeFeatures
from flowbrush.styles.cells.partitions.pieces.strain import (
    STRAINS,
    affine_motion,
    deform,
    moved_anchors,
)
from flowbrush.styles.style import Marks

LEAST_WEIGHT = 0.6
"""A site's least radius, as a share of the smallest cell's."""
_ROOM_RATE, _MOST_RISE, _MOST_FALL = 0.4, 0.3, 0.04
"""How far the filtered distance goes in a frame: of the way, and at most these shares of itself.

It rises fast, so that a wake heals, and falls slowly, so that cells outlast a passing figure.
"""
_ARM, _SHORTEST_ARM = 1.2, 30
"""Over which a cell's motion is fitted: in its radius, and in pixels of a 1080-high picture."""
# Changes of a colour channel, 0..1: under a site that has been hidden, and to an unlike cell.
_HIDDEN_CHANGE, _UNLIKE = 0.1, 0.25
_DEADBAND, _TOO_LARGE = 1.33, 1.8
"""The factors by which a radius may be too small, and too large, before it is set anew."""
# In a site's radius: from one of its own size, from a larger one, and beyond the picture.
_CROWDED_WITHIN, _SWALLOWED_WITHIN, _MOST_OUTSIDE = 1.12, 0.88, 0.3


class Room(NamedTuple):
    """The radius that a cell may have at each place: its edge distance, within the sizes set.

    Both are (rows, columns), in the frame's pixels. Edges come and go, so a site has to suit only
    one of them.
    """

    fresh: Floats
    """This frame's edge distance, in the frame's pixels."""
    filtered: Floats
    """The same, filtered along the motion."""


class Sites(NamedTuple):
    """The marks of n sites, under their own names."""

    sites: Array
    traits: Floats
    strains: Floats

    def where(self, chosen: Array) -> "Sites":
        """A copy of those at an (n,) mask, or at indices."""
        return Sites(*(each[chosen] for each in self))


def carry_room(marks: Marks, fresh: Floats, timestep: TimeStep) -> Room:
    """The room in this frame, from the previous frame's "room"."""
    if not marks or timestep.motion is None:
        return Room(fresh, fresh)
    filtered = warp(marks["room"], timestep.motion.backward)
    change = (fresh - filtered) * np.float32(_ROOM_RATE)
    fall, rise = filtered * np.float32(-_MOST_FALL), (filtered + 1) * np.float32(_MOST_RISE)
    filtered += np.minimum(np.maximum(change, fall), rise)
    doubt = 1 - resize(timestep.motion.backward_confidence, shape_of(fresh))
    filtered += (fresh - filtered) * doubt
    return Room(fresh, filtered)


def carry_sites(marks: Marks, features: EdgeFeatures, timestep: TimeStep, largest: float) -> Sites:
    """Move and deform each cell with the flow under all of it. Hidden sites are marked LOST."""
    sites = advect(marks.get("sites"), timestep, largest, "sites")
    traits = inherit(marks.get("traits"), sites, TRAITS)
    strains = inherit(marks.get("strains"), sites, STRAINS)
    if timestep.motion is None or not len(sites):
        return Sites(sites, traits, strains)
    before = marks["sites"][sites["origin"]]
    arms = np.maximum(_ARM * traits[:, RADIUS], _SHORTEST_ARM * features.unit + 1)
    step, turn, shear = affine_motion(before, arms, timestep.motion, timestep.shape)
    rotation, growth = deform(strains, turn, shear)
    sites["x"], sites["y"] = before["x"] + step.real, before["y"] + step.imag
    sites["angle"] = before["angle"] + rotation
    traits[:, RADIUS] = np.minimum(traits[:, RADIUS] * growth, largest)

    # Flow is often doubted on a plain surface. While the colour stays, a guess beats a new cell.
    change = np.abs(sample(features.colours, sites, timestep.shape) - traits[:, COLOUR:])
    hidden = (sites["state"] == LOST) & (change.max(axis=1) > _HIDDEN_CHANGE)
    hidden |= sample(owner_map(timestep.object_id), sites, timestep.shape) != sites["owner"]
    for axis, size in zip("yx", timestep.shape, strict=True):
        hidden |= np.abs(sites[axis] + 0.5 - size / 2) > size / 2 + _MOST_OUTSIDE * arms
    sites["state"] = np.where(hidden, LOST, LIVING)
    return Sites(sites, traits, strains)


def refit(carried: Sites, values: Floats, room: Room, shape: Shape, smallest: float) -> None:
    """Resize the sites that no longer suit their room, and mark those that must end, in place.

    Sites crowd each other only if their (n, 4) `values` of the guide are alike.
    """
    sites, traits, _ = carried
    distances = np.array([sample(each, sites, shape) for each in (room.fresh, room.filtered)])
    weights = np.maximum(distances, LEAST_WEIGHT * smallest)
    fresh, low, high = weights[0], weights.min(axis=0), weights.max(axis=0)
    radius, retired = traits[:, RADIUS], traits[:, RETIRED] > 0
    # The slack is for the smallest cells, to which an edge's noise is a large share.
    slack = 0.1 * smallest
    misfit = low / (radius + slack) > _DEADBAND
    misfit |= (radius - slack) / high > np.where(retired, _DEADBAND, _TOO_LARGE)
    radius[misfit] = fresh[misfit]
    sites["state"][misfit & retired] = LOST

    claims = np.where(misfit, fresh, np.minimum(low, radius))
    # On a shrinking surface deaths come sooner, or cells would dwindle in a zoom.
    apart = np.maximum(claims, smallest) * (1 - 0.7 * np.minimum(sites["spread"], 0))
    # The larger site wins, and among equals the older one, and the one whose flow was trusted.
    rank = radius * sites["presence"] ** 3 * (1 - 0.2 / (1 + sites["age"])) * ~retired
    by_x = np.argsort(sites["x"], kind="stable")
    order = np.argsort(by_x)[np.argsort(-rank, kind="stable")]
    limits = np.stack([_CROWDED_WITHIN * apart, _SWALLOWED_WITHIN * claims], axis=1)
    _mark_crowded(sites, by_x, order, limits.astype(np.float32), values)


@kernel
def _mark_crowded(sites: Array, by_x: Array, order: Array, limits: Array, values: Array) -> None:
    """Let each living site in turn mark as CROWDED the later, like ones that are too near it.

    `by_x` sorts the sites from left to right, and `order` holds places in it. `limits` is (n, 2),
    in pixels: the least distance from a site at least as large, and from any site.
    """
    settled = np.zeros(len(sites), np.bool_)
    for place in order:
        index = by_x[place]
        site, settled[index] = sites[index], True
        for way in range(-1, 2 if site.state == LIVING else -1, 2):
            for at in range(place + way, len(sites) if way > 0 else -1, way):
                other = by_x[at]
                dx, dy = sites[other].x - site.x, sites[other].y - site.y
                if abs(dx) > limits[index, 0]:
                    break
                within = max(min(limits[index, 0], limits[other, 0]), limits[index, 1])
                if dx * dx + dy * dy < within * within and not settled[other]:
                    unlike = 0.0
                    for plane in range(4):
                        unlike += (values[index, plane] - values[other, plane]) ** 2
                    if unlike < _UNLIKE**2:
                        sites[other].state = CROWDED


def take_over(now: Sites, ended: Sites) -> None:
    """Give each newborn the tint and texture of a like cell that has just ended there, in place.

    Then only the borders change, and the glass or cloth between them stays on the surface.
    """
    heirs = np.flatnonzero((now.sites["age"] == 0) & (now.traits[:, RETIRED] == 0))
    found = _predecessors(now.sites[heirs], now.traits[heirs], ended.sites, ended.traits)
    heirs, old = heirs[found >= 0], ended.where(found[found >= 0])
    dx, dy = (now.sites[axis][heirs] - old.sites[axis] for axis in "xy")
    now.strains[heirs] = moved_anchors(old.strains, old.sites["angle"], dx + 1j * dy)
    for name in ("key", "angle"):
        now.sites[name][heirs] = old.sites[name]


@kernel
def _predecessors(born: Array, traits: Array, ended: Array, ended_traits: Array) -> Array:
    """For each of `born`, the index in `ended` of the nearest in place and colour, or -1."""
    found, free = np.full(len(born), -1), np.ones(len(ended), np.bool_)
    for index in range(len(born)):
        site, least = born[index], 1.0
        for other in range(len(ended)):
            apart = (site.x - ended[other].x) ** 2 + (site.y - ended[other].y) ** 2
            cost = apart / (traits[index, RADIUS] + ended_traits[other, RADIUS]) ** 2
            if cost < least and free[other] and site.owner == ended[other].owner:
                for channel in range(COLOUR, COLOUR + 3):
                    cost += ((traits[index, channel] - ended_traits[other, channel]) / _UNLIKE) ** 2
                if cost < least:
                    found[index], least = other, cost
        if found[index] >= 0:
            free[found[index]] = False
    return found
