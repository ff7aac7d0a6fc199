"""Light a picture as a surface with relief."""

import math

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.media.filters import gradient

_ELEVATION = math.radians(48)


def light_direction(degrees: float) -> Floats:
    """The unit vector (x, y down, z) to a lamp that stands anticlockwise from the right."""
    angle, level = math.radians(degrees), math.cos(_ELEVATION)
    return np.array(
        [level * math.cos(angle), -level * math.sin(angle), math.sin(_ELEVATION)], np.float32
    )


def lit(rgb: Floats, height: Floats, light_angle: float, gloss: Floats | float) -> Floats:
    """Shade by the slopes of `height`, which is in pixels. What is level keeps its colour."""
    light = light_direction(light_angle)
    halfway = light + np.array([0, 0, 1], np.float32)
    glossiness = np.empty_like(height)
    glossiness[:] = gloss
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
    level_sheen = halfway[2] ** 32
    for y in in_lane(lane, rgb.shape[0]):
        for x in range(rgb.shape[1]):
            slope_x, slope_y = dx[y, x], dy[y, x]
            upright = f32(1) / math.sqrt(f32(1) + slope_x * slope_x + slope_y * slope_y)
            facing = (light[2] - light[0] * slope_x - light[1] * slope_y) * upright / light[2]
            shade = f32(0.45) + f32(0.55) * max(facing, f32(0))
            mirror = (halfway[2] - halfway[0] * slope_x - halfway[1] * slope_y) * upright
            sheen = gloss[y, x] * max(max(mirror, f32(0)) ** 32 - level_sheen, f32(0))
            for channel in range(3):
                colour = min(rgb[y, x, channel] * shade, f32(1))
                picture[y, x, channel] = min(
                    max(colour + (f32(1) - colour) * min(sheen, f32(1)), f32(0)), f32(1)
                )
