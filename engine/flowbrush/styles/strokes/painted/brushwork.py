"""Put the strokes on the picture, with the texture of a brush or a nib.

Strokes are laid from the top down, the fine layers and the oldest strokes first. What is already
hidden costs nothing, and a newborn stroke, being underneath, shows only in the gap that it fills.
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import f32, kernel, lean_kernel, parallel_kernel, prange, step
from flowbrush.marks.chance import chance, jitter
from flowbrush.marks.footprints import BAND, band_count, rows_within
from flowbrush.marks.records import LIVING
from flowbrush.marks.surfaces import Surfaces, belongs, borders, share_of_pixel
from flowbrush.marks.tiles import TILE, TILE_SIGMA, noise_tile, tile_at
from flowbrush.styles.strokes.mixing import mixing_terms
from flowbrush.styles.strokes.painted.layers import Plan
from flowbrush.styles.strokes.painted.shaping import (
    BEND,
    COLOUR,
    GROWTH,
    PLANE,
    REACH,
    WIDTH,
    Brush,
    heading,
)
from flowbrush.styles.style import Marks

# The channels of the sheet that is being painted.
_COLOUR, _THROUGH, _HEIGHT, _BARE, _CHANNELS = 0, 3, 6, 7, 8
_FINEST_STREAK = 0.9


class Medium(NamedTuple):
    """How strokes look."""

    hiding: float
    """`a` of equation 5"""
    dilution: float
    """The share of the pigment that one stroke holds: overlaps make up the rest."""
    variation: float
    taper: float
    ragged: float
    streaks: float
    pooling: float


def lay_strokes(marks: Marks, plan: Plan, medium: Medium, ground: Floats) -> tuple[Floats, Floats]:
    """The picture over `ground`, and the paint's thickness, which is about 1 on a broad stroke."""
    sheet = np.zeros((*shape_of(ground), _CHANNELS), np.float32)
    _clear(sheet)
    edges = borders(plan.surfaces)
    for index, layer in reversed(list(enumerate(plan.layers))):
        traits = marks[f"traits {index}"]
        drawn = traits[:, GROWTH] > 0.02
        particles, traits = marks[f"strokes {index}"][drawn], traits[drawn]
        paints = _mix_paints(particles, traits, medium)
        thickness = (layer.brush.radius / plan.layers[0].brush.radius) ** 0.4
        stroke_set = _StrokeSet(particles, traits, paints, thickness)
        _lay(sheet, stroke_set, layer.brush, medium, plan.guide, plan.surfaces, edges, noise_tile())
    picture, height = np.empty_like(ground), np.empty(shape_of(ground), np.float32)
    _over_ground(picture, height, sheet, ground)
    return picture, height


class _StrokeSet(NamedTuple):
    particles: Array
    traits: Floats
    paints: Floats
    thickness: float


@kernel
def _mix_paints(particles: Array, traits: Array, medium: Medium) -> Array:
    """Each stroke's colour, lighter or darker, warmer or cooler than its neighbour's."""
    paints = np.empty((len(particles), 3), np.float32)
    for index, particle in enumerate(particles):
        key = particle.key
        lighter, warmer, greener = jitter(key, 8), jitter(key, 9), jitter(key, 10)
        shifts = (lighter + warmer - 0.4 * greener, lighter + 0.5 * greener, lighter - 1.2 * warmer)
        for channel in range(3):
            value = traits[index, COLOUR + channel]
            # Black and white have the least room to vary.
            room = 0.25 + 3 * value * (1 - value) if medium.hiding == 1 else 3 * value * (1 - value)
            value += 0.11 * medium.variation * room * shifts[channel]
            paints[index, channel] = min(max(value, 0.0), 1.0) ** medium.dilution
    return paints


@parallel_kernel
def _clear(sheet: Array) -> None:
    for y in prange(sheet.shape[0]):
        for x in range(sheet.shape[1]):
            for channel in (_THROUGH, _THROUGH + 1, _THROUGH + 2, _BARE):
                sheet[y, x, channel] = 1


@parallel_kernel
def _over_ground(picture: Array, height: Array, sheet: Array, ground: Array) -> None:
    for y in prange(sheet.shape[0]):
        for x in range(sheet.shape[1]):
            height[y, x] = sheet[y, x, _HEIGHT]
            for channel in range(3):
                under = ground[y, x, channel] * sheet[y, x, _THROUGH + channel]
                picture[y, x, channel] = min(sheet[y, x, _COLOUR + channel] + under, f32(1))


@parallel_kernel
def _lay(
    sheet: Array,
    strokes: _StrokeSet,
    brush: Brush,
    medium: Medium,
    guide: Array,
    surfaces: Surfaces,
    edges: Array,
    tile: Array,
) -> None:
    farthest = 1.8 * brush.reach + 2 * brush.radius + BAND
    for band in prange(band_count(len(sheet))):
        for index in range(len(strokes.particles)):
            if abs(strokes.particles[index].y - (band + 0.5) * BAND) < farthest:
                _lay_one(sheet, band, strokes, brush, index, medium, guide, surfaces, edges, tile)


@kernel
def _span(along: float, at_centre: float, low: float, high: float) -> tuple[float, float]:
    """The offsets in a row for which `at_centre + along * offset` lies between `low` and `high`."""
    along = along if abs(along) > 1e-4 else 1e-4
    first, second = (low - at_centre) / along, (high - at_centre) / along
    return min(first, second), max(first, second)


