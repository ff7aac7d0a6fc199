"""Let the mark on a particle stretch and shear with the surface, and keep it off other surfaces.

Each particle carries a small square mesh, centred on it and aligned with the screen. A node holds
the offset from its pixel to the point of the rigid mark that is shown there, and a weight. The
offsets follow the flow up to a strain that does not show. Where the flow tears the mesh, as at the
outline of a moving limb, the weight drops, and marks that move with that place take over.
Grain and hatching read the mesh pixel by pixel. Strokes and patches take its weights and one
affine map.

After the deformable patches of Yu et al., "Lagrangian Texture Advection: Preserving both Spectrum
and Velocity Field" (2011).
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Index, Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.interpolation import (
    bilinear_colour,
)
from flowbrush.kernels.vector_interpolation import (
    bilinear_pairs,
    colours_within,
    for_vectors,
    nearest_indices,
    smoothsteps,
    squares_around,
)
from flowbrush.kernels.vectors import (
    WIDTH,
    Vector,
    element,
    floats,
    gather,
    load,
    store,
    where,
)
from flowbrush.marks.placement.particles import OCCLUDED_BELOW, TimeStep, advance

RIGID = np.zeros((0, 2, 2, 3), np.float32)
"""In place of meshes, for marks that have not moved or do not deform."""
OFFSET_X, OFFSET_Y, WEIGHT = range(3)
"""A node's channels: two in the frame's pixels, and one from 0 to 1."""

_MOST_STRAIN = 0.3
"""How far a node may move against its inner neighbour, as a share of their distance."""
_MOST_GROWTH = 0.05
"""Of a whole mark. It is less than the strain, because a zoom enlarges all marks at once."""
# How many pixels a node may move beyond that strain in one frame: up to the first it keeps its
# weight, and at the second it has none.
_SLIP, _TEAR = 0.5, 2.0
_RECOVERY = 0.15
"""The weight that a node regains in a frame in which it moves with its particle."""


class MeshShape(NamedTuple):
    reach: float
    """From the particle to the mesh's sides, in particle spacings."""
    nodes: int
    """Along a side. It is odd."""


class Meshed(NamedTuple):
    """A frame's particles, of which those that show a mark have a mesh."""

    particles: Array
    shown: Array
    """(n,) indices into the particles."""
    meshes: Floats
    """(n, nodes, nodes, 3), or `RIGID`."""


class _Earlier(NamedTuple):
    """The previous frame's `Meshed`, for kernels."""

    particles: Array
    rows: Array
    """For each particle, the index of its mesh, or -1."""
    meshes: Floats


class _Step(NamedTuple):
    """One frame's motion, as the meshes need it. Lengths are float32, in the frame's pixels."""

    backward: Floats
    confidence: Floats
    to_grid_x: float
    to_grid_y: float
    pitch: float
    """Between nodes."""
    outward: Array
    """(nodes * nodes, 4), from the centre out: row and column of a node and its inner neighbour."""


def mesh_name(name: str) -> str:
    """Among a style's marks: the meshes of the particles `name`."""
    return f"{name} mesh"


def advance_deforming(
    marks: dict[str, Array], name: str, timestep: TimeStep, spacing: float, shape: MeshShape
) -> dict[str, Array]:
    """`advance` the particles `marks[name]`. Returns them and their meshes, by their names."""
    particles = advance(marks.get(name), timestep, spacing, name)
    if timestep.surface:
        particles["spread"] *= shape.reach
    if name not in marks:
        return {name: particles, mesh_name(name): RIGID}
    before = Meshed(marks[name], np.arange(len(marks[name])), marks[mesh_name(name)])
    meshes = deform(before, particles, np.arange(len(particles)), timestep, spacing, shape)
    return {name: particles, mesh_name(name): meshes}


