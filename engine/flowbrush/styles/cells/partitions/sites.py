"""Section 2.2 (2) and (3): sites on the skeleton between the edges, kept through the shot."""

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.interpolation import ramp
from flowbrush.kernels import kernel
from flowbrush.marks.directions import temporal_filter
from flowbrush.marks.particle_record import CROWDED, LIVING, LOST
from flowbrush.marks.particles import TimeStep, advect, inherit, sample, with_births, without_motion
from flowbrush.marks.random_hash import shuffled, white_noise
from flowbrush.media.filters import blur, reduced_shape, resize, resize_nearest
from flowbrush.motion.measuring import Motion
from flowbrush.motion.warping import magnitude
from flowbrush.styles.cells.params import BorderedParams
from flowbrush.styles.cells.partitions.apollonius import apollonius
from flowbrush.styles.cells.partitions.cells import RADIUS, RETIRED, SHOWN, TRAITS, take_colours
from flowbrush.styles.cells.partitions.clearance import born_at, pitch_of, put_down
from flowbrush.styles.cells.partitions.edges import Survey, radii
from flowbrush.styles.style import Marks

# In a site's radius. The paper's distance is 1, which makes cells half as wide as they are long.
_APART, _GAP_BEYOND, _CROWDED_WITHIN = 1.3, 1.85, 1.0
_BIRTH_RATE = 0.032
"""The share of the picture that may get new cells in one frame."""


def track_sites(marks: Marks, survey: Survey, timestep: TimeStep, params: BorderedParams) -> Marks:
    kept: Marks = {}
    if params.published:
        kept, timestep = without_motion(marks, timestep)
    smallest, largest = radii(params, survey.unit)
    room = temporal_filter(marks.get("room"), survey.room, timestep.motion, rate=0.25)
    sliding = np.ones_like(room)
    if timestep.motion:
        sliding = _sliding(timestep.motion, largest / timestep.shape[0], room)
        room = room + (survey.room - room) * sliding
    # Births are held back, except where a silhouette needs new cells on its other side at once.
    reluctance = (1 - sliding) * np.float32(timestep.gradual)
    boiling = np.broadcast_to(timestep.coherence_on(shape_of(room)), room.shape) < 1
    reluctance[boiling] = 0
    pitch = pitch_of(room, timestep.shape)
    wanted = np.maximum(room, np.float32(smallest))

    carried = advect(marks.get("sites"), timestep, 1.5 * largest, "sites")
    _mark_crowded(carried, sample(wanted, carried, timestep.shape))
    apart = 1.0 if params.published else _APART + (_GAP_BEYOND - _APART) * reluctance
    if params.published:
        candidates = shuffled(np.flatnonzero(skeleton(room)), timestep.key("sites"))
    else:
        candidates = _widest_first(room, pitch[1], smallest, timestep.key("sites"))
    # The paper lets a site lie within a larger one's radius, where it becomes a speck.
    claims = room * (0 if params.published else 0.95 + 0.25 * reluctance)
    places = _poisson_disc(
        carried, sample(claims, carried, timestep.shape), candidates, wanted * apart, claims, pitch
    )
    if timestep.motion and timestep.gradual:
        # A zoom opens all gaps at once. Filling a few in each frame keeps that from showing.
        new_ground = 1 - float(timestep.motion.backward_confidence.mean())
        areas = np.square(wanted.take(places)) * ~boiling.take(places)
        allowed = np.square(sample(wanted, carried, timestep.shape)).sum() * (
            _BIRTH_RATE + 3 * new_ground
        )
        places = places[(np.cumsum(areas) - areas <= allowed) | (areas == 0)]
    sites = with_births(
        carried, born_at(places, room, timestep.shape, timestep.key("sites")), timestep
    )

    traits = inherit(marks.get("traits"), sites, TRAITS)
    # A weight above the distance to the edge would push the cell over it.
    _ease_radii(traits, sites, np.maximum(sample(room, sites, timestep.shape), 0.6 * smallest))
    if not params.published:
        _retire_specks(traits, sites, timestep, 0.5 * params.border_width * survey.unit, smallest)
    shown = np.maximum(traits[:, SHOWN] - 0.2, 0) * (sites["age"] > 0)
    traits[:, SHOWN] = np.where(traits[:, RETIRED] > 0, shown, 1)
    take_colours(traits, sites, survey.colours, pitch, 0.0 if params.published else 0.7)
    return kept | {"room": room, "sites": sites, "traits": traits}


def _sliding(motion: Motion, reach: float, room: Floats) -> Floats:
    """1 within `reach` (a share of the height) of things that slide past each other.

    There the nearest edge is another object's, so the carried distance would lag behind it.
    """
    flow = resize_nearest(motion.backward, reduced_shape(shape_of(motion.backward), 4))
    window = np.ones((2 * round(reach * len(flow)) + 1,) * 2, np.uint8)
    apart = magnitude(cv2.dilate(flow, window) - cv2.erode(flow, window))
    return resize(ramp(apart, 1.2, 2.4), shape_of(room))


def skeleton(room: Floats) -> Array:
    """The pixels with no higher one among their four neighbours."""
    highest = cv2.dilate(room, cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3)))
    return (room >= highest) & (room >= min(room.max(), 1e-3))


