"""Evenly spread points that are fixed to the surfaces, and are found from one frame alone.

Each object's rest space is filled with random points, one in each cell of a grid, at every octave.
Coarser points rank higher. Those that lie near the visible surface are seen as discs of one size on
the screen, the higher ranks on top, and a point whose disc shows enough is an anchor. So anchors
keep their spacing at any distance and slant, and fade as their discs cover or uncover each other.

The grids are those of Garcia et al., "Coherent Mark-based Stylization of 3D Scenes at the
Compositing Stage" (2021).
"""

import math
from typing import Any

import cv2
import numpy as np

from flowbrush.arrays import Array, stable_order
from flowbrush.kernels import Lane, f32, in_lane, kernel, lean_kernel, parallel_kernel
from flowbrush.kernels.interpolation import nearest_index, smoothstep
from flowbrush.kernels.remembering import remembered
from flowbrush.kernels.vector_interpolation import smoothsteps
from flowbrush.kernels.vectors import (
    WIDTH,
    any_of,
    counting,
    floats,
    floor,
    integers,
    load,
    store,
    where,
)
from flowbrush.marks.placement.particle_record import ANCHORED, LEVEL, LIVING, LOOSE, LOST, PARTICLE
from flowbrush.marks.placement.random_hash import hash_combine, hash_uniform, hashes_combined
from flowbrush.marks.placement.rest_surface import (
    Patch,
    Planes,
    RestSurface,
    Vector,
    cross,
    dot,
    feet_of,
    fitted,
    inverse_of,
    patch_at,
    patches_at,
    plus,
    slid,
    times,
)
from flowbrush.media.filters import resize

_RADIUS = 0.79
"""Of a disc, in spacings."""
_THICKNESS = 0.5
"""How far from the surface a point may lie, in radii."""
_SHOWN = 0.1, 0.6
"""The shares of its disc at which an anchor begins to show, and is whole."""
_PITCH, _RIVALS = 0.9, 3
"""The picture is searched at points so many radii apart, each for so many of the highest ranks."""
_OCTAVES = 4
_LONGEST = 5.0
"""How far a search reaches along a slanted surface, in radii at its mean scale."""
_SUNFLOWER = np.sqrt((np.arange(WIDTH) + 0.5) / WIDTH) * np.exp(2.4j * np.arange(WIDTH))
_PROBES = np.array([_SUNFLOWER.real, _SUNFLOWER.imag], np.float32)
"""Places that cover a disc of radius 1 evenly."""
_MOST_SLANT = 0.95
"""Of an anchor's stretch, which is 1 on a surface that is seen edge-on."""

_POINT = np.dtype(
    [
        ("key", "u4"),
        ("rank", "f4"),  # 0 for none
        ("rest", "f8", 3),
        ("column", "i4"),  # the pixel from which it was found
        ("row", "i4"),
        ("x", "f4"),
        ("y", "f4"),
        ("angle", "f4"),
        ("is_level", "?"),
        ("stretch", "f4", 2),
        ("nearness", "f4"),  # 1 on the surface, and 0 at _THICKNESS from it
        ("seen", "f4"),  # the share of the surface around it that is not hidden
        ("is_hidden", "?"),
    ],
    align=True,
)


@remembered
def find_anchors(
    surface: RestSurface, spacing: float, key: int, wanted: Array | None = None
) -> Array:
    """(n,) `PARTICLE` records of age 0, about `spacing` pixels apart, in the order of their keys.

    One whose own place is hidden is LOST. With the bool mask `wanted`, on any grid, those far
    from it may be left out.
    """
    radius, planes = _RADIUS * spacing, surface[:3]
    pitch = max(_PITCH * radius, 1.0)
    rows, columns = (math.ceil(size / pitch) for size in surface.smooth.shape)
    searched = np.ones((rows, columns), np.uint8)
    if wanted is not None:
        # Its rivals decide whether an anchor shows, so they are needed too.
        near = resize(wanted.astype(np.float32), (rows, columns)) > 0
        searched = cv2.dilate(near.view(np.uint8), np.ones((5, 5), np.uint8))
    places = (np.argwhere(np.pad(searched, 1, "edge")) - 0.5) * pitch
    found = np.zeros((len(places), _RIVALS), _POINT)
    _search(found, (places, pitch), planes, radius, key)
    points = _without_repeats(found.reshape(-1), radius)
    _place(points, planes, radius)
    owners = surface.owners[points["row"], points["column"]]
    shares = _shown_shares(points, owners, radius)

    presence = _ramp(shares, *_SHOWN) * points["nearness"] * _ramp(points["seen"], 0, 0.3)
    keys, kept = points["key"], np.flatnonzero(presence)
    kept = kept[stable_order(keys[kept])]
    particles = np.zeros(len(kept), PARTICLE)
    _as_particles(particles, points, kept, (presence, owners, surface.lacking), spacing)
    return particles


