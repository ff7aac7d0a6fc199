"""Section 2.2 (2) and (3): Voronoi sites on the skeleton, which are kept through the shot."""

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.interpolation import ramp
from flowbrush.kernels import kernel
from flowbrush.marks.directions import temporal_filter
from flowbrush.marks.particle_record import CROWDED, LIVING, LOST
from flowbrush.marks.particles import TimeStep, advect, inherit, sample, with_births
from flowbrush.marks.random_hash import white_noise
from flowbrush.media.filters import blur, reduced_shape, resize, resize_nearest
from flowbrush.motion.measuring import Motion
from flowbrush.motion.warping import magnitude
from flowbrush.styles.cells.params import BorderedParams
from flowbrush.styles.cells.partitions.cells import (
    COLOUR_SPREAD,
    RADIUS,
    RETIRED,
    SHOWN,
    TRAITS,
    sample_colours,
)
from flowbrush.styles.cells.partitions.clearance import particles_at, pitch_of, stamp_disc
from flowbrush.styles.cells.partitions.edges import EdgeFeatures, radii
from flowbrush.styles.cells.partitions.voronoi import weighted_voronoi
from flowbrush.styles.style import Marks

# In a site's radius. The paper's distance is 1, which makes cells half as wide as they are long.
_APART, _GAP_BEYOND, _CROWDED_WITHIN = 1.3, 1.85, 1.0
_BIRTH_RATE = 0.032
"""The share of the picture that may get new cells in one frame."""
_RETIRE_STEP = 0.2
"""The share of its radius that a retired site loses in each frame."""


def track_sites(
    marks: Marks, features: EdgeFeatures, timestep: TimeStep, params: BorderedParams
) -> Marks:
    """Advect the sites, fill the gaps that open, and ease each one's radius and colour.

    The marks are "room" (the filtered edge distance), "sites" (n particles) and their "traits".
    """
    smallest, largest = radii(params, features.unit)
    fresh = features.edge_distance
    edge_distance = temporal_filter(marks.get("room"), fresh, timestep.motion, rate=0.25)
    sliding = np.ones_like(edge_distance)
    if timestep.motion:
        sliding = _sliding(timestep.motion, largest / timestep.shape[0], edge_distance)
        edge_distance = edge_distance + (fresh - edge_distance) * sliding

    carried = advect(marks.get("sites"), timestep, 1.5 * largest, "sites")
    _mark_crowded(
        carried, sample(np.maximum(edge_distance, np.float32(smallest)), carried, timestep.shape)
    )
    places = _births(carried, edge_distance, sliding, timestep, smallest)
    born = particles_at(places, edge_distance, timestep.shape, timestep.key("sites"))
    sites = with_births(carried, born, timestep)

    traits = inherit(marks.get("traits"), sites, TRAITS)
    _ease_radii(traits, sites, site_weights(sites, edge_distance, timestep.shape, smallest))
    _retire_specks(traits, sites, timestep, 0.5 * params.border_width * features.unit, smallest)
    shown = np.maximum(traits[:, SHOWN] - _RETIRE_STEP, 0) * (sites["age"] > 0)
    traits[:, SHOWN] = np.where(traits[:, RETIRED] > 0, shown, 1)
    pitch = pitch_of(edge_distance, timestep.shape)
    sample_colours(traits, sites, features.colours, pitch, COLOUR_SPREAD)
    return {"room": edge_distance, "sites": sites, "traits": traits}


def site_weights(sites: Array, edge_distance: Floats, shape: Shape, smallest: float) -> Floats:
    """(n,) radii in the frame's pixels. More than the edge distance would push a cell over it."""
    return np.maximum(sample(edge_distance, sites, shape), 0.6 * smallest)


def _births(
    carried: Array, edge_distance: Floats, sliding: Floats, timestep: TimeStep, smallest: float
) -> Array:
    """The places of this frame's new sites, as flat indices of `edge_distance`."""
    # Births are held back, except where a silhouette needs new cells on its other side at once.
    reluctance = (1 - sliding) * np.float32(timestep.gradual)
    boiling = np.broadcast_to(timestep.coherence_on(shape_of(sliding)), sliding.shape) < 1
    reluctance[boiling] = 0
    pitch = pitch_of(edge_distance, timestep.shape)
    wanted = np.maximum(edge_distance, np.float32(smallest))
    apart = wanted * (_APART + (_GAP_BEYOND - _APART) * reluctance)
    # The paper lets a site lie within a larger one's radius, where it becomes a speck.
    claims = edge_distance * (0.95 + 0.25 * reluctance)
    candidates = _widest_first(edge_distance, pitch[1], smallest, timestep.key("sites"))
    places = poisson_disc(
        carried, sample(claims, carried, timestep.shape), candidates, apart, claims, pitch
    )
    if not (timestep.motion and timestep.gradual):
        return places
    # A zoom opens all gaps at once. Filling a few in each frame keeps that from showing.
    disoccluded = 1 - float(timestep.motion.backward_confidence.mean())
    areas = np.square(wanted.take(places)) * ~boiling.take(places)
    covered = np.square(sample(wanted, carried, timestep.shape)).sum()
    allowed = covered * (_BIRTH_RATE + 3 * disoccluded)
    return places[(np.cumsum(areas) - areas <= allowed) | (areas == 0)]


def _sliding(motion: Motion, reach: float, edge_distance: Floats) -> Floats:
    """1 within `reach` (a share of the height) of things that slide past each other.

    There the nearest edge is another object's, so the carried distance would lag behind it.
    """
    flow = resize_nearest(motion.backward, reduced_shape(shape_of(motion.backward), 4))
    window = np.ones((2 * round(reach * len(flow)) + 1,) * 2, np.uint8)
    apart = magnitude(cv2.dilate(flow, window) - cv2.erode(flow, window))
    return resize(ramp(apart, 1.2, 2.4), shape_of(edge_distance))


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
def _mark_crowded(sites: Array, wanted: Array) -> None:
    """Mark as CROWDED each living site that has come too near an older one.

    `wanted` is (n,): the radius that suits each site's place, in the frame's pixels.
    """
    xs, ys = sites["x"].copy(), sites["y"].copy()
    for index in range(len(sites)):
        within = _CROWDED_WITHIN * (1 - min(sites[index].spread, 0))
        for older in range(index if sites[index].state == LIVING else 0):
            apart = (xs[index] - xs[older]) ** 2 + (ys[index] - ys[older]) ** 2
            close = apart < (within * min(wanted[index], wanted[older])) ** 2
            if close and sites[older].state == LIVING:
                sites[index].state = CROWDED


def _ease_radii(traits: Floats, sites: Array, wanted: Floats) -> None:
    """Ease each radius in `traits` towards the (n,) `wanted`, with a dead band of a fifth."""
    radius = traits[:, RADIUS]
    # A retired site keeps its place from being born again, until the edges have moved away from it.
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
        diagram = weighted_voronoi(
            x, y, traits[:, RADIUS] * active, grid, float(needed.max()) + 0.1
        )
        widest, neighbours = _measure_cells(diagram.label, diagram.distance, len(sites))
        specks = active & inside & ((widest < needed) | (neighbours < 2))
        if not specks.any():
            return
        traits[np.flatnonzero(specks)[: active.sum() - 3], RETIRED] = 1
        if timestep.gradual:
            return  # The next frame looks again.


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
