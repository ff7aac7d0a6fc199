"""Light a picture as a surface with relief."""

import math

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, kernel, parallel_kernel
from flowbrush.media.filters import gradient

_ELEVATION = math.radians(48)


def light_direction(degrees: float) -> Floats:
    """The unit vector (x, y down, z) to a lamp that stands anticlockwise from the right."""
    angle, level = math.radians(degrees), math.cos(_ELEVATION)
    return np.array(
        [level * math.cos(angle), -level * math.sin(angle), math.sin(_ELEVATION)], np.float32
    )


def shade_relief(rgb: Floats, height: Floats, light_angle: float, gloss: Floats | float) -> Floats:
    """Shade by the slopes of `height`, which is in pixels. What is level keeps its colour."""
    light = light_direction(light_angle)
    halfway = light + np.array([0, 0, 1], np.float32)
    glossiness = np.empty_like(height)
    glossiness[:] = gloss
    rgb = np.ascontiguousarray(rgb)
    picture = np.empty_like(rgb)
    _light(picture, rgb, *gradient(height), light, halfway / np.linalg.norm(halfway), glossiness)
    return picture


@parallel_kernel
def _light(
    lane: Lane,
    picture: Array,
    rgb: Array,
    dx: Array,
    dy: Array,
    light: Array,
    halfway: Array,
    gloss: Array,
) -> None:
    width = rgb.shape[1]
    shades, sheens = np.empty(width, np.float32), np.empty(width, np.float32)
    light_x, light_y = light[0] / light[2], light[1] / light[2]
    half_x, half_y, half_z = halfway[0], halfway[1], halfway[2]
    level_sheen = _sheen(half_z)
    for y in in_lane(lane, rgb.shape[0]):
        for x in range(width):
            slope_x, slope_y = dx[y, x], dy[y, x]
            upright = f32(1) / math.sqrt(f32(1) + slope_x * slope_x + slope_y * slope_y)
            facing = (f32(1) - light_x * slope_x - light_y * slope_y) * upright
            shades[x] = f32(0.45) + f32(0.55) * max(facing, f32(0))
            mirror = (half_z - half_x * slope_x - half_y * slope_y) * upright
            sheens[x] = min(gloss[y, x] * max(_sheen(mirror) - level_sheen, f32(0)), f32(1))
        source, target = rgb[y].reshape(3 * width), picture[y].reshape(3 * width)
        for x in range(width):
            for channel in range(3):
                colour = min(source[3 * x + channel] * shades[x], f32(1))
                target[3 * x + channel] = max(colour + (f32(1) - colour) * sheens[x], f32(0))


@kernel
def _sheen(cosine: float) -> float:
    """Its 32nd power. The floor keeps that from being denormal, which is slow."""
    sheen = max(cosine, f32(0.1))
    for _ in range(5):
        sheen *= sheen
    return sheen
