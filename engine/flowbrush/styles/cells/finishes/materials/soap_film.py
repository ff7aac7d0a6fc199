"""The soap film of a bubble: its wall, a mirrored lamp, and thin-film iridescence.

The model is empirical and is not the paper's. Its constants are float32, as the kernel's sums are.
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.interpolation import smoothstep
from flowbrush.styles.cells.finishes.materials.spheres import Spheres
from flowbrush.styles.cells.partitions.geometry.voronoi import Diagram


class Film(NamedTuple):
    tints: Floats
    """(n, 3): what each bubble adds to the picture that is seen through it."""
    phases: Floats
    """(n,): each bubble's place in the cycle of hues, in turns."""
    unit: float
    """float32: the frame's pixels for each of a 1080-high picture's."""
    gloss: float
    """float32, from 0 to 2."""


class _Reflection(NamedTuple):
    """An arc about a bubble's centre. Lengths are in the bubble's radii."""

    radius: float
    half_width: float
    none_at: float
    """The cosine of the angle from the light at which the arc ends."""
    full_at: float


# A lamp is mirrored twice: in the near side, and more dimly in the far one.
_NEAR = _Reflection(radius=f32(0.7), half_width=f32(0.07), none_at=f32(0.86), full_at=f32(0.96))
_FAR = _Reflection(radius=f32(0.8), half_width=f32(0.04), none_at=f32(-0.6), full_at=f32(-0.95))
_LAMP, _FAR_SHARE, _LAMP_BLUR = f32(0.85), f32(0.45), f32(0.025)
_LAMP_FADES_FROM = f32(0.9)

# The smallest bubbles are drawn faintly: in full they would only be noise. Radii are in units.
_FAINT_RADIUS, _FULL_RADIUS = f32(4), f32(24)
_FAINTEST, _FAINT_TO_FULL = f32(0.6), f32(0.4)

# The wall is a white line inside the outline, brightest towards the light and opposite it.
_WALL_CORE, _WALL_WIDTH, _WALL_PIXELS = f32(0.4), f32(2.2), f32(1.4)
_WALL_WHITE, _WALL_WHITE_LIT = f32(0.22), f32(0.33)

# What is seen through a bubble is dimmed towards the rim, most of all on the lit side.
_BODY_GAIN, _RIM_SHADE, _RIM_SHADE_LIT = f32(1.03), f32(0.16), f32(0.8)

# The hue goes by the film's thickness, which grows downwards as it drains. In turns per radius.
_HUE_DOWN, _HUE_ACROSS, _HUE_OUTWARDS = f32(0.45), f32(0.2), f32(1.3)
_HUE_LOW, _HUE_RANGE = f32(0.2), f32(0.7)
# Hues show where the film is seen at a grazing angle, which is between these values of `rim`.
_GRAZING_FROM, _GRAZING_TO = f32(0.45), f32(1.05)
_HUE_PER_GLOSS, _HUE_OPACITY = f32(0.5), f32(0.8)


def wall_width(unit: float) -> float:
    """How far a bubble's wall reaches in from its outline, in pixels."""
    return float(_WALL_WIDTH * f32(unit) + _WALL_PIXELS)


@parallel_kernel
def lay_film(
    lane: Lane, picture: Array, ground: Array, diagram: Diagram, spheres: Spheres, film: Film
) -> None:
    """Coat the bubbles in `picture` in place, and put `ground` between them.

    Both are (height, width, 3) float32, and the result is from 0 to 1. `diagram` gives each pixel's
    bubble, and must reach `wall_width` from the borders.
    """
    label, _, to_border = diagram
    xs, ys, radii, rims, covers, lit_sides = spheres
    tints, phases, unit, gloss = film
    for y in in_lane(lane, label.shape[0]):
        for x in range(label.shape[1]):
            cell, radius, rim = np.uint32(label[y, x]), radii[y, x], rims[y, x]
            away = math.sqrt(xs[y, x] ** 2 + ys[y, x] ** 2)
            facing = lit_sides[y, x] / (away + f32(1e-4))
            size = smoothstep(radius, _FAINT_RADIUS * unit, _FULL_RADIUS * unit + f32(1))
            strength = _FAINTEST + _FAINT_TO_FULL * size

            # Bubbles that are pressed together share a wall.
            within = min((f32(1) - rim) * radius, to_border[y, x])
            wall = smoothstep(within, _WALL_WIDTH * unit + _WALL_PIXELS, _WALL_CORE * unit)
            wall = wall * strength * (_WALL_WHITE + _WALL_WHITE_LIT * facing * facing)
            soft = _LAMP_BLUR + f32(1) / radius
            lamp = _arc(_NEAR, f32(1), away, facing, soft)
            lamp += _arc(_FAR, _FAR_SHARE, away, facing, soft)
            lamp *= _LAMP * strength * smoothstep(rim, 1.0, _LAMP_FADES_FROM)
            white = min(gloss * (lamp + wall), f32(1))

            grazing = smoothstep(rim, _GRAZING_FROM, _GRAZING_TO) ** 2 * strength
            iridescence = min(_HUE_PER_GLOSS * gloss * grazing, f32(1))
            phase = phases[cell] + _HUE_DOWN * ys[y, x] + _HUE_ACROSS * xs[y, x]
            phase += _HUE_OUTWARDS * rim * rim
            shade = _RIM_SHADE * rim * rim * strength * (f32(1) + _RIM_SHADE_LIT * facing)
            for channel in range(3):
                colour = min(max(picture[y, x, channel] + tints[cell, channel], f32(0)), f32(1))
                colour *= _BODY_GAIN - shade
                hue = _hue(phase + f32(channel) * f32(1 / 3))
                colour += (hue - colour) * iridescence * _HUE_OPACITY
                colour += (f32(1) - colour) * white
                under = ground[y, x, channel]
                picture[y, x, channel] = under + (min(colour, f32(1)) - under) * covers[y, x]


@lean_kernel
def _arc(arc: _Reflection, brightness: float, away: float, facing: float, soft: float) -> float:
    """A reflection, from 0 to `brightness`, at `away` radii from the centre.

    `facing` is the cosine of the angle from the light, and `soft` the blur in radii.
    """
    ring = smoothstep(abs(away - arc.radius), arc.half_width + soft, arc.half_width - soft)
    return brightness * ring * smoothstep(facing, arc.none_at, arc.full_at)


@lean_kernel
def _hue(phase: float) -> float:
    """One channel of the film's colour, from 0.2 to 0.9, at a phase in turns."""
    return _HUE_LOW + _HUE_RANGE * smoothstep(abs(phase - np.floor(phase) - f32(0.5)), 0.0, 0.5)
