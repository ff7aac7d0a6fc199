"""Light a picture as a height field, with ambient, diffuse and specular terms.

The highlights follow Blinn, "Models of Light Reflection for Computer Synthesized Pictures" (1977).
"""

import math
from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import f32, kernel, lean_kernel

_ELEVATION = math.radians(48)
_AMBIENT = 0.45
"""The share of a level surface's light that does not come from the lamp."""


class Relief(NamedTuple):
    """A height field under one lamp. Level areas keep their colour."""

    height: Floats
    """(height, width), in pixels."""
    light_angle: float
    """In degrees, anticlockwise from the right."""
    gloss: Floats | float = 0.0
    """Scales the highlights, and is 0 for matt. One number, or (height, width)."""


class Surface(NamedTuple):
    """A `Relief` for kernels. Vectors are (x, y down, z towards the viewer), of length 1."""

    heights: Floats
    """(height + 2, width + 2), with a mirrored border. It has no rows if there is no relief."""
    gloss: Floats
    """(height, width), or a single row for all."""
    light: Floats
    halfway: Floats
    """Between the directions to the lamp and to the viewer."""


def light_direction(degrees: float) -> Floats:
    """The unit vector (x, y down, z) to a lamp `degrees` anticlockwise from the right."""
    angle, level = math.radians(degrees), math.cos(_ELEVATION)
    return np.array(
        [level * math.cos(angle), -level * math.sin(angle), math.sin(_ELEVATION)], np.float32
    )


def surface_of(relief: Relief | None) -> Surface:
    if relief is None:
        plane, vector = np.empty((0, 0), np.float32), np.empty(0, np.float32)
        return Surface(plane, plane, vector, vector)
    height, light_angle, gloss = relief
    light = light_direction(light_angle)
    halfway = light + np.array([0, 0, 1], np.float32)
    if not isinstance(gloss, np.ndarray):
        gloss = np.full_like(height[:1], gloss)
    gloss = np.ascontiguousarray(gloss, np.float32)
    heights = cv2.copyMakeBorder(height, 1, 1, 1, 1, cv2.BORDER_REFLECT_101)
    return Surface(heights, gloss, light, halfway / np.linalg.norm(halfway))


@lean_kernel
def light_row(row: Array, surface: Surface, y: int, scratch: Array) -> None:
    """Light row `y` of a picture in place. It and `scratch` are (width * 3,)."""
    heights, glosses, light, halfway = surface
    above, level, below, gloss = (
        heights[y],
        heights[y + 1],
        heights[y + 2],
        glosses[y % len(glosses)],
    )
    width = len(gloss)
    shades, highlights = scratch[:width], scratch[width:]
    light_x, light_y = light[0] / light[2], light[1] / light[2]
    half_x, half_y, half_z = halfway[0], halfway[1], halfway[2]
    level_specular = _specular(half_z)
    for x in range(width):
        # Scharr's kernel, as in `filters.gradient`.
        falling, rising = below[x + 2] - above[x], above[x + 2] - below[x]
        dx = f32(10 / 32) * (level[x + 2] - level[x]) + f32(3 / 32) * (falling + rising)
        dy = f32(10 / 32) * (below[x + 1] - above[x + 1]) + f32(3 / 32) * (falling - rising)
        normal_z = f32(1) / math.sqrt(f32(1) + dx * dx + dy * dy)
        facing = (f32(1) - light_x * dx - light_y * dy) * normal_z
        shades[x] = f32(_AMBIENT) + f32(1 - _AMBIENT) * max(facing, f32(0))
        mirror = (half_z - half_x * dx - half_y * dy) * normal_z
        highlights[x] = min(gloss[x] * max(_specular(mirror) - level_specular, f32(0)), f32(1))
    for x in range(width):
        for channel in range(3):
            colour = min(row[3 * x + channel] * shades[x], f32(1))
            row[3 * x + channel] = colour + (f32(1) - colour) * highlights[x]


@kernel
def _specular(cosine: float) -> float:
    """`cosine` to the 32nd power. The floor keeps that from being denormal, which is slow."""
    power = max(cosine, f32(0.1))
    for _ in range(5):
        power *= power
    return power