@lean_kernel
def _lay_one(
    sheet: Array,
    band: int,
    strokes: _StrokeSet,
    brush: Brush,
    index: int,
    medium: Medium,
    guide: Array,
    surfaces: Surfaces,
    edges: Array,
    tile: Array,
) -> None:
    particle, own, paint = strokes.particles[index], strokes.traits[index], strokes.paints[index]
    owners, nearness = surfaces
    key, size = particle.key, f32(0.55 + 0.45 * own[GROWTH])
    # Being underneath, a newborn can hurry.
    presence = min(2 * particle.presence, 1) if particle.state == LIVING else particle.presence
    opacity = f32(presence * step(own[GROWTH], 0.02, 0.5))
    angle = heading(particle, brush.looseness)
    cos, sin = math.cos(angle), math.sin(angle)
    back, front = own[REACH] * size, own[REACH + 1] * size
    left, right = own[WIDTH] * size, own[WIDTH + 1] * size
    bend_back, bend_front = own[BEND], own[BEND + 1]
    half_width, middle, per_length = (
        (left + right) / f32(2),
        (right - left) / f32(2),
        1 / (back + front),
    )
    margin = f32(1.0 + 0.3 * medium.ragged * half_width)
    low = min(bend_back * back**2, bend_front * front**2, 0) - left - margin
    high = max(bend_back * back**2, bend_front * front**2, 0) + right + margin

    # Streaks run the length of a stroke. Their size goes by the brush, so that it never changes.
    across_texels = f32(TILE_SIGMA / max(0.06 * brush.radius, _FINEST_STREAK))
    along_texels = f32(TILE_SIGMA / (0.55 * brush.reach + 2))
    tile_u, tile_v = f32(TILE * chance(key, 11)), f32(TILE * chance(key, 12))
    taper, ragged, streaks = f32(medium.taper), f32(medium.ragged), f32(0.07 * medium.streaks)
    pooling, hiding = f32(medium.pooling), f32(medium.hiding)
    per_width, strictness = f32(1 / half_width), f32(1 / brush.tolerance)
    load = f32(strokes.thickness * (0.35 + chance(key, 13) ** 2))
    red, green, blue = own[COLOUR], own[COLOUR + 1], own[COLOUR + 2]

    radius = max(back, front) * abs(sin) + max(-low, high) * abs(cos) + 1
    for row in rows_within(band, len(sheet), particle.y, radius):
        y, down = np.uint32(row), f32(row) - particle.y
        first, last = _span(cos, sin * down, -back - 1, front + 1)
        near, far = _span(-sin, cos * down, low, high)
        first, last = particle.x + max(first, near), particle.x + min(last, far)
        for column in range(max(math.ceil(first), 0), min(math.floor(last) + 1, sheet.shape[1])):
            x = np.uint32(column)
            bare = sheet[y, x, _BARE]
            if bare < f32(0.004):
                continue
            across = f32(column) - particle.x
            u = cos * across + sin * down
            v = cos * down - sin * across - (bend_front if u > 0 else bend_back) * u * u - middle
            if abs(v) > half_width + margin:
                continue
            bristle = tile_at(tile, tile_u + u * along_texels, tile_v + v * across_texels)
            clump = tile_at(tile, tile_v + u * along_texels, tile_u + v * across_texels * f32(0.3))

            # A brush lands round and lifts off thin and dry. A nib keeps its width.
            along = (u + back) * f32(per_length)
            landing = max(f32(1) - (u + back) * per_width * f32(0.8), f32(0))
            lifting = max(along * f32(2) - f32(1), f32(0))
            narrowing = f32(0.5) * landing * landing * landing + taper * lifting * lifting
            side = half_width * (f32(1) - narrowing + f32(0.07) * ragged * clump) - abs(v)
            fray = ragged * half_width * (f32(0.5) + f32(0.22) * (bristle + clump))
            inside = min(
                side, u + back - f32(0.2) * max(fray, f32(0)), front - u - max(fray, f32(0))
            )
            cover = step(inside, -0.8, 0.8) * opacity
            if cover == 0:
                continue

            off = (guide[y, x, 0] - red) ** 2 + (guide[y, x, 1] - green) ** 2
            off = math.sqrt(off + (guide[y, x, 2] - blue) ** 2) * strictness
            cover *= step(off + f32(0.13) * ragged * (bristle + clump), 1.6, 1.2)
            if edges.size > 1:
                expected = own[PLANE] + own[PLANE + 1] * across + own[PLANE + 2] * down
                if edges[y, x]:
                    cover *= share_of_pixel(owners, nearness, column, row, particle.owner, expected)
                elif not belongs(owners, nearness, column, row, particle.owner, expected):
                    continue

            rim = step(inside * per_width, 0.4, 0.0)
            rest = step(min(u + back, (front - u) * f32(1.6)) * per_width, 0.9, 0.2)
            extra = pooling * (rest + f32(0.25) * rim)
            streak = streaks * (f32(0.6) * bristle + clump)
            for channel in range(3):
                colour = paint[channel]
                colour += (streak - extra) * (colour * (f32(1) - colour) * f32(2))
                through, fresh = mixing_terms(min(max(colour, f32(0)), f32(1)), hiding)
                seen = sheet[y, x, _THROUGH + channel]
                sheet[y, x, _COLOUR + channel] += seen * cover * fresh
                sheet[y, x, _THROUGH + channel] = seen * (f32(1) - cover + cover * through)
            grooves = streaks * (f32(2.4) * bristle + f32(3.2) * clump)
            body = (f32(1.1) - f32(0.6) * along + f32(0.3) * rim + grooves) * step(
                inside, -1.0, 2.0
            )
            sheet[y, x, _HEIGHT] += bare * cover * load * body
            sheet[y, x, _BARE] = bare * (f32(1) - cover * hiding)
