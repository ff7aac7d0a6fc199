"""What beads and bubbles share: discs seen as spheres under one light."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.kernels.vector_interpolation import (
    smoothsteps,
)
from flowbrush.kernels.vectors import (
    WIDTH,
    counting,
    floats,
    gather,
    gather_two,
    load,
    store,
)
from flowbrush.marks.finishing.relief import light_direction
from flowbrush.media.filters import blur, rgb_of
from flowbrush.styles.cells.partitions.cells import Cells
from flowbrush.styles.cells.partitions.geometry.voronoi import Diagram

_USUAL_GAPS = 0.27


class Spheres(NamedTuple):
    """Each is (height, width). `x` and `y` are in radii from the centre, `radius` in pixels."""

    x: Floats
    y: Floats
    radius: Floats
    rim: Floats
    """0 in the middle and 1 at the outline, which a neighbour may have pushed in."""
    cover: Floats
    lit_side: Floats
    """1 towards the light and -1 away from it."""

    def outwards(self, shares: Floats) -> Floats:
        """(height, width, 2): each pixel's offset from its centre in pixels, times its share."""
        lengths = self.radius * shares
        return cv2.merge([self.x * lengths, self.y * lengths])


def spheres_of(cells: Cells, light_angle: float, swelling: float = 1.0) -> Spheres:
    """The discs under a light at `light_angle` degrees, swollen up to their Voronoi borders."""
    radii = np.maximum(cells.radii, 0.05)
    discs = np.column_stack([cells.particles["x"], cells.particles["y"], radii]).astype(np.float32)
    towards = light_direction(light_angle)[:2]
    spheres = Spheres(*(np.empty_like(cells.diagram.distance) for _ in Spheres._fields))
    _inflate(spheres, cells.diagram, discs, towards / np.linalg.norm(towards), f32(swelling))
    return spheres


@parallel_kernel
def _inflate(
    lane: Lane, spheres: Spheres, diagram: Diagram, discs: Array, towards: Array, swelling: float
) -> None:
    """Fill `spheres`. A row of `discs` is an x, a y and a radius. `towards` points to the light."""
    xs, ys, radii, rims, covers, lit_sides = spheres
    (label, _, to_border), (height, width) = diagram, xs.shape
    for row in in_lane(lane, height):
        for left in range(0, width, WIDTH):
            at, end = row * width + left, (row + 1) * width
            first = 3 * load(label, at, end)
            (x, y), radius = gather_two(discs, first), gather(discs, first + 2)
            x, y = floats(counting() + left) - x, row - y
            inside = radius * swelling - math.sqrt(x * x + y * y)
            store(covers, at, end, smoothsteps(inside, -0.8, 0.8))
            if swelling > 1:
                inside, radius = min(inside, load(to_border, at, end)), radius * min(swelling, 1.25)
            per_radius = 1 / radius
            x, y = x * per_radius, y * per_radius
            store(xs, at, end, x)
            store(ys, at, end, y)
            store(radii, at, end, radius)
            store(rims, at, end, min(max(1 - inside * per_radius, 0), 1))
            store(lit_sides, at, end, x * towards[0] + y * towards[1])


def between_discs(picture: Floats, cover: Floats, brightness: float, unit: float) -> Floats:
    """The ground. Wide gaps are less dark, so that the tone does not depend on the packing."""
    gaps = np.maximum(blur(1 - cover, 16 * unit + 2), np.float32(0.6 * _USUAL_GAPS))
    shade = np.float32((1 - brightness) * _USUAL_GAPS) / gaps if brightness else np.ones_like(gaps)
    return picture * rgb_of(np.maximum(1 - shade, 0))


def glint(spheres: Spheres, light_angle: float, offset: float, size: float) -> Floats:
    """A soft spot, `offset` radii towards the light. It gets fainter rather than under a pixel."""
    towards = light_direction(light_angle)[:2]
    x, y = towards * np.float32(offset / np.linalg.norm(towards))
    spread = np.float32(size**2) + np.square(np.float32(1.1) / spheres.radius)
    spot = np.maximum(1 - (np.square(spheres.x - x) + np.square(spheres.y - y)) / spread, 0)
    return (spot * spot * (np.float32(2.2 * size**2) / spread)).clip(0, 1)
