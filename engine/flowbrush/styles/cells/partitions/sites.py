"""Section 2.2 (2) and (3): Voronoi sites on the skeleton, which are kept through the shot."""

from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.interpolation import ramp
from flowbrush.kernels import kernel
from flowbrush.marks.directions import temporal_filter
from flowbrush.marks.edges import distance_transform
from flowbrush.marks.particle_record import CROWDED, LIVING, LOST, PARTICLE
from flowbrush.marks.particles import TimeStep, advect, inherit, owner_map, sample, OCCLUDED_BELOW, with_births
from flowbrush.marks.random_hash import white_noise
from flowbrush.media.filters import blur, reduced_shape, resize, resize_nearest
from flowbrush.motion.measuring import Motion
from flowbrush.motion.warping import magnitude
from flowbrush.styles.cells.params import BorderedParams
from flowbrush.styles.cells.partitions.cells import (
    COLOUR,
    COLOUR_SPREAD,
    RADIUS,
    RETIRED,
    SHOWN,
    TRAITS,
    sample_colours,
)
from flowbrush.styles.cells.partitions.clearance import particles_at, pitch_of, stamp_disc
from flowbrush.styles.cells.partitions.edges import EdgeFeatures, radii
from flowbrush.styles.cells.partitions.strain import T, STRAINS, affine_motion, deform, metrics, moved_anchors
from flowbrush.styles.cells.partitions.voronoi import weighted_voronoi
from flowbrush.styles.style import Marks

# In a site's radius. The paper's distance is 1, which makes cells half as wide as they are long.
_APART, _GAP_BEYOND, _CROWDED_WITHIN = 1.3, T("GAP", 1.85), T("CR", 0.95)
_SWALLOWED_WITHIN = T("SW", 0.8)
_BIRTH_RATE = 0.032
_BAND, _SLIDING_BAND = T("BAND", 1.35), T("SB", 1.12)
_SHORTEST_ARM = T("ARM", 20)


class _Room(NamedTuple):
    fresh: Floats
    filtered: Floats
    sliding: Floats


class _Sites(NamedTuple):
    sites: Array
    traits: Floats
    strains: Floats

    def where(self, chosen: Array) -> "_Sites":
        return _Sites(*(each[chosen] for each in self))


def track_sites(
    marks: Marks, features: EdgeFeatures, timestep: TimeStep, params: BorderedParams
) -> Marks:
    smallest, largest = radii(params, features.unit)
    room = _room(marks.get("room"), features.edge_distance, timestep)
    carried = _carried(marks, features, timestep, largest)
    _refit(carried, room, timestep.shape, smallest)
    living = carried.sites["state"] == LIVING
    kept = carried.where(living)
    ended = carried.where(~living & (carried.traits[:, RETIRED] == 0))

    places = _births(kept.sites, ended, room, timestep, smallest)
    born = particles_at(places, room.fresh, timestep.shape, timestep.key("sites"))
    sites = with_births(kept.sites, born, timestep)
    sites["presence"] = 1
    traits = inherit(None, sites, TRAITS)
    strains = inherit(None, sites, STRAINS)
    count = len(kept.sites)
    traits[:count], strains[:count] = kept.traits, kept.strains
    traits[count:, RADIUS] = site_weights(born, room.fresh, timestep.shape, smallest)
    now = _Sites(sites, traits, strains)
    _retire_specks(now, timestep, 0.5 * params.border_width * features.unit, smallest)
    traits[:, SHOWN] = 1 - traits[:, RETIRED]
    pitch = pitch_of(room.fresh, timestep.shape)
    sample_colours(traits, sites, features.colours, pitch, COLOUR_SPREAD)
    if T("ADOPT", 1): _adopt(now, ended)
    return {"room": room.filtered, "sites": sites, "traits": traits, "strains": strains}


def site_weights(sites: Array, edge_distance: Floats, shape: Shape, smallest: float) -> Floats:
    """(n,) radii in the frame's pixels. More than the edge distance would push a cell over it."""
    return np.maximum(sample(edge_distance, sites, shape), 0.6 * smallest)


def _room(before: Floats | None, fresh: Floats, timestep: TimeStep) -> _Room:
    if timestep.motion is None:
        return _Room(fresh, fresh, np.ones_like(fresh))
    filtered = temporal_filter(before, fresh, timestep.motion, rate=T("RATE", 0.25))
    sliding = _sliding(timestep.motion, np.maximum(filtered, fresh), timestep.shape)
    return _Room(fresh, filtered + (fresh - filtered) * sliding, sliding)


