"""Section 2.2 (2) and (3): Voronoi sites on the skeleton, which are kept through the shot."""

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.kernels import kernel
from flowbrush.marks.placement.particle_record import LIVING
from flowbrush.marks.placement.particles import TimeStep, inherit, sample, with_births
from flowbrush.marks.placement.random_hash import white_noise
from flowbrush.media.filters import blur, reduced_shape
from flowbrush.styles.cells.params import BorderedParams
from flowbrush.styles.cells.partitions.cells import (
    COLOUR_SPREAD,
    RADIUS,
    RETIRED,
    SHOWN,
    sample_colours,
)
from flowbrush.styles.cells.partitions.edge_distance import EdgeFeatures, radii
from flowbrush.styles.cells.partitions.geometry.clearance import particles_at, pitch_of, stamp_disc
from flowbrush.styles.cells.partitions.geometry.voronoi import weighted_voronoi
from flowbrush.styles.cells.partitions.pieces.renewal import (
    LEAST_WEIGHT,
    Room,
    Sites,
    carry_room,
    carry_sites,
    refit,
    take_over,
)
from flowbrush.styles.cells.partitions.pieces.strain import metrics
from flowbrush.styles.style import Marks

# In a site's radius. The paper's distance is 1, which makes cells half as wide as they are long.
_APART, _GAP_BEYOND = 1.3, 1.52
_WHERE_VACATED = 0.2
"""A birth's reluctance, from 0 (_APART) to 1 (_GAP_BEYOND), where borders change anyway."""
_VACATED_WITHIN = 2.0
"""In an ended site's radius: out to its neighbours, whose borders change with it."""
_HURRY = 0.36
"""The share of a site's `spread` by which births beside it come sooner."""
_JITTER = 0.4
"""By what share chance can raise a candidate's room, in ordering them."""
_LEAST_STRAY, _STRAYS_APART = 0.7, 5
"""How deep an unlike area must be, in smallest radii, and how far apart its sites, in theirs."""
_BIRTH_RATE = 0.032
"""The share of the picture that may get new cells in one frame, where nothing else changes."""


def track_sites(
    marks: Marks,
    features: EdgeFeatures,
    timestep: TimeStep,
    params: BorderedParams,
) -> Marks:
    """Carry the sites that still suit their places, and fill the gaps with full-grown ones.

    Cells follow a change of the edges over several frames. The marks are "room" (the filtered
    edge distance) and the fields of `Sites`.
    """
    smallest, largest = radii(params, features.unit)
    room = carry_room(marks, features.edge_distance, timestep)
    carried = carry_sites(marks, features, timestep, largest)
    values = inherit(marks.get("values"), carried.sites, 4)
    if timestep.moves or not np.array_equal(room.fresh, marks.get("room", ())):
        refit(carried, values, room, timestep.shape, smallest)
    living = carried.sites["state"] == LIVING
    retired = carried.traits[:, RETIRED] > 0
    ended, pitch = carried.where(~living & ~retired), pitch_of(room.fresh, timestep.shape)
    reaches = _VACATED_WITHIN * np.maximum(ended.traits[:, RADIUS], smallest)
    vacated = _within(room.fresh, pitch, ended.sites, reaches)
    # Among new neighbours a speck may have room, so its unseen site must not bar the place.
    kept = carried.where(living & ~(retired & sample(vacated, carried.sites, timestep.shape)))

    places = _births(kept.sites, vacated, room, timestep, smallest)
    now = _with_newborns(kept, places, room.fresh, timestep, smallest)
    _retire_specks(now, timestep, 0.5 * params.border_width * features.unit, smallest)
    now.traits[:, SHOWN] = now.traits[:, RETIRED] == 0
    # A site with a piece gets its colour from all of that, once it is cut.
    plain = (now.sites["age"] == 0) | (now.traits[:, RETIRED] > 0)
    traits = now.traits[plain]
    sample_colours(traits, now.sites[plain], features.colours, pitch, COLOUR_SPREAD)
    now.traits[plain] = traits
    take_over(now, ended)
    return {"room": room.filtered, **now._asdict()}


def with_sites_for_strays(
    marks: Marks, depth: Floats, features: EdgeFeatures, timestep: TimeStep, smallest: float
) -> Marks | None:
    """The fields of `Sites` with a newborn in each area of `strays` that can hold a piece, if any.

    `depth` is in its grid's pixels, and `smallest` in the frame's.
    """
    pitch = pitch_of(depth, timestep.shape)
    depth = depth * np.float32(pitch[1])
    places = np.flatnonzero(depth > _LEAST_STRAY * smallest)
    if not len(places):
        return None
    places = places[np.argsort(-depth.take(places), kind="stable")]
    radius = np.maximum(depth, np.float32(smallest))
    apart = radius * np.float32(_STRAYS_APART)
    places = poisson_disc(marks["sites"][:0], radius[0, :0], places, apart, apart, pitch)
    kept = Sites(*(marks[name] for name in Sites._fields))
    now = _with_newborns(kept, places, features.edge_distance, timestep, smallest)
    now.traits[len(kept.sites) :, SHOWN] = 1
    return now._asdict()