def deform(
    before: Meshed,
    particles: Array,
    shown: Array,
    timestep: TimeStep,
    spacing: float,
    shape: MeshShape,
) -> Floats:
    """The meshes of `particles[shown]`, which `advance` has made from `before.particles`.

    A mark that was not shown before starts flat. Without motion the result is `RIGID`.
    """
    if (motion := timestep.motion) is None:
        return RIGID
    rows, columns = motion.backward_confidence.shape
    step = _Step(
        for_vectors(motion.backward),
        for_vectors(motion.backward_confidence),
        to_grid_x=f32(columns / timestep.shape[1]),
        to_grid_y=f32(rows / timestep.shape[0]),
        pitch=f32(shape.reach * spacing / (shape.nodes // 2)),
        outward=_outward_order(shape.nodes),
    )
    rows_before = np.full(len(before.particles), -1)
    earlier = _Earlier(before.particles, rows_before, np.ascontiguousarray(before.meshes))
    earlier.rows[before.shown] = np.arange(len(before.shown))
    meshes = np.empty((len(shown), shape.nodes, shape.nodes, 3), np.float32)
    _follow_flow(meshes, particles, shown, earlier, step)
    return meshes


def stretched(anchors: Array) -> Floats:
    """The meshes of anchors, whose stretch is the same all over them."""
    a, b = ((anchors[name] * anchors["spread"])[:, None, None] for name in ("dx", "dy"))
    x = np.array([-1, 0, 1], np.float32)
    y = x[:, None]
    return np.stack([a * x + b * y, b * x - a * y, np.ones((len(a), 3, 3), np.float32)], axis=-1)


@functools.cache
def _outward_order(nodes: int) -> Array:
    centre = nodes // 2
    places = sorted(np.ndindex(nodes, nodes), key=lambda at: math.dist(at, (centre, centre)))
    offsets: Array = np.array(places) - centre
    inward = np.rint(offsets / np.abs(offsets).max(axis=1, keepdims=True).clip(1))
    return np.hstack([offsets + centre, offsets - inward + centre]).astype(np.uint32)


@parallel_kernel
def _follow_flow(
    lane: Lane, meshes: Array, particles: Array, shown: Array, earlier: _Earlier, step: _Step
) -> None:
    """Fill `meshes` for the `shown` particles, a vector of particles at a time."""
    earlier_particles, rows, earlier_meshes = earlier
    side = meshes.shape[1]
    poses, origins = np.empty((6, WIDTH), np.float32), np.empty(WIDTH, np.int32)
    nodes = np.empty((side, side, 3, WIDTH), np.float32)
    for block in in_lane(lane, (len(shown) + WIDTH - 1) // WIDTH):
        first = block * WIDTH
        for i in range(WIDTH):
            particle, turn = particles[shown[min(first + i, len(shown) - 1)]], f32(0)
            origins[i] = rows[particle.origin] if particle.age else -1
            if origins[i] >= 0:
                turn = particle.angle - earlier_particles[particle.origin].angle
            poses[0, i] = (particle.x + f32(0.5)) * step.to_grid_x - f32(0.5)
            poses[1, i] = (particle.y + f32(0.5)) * step.to_grid_y - f32(0.5)
            poses[2, i], poses[3, i] = particle.dx, particle.dy
            poses[4, i], poses[5, i] = math.cos(turn), math.sin(turn)
        _advect_nodes(nodes, earlier_meshes, load(origins, 0, WIDTH), poses, step)
        for i in range(min(WIDTH, len(shown) - first)):
            for row in range(side):
                for column in range(side):
                    for channel in range(3):
                        meshes[first + i, row, column, channel] = nodes[row, column, channel, i]
            _limit_growth(meshes[first + i], f32(_MOST_GROWTH) * step.pitch)


@lean_kernel
def _advect_nodes(nodes: Array, earlier: Array, origins: Vector, poses: Array, step: _Step) -> None:
    """Give each node the point of the mark that its surface showed in the frame before.

    `nodes` is (side, side, 3, WIDTH). That frame's meshes are `earlier[origins]`, unless `earlier`
    is `RIGID`, and a negative origin starts a flat mesh. `poses` has the particles' x and y on the
    motion grid, their steps, and the cosine and sine of their turns.
    """
    side, per_pitch, limit = len(nodes), f32(1) / step.pitch, f32(_MOST_STRAIN) * step.pitch
    centre, is_new = f32(side // 2), origins < 0
    (grid_x, grid_y, dx), (dy, cos, sin) = strip_row(poses, 0), strip_row(poses, 1)
    rows, columns = step.confidence.shape
    own_x = own_y = own_confidence = floats(0)
    for node in range(len(step.outward)):
        row, column = step.outward[node, 0], step.outward[node, 1]
        x, y = (f32(column) - centre) * step.pitch, (f32(row) - centre) * step.pitch
        at_x, at_y = grid_x + x * step.to_grid_x, grid_y + y * step.to_grid_y
        back_x, back_y = bilinear_pairs(step.backward, at_x, at_y)
        back_x, back_y = back_x / step.to_grid_x, back_y / step.to_grid_y
        confidence = gather(step.confidence, nearest_indices(rows, columns, at_x, at_y))
        seen, inner_x, inner_y = confidence >= OCCLUDED_BELOW, floats(0), floats(0)
        if node:
            inner_x, inner_y, _ = strip_row(
                nodes, step.outward[node, 2] * side + step.outward[node, 3]
            )
        else:
            own_x, own_y, own_confidence = back_x, back_y, confidence
        # Where this surface point was, relative to where the particle was.
        was_x, was_y, weight = x + (dx + back_x), y + (dy + back_y), floats(1)
        if len(earlier):
            before = earlier.shape[1]
            at, across, down = squares_around(
                before, before, was_x * per_pitch + centre, was_y * per_pitch + centre
            )
            at += max(origins, 0) * (before * before)
            offset_x, offset_y, weight = colours_within(earlier, before, at, across, down)
            was_x, was_y = was_x + offset_x, was_y + offset_y
        # A new mesh has no weight where the flow differs from that at its centre.
        away_x = where(is_new, back_x - own_x, cos * was_x - sin * was_y - x - inner_x)
        away_y = where(is_new, back_y - own_y, sin * was_x + cos * was_y - y - inner_y)
        away = math.sqrt(away_x * away_x + away_y * away_y)
        held = smoothsteps(away - limit, _TEAR, _SLIP)
        # A disocclusion has no past to follow, so the mark simply goes on into it.
        share = where(seen & (origins >= 0), min(limit / max(away, 1e-6), 1) * held, 0)
        # A mark that is born on one fades in over the older ones beside it.
        first_weight = where(own_confidence < OCCLUDED_BELOW, 2 * _RECOVERY, 1)
        weight = where(is_new, first_weight, min(weight + _RECOVERY, 1))
        start = (row * side + column) * 3 * WIDTH
        end = start + 3 * WIDTH
        store(nodes, start, end, inner_x + away_x * share)
        store(nodes, start + WIDTH, end, inner_y + away_y * share)
        store(nodes, start + 2 * WIDTH, end, held * where(seen, weight, 1))


@lean_kernel
def _limit_growth(mesh: Array, limit: float) -> None:
    """Scale the mark back if it has grown or shrunk by more than `limit` pixels for each node."""
    centre = len(mesh) // 2
    wider = mesh[centre, centre + 1, OFFSET_X] - mesh[centre, centre - 1, OFFSET_X]
    taller = mesh[centre + 1, centre, OFFSET_Y] - mesh[centre - 1, centre, OFFSET_Y]
    growth = (wider + taller) * f32(0.25)
    excess = growth - min(max(growth, -limit), limit)
    for row in range(len(mesh) if excess else 0):
        for column in range(len(mesh)):
            mesh[row, column, OFFSET_X] -= excess * f32(column - centre)
            mesh[row, column, OFFSET_Y] -= excess * f32(row - centre)


@lean_kernel
def mark_axes(
    mesh: Array, reach: float, angle: float, along: float, across: float
) -> tuple[float, float, float, float]:
    """A mesh as an affine map: the matrix, in rows, from an offset on the screen to one in a mark.

    The mark's u runs at `angle` radians, and v to the right of that. The map is fitted `along` and
    `across` pixels to both sides of the centre. `reach` is the mesh's, in pixels.
    """
    cos, sin = f32(math.cos(angle)), f32(math.sin(angle))
    uu, vu = _strain(mesh, f32(reach), cos, sin, f32(along))
    vv, behind = _strain(mesh, f32(reach), -sin, cos, f32(across))
    uu, uv, vv = f32(1) + uu, -behind, f32(1) + vv
    return uu * cos - uv * sin, uu * sin + uv * cos, vu * cos - vv * sin, vu * sin + vv * cos


@lean_kernel
def _strain(mesh: Array, reach: float, cos: float, sin: float, arm: float) -> tuple[float, float]:
    """The offsets' derivative in the direction (cos, sin): its parts along that and to the right.

    It is a weighted mean of the differences over `arm` pixels to both sides.
    """
    centre, arm = len(mesh) // 2, min(arm, reach)
    dx, dy, total = f32(0), f32(0), f32(1e-3)
    for side in (-arm, arm):
        nodes = f32(centre) * side / reach
        x, y, weight = bilinear_colour(mesh, centre + nodes * cos, centre + nodes * sin)
        dx += weight * (x - mesh[centre, centre, OFFSET_X]) / side
        dy += weight * (y - mesh[centre, centre, OFFSET_Y]) / side
        total += weight
    return (dx * cos + dy * sin) / total, (dy * cos - dx * sin) / total


@lean_kernel
def read_mesh_row(
    found: Array, mesh: Array, per_radius: float, first: float, down: float, count: int
) -> None:
    """Interpolate a mesh at `count` pixels of a row, into `found`, which is (3, count or more).

    The first pixel lies `first` to the right of the particle, and `down` below it. `per_radius` is
    1 over the mesh's reach in these pixels.
    """
    last = len(mesh) - 1
    half = f32(last) * f32(0.5)
    per_pitch = per_radius * half
    y = min(max(down * per_pitch + half, f32(0)), f32(last) - f32(1e-3))
    row, start, begin = np.uint32(y), first * per_pitch + half, np.uint32(0)
    below, pitch = y - f32(row), f32(1) / per_pitch
    for cell in range(np.uint32(min(max(int(start), 0), last - 1)), np.uint32(last)):
        reached = count if cell + 1 == last else int((f32(cell + 1) - start) * pitch) + 1
        end = np.uint32(min(reached, count))
        x, x_slope = _across_cell(mesh, row, below, cell, OFFSET_X)
        y, y_slope = _across_cell(mesh, row, below, cell, OFFSET_Y)
        weight, weight_slope = _across_cell(mesh, row, below, cell, WEIGHT)
        for i in range(begin, end):
            along = start - f32(cell) + f32(np.int32(i)) * per_pitch
            found[OFFSET_X, i], found[OFFSET_Y, i] = x + x_slope * along, y + y_slope * along
            found[WEIGHT, i] = weight + weight_slope * along
        if end == count:
            break
        begin = end


@lean_kernel
def _across_cell(
    mesh: Array, row: Index, below: float, cell: Index, channel: int
) -> tuple[float, float]:
    """A channel at a cell's left side, the share `below` down it, and its rise to the right."""
    under, onward = np.uint32(row + 1), np.uint32(cell + 1)
    left, right = mesh[row, cell, channel], mesh[row, onward, channel]
    left += (mesh[under, cell, channel] - left) * below
    right += (mesh[under, onward, channel] - right) * below
    return left, right - left


@lean_kernel
def read_mesh_strip(
    found: Array, mesh: Array, per_radius: float, across: Vector, down: float, count: int
) -> None:
    """Interpolate a mesh in `count` rows of a strip, into `found`, (count or more, 3, WIDTH).

    The first row's pixels lie `across` to the right of the particle, and `down` below it.
    `per_radius` is 1 over the mesh's reach in these pixels.
    """
    last = len(mesh) - 1
    half = f32(last) * f32(0.5)
    per_pitch = per_radius * half
    x = across * per_pitch + half
    cells = range(min(max(int(element(x, 0)), 0), last), min(int(element(x, WIDTH - 1)) + 1, last))
    row, upper, lower = -1, (x, x, x), (x, x, x)
    for i in range(count):
        y = min(max((down + f32(i)) * per_pitch + half, f32(0)), f32(last) - f32(1e-3))
        if int(y) != row:
            row = int(y)
            upper, lower = _along_row(mesh, row, cells, x), _along_row(mesh, row + 1, cells, x)
        below, at, end = y - f32(row), 3 * i * WIDTH, 3 * (i + 1) * WIDTH
        store(found, at, end, upper[0] + (lower[0] - upper[0]) * below)
        store(found, at + WIDTH, end, upper[1] + (lower[1] - upper[1]) * below)
        store(found, at + 2 * WIDTH, end, upper[2] + (lower[2] - upper[2]) * below)


@lean_kernel
def _along_row(mesh: Array, row: int, cells: range, x: Vector) -> tuple[Vector, Vector, Vector]:
    """The channels of a mesh's row at `x`, which counts nodes and lies within `cells`."""
    first = mesh[row, cells.start]
    across, down, weight = floats(first[OFFSET_X]), floats(first[OFFSET_Y]), floats(first[WEIGHT])
    for cell in cells:
        left, right, share = mesh[row, cell], mesh[row, cell + 1], min(max(x - cell, 0), 1)
        across += share * (right[OFFSET_X] - left[OFFSET_X])
        down += share * (right[OFFSET_Y] - left[OFFSET_Y])
        weight += share * (right[WEIGHT] - left[WEIGHT])
    return across, down, weight


@lean_kernel
def strip_row(found: Array, row: int) -> tuple[Vector, Vector, Vector]:
    """The three vectors of one row of `found`, (rows, 3, WIDTH), such as a mesh's channels."""
    at = 3 * row * WIDTH
    end = at + 3 * WIDTH
    return load(found, at, end), load(found, at + WIDTH, end), load(found, at + 2 * WIDTH, end)
