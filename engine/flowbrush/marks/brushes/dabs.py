"""A stamp on each particle, summed to a pattern: for media whose marks are not single strokes."""

import math

import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.kernels.interpolation import bilinear
from flowbrush.marks.brushes.stamps import Stamps, reduced, stamp_for
from flowbrush.marks.placement.deformation import OFFSET_X, OFFSET_Y, WEIGHT, read_mesh_row
from flowbrush.marks.placement.footprints import BAND, band_count, rows_within
from flowbrush.marks.placement.particles import owner_map
from flowbrush.media.filters import blur, resize_nearest

_TEXELS = 0.85
"""To a pixel of the grid."""


def dabbed(
    stamps: Stamps,
    particles: Array,
    meshes: Floats,
    reach: float,
    shapes: tuple[Shape, Shape],
    object_id: Array | None,
) -> Floats:
    """The paint that the stamps leave, less its local mean. One stamp adds up to 1.

    `shapes` are the frame's and the result's. Each stamp lies at its particle's angle, within the
    `reach` of its mesh, which is in the frame's pixels.
    """
    frame, grid = shapes
    radius, slant = reach * grid[0] / frame[0], math.atan(0.3 / stamps.stretch**2)
    half = radius * math.cos(slant), radius * math.sin(slant)
    planes = reduced(stamps.paint, 2 * _TEXELS * half[0], 2 * _TEXELS * half[1])
    scale = f32(grid[1] / frame[1]), f32(grid[0] / frame[0])
    owners = owner_map(None if object_id is None else resize_nearest(object_id, grid))
    paint = np.zeros(grid, np.float32)
    _lay(paint, planes, (particles, meshes), (f32(half[0]), f32(half[1])), scale, owners)
    return paint - blur(paint, 1.5 * half[1])


@parallel_kernel
def _lay(
    lane: Lane,
    paint: Array,
    planes: Array,
    carriers: tuple[Array, Array],
    half: tuple[float, float],
    scale: tuple[float, float],
    owners: Array,
) -> None:
    """Add to `paint`. `half` is half a stamp's length and width, in its pixels."""
    (height, width), (particles, meshes) = paint.shape, carriers
    radius, (count, rows, columns) = math.hypot(half[0], half[1]), planes.shape
    per_u, per_v = f32(columns / 2 - 1) / half[0], f32(rows / 2 - 1) / half[1]
    middle_u, middle_v = f32((columns - 1) / 2), f32((rows - 1) / 2)
    for band in in_lane(lane, band_count(height)):
        bent = np.zeros((3, width), np.float32)
        bent[WEIGHT] = 1
        for index in range(len(particles)):
            particle = particles[index]
            y = (particle.y + f32(0.5)) * scale[1] - f32(0.5)
            if abs(y - (band + 0.5) * BAND) > radius + BAND:
                continue
            x = (particle.x + f32(0.5)) * scale[0] - f32(0.5)
            plane = planes[stamp_for(particle.key, count)]
            cos, sin = math.cos(particle.angle), math.sin(particle.angle)
            left, right = max(int(x - radius), 0), min(int(x + radius) + 1, width)
            for row in rows_within(band, height if left < right else 0, y, radius):
                first, down = f32(left) - x, f32(row) - y
                if len(meshes):
                    read_mesh_row(bent, meshes[index], f32(1) / radius, first, down, right - left)
                for i in range(right - left):
                    dx = first + f32(i) + bent[OFFSET_X, i] * scale[0]
                    dy = down + bent[OFFSET_Y, i] * scale[1]
                    u, v = (cos * dx + sin * dy) * per_u, (cos * dy - sin * dx) * per_v
                    if abs(v) >= middle_v or abs(u) >= middle_u:
                        continue
                    if owners.size == 1 or owners[row, left + i] == particle.owner:
                        weight = particle.presence * bent[WEIGHT, i] * bent[WEIGHT, i]
                        paint[row, left + i] += weight * bilinear(plane, middle_u + u, middle_v + v)
