"""Turn particles and their traits into one flat record for each stroke that is to be drawn."""

import math

import numpy as np

from flowbrush.arrays import Array
from flowbrush.kernels import f32, lean_kernel
from flowbrush.kernels.interpolation import smoothstep
from flowbrush.marks.palette.colouring import in_one_pigment
from flowbrush.marks.placement.deformation import WEIGHT, Meshed, mark_axes
from flowbrush.marks.placement.particle_record import LOST
from flowbrush.marks.placement.random_hash import hash_signed, hash_uniform
from flowbrush.marks.textures.noise_tiles import TILE, TILE_SIGMA
from flowbrush.styles.strokes.painted import random_streams as streams
from flowbrush.styles.strokes.painted.layers import MOST_NODES, Brush, Plan
from flowbrush.styles.strokes.painted.rendering.medium import Medium
from flowbrush.styles.strokes.painted.tracking.carrying import strokes_of
from flowbrush.styles.strokes.painted.tracking.shaping import heading
from flowbrush.styles.strokes.painted.tracking.traits import (
    BEND,
    COLOUR,
    GROWTH,
    PLANE,
    REACH,
    WIDTH,
)
from flowbrush.styles.style import Marks

_FINEST_STREAK = 0.9
"""In pixels. Finer streaks would alias."""
_END_PROBE = 0.7
"""Where a stroke follows its mesh, as a share of the way to its ends."""
_WHOLE = 0.9
"""A mesh with a lower weight anywhere is torn."""

# u runs along the stroke and v across it, from its particle. Lengths are in pixels.
STROKE = np.dtype(
    [
        # The particle, and how u and v change for a pixel along x and along y.
        *((name, "f4") for name in ("x", "y", "u_per_x", "u_per_y", "v_per_x", "v_per_y")),
        # The spine is v = bend * u^2, for u from -back to front.
        *((name, "f4") for name in ("back", "front", "bend_back", "bend_front")),
        # The middle line's offset from the spine, and room beyond the half width for a ragged edge.
        *((name, "f4") for name in ("middle", "half_width", "margin")),
        # The bounding rectangle's sides.
        *((name, "f4") for name in ("lowest_v", "highest_v")),
        # Where the particle lies in the noise tile, and the texels to a pixel.
        *((name, "f4") for name in ("tile_u", "tile_v", "texels_u", "texels_v")),
        ("opacity", "f4"),  # from 0 to 1
        ("thickness", "f4"),  # about 1 for the broadest brush
        ("per_tolerance", "f4"),  # 1 / Brush.tolerance
        ("colour", "f4", 3),  # the picture's, from 0 to 1
        ("paint", "f4", 3),  # the same, varied and diluted
        ("plane", "f4", 3),  # the surface's inverse depth, and its slopes along x and y
        ("owner", "i4"),  # the object id
        ("box", "i4", 4),  # left, top, right and bottom, the last two exclusive
        # The mesh's weights, its nodes along a side (0 if it is whole), and its nodes to a pixel.
        ("weights", "f4", (MOST_NODES, MOST_NODES)),
        ("nodes", "i4"),
        ("per_pitch", "f4"),
        ("is_lost", "i4"),
        ("key", "u4"),  # the particle's
        ("layer", "i4"),  # its index in the plan
    ]
)


def visible_strokes(marks: Marks, plan: Plan, medium: Medium) -> Array:
    """STROKE records from front to back: the fine layers first, and in each the oldest first."""
    layers = [strokes_of(marks, index) for index in range(len(plan.layers))]
    strokes = np.empty(sum(len(meshed.shown) for meshed, _ in layers), STROKE)
    end = len(strokes)
    for index, (meshed, traits) in enumerate(layers):
        brush = plan.layers[index].brush
        thickness = (brush.radius / plan.layers[0].brush.radius) ** 0.4
        start = end - len(meshed.shown)
        _fill_records(strokes[start:end], meshed, traits, brush, thickness, medium)
        strokes["layer"][start:end], end = index, start
    if plan.guidance.emphasis is not None:
        # Away from the subject, a plain area is painted from one pot.
        plain = strokes["colour"].clip(0, 1) ** np.float32(medium.dilution)
        strokes["paint"] = plain + (strokes["paint"] - plain) * plan.guidance.care_at(strokes, 0.1)
    if plan.guidance.materials.palette and medium.hiding == 1:
        lots = strokes["tile_v"] / TILE
        strokes["paint"] = in_one_pigment(strokes["paint"], lots, plan.guidance.materials)
    return strokes


