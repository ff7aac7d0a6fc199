"""The soap film of a bubble: its wall, a mirrored lamp, and thin-film iridescence.

The model is empirical and is not the paper's. Its constants are float32, as the kernel's sums are.
"""

import math
from typing import NamedTuple

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.vector_interpolation import (
    load_colours,
    smoothsteps,
    store_colours,
)
from flowbrush.kernels.vectors import (
    WIDTH,
    Vector,
    floor,
    gather,
    gather_two,
    load,
)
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


class _Coat(NamedTuple):
    """What the film does to all channels alike. Each is from 0 to 1."""

    shade: Vector
    iridescence: Vector
    white: Vector
    cover: Vector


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
    for row in in_lane(lane, len(label)):
        end = (row + 1) * label.shape[1]
        for at in range(row * label.shape[1], end, WIDTH):
            cell, radius, rim = load(label, at, end), load(radii, at, end), load(rims, at, end)
            x, y, radius = load(xs, at, end), load(ys, at, end), max(radius, 1e-3)
            away = math.sqrt(x * x + y * y)
            facing = load(lit_sides, at, end) / (away + 1e-4)
            size = smoothsteps(radius, _FAINT_RADIUS * unit, _FULL_RADIUS * unit + f32(1))
            strength = _FAINTEST + _FAINT_TO_FULL * size

            # Bubbles that are pressed together share a wall.
            within = min((1 - rim) * radius, load(to_border, at, end))
            wall = smoothsteps(within, _WALL_WIDTH * unit + _WALL_PIXELS, _WALL_CORE * unit)
            wall = wall * strength * (_WALL_WHITE + _WALL_WHITE_LIT * facing * facing)
            soft = _LAMP_BLUR + 1 / radius
            lamp = _arc(_NEAR, away, facing, soft) + _FAR_SHARE * _arc(_FAR, away, facing, soft)
            lamp *= _LAMP * strength * smoothsteps(rim, 1.0, _LAMP_FADES_FROM)

            grazing = smoothsteps(rim, _GRAZING_FROM, _GRAZING_TO)
            coat = _Coat(
                shade=_RIM_SHADE * rim * rim * strength * (1 + _RIM_SHADE_LIT * facing),
                iridescence=min(_HUE_PER_GLOSS * gloss * grazing * grazing * strength, 1),
                white=min(gloss * (lamp + wall), 1),
                cover=load(covers, at, end),
            )
            phase = (
                gather(phases, cell) + _HUE_DOWN * y + _HUE_ACROSS * x + _HUE_OUTWARDS * rim * rim
            )
            seen, under = load_colours(picture, at, end), load_colours(ground, at, end)
            (red, green), blue = gather_two(tints, 3 * cell), gather(tints, 3 * cell + 2)
            red = _coated(seen[0] + red, under[0], phase, coat)
            green = _coated(seen[1] + green, under[1], phase + 1 / 3, coat)
            blue = _coated(seen[2] + blue, under[2], phase + 2 / 3, coat)
            store_colours(picture, at, end, (red, green, blue))


@lean_kernel
def _arc(arc: _Reflection, away: Vector, facing: Vector, soft: Vector) -> Vector:
    """A reflection, from 0 to 1, at `away` radii from the centre.

    `facing` is the cosine of the angle from the light, and `soft` the blur in radii.
    """
    ring = smoothsteps((abs(away - arc.radius) - arc.half_width) / soft, 1.0, -1.0)
    return ring * smoothsteps(facing, arc.none_at, arc.full_at)


@lean_kernel
def _coated(seen: Vector, ground: Vector, phase: Vector, coat: _Coat) -> Vector:
    """One channel of the result. `phase` is that of its hue, in turns."""
    colour = min(max(seen, 0), 1) * (_BODY_GAIN - coat.shade)
    hue = _HUE_LOW + _HUE_RANGE * smoothsteps(abs(phase - floor(phase) - 0.5), 0.0, 0.5)
    colour += (hue - colour) * coat.iridescence * _HUE_OPACITY
    colour += (1 - colour) * coat.white
    return ground + (min(colour, 1) - ground) * coat.cover
