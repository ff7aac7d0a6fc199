"""The Voronoi sites of the pieces: which last into a new frame, and where new ones are born.

A site's radius is its cell's weight. A cell never grows in or shrinks away, because a small cell
among large ones is a ring. It is left alone for as long as it can be, and then resized or replaced
at once. Borders snap to the outlines, so a site need not give way to a figure that passes.
"""

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.kernels import kernel
from flowbrush.marks.placement.particle_record import CROWDED, LIVING
from flowbrush.marks.placement.particles import (
    TimeStep,
    advect,
    inherit,
    sample,
    with_births,
)
from flowbrush.marks.placement.random_hash import white_noise
from flowbrush.media.filters import blur, resize, resize_nearest
from flowbrush.motion.warping import warp
from flowbrush.styles.cells.params import BorderedParams
from flowbrush.styles.cells.partitions.cells import RADIUS, TRAITS, growing_blocks
from flowbrush.styles.cells.partitions.edge_distance import EdgeFeatures, radii
from flowbrush.styles.cells.partitions.geometry.clearance import (
    particles_at,
    pitch_of,
    poisson_disc,
)
from flowbrush.styles.style import Marks

_ROOM_RATE, _MOST_RISE, _MOST_FALL = 0.4, 0.3, 0.04
"""The rate of the room's temporal filter, and the shares by which it may rise and fall in a frame.

It rises fast, so that a figure's wake gets large cells again, and falls slowly, so that cells
outlast a passing figure.
"""
_LEAST_WEIGHT = 0.6
"""A site's least radius, as a share of the smallest cell's."""
_TOO_SMALL, _TOO_LARGE = 1.33, 1.8
"""The factors by which a radius may differ from its room before it is set anew."""
_CROWDED_WITHIN, _APART, _GAP_BEYOND = 1.12, 1.3, 1.52
"""Distances between sites, in radii: under which one ends, in a still, and from which one is born.

The paper spaces them by 1, which makes cells half as wide as they are long.
"""
_SWALLOWED_WITHIN = 0.88
"""In a site's radius: a smaller one that comes so near would be a speck within its cell."""
_JITTER = 0.4
"""The share by which chance can raise a candidate's room, so that each seed cuts other pieces."""


def track_sites(
    marks: Marks, features: EdgeFeatures, timestep: TimeStep, params: BorderedParams
) -> Marks:
    """Carry the sites that still suit their places, and fill the gaps with full-grown ones.

    The marks are "room" (the filtered edge distance), "sites" (n particles) and their "traits".
    """
    smallest, largest = radii(params, features.unit)
    fresh = features.edge_distance
    filtered = _filtered_room(marks, fresh, timestep)
    sites = advect(marks.get("sites"), timestep, largest, "sites")
    traits = inherit(marks.get("traits"), sites, TRAITS)
    if timestep.moves or not np.array_equal(fresh, marks.get("room", ())):
        _refit(sites, traits[:, RADIUS], fresh, filtered, timestep.shape, smallest)
    living = sites["state"] == LIVING
    places = _births(sites[living], fresh, filtered, timestep, smallest)
    born = particles_at(places, fresh, timestep.shape, timestep.key("sites"))
    sites = with_births(sites[living], born, timestep)
    sites["presence"] = 1
    traits = np.pad(traits[living], ((0, len(born)), (0, 0)))
    traits[living.sum() :, RADIUS] = site_weights(born, fresh, timestep.shape, smallest)
    return {"room": filtered, "sites": sites, "traits": traits}


def site_weights(sites: Array, edge_distance: Floats, shape: Shape, smallest: float) -> Floats:
    """(n,) radii in the frame's pixels. More than the edge distance would push a cell over it."""
    return np.maximum(sample(edge_distance, sites, shape), _LEAST_WEIGHT * smallest)


def skeleton(edge_distance: Floats) -> Array:
    """Section 2.2 (2): a mask of the pixels with no higher one among their four neighbours."""
    highest = cv2.dilate(edge_distance, cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3)))
    return (edge_distance >= highest) & (edge_distance >= min(edge_distance.max(), 1e-3))


def _filtered_room(marks: Marks, fresh: Floats, timestep: TimeStep) -> Floats:
    """The previous frame's "room", moved along the flow and towards the `fresh` edge distance."""
    if not marks or timestep.motion is None:
        return fresh
    filtered = warp(marks["room"], timestep.motion.backward)
    change = (fresh - filtered) * np.float32(_ROOM_RATE)
    fall, rise = filtered * np.float32(-_MOST_FALL), (filtered + 1) * np.float32(_MOST_RISE)
    filtered += np.minimum(np.maximum(change, fall), rise)
    doubt = 1 - resize(timestep.motion.backward_confidence, shape_of(fresh))
    return filtered + (fresh - filtered) * doubt


