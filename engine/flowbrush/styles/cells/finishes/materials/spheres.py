"""What beads and bubbles share: discs seen as spheres under one light."""

from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Floats
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.finishing.relief import light_direction
from flowbrush.media.filters import blur, rgb_of
from flowbrush.styles.cells.partitions.cells import Cells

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


def spheres_of(cells: Cells, light_angle: float, swelling: float = 1.0) -> Spheres:
    """The discs under a light at `light_angle` degrees, swollen up to their Voronoi borders."""
    across, down = cells.offsets
    radius = cells.each(np.maximum(cells.radii, np.float32(0.05)))
    inside = radius * np.float32(swelling) - np.sqrt(across * across + down * down)
    cover = ramp(inside, -0.8, 0.8)
    if swelling > 1:
        inside = np.minimum(inside, cells.diagram.distance)
        radius = radius * np.float32(min(swelling, 1.25))
    per_radius = 1 / radius
    x, y = across * per_radius, down * per_radius
    towards = light_direction(light_angle)[:2]
    towards /= np.linalg.norm(towards)
    rim = (1 - inside * per_radius).clip(0, 1)
    return Spheres(x, y, radius, rim, cover, x * towards[0] + y * towards[1])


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