def _ramp(values: Array, low: float, high: float) -> Array:
    return ((values - low) / (high - low)).clip(0, 1)


@lean_kernel
def _as_particles(
    particles: Array, points: Array, kept: Array, known: tuple[Array, Array, Array], spacing: float
) -> None:
    """Fill `particles` from the `kept` points, with their presences and owners, and `lacking`."""
    presence, owners, lacking = known
    for index in range(len(kept)):
        particle, point = particles[index], points[kept[index]]
        particle.x, particle.y, particle.angle = point.x, point.y, point.angle
        particle.dx, particle.dy = point.stretch[0], point.stretch[1]
        particle.key, particle.spread = point.key, spacing
        particle.presence, particle.owner = presence[kept[index]], owners[kept[index]]
        particle.state = LOST if point.is_hidden else LIVING
        particle.origin = (
            ANCHORED + LEVEL * point.is_level + LOOSE * lacking[point.row, point.column]
        )


@parallel_kernel
def _search(
    lane: Lane, found: Array, grid: tuple[Array, float], planes: Planes, radius: float, key: int
) -> None:
    """Fill `found`, (n, _RIVALS), with the highest points around each place.

    `grid` is the (n, 2) places, as y and x, and their pitch. Some lie just outside the picture, so
    that a pan brings in finished marks.
    """
    _search_lane(lane, (found, np.empty((2, WIDTH), np.int32)), grid, planes, radius, key)


@lean_kernel
def _search_lane(
    lane: Lane,
    arrays: tuple[Array, Array],
    grid: tuple[Array, float],
    planes: Planes,
    radius: float,
    key: int,
) -> None:
    """`_search`, without the counting of references, which would take longer than the work."""
    (rest, owners, smooth), (places, pitch), (found, scratch) = planes, grid, arrays
    height, width = smooth.shape
    for index in in_lane(lane, len(places)):
        x, y = places[index, 1], places[index, 0]
        inner_x, inner_y = min(max(x, 2.0), width - 2.0), min(max(y, 2.0), height - 2.0)
        column, row = _smooth_pixel(smooth, inner_x, inner_y, pitch)
        if column >= 0:
            patch = slid(patch_at(rest, smooth, column, row), x - inner_x, y - inner_y)
            _search_octaves(
                found[index], scratch, patch, radius, hash_combine(key, owners[row, column])
            )
            for entry in found[index]:
                entry.column, entry.row = column, row


@lean_kernel
def _smooth_pixel(smooth: Array, x: float, y: float, side: float) -> tuple[int, int]:
    """The column and row of a smooth pixel in the square around (x, y), or -1."""
    for j in (0, -1, 1):
        for i in (0, -1, 1):
            column = nearest_index(smooth.shape[1], x - 0.5 + i * side / 3)
            row = nearest_index(smooth.shape[0], y - 0.5 + j * side / 3)
            if smooth[row, column]:
                return column, row
    return -1, -1