def _refit(
    sites: Array, radius: Floats, fresh: Floats, filtered: Floats, shape: Shape, smallest: float
) -> None:
    """Set anew each `radius` that suits neither edge distance, and mark crowded sites, in place."""
    weights = np.array([site_weights(sites, each, shape, smallest) for each in (fresh, filtered)])
    low, high = weights.min(axis=0), weights.max(axis=0)
    # The slack is for the smallest cells, to which an edge's noise is a large share.
    slack = 0.1 * smallest
    misfit = (low > _TOO_SMALL * (radius + slack)) | (radius - slack > _TOO_LARGE * high)
    radius[misfit] = weights[0, misfit]

    claims = np.minimum(low, radius)
    apart = np.maximum(claims, smallest)
    limits = np.stack([_CROWDED_WITHIN * apart, _SWALLOWED_WITHIN * claims], axis=1)
    by_x = np.argsort(sites["x"], kind="stable")
    largest_first = np.argsort(-radius[by_x], kind="stable")
    _mark_crowded(sites, by_x, largest_first, limits.astype(np.float32))


@kernel
def _mark_crowded(sites: Array, by_x: Array, order: Array, limits: Array) -> None:
    """Let each living site in turn mark as CROWDED the later ones that are too near it.

    `by_x` sorts the sites from left to right, and `order` holds places in it. `limits` is (n, 2),
    in pixels: the least distance from a site at least as large, and from any site.
    """
    settled = np.zeros(len(sites), np.bool_)
    for place in order:
        index = by_x[place]
        site, settled[index] = sites[index], True
        if site.state != LIVING:
            continue
        for way in (-1, 1):
            for at in range(place + way, len(sites) if way > 0 else -1, way):
                other = by_x[at]
                dx, dy = sites[other].x - site.x, sites[other].y - site.y
                if abs(dx) > limits[index, 0]:
                    break
                within = max(min(limits[index, 0], limits[other, 0]), limits[index, 1])
                if dx * dx + dy * dy < within * within and not settled[other]:
                    sites[other].state = CROWDED


def _births(
    kept: Array, fresh: Floats, filtered: Floats, timestep: TimeStep, smallest: float
) -> Array:
    """The places of this frame's new sites, as flat indices of the edge distances' grid."""
    pitch, room = pitch_of(fresh, timestep.shape), np.maximum(fresh, filtered)
    growing = resize_nearest(growing_blocks(kept, timestep.shape).view(np.uint8), shape_of(room))
    lasting = timestep.gradual & (timestep.coherence_on(shape_of(room)) == 1) & (growing == 0)
    spacing = np.where(lasting, np.float32(_GAP_BEYOND), np.float32(_APART))
    apart = np.maximum(room, np.float32(smallest)) * spacing
    candidates = _widest_first(fresh, pitch[1], smallest, timestep.key("sites"))
    # The paper lets a site lie within a larger one's radius, where it becomes a speck.
    claims = room * np.float32(0.95)
    return poisson_disc(
        kept, sample(claims, kept, timestep.shape), candidates, apart, claims, pitch
    )


def _widest_first(edge_distance: Floats, pitch: float, smallest: float, key: int) -> Array:
    """Flat indices of the candidates: first the ridges, widest first, and then the empty areas.

    A site on a ridge is its own radius from an edge, so its border falls on that edge. The paper's
    skeleton has only the peaks, and would leave a wedge without sites.
    """
    bend = -cv2.Laplacian(blur(edge_distance, 1.2), cv2.CV_32F) / pitch
    # The rim of an empty area, where the distance is cut off, bends half as much as a ridge does.
    least_bend = np.where(edge_distance > 0.9 * edge_distance.max(), 0.2, 0.36)
    ridge = (bend > least_bend) & (edge_distance > 0.25 * smallest)
    places = np.flatnonzero(ridge | skeleton(edge_distance))
    jitter = white_noise(key, (1, len(places)))[0]
    priority = np.where(
        ridge.take(places), edge_distance.take(places) * (1 + _JITTER * jitter), -jitter
    )
    # A plain sort of these keys takes a fraction of the time of a stable `argsort`.
    bits = (-priority + np.float32(0)).astype(np.float32).view(np.int32).astype(np.int64)
    ordered = np.where(bits < 0, bits ^ 0x7FFFFFFF, bits)
    return np.sort(ordered << 32 | places) & 0xFFFFFFFF