@lean_kernel
def _fill_records(
    strokes: Array, layer: Meshed, traits: Array, brush: Brush, thickness: float, medium: Medium
) -> None:
    """Fill one of `strokes` for each that `layer` shows. `traits` are for all its particles.

    `thickness` is that of the layer's paint, relative to the broadest layer's.
    """
    particles, shown, meshes = layer
    mesh_reach = brush.mesh.reach * brush.spacing
    for index in range(len(strokes)):
        stroke, particle, own_traits = strokes[index], particles[shown[index]], traits[shown[index]]
        angle = heading(particle, brush.looseness)
        cos, sin = f32(math.cos(angle)), f32(math.sin(angle))
        axes, stroke.nodes = (cos, sin, -sin, cos), 0
        if len(meshes):
            along = _END_PROBE * (own_traits[REACH] + own_traits[REACH + 1]) / 2
            axes = mark_axes(meshes[index], mesh_reach, angle, along, brush.radius)
            _set_weights(stroke, meshes[index], mesh_reach)
        stroke.u_per_x, stroke.u_per_y, stroke.v_per_x, stroke.v_per_y = axes
        _set_geometry(stroke, particle, own_traits, medium)
        _set_paint(stroke, particle.key, own_traits, medium)
        stroke.opacity = particle.presence * smoothstep(own_traits[GROWTH], 0.0, 0.5)
        stroke.is_lost, stroke.key = particle.state == LOST, particle.key
        stroke.thickness = thickness * (0.35 + hash_uniform(particle.key, streams.THICKNESS) ** 2)
        stroke.per_tolerance, stroke.owner = 1 / brush.tolerance, particle.owner
        # The texture is scaled by the brush, not the stroke, so it holds still as a stroke grows.
        stroke.texels_u = TILE_SIGMA / (0.55 * brush.reach + 2)
        stroke.texels_v = TILE_SIGMA / max(0.06 * brush.radius, _FINEST_STREAK)
        stroke.tile_u = TILE * hash_uniform(particle.key, streams.TILE_U)
        stroke.tile_v = TILE * hash_uniform(particle.key, streams.TILE_V)
        for part in range(3):
            stroke.colour[part], stroke.plane[part] = (
                own_traits[COLOUR + part],
                own_traits[PLANE + part],
            )


@lean_kernel
def _set_weights(stroke: np.record, mesh: Array, reach: float) -> None:
    """Copy the weights of a mesh, which reaches so many pixels, and note whether it is torn."""
    stroke.per_pitch = len(mesh) // 2 / reach
    for row in range(len(mesh)):
        for column in range(len(mesh)):
            stroke.weights[row, column] = mesh[row, column, WEIGHT]
            if mesh[row, column, WEIGHT] < _WHOLE:
                stroke.nodes = len(mesh)


@lean_kernel
def _set_geometry(
    stroke: np.record, particle: np.record, own_traits: Array, medium: Medium
) -> None:
    """Set a record's position, spine, width and bounds. A stroke is smaller while it grows."""
    size = (0.55 + 0.45 * own_traits[GROWTH]) * medium.size
    back, front = own_traits[REACH] * size, own_traits[REACH + 1] * size
    left, right = own_traits[WIDTH] * size, own_traits[WIDTH + 1] * size
    margin = 1 + 0.15 * medium.ragged * (left + right)
    at_back, at_front = own_traits[BEND] * back * back, own_traits[BEND + 1] * front * front
    low = min(at_back, at_front, 0.0) - left - margin
    high = max(at_back, at_front, 0.0) + right + margin

    stroke.x, stroke.y = particle.x, particle.y
    stroke.back, stroke.front = back, front
    stroke.bend_back, stroke.bend_front = own_traits[BEND], own_traits[BEND + 1]
    stroke.middle, stroke.half_width = (right - left) / 2, (right + left) / 2
    stroke.margin, stroke.lowest_v, stroke.highest_v = margin, low, high

    # The inverse matrix gives the x and y of a step in u, and of one in v.
    area = stroke.u_per_x * stroke.v_per_y - stroke.u_per_y * stroke.v_per_x
    u_x, u_y = stroke.v_per_y / area, -stroke.v_per_x / area
    v_x, v_y = -stroke.u_per_y / area, stroke.u_per_x / area
    for axis, (place, along, across) in enumerate(((particle.x, u_x, v_x), (particle.y, u_y, v_y))):
        centre = place + along * (front - back) / 2 + across * (high + low) / 2
        radius = abs(along) * ((front + back) / 2 + 1) + abs(across) * (high - low) / 2
        stroke.box[axis], stroke.box[axis + 2] = (
            math.ceil(centre - radius),
            math.ceil(centre + radius),
        )


@lean_kernel
def _set_paint(stroke: np.record, key: int, own_traits: Array, medium: Medium) -> None:
    """Set a record's paint: its colour, varied at random in lightness and hue, and diluted."""
    lighter, warmer = hash_signed(key, streams.LIGHTER), hash_signed(key, streams.WARMER)
    greener = hash_signed(key, streams.GREENER)
    shifts = (lighter + warmer - 0.4 * greener, lighter + 0.5 * greener, lighter - 1.2 * warmer)
    for channel in range(3):
        value = own_traits[COLOUR + channel]
        # Black and white have the least room to vary.
        room = 3 * value * (1 - value) + (0.25 if medium.hiding == 1 else 0.0)
        value = min(max(value + 0.11 * medium.variation * room * shifts[channel], 0.0), 1.0)
        stroke.paint[channel] = value if medium.dilution == 1 else value**medium.dilution