def _widest_first(room: Floats, pitch: float, smallest: float, key: int) -> Array:
    """Candidates on whole ridges, which serve wedges too, and last those in empty areas.

    A site on a ridge is its own radius from an edge, so its border falls on that edge.
    """
    bend = -cv2.Laplacian(blur(room, 1.2), cv2.CV_32F) / pitch
    # The rim of an empty area, where `room` is cut off, bends half as much as a ridge does.
    ridge = (bend > np.where(room > 0.9 * room.max(), 0.2, 0.36)) & (room > 0.25 * smallest)
    places = np.flatnonzero(ridge | skeleton(room))
    luck = white_noise(key, (1, len(places)))[0]
    priority = np.where(ridge.take(places), room.take(places) * (1 + 0.25 * luck), -luck)
    return places[np.argsort(-priority, kind="stable")]


@kernel
def _poisson_disc(
    carried: Array,
    carried_claims: Array,
    candidates: Array,
    apart: Array,
    claims: Array,
    pitch: tuple[float, float],
) -> Array:
    """Take candidates in order, unless a site lies within their `apart` or claims their place."""
    farthest = apart.max()
    nearest = np.full(apart.shape, 2 * farthest, np.float32)
    unclaimed = np.ones(apart.shape, np.float32)
    for index in range(len(carried)):
        site = carried[index]
        if site.state == LIVING:
            # On a growing surface births come sooner, or cells would swell in a zoom.
            grown = max(site.spread, 0.0) * carried_claims[index]
            put_down(nearest, pitch, site.x, site.y, -3 * grown, farthest + 3 * grown)
            put_down(unclaimed, pitch, site.x, site.y, carried_claims[index] - 1.2 * grown, 0.0)
    count, width = 0, apart.shape[1]
    for place in candidates:
        row, column = place // width, place % width
        if nearest[row, column] > apart[row, column] and unclaimed[row, column] > 0:
            x, y = (column + 0.5) * pitch[0] - 0.5, (row + 0.5) * pitch[1] - 0.5
            put_down(nearest, pitch, x, y, 0.0, farthest)
            put_down(unclaimed, pitch, x, y, claims[row, column], 0.0)
            candidates[count] = place
            count += 1
    return candidates[:count]


@kernel
def _mark_crowded(sites: Array, wanted: Array) -> None:
    xs, ys = sites["x"].copy(), sites["y"].copy()
    for index in range(len(sites)):
        within = _CROWDED_WITHIN * (1 - min(sites[index].spread, 0))
        for older in range(index if sites[index].state == LIVING else 0):
            apart = (xs[index] - xs[older]) ** 2 + (ys[index] - ys[older]) ** 2
            close = apart < (within * min(wanted[index], wanted[older])) ** 2
            if close and sites[older].state == LIVING:
                sites[index].state = CROWDED


def _ease_radii(traits: Floats, sites: Array, wanted: Floats) -> None:
    radius = traits[:, RADIUS]
    # A retired site keeps its place from being born again, until there is more room in it.
    sites["state"][(traits[:, RETIRED] > 0) & (wanted > 1.5 * radius)] = LOST
    error = wanted - radius
    error -= error.clip(-0.2 * radius, 0.2 * radius)
    settled = (sites["state"] == LOST) | (traits[:, RETIRED] > 0)
    traits[:, RADIUS] = np.where(sites["age"] == 0, wanted, radius + 0.15 * error * ~settled)


def _retire_specks(
    traits: Floats, sites: Array, timestep: TimeStep, border: float, smallest: float
) -> None:
    """Give up the cells that the border would drown, and those that lie within one other cell."""
    grid = reduced_shape(timestep.shape, smallest / 3)
    scale = grid[0] / timestep.shape[0]
    x, y = ((sites[axis] + 0.5) * scale - 0.5 for axis in "xy")
    inside = (x >= 0) & (x <= grid[1] - 1) & (y >= 0) & (y <= grid[0] - 1)
    needed = (border + 0.3 * smallest) * scale * np.where(sites["age"] == 0, 1, 0.6)
    while True:
        active = (sites["state"] == LIVING) & (traits[:, RETIRED] == 0)
        if active.sum() < 4:
            return
        diagram = apollonius(x, y, traits[:, RADIUS] * active, grid, float(needed.max()) + 0.1)
        widest, neighbours = _measure(diagram.label, diagram.distance, len(sites))
        specks = active & inside & ((widest < needed) | (neighbours < 2))
        if not specks.any():
            return
        traits[np.flatnonzero(specks)[: active.sum() - 3], RETIRED] = 1
        if timestep.gradual:
            return  # The next frame looks again.


@kernel
def _measure(label: Array, distance: Array, count: int) -> tuple[Array, Array]:
    """Each cell's inner radius, and whether it has 0, 1 or more neighbours. The frame is one."""
    widest, first = np.zeros(count, np.float32), np.full(count, -2)
    neighbours = np.zeros(count, np.int32)
    height, width = label.shape
    for y in range(height):
        for x in range(width):
            cell = label[y, x]
            widest[cell] = max(widest[cell], distance[y, x])
            for row, column in ((y - 1, x), (y + 1, x), (y, x - 1), (y, x + 1)):
                other = label[row, column] if 0 <= row < height and 0 <= column < width else -1
                if other != cell and other != first[cell]:
                    neighbours[cell] = min(neighbours[cell] + 1, 2)
                    first[cell] = other
    return widest, neighbours