def _sliding(motion: Motion, edge_distance: Floats, shape: Shape) -> Floats:
    """1 where the nearest edge may be one along which things slide past each other.

    There the carried distance would lag behind the edge.
    """
    flow = resize_nearest(motion.backward, reduced_shape(shape_of(motion.backward), 4))
    window = np.ones((3, 3), np.uint8)
    slides = magnitude(cv2.dilate(flow, window) - cv2.erode(flow, window)) > T("SL", 2)
    away = distance_transform(slides) * np.float32(shape[0] / len(flow))
    if not slides.any():
        return np.zeros_like(edge_distance)
    return resize(ramp(away / (resize(edge_distance, shape_of(flow)) + 1), 1.2, 0.8), shape_of(edge_distance))


def _carried(marks: Marks, features: EdgeFeatures, timestep: TimeStep, largest: float) -> _Sites:
    sites = advect(marks.get("sites"), timestep, 1.5 * largest, "sites")
    traits = inherit(marks.get("traits"), sites, TRAITS)
    strains = inherit(marks.get("strains"), sites, STRAINS)
    if timestep.motion and len(sites):
        before = marks["sites"][sites["origin"]]
        arms = np.maximum(traits[:, RADIUS] * T("AR", 0.9), _SHORTEST_ARM * features.unit + 1)
        step, turn, shear = affine_motion(before, arms, timestep.motion, timestep.shape)
        rotation, growth = deform(strains, turn, shear)
        sites["x"], sites["y"] = before["x"] + step.real, before["y"] + step.imag
        sites["angle"] = before["angle"] + rotation
        traits[:, RADIUS] = np.minimum(traits[:, RADIUS] * growth, largest)
        change = np.abs(sample(features.colours, sites, timestep.shape) - traits[:, COLOUR:]).max(1)
        hidden = (sites["state"] == LOST) & (change > T("CH", 0.1))
        hidden |= sample(owner_map(timestep.object_id), sites, timestep.shape) != sites["owner"]
        sites["presence"] = np.where(sites["state"] == LOST, 0.5, 1)
        sites["state"] = np.where(hidden & _in_view(sites, timestep.shape), LOST, LIVING)
    return _Sites(sites, traits, strains)


def _in_view(sites: Array, shape: Shape) -> Array:
    return (np.abs(sites["x"] + 0.5 - shape[1] / 2) < shape[1] / 2) & (np.abs(sites["y"] + 0.5 - shape[0] / 2) < shape[0] / 2)


def _refit(carried: _Sites, room: _Room, shape: Shape, smallest: float) -> None:
    sites, traits, _ = carried
    fresh, filtered = (site_weights(sites, each, shape, smallest) for each in room[:2])
    low, high = np.minimum(fresh, filtered), np.maximum(fresh, filtered)
    sliding = sample(room.sliding, sites, shape)
    radius, band = traits[:, RADIUS], _BAND + (_SLIDING_BAND - _BAND) * sliding
    slack = T("SLACK", 0.1) * smallest
    misfit = ((radius > high * band + slack) | (radius < low / band - slack)) & _in_view(sites, shape)
    radius[misfit] = fresh[misfit]
    retired = traits[:, RETIRED] > 0
    ended = misfit & (retired | _off_ridge(sites, room.fresh, shape, smallest))
    sites["state"][ended] = LOST
    low = np.minimum(low, radius)
    rank = radius * sites["presence"] * (1 - 0.2 / (1 + sites["age"])) * ~retired
    by_x = np.argsort(sites["x"], kind="stable")
    places = np.argsort(by_x)[np.argsort(-rank, kind="stable")]
    apart = np.maximum(low, np.float32(smallest)) * _CROWDED_WITHIN * (1 - T("SP", 0.7) * np.minimum(sites["spread"], 0))
    _mark_crowded(sites, by_x, places, apart.astype(np.float32), (low * _SWALLOWED_WITHIN).astype(np.float32))


def _off_ridge(sites: Array, edge_distance: Floats, shape: Shape, smallest: float) -> Array:
    own = sample(edge_distance, sites, shape)
    arm = np.maximum(own, smallest) * T("RA", 0.5)
    probes, highest = np.zeros(len(sites), PARTICLE), own
    for angle in np.arange(8) * np.pi / 4:
        probes["x"], probes["y"] = sites["x"] + arm * np.cos(angle), sites["y"] + arm * np.sin(angle)
        highest = np.maximum(highest, sample(edge_distance, probes, shape))
    return (highest - own > T("RG", 0.7) * arm) | (own < 0.25 * smallest)


