"""Light a picture as a height field, with ambient, diffuse and specular terms.

The highlights follow Blinn, "Models of Light Reflection for Computer Synthesized Pictures" (1977).
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, kernel, parallel_kernel
from flowbrush.media.filters import gradient

_ELEVATION = math.radians(48)
_AMBIENT, _DIFFUSE = 0.45, 0.55


class _Surface(NamedTuple):
    """Each is (height, width)."""

    slope_x: Floats
    """The rise per pixel to the right, in pixels."""
    slope_y: Floats
    gloss: Floats


class _Lamp(NamedTuple):
    """Unit vectors (x, y down, z towards the viewer)."""

    direction: Floats
    halfway: Floats
    """Between the directions to the lamp and to the viewer."""


def light_direction(degrees: float) -> Floats:
    """The unit vector (x, y down, z) to a lamp `degrees` anticlockwise from the right."""
    angle, level = math.radians(degrees), math.cos(_ELEVATION)
    return np.array(
        [level * math.cos(angle), -level * math.sin(angle), math.sin(_ELEVATION)], np.float32
    )


def shade_relief(rgb: Floats, height: Floats, light_angle: float, gloss: Floats | float) -> Floats:
    """Shade `rgb`, (rows, columns, 3) in 0..1, by the slopes of `height`.

    `height` is (rows, columns) in pixels, and `light_angle` in degrees. `gloss`, a number or one
    for each pixel, scales the highlights, and is 0 for matt. Level areas keep their colour.
    """
    light = light_direction(light_angle)
    halfway = light + np.array([0, 0, 1], np.float32)
    glossiness = np.empty_like(height)
    glossiness[:] = gloss
    rgb = np.ascontiguousarray(rgb)
    picture = np.empty_like(rgb)
    lamp = _Lamp(light, halfway / np.linalg.norm(halfway))
    _light(picture, rgb, _Surface(*gradient(height), glossiness), lamp)
    return picture


@parallel_kernel
def _light(lane: Lane, picture: Array, rgb: Array, surface: _Surface, lamp: _Lamp) -> None:
    """Fill `picture` with `rgb` lit relative to a level surface. Both are (height, width, 3)."""
    dx, dy, gloss = surface
    light, halfway = lamp
    width = rgb.shape[1]
    shades, highlights = np.empty(width, np.float32), np.empty(width, np.float32)
    light_x, light_y = light[0] / light[2], light[1] / light[2]
    half_x, half_y, half_z = halfway[0], halfway[1], halfway[2]
    level_specular = _specular(half_z)
    for y in in_lane(lane, rgb.shape[0]):
        for x in range(width):
            slope_x, slope_y = dx[y, x], dy[y, x]
            normal_z = f32(1) / math.sqrt(f32(1) + slope_x * slope_x + slope_y * slope_y)
            facing = (f32(1) - light_x * slope_x - light_y * slope_y) * normal_z
            shades[x] = f32(_AMBIENT) + f32(_DIFFUSE) * max(facing, f32(0))
            mirror = (half_z - half_x * slope_x - half_y * slope_y) * normal_z
            highlights[x] = min(
                gloss[y, x] * max(_specular(mirror) - level_specular, f32(0)), f32(1)
            )
        source, target = rgb[y].reshape(3 * width), picture[y].reshape(3 * width)
        for x in range(width):
            for channel in range(3):
                colour = min(source[3 * x + channel] * shades[x], f32(1))
                target[3 * x + channel] = max(colour + (f32(1) - colour) * highlights[x], f32(0))


@kernel
def _specular(cosine: float) -> float:
    """`cosine` to the 32nd power. The floor keeps that from being denormal, which is slow."""
    power = max(cosine, f32(0.1))
    for _ in range(5):
        power *= power
    return power
