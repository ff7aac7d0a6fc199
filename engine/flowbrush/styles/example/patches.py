"""A patch as a row of numbers, and putting patches on a canvas.

A patch's outline is its cut: at each of a ring of angles, how far it reaches into its overlap.
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.interpolation import atan2_turns, bilinear_colour, smoothstep
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.marks.footprints import BAND, band_count, columns_within, rows_within

# Lengths are in pixels of the search grid. A patch that has no source yet has SOURCE at 0, 0.
CENTRE, SOURCE, TURN, OPACITY, SEQUENCE, CUT = 0, 2, 4, 5, 6, 7
ANGLES = 32
COLUMNS = CUT + ANGLES


class Outline(NamedTuple):
    """What all the patches of a level share."""

    inner: float
    outer: float
    squareness: float
    """0 for round patches, 1 for squares."""


def new_canvas(shape: tuple[int, ...]) -> Floats:
    """Premultiplied Lab, and cover."""
    return np.zeros((*shape[:2], 4), np.float32)


@lean_kernel
def colour_at(lab: Array, x: float, y: float) -> tuple[float, float, float]:
    """Bilinear, and mirrored at the borders."""
    last_x, last_y = f32(lab.shape[1] - 1), f32(lab.shape[0] - 1)
    return bilinear_colour(
        lab, last_x - abs(last_x - abs(f32(x))), last_y - abs(last_y - abs(f32(y)))
    )


@lean_kernel
def radius_of(u: float, v: float, squareness: float) -> float:
    """The distance from the centre, measured so that the outline is at one radius."""
    return max(abs(u), abs(v)) if squareness else math.sqrt(u * u + v * v)


@lean_kernel
def stamp(
    canvas: Array,
    band: int,
    patch: Array,
    outline: Outline,
    lab: Array,
    zoom: float,
    texels: float,
    under: bool,
) -> None:
    """Paint one patch's rows of a band. `zoom` and `texels` are per pixel of the search grid.

    `under` puts it beneath what is there, so that hidden pixels cost nothing.
    """
    x0, y0 = (patch[CENTRE] + 0.5) * zoom - 0.5, (patch[CENTRE + 1] + 0.5) * zoom - 0.5
    cos, sin = f32(math.cos(patch[TURN]) / zoom), f32(math.sin(patch[TURN]) / zoom)
    source_x, source_y = patch[SOURCE] + f32(0.5), patch[SOURCE + 1] + f32(0.5)
    inner, width = f32(outline.inner), f32(outline.outer - outline.inner)
    feather = f32(max(0.1 * width, 1 / zoom))
    reach = (outline.outer + feather) * zoom * (1.42 if outline.squareness else 1)
    for y in rows_within(band, canvas.shape[0], y0, reach):
        down = f32(y - y0)
        for x in columns_within(canvas.shape[1], x0, down, reach):
            bare = f32(1) - canvas[y, x, 3]
            if under and bare < f32(0.002):
                continue
            across = f32(x - x0)
            u, v = cos * across + sin * down, cos * down - sin * across
            radius, cover = radius_of(u, v, outline.squareness), patch[OPACITY]
            if radius > inner - feather:
                place = atan2_turns(u, v) * f32(ANGLES)
                index, part = int(place), place - f32(int(place))
                first, second = patch[CUT + index % ANGLES], patch[CUT + (index + 1) % ANGLES]
                edge = inner + width * (first + (second - first) * part)
                cover *= smoothstep(radius - edge, feather, -feather)
                if cover == 0:
                    continue
            colour = colour_at(
                lab,
                (source_x + u) * f32(texels) - f32(0.5),
                (source_y + v) * f32(texels) - f32(0.5),
            )
            for channel, value in enumerate((colour[0], colour[1], colour[2], f32(1))):
                change = value * bare if under else value - canvas[y, x, channel]
                canvas[y, x, channel] += change * cover


def lay(canvas: Floats, patches: Floats, outline: Outline, lab: Floats) -> None:
    """Paint a level's patches over a canvas on the search grid, in the order of their choosing."""
    _lay(canvas, _in_order(patches), outline, lab, 1.0, 1.0, False)


def lay_under(
    canvas: Floats, patches: Floats, outline: Outline, lab: Floats, zoom: float, texels: float
) -> None:
    """The same beneath what is there, on a canvas of any size."""
    _lay(canvas, _in_order(patches)[::-1].copy(), outline, lab, zoom, texels, True)


def _in_order(patches: Floats) -> Floats:
    shown = patches[patches[:, OPACITY] > 0]
    return shown[np.argsort(shown[:, SEQUENCE], kind="stable")]


@parallel_kernel
def _lay(
    lane: Lane,
    canvas: Array,
    patches: Array,
    outline: Outline,
    lab: Array,
    zoom: float,
    texels: float,
    under: bool,
) -> None:
    reach = 1.6 * outline.outer * zoom + BAND
    for band in in_lane(lane, band_count(len(canvas))):
        for index in range(len(patches)):
            if abs(patches[index, CENTRE + 1] * zoom - (band + 0.5) * BAND) < reach:
                stamp(canvas, band, patches[index], outline, lab, zoom, texels, under)