def _births(kept: Array, ended: _Sites, room: _Room, timestep: TimeStep, smallest: float) -> Array:
    """The places of this frame's new sites, as flat indices of the grid."""
    pitch = pitch_of(room.fresh, timestep.shape)
    vacated = np.ones_like(room.fresh)
    _stamp_all(vacated, pitch, ended.sites, np.maximum(ended.traits[:, RADIUS], np.float32(smallest)))
    reluctance = (1 - T("REL", 0.6) * room.sliding) * np.float32(timestep.gradual)
    reluctance[vacated < 0] *= T("VAC", 0.2)
    boiling = np.broadcast_to(timestep.coherence_on(shape_of(vacated)), vacated.shape) < 1
    reluctance[boiling] = 0
    edge_distance = np.maximum(room.fresh, room.filtered)
    edge_distance[vacated < 0] = room.fresh[vacated < 0]
    wanted = np.maximum(edge_distance, np.float32(smallest))
    apart = wanted * (_APART + (_GAP_BEYOND - _APART) * reluctance)
    # The paper lets a site lie within a larger one's radius, where it becomes a speck.
    claims = edge_distance * (0.95 + T("CL", 0.25) * reluctance)
    candidates = _widest_first(room.fresh, pitch[1], smallest, timestep.key("sites"))
    places = poisson_disc(
        kept, sample(claims, kept, timestep.shape), candidates, apart, claims, pitch
    )
    if not (timestep.motion and timestep.gradual):
        return places
    # A zoom opens all gaps at once. Filling a few in each frame keeps that from showing.
    seen = sample(timestep.motion.backward_confidence, particles_at(places, wanted, timestep.shape, 0), timestep.shape) > OCCLUDED_BELOW
    areas = np.square(wanted.take(places)) * (reluctance.take(places) > 0.9) * seen
    allowed = np.square(sample(wanted, kept, timestep.shape)).sum() * _BIRTH_RATE
    return places[(np.cumsum(areas) - areas <= allowed) | (areas == 0)]


@kernel
def _stamp_all(clearance: Array, pitch: tuple[float, float], sites: Array, radii: Array) -> None:
    for index in range(len(sites)):
        stamp_disc(clearance, pitch, sites[index].x, sites[index].y, radii[index], 0.0)


def _adopt(now: _Sites, ended: _Sites) -> None:
    heirs = np.flatnonzero((now.sites["age"] == 0) & (now.traits[:, RETIRED] == 0))
    found = _predecessors(now.sites[heirs], now.traits[heirs], ended.sites, ended.traits)
    heirs, old = heirs[found >= 0], ended.where(found[found >= 0])
    dx, dy = (now.sites[axis][heirs] - old.sites[axis] for axis in "xy")
    now.strains[heirs] = moved_anchors(old.strains, old.sites["angle"], dx + 1j * dy)
    for name in ("key", "angle"):
        now.sites[name][heirs] = old.sites[name]


@kernel
def _predecessors(born: Array, traits: Array, ended: Array, ended_traits: Array) -> Array:
    found, free = np.full(len(born), -1), np.ones(len(ended), np.bool_)
    for index in range(len(born)):
        least = 1.0
        for other in range(len(ended)):
            apart = (born[index].x - ended[other].x) ** 2 + (born[index].y - ended[other].y) ** 2
            cost = apart / (traits[index, RADIUS] + ended_traits[other, RADIUS]) ** 2
            if cost < least and free[other] and born[index].owner == ended[other].owner:
                for channel in range(COLOUR, COLOUR + 3):
                    cost += ((traits[index, channel] - ended_traits[other, channel]) / 0.25) ** 2
                if cost < least:
                    found[index], least = other, cost
        if found[index] >= 0:
            free[found[index]] = False
    return found


def skeleton(edge_distance: Floats) -> Array:
    """Section 2.2 (2): a mask of the pixels with no higher one among their four neighbours."""
    highest = cv2.dilate(edge_distance, cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3)))
    return (edge_distance >= highest) & (edge_distance >= min(edge_distance.max(), 1e-3))


def _widest_first(edge_distance: Floats, pitch: float, smallest: float, key: int) -> Array:
    """Candidates on whole ridges, which serve wedges too, and last those in empty areas.

    A site on a ridge is its own radius from an edge, so its border falls on that edge.
    """
    bend = -cv2.Laplacian(blur(edge_distance, 1.2), cv2.CV_32F) / pitch
    # The rim of an empty area, where the distance is cut off, bends half as much as a ridge does.
    least_bend = np.where(edge_distance > 0.9 * edge_distance.max(), 0.2, 0.36)
    ridge = (bend > least_bend) & (edge_distance > 0.25 * smallest)
    places = np.flatnonzero(ridge | skeleton(edge_distance))
    jitter = white_noise(key, (1, len(places)))[0]
    priority = np.where(
        ridge.take(places), edge_distance.take(places) * (1 + 0.25 * jitter), -jitter
    )
    return places[np.argsort(-priority, kind="stable")]