@lean_kernel
def _search_octaves(best: Array, scratch: Array, patch: Patch, radius: float, key: int) -> None:
    """Fill `best` with the highest points whose discs cover the patch's pixel, in order."""
    to_x, to_y, to_height = inverse_of(patch)
    per_pixel = 1 / math.sqrt(max(dot(to_height, to_height), 1e-60))
    if not 1e-12 < per_pixel < 1e12:
        return
    # A little more than is needed, because the patch is noisy.
    reach, thickness = 1.1 * radius, 1.1 * _THICKNESS * radius
    normal = times(to_height, per_pixel * per_pixel * thickness)
    extents = (
        _extent(patch, normal, 0, reach, per_pixel),
        _extent(patch, normal, 1, reach, per_pixel),
        _extent(patch, normal, 2, reach, per_pixel),
    )
    low, high = plus(patch.rest, extents, -1.0), plus(patch.rest, extents, 1.0)
    coarsest = math.floor(math.log2(radius * per_pixel)) + _OCTAVES - 1
    side, per_side = 2.0 ** (coarsest + 1), 0.5 ** (coarsest + 1)
    for octave in range(coarsest, coarsest - _OCTAVES - 1, -1):
        side, per_side = side / 2, per_side * 2
        (i, ni), (j, nj) = _cells(low[0], high[0], per_side), _cells(low[1], high[1], per_side)
        k, nk = _cells(low[2], high[2], per_side)
        corner = plus((1.0 * i, 1.0 * j, 1.0 * k), patch.rest, -per_side)
        for first in range(0, ni * nj * nk, WIDTH):
            cells = _unravelled(first, nj, nk)
            bits = hashes_combined(integers(hash_combine(key, octave)), integers(cells[0]) + i)
            bits = hashes_combined(
                hashes_combined(bits, integers(cells[1]) + j), integers(cells[2]) + k
            )
            within = floats(bits & 1023), floats(bits >> 10 & 1023), floats(bits >> 20 & 1023)
            offset = plus(plus(cells, within, 1 / 1024), corner, 1.0)
            dx, dy = dot(offset, times(to_x, side)), dot(offset, times(to_y, side))
            is_near = abs(dot(offset, times(to_height, side))) < thickness
            is_near &= (dx * dx + dy * dy < reach * reach) & (cells[0] < ni)
            if not any_of(is_near):
                continue
            store(scratch, 0, WIDTH, bits)
            for hit in range(_listed(scratch[1], is_near)):
                own, cell = (
                    np.uint32(scratch[0, scratch[1, hit]]),
                    np.uint32(first + scratch[1, hit]),
                )
                line = cell // np.uint32(nk)
                point = (
                    (i + line // np.uint32(nj) + (own & 1023) / 1024) * side,
                    (j + line % np.uint32(nj) + (own >> 10 & 1023) / 1024) * side,
                    (k + cell % np.uint32(nk) + (own >> 20 & 1023) / 1024) * side,
                )
                away = plus(point, patch.rest, -1.0)
                _enter(best, own, octave, point, patch, dot(away, to_x), dot(away, to_y))
        if best[len(best) - 1].rank:
            return


@kernel
def _cells(low: float, high: float, per_side: float) -> tuple[int, int]:
    """The first of the cells between two places on an axis, and their number."""
    first = math.floor(low * per_side)
    return first, math.floor(high * per_side) + 1 - first


@lean_kernel
def _unravelled(first: int, lines: int, cells: int) -> tuple[Any, Any, Any]:
    """Vectors of the slab, line and cell in a box, for its flat indices from the `first` on."""
    flat = floats(counting() + first)
    line = floor((flat + 0.5) / cells)
    slab = floor((line + 0.5) / lines)
    return slab, line - slab * lines, flat - line * cells


@lean_kernel
def _listed(indices: Array, holds: Any) -> int:
    """Put first in `indices` those at which a vector `holds`, and return how many."""
    store(indices, 0, WIDTH, integers(where(holds, 1, 0)))
    count = 0
    for index in range(WIDTH):
        step, indices[np.uint64(count)] = indices[index], index
        count += step
    return count


@kernel
def _extent(patch: Patch, normal: Vector, axis: int, reach: float, per_pixel: float) -> float:
    """How far a disc of `reach` pixels and its thickness reach along an axis of the rest space."""
    along = math.sqrt(patch.across[axis] ** 2 + patch.down[axis] ** 2)
    return reach * min(along, _LONGEST * per_pixel) + abs(normal[axis])


@lean_kernel
def _enter(
    best: Array, key: Any, octave: int, point: Vector, patch: Patch, dx: float, dy: float
) -> None:
    """Put a point in the place of the lowest of `best`, which is its last, if it ranks higher."""
    rank, place = octave + 64 + hash_uniform(key, -1), len(best) - 1
    if rank <= best[place].rank:
        return
    while place and rank > best[place - 1].rank:
        best[place] = best[place - 1]
        place -= 1
    entry = best[place]
    entry.key, entry.rank = key, rank
    entry.rest[0], entry.rest[1], entry.rest[2] = point
    entry.x, entry.y = patch.x + dx, patch.y + dy


def _without_repeats(points: Array, radius: float) -> Array:
    """Each point once for each place where it is seen, as found from the pixel nearest to it."""
    table = np.full(1 << len(points).bit_length(), -1, np.int32)
    _hash_points(table, points, radius)
    return points.take(np.sort(table[table >= 0]))


@lean_kernel
def _hash_points(table: Array, points: Array, radius: float) -> None:
    """Enter the indices of the `points` in a hash table by their keys, with linear probing."""
    for index in range(len(points)):
        point = points[index]
        slot = point.key & (len(table) - 1)
        while point.rank:
            other = points[table[slot]]
            # Instances of one mesh have the same points.
            is_same = other.key == point.key and _apart(other, point.x, point.y) < (2 * radius) ** 2
            if table[slot] < 0 or is_same:
                is_nearer = _apart(point, point.column, point.row) < _apart(
                    other, other.column, other.row
                )
                table[slot] = index if table[slot] < 0 or is_nearer else table[slot]
                break
            slot = (slot + 1) & (len(table) - 1)


@lean_kernel
def _apart(point: np.record, x: float, y: float) -> float:
    """The squared distance of a point from a place on the screen."""
    return (point.x - x) ** 2 + (point.y - y) ** 2


@parallel_kernel
def _place(lane: Lane, points: Array, planes: Planes, radius: float) -> None:
    """Find each point's foot on the surface to a fraction of a pixel, and how the surface lies."""
    scratch = np.empty((11, WIDTH), np.float32)
    for block in in_lane(lane, (len(points) + WIDTH - 1) // WIDTH):
        _place_block(points[block * WIDTH : (block + 1) * WIDTH], scratch, planes, radius)


@lean_kernel
def _place_block(points: Array, scratch: Array, planes: Planes, radius: float) -> None:
    """`_place` for up to `WIDTH` points. `scratch` takes their numbers to vectors and back."""
    rest, owners, smooth = planes
    for index in range(WIDTH):
        point = points[min(index, len(points) - 1)]
        scratch[0, index], scratch[1, index] = point.column, point.row
        scratch[2, index], scratch[3, index] = point.x - point.column, point.y - point.row
        for axis in range(3):
            scratch[4 + axis, index] = point.rest[axis] - rest[point.row, point.column, axis]
    found = _feet(scratch, planes, radius)
    for term in range(len(found)):
        store(scratch[term], 0, WIDTH, found[term])
    for index in range(len(points)):
        point, own = points[index], scratch[:, index]
        point.x, point.y, point.seen = point.column + own[0], point.row + own[1], own[3]
        point.nearness = smoothstep(abs(own[2]) / (_THICKNESS * radius), 1.0, 0.7)
        column, row = nearest_index(smooth.shape[1], point.x), nearest_index(len(smooth), point.y)
        point.is_hidden = owners[row, column] != owners[point.row, point.column] or own[4] == 0
        point.is_level, point.angle, point.stretch[0], point.stretch[1] = _turn_and_stretch(
            times((own[5], own[6], own[7]), 1.0), times((own[8], own[9], own[10]), 1.0)
        )


@lean_kernel
def _feet(given: Array, planes: Planes, radius: float) -> tuple[Any, ...]:
    """Vectors of x, y and height, of the shares seen widely and nearby, and of the six slopes.

    The rows of `given` are the pixels' columns and rows, and from there, the points' x and y and
    their rest positions.
    """
    pitch, near_pitch = max(radius / 2, 1.0), max(radius / 6, 1.0)
    origins, wide = patches_at(planes, _row(given, 0), _row(given, 1))
    own = times((_row(given, 4), _row(given, 5), _row(given, 6)), origins.scale)
    foot, seen = (_row(given, 2), _row(given, 3), floats(0)), floats(0)
    for _ in range(2 if pitch > 1.5 else 1):
        wide, seen = fitted(planes, origins, wide, foot, pitch)
        foot = feet_of(wide, own)
    seen_nearby = seen
    if pitch > 1.5:
        # The wide patch's slopes are the less noisy, and a near one's place the more exact.
        near, seen_nearby = fitted(planes, origins, wide, foot, near_pitch)
        exact = feet_of(Patch(near.x, near.y, near.rest, wide.across, wide.down), own)
        foot = plus(foot, plus(exact, foot, -1.0), smoothsteps(seen_nearby, 0.1, 0.5))
    return (*foot, seen, seen_nearby, *wide.across, *wide.down)


@lean_kernel
def _row(numbers: Array, index: int) -> Any:
    return load(numbers[index], 0, WIDTH)


@kernel
def _turn_and_stretch(across: Vector, down: Vector) -> tuple[bool, float, float, float]:
    """The polar decomposition of the map from the screen to axes that are fixed to the surface.

    Returns whether the surface is `LEVEL`, the angle, clockwise on the screen, and the stretch.
    """
    normal = cross(across, down)
    normal = times(normal, 1 / math.sqrt(max(dot(normal, normal), 1e-60)))
    is_level = abs(normal[2]) >= 0.8
    first = cross((0.0, 1.0, 0.0) if is_level else (0.0, 0.0, 1.0), normal)
    second = cross(normal, first)
    a, b = dot(first, across), dot(first, down)
    c, d = dot(second, across), dot(second, down)
    # As complex numbers, the map is z -> turn * z + shear * conj(z).
    turn, shear = complex(a + d, c - b), complex(a - d, c + b)
    stretch = shear / turn if turn else 0j
    stretch *= min(_MOST_SLANT / max(math.sqrt(stretch.real**2 + stretch.imag**2), 1e-9), 1.0)
    return is_level, -math.atan2(turn.imag, turn.real), stretch.real, stretch.imag


def _shown_shares(points: Array, owners: Array, radius: float) -> Array:
    """(n,): how much of each point's disc the higher ones of its object leave uncovered."""
    x, y = points["x"] / np.float32(radius), points["y"] / np.float32(radius)
    # Squares of two radii, with an empty one all round.
    columns, rows = ((each / 2).clip(0, 4000).astype(np.intp) + 1 for each in (x, y))
    width = int(columns.max(initial=0)) + 2
    cells = rows * width + columns
    order = stable_order(cells)
    starts = np.cumsum(np.bincount(cells + 1, minlength=(rows.max(initial=0) + 2) * width + 1))
    discs = np.column_stack([x, y, points["rank"], points["nearness"]])[order]
    shares = np.empty(len(points), np.float32)
    _probe_discs(shares, discs, owners[order], (cells[order], starts, width))
    unsorted = np.empty_like(shares)
    unsorted[order] = shares
    return unsorted


@parallel_kernel
def _probe_discs(
    lane: Lane, shares: Array, discs: Array, owners: Array, bins: tuple[Array, Array, int]
) -> None:
    """Fill `shares` for the (n, 4) `discs`: x and y in radii, rank and nearness.

    They are in the order of their `bins`: each one's, where each begins, and how many fill a row.
    """
    cells, starts, width = bins
    probes_x, probes_y = load(_PROBES, 0, WIDTH), load(_PROBES, WIDTH, 2 * WIDTH)
    uncovered = np.empty(WIDTH, np.float32)
    for index in in_lane(lane, len(discs)):
        x, y, rank, left = discs[index, 0], discs[index, 1], discs[index, 2], floats(1)
        for row in range(cells[index] - width, cells[index] + 2 * width, width):
            for other in range(np.uint64(starts[row - 1]), np.uint64(starts[row + 2])):
                dx, dy = discs[other, 0] - x, discs[other, 1] - y
                is_over = (discs[other, 2] > rank) & (owners[other] == owners[index])
                # A product costs less than a branch that cannot be foreseen.
                nearness = discs[other, 3] * f32(is_over & (dx * dx + dy * dy < f32(4.5)))
                across, down = probes_x - dx, probes_y - dy
                cover = min(max(1.5 - across * across - down * down, 0), 1)
                left = min(left, 1 - cover * nearness)
        store(uncovered, 0, WIDTH, left)
        total = f32(0)
        for probe in range(WIDTH):
            total += uncovered[probe]
        shares[index] = total / WIDTH