def site_weights(sites: Array, edge_distance: Floats, shape: Shape, smallest: float) -> Floats:
    """(n,) radii in the frame's pixels. More than the edge distance would push a cell over it."""
    return np.maximum(sample(edge_distance, sites, shape), LEAST_WEIGHT * smallest)


def _births(kept: Array, vacated: Array, room: Room, timestep: TimeStep, smallest: float) -> Array:
    """The places of this frame's new sites, as flat indices of the room's grid.

    `vacated` is a mask on that grid of where cells have just ended, which is filled as in a still.
    """
    pitch = pitch_of(room.fresh, timestep.shape)
    reluctance = np.full_like(room.fresh, timestep.gradual)
    reluctance[vacated] *= _WHERE_VACATED
    reluctance *= np.equal(timestep.coherence_on(shape_of(vacated)), 1)
    edge_distance = np.where(vacated, room.fresh, np.maximum(room.fresh, room.filtered))
    wanted = np.maximum(edge_distance, np.float32(smallest))
    apart = wanted * (_APART + (_GAP_BEYOND - _APART) * reluctance)
    # The paper lets a site lie within a larger one's radius, where it becomes a speck.
    claims = edge_distance * (0.95 + 0.1 * reluctance)
    candidates = _widest_first(room.fresh, pitch[1], smallest, timestep.key("sites"))
    # Growth of the surface takes away reluctance, but must not pack cells closer than a still's.
    hurried = kept.copy()
    hurried["spread"] *= _HURRY * sample(reluctance, kept, timestep.shape)
    places = poisson_disc(
        hurried, sample(claims, kept, timestep.shape), candidates, apart, claims, pitch
    )
    # A zoom opens all gaps at once. Filling a few in each frame keeps that from showing.
    uncovered = timestep.disoccluded_under(particles_at(places, wanted, timestep.shape, 0))
    areas = np.square(wanted.take(places)) * ((reluctance.take(places) > 0.9) & ~uncovered)
    allowed = np.square(sample(wanted, kept, timestep.shape)).sum() * _BIRTH_RATE
    return places[(np.cumsum(areas) - areas <= allowed) | (areas == 0)]


@kernel
def _within(grid: Array, pitch: tuple[float, float], sites: Array, radii: Array) -> Array:
    """A mask like `grid`, of `pitch`: the points within the sites' (n,) `radii`, in pixels."""
    clearance = np.ones(grid.shape, np.float32)
    for index in range(len(sites)):
        stamp_disc(clearance, pitch, sites[index].x, sites[index].y, radii[index], 0.0)
    return clearance < 0


def _with_newborns(
    kept: Sites, places: Array, edge_distance: Floats, timestep: TimeStep, smallest: float
) -> Sites:
    """`kept`, followed by full-grown sites at flat indices of `edge_distance`."""
    born = particles_at(places, edge_distance, timestep.shape, timestep.key("sites"))
    sites = with_births(kept.sites, born, timestep)
    sites["presence"] = 1
    traits, strains = (np.pad(each, ((0, len(born)), (0, 0))) for each in kept[1:])
    traits[len(kept.sites) :, RADIUS] = site_weights(born, edge_distance, timestep.shape, smallest)
    return Sites(sites, traits, strains)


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
        ridge.take(places), edge_distance.take(places) * (1 + _JITTER * jitter), -jitter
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


def _retire_specks(now: Sites, timestep: TimeStep, border: float, smallest: float) -> None:
    """Give up the cells that the border would drown, and those that lie within one other cell.

    Their sites stay, unseen, which keeps the same cells from being born again.
    """
    sites, traits, strains = now
    grid = reduced_shape(timestep.shape, smallest / 3)
    scale = grid[0] / timestep.shape[0]
    x, y = ((sites[axis] + 0.5) * scale - 0.5 for axis in "xy")
    inside = (x >= 0) & (x <= grid[1] - 1) & (y >= 0) & (y <= grid[0] - 1)
    inside &= sites["age"] == 0
    needed = (border + 0.3 * smallest) * scale
    while True:
        active = traits[:, RETIRED] == 0
        if active.sum() < 4:
            return
        diagram = weighted_voronoi(
            x, y, traits[:, RADIUS] * active, grid, needed + 0.1, metrics(strains)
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