@kernel
def poisson_disc(
    carried: Array,
    carried_claims: Array,
    candidates: Array,
    apart: Array,
    claims: Array,
    pitch: tuple[float, float],
) -> Array:
    """Section 2.2 (3): Poisson-disc sampling with a radius that varies, by dart throwing.

    `candidates` are flat indices of a grid of `pitch`. They are tried in order, and the array is
    overwritten with those that are taken, which are returned. One is refused if a site lies within
    its `apart`, or if it lies within a site's `claims`. Both are (rows, columns), in the frame's
    pixels. `carried` are the n sites so far, and `carried_claims` their (n,) claims.
    """
    farthest = apart.max()
    nearest = np.full(apart.shape, 2 * farthest, np.float32)
    unclaimed = np.ones(apart.shape, np.float32)
    for index in range(len(carried)):
        site = carried[index]
        if site.state == LIVING:
            # On a growing surface births come sooner, or cells would swell in a zoom.
            grown = max(site.spread, 0.0) * carried_claims[index]
            stamp_disc(nearest, pitch, site.x, site.y, -3 * grown, farthest + 3 * grown)
            stamp_disc(unclaimed, pitch, site.x, site.y, carried_claims[index] - 1.2 * grown, 0.0)
    count, width = 0, apart.shape[1]
    for place in candidates:
        row, column = place // width, place % width
        if nearest[row, column] > apart[row, column] and unclaimed[row, column] > 0:
            x, y = (column + 0.5) * pitch[0] - 0.5, (row + 0.5) * pitch[1] - 0.5
            stamp_disc(nearest, pitch, x, y, 0.0, farthest)
            stamp_disc(unclaimed, pitch, x, y, claims[row, column], 0.0)
            candidates[count] = place
            count += 1
    return candidates[:count]


@kernel
def _mark_crowded(sites: Array, by_x: Array, order: Array, apart: Array, claims: Array) -> None:
    settled = np.zeros(len(sites), np.bool_)
    for place in order:
        index = by_x[place]
        site, settled[index] = sites[index], True
        for way in range(-1, 2 if site.state == LIVING else -1, 2):
            for at in range(place + way, len(sites) if way > 0 else -1, way):
                other = by_x[at]
                dx, dy = sites[other].x - site.x, sites[other].y - site.y
                if abs(dx) > apart[index]:
                    break
                within = max(min(apart[index], apart[other]), claims[index])
                if dx * dx + dy * dy < within * within and not settled[other]:
                    sites[other].state = CROWDED


def _retire_specks(now: _Sites, timestep: TimeStep, border: float, smallest: float) -> None:
    """Give up the cells that the border would drown, and those that lie within one other cell."""
    sites, traits, strains = now
    grid = reduced_shape(timestep.shape, smallest / 3)
    scale = grid[0] / timestep.shape[0]
    x, y = ((sites[axis] + 0.5) * scale - 0.5 for axis in "xy")
    inside = (x >= 0) & (x <= grid[1] - 1) & (y >= 0) & (y <= grid[0] - 1)
    needed = (border + 0.3 * smallest) * scale * np.where(sites["age"] == 0, 1, 0.6)
    for turn in range(int(T("PASS", 2)) if timestep.gradual else len(sites)):
        active = (sites["state"] == LIVING) & (traits[:, RETIRED] == 0)
        if active.sum() < 4:
            return
        diagram = weighted_voronoi(
            x, y, traits[:, RADIUS] * active, grid, float(needed.max()) + 0.1, metrics(strains)
        )
        widest, neighbours = _measure_cells(diagram.label, diagram.distance, len(sites))
        specks = active & inside & ((widest < needed) | (neighbours < 2))
        if not specks.any():
            return
        traits[np.flatnonzero(specks)[: active.sum() - 3], RETIRED] = 1


@kernel
def _measure_cells(label: Array, distance: Array, count: int) -> tuple[Array, Array]:
    """Two of (count,): each cell's inner radius in the grid's pixels, and its neighbours.

    `label` and `distance` are a diagram's. Neighbours are counted up to 2, and the outside of the
    picture is one.
    """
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
