"""What the finishes share: the colours of cells, and the cover and height of borders."""

from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.interpolation import ramp
from flowbrush.kernels.vector_interpolation import (
    load_colours,
    store_colours,
)
from flowbrush.kernels.vector_powers import powers
from flowbrush.kernels.vectors import (
    WIDTH,
    Vector,
    gather,
    gather_two,
    load,
)
from flowbrush.marks.guidance import Guidance
from flowbrush.marks.palette.colouring import in_one_pigment
from flowbrush.media.filters import blur, grey
from flowbrush.styles.cells.params import CellParams
from flowbrush.styles.cells.partitions.cells import PIGMENT_STREAM, TINT_STREAMS, Cells
from flowbrush.styles.cells.partitions.pieces.cutting import Pieces


class Dye(NamedTuple):
    """What black and white become at a thickness of 1, and the least thickness."""

    darkest: float
    lightest: float
    thinnest: float


_GLASS = Dye(0.025, 0.975, 0.2)


def mixed(under: Floats, over: Floats, share: Floats) -> Floats:
    """Blend two (height, width, 3) pictures by the (height, width) `share` of `over`."""
    return cv2.blendLinear(over, under, share, 1 - share)


def tinted(values: Floats, colour: tuple[float, ...]) -> Floats:
    """(height, width, 3): `colour` times the (height, width) `values`."""
    return cv2.merge([values * np.float32(channel) for channel in colour])


def beer_lambert(colours: Floats, thickness: Floats) -> Floats:
    """Colours from 0 to 1, seen through `thickness` times as much of the same dye."""
    seen = np.empty(colours.shape, np.float32)
    colours, thickness = (np.ascontiguousarray(each, np.float32) for each in (colours, thickness))
    dye(seen, colours, thickness, _GLASS)
    return seen


@parallel_kernel
def dye(lane: Lane, seen: Array, colours: Array, thickness: Array, own: Dye) -> None:
    """Fill `seen`, which may be `colours`, with those to the power of a `thickness` each."""
    for row in in_lane(lane, len(seen)):
        end = (row + 1) * seen.shape[1]
        for at in range(row * seen.shape[1], end, WIDTH):
            (red, green, blue), depth = load_colours(colours, at, end), load(thickness, at, end)
            dyed = (
                _through(red, depth, own),
                _through(green, depth, own),
                _through(blue, depth, own),
            )
            store_colours(seen, at, end, dyed)


@lean_kernel
def _through(colour: Vector, thickness: Vector, own: Dye) -> Vector:
    """One channel of `dye`."""
    colour = min(max(colour, 0), 1) * (own.lightest - own.darkest) + own.darkest
    return powers(colour, max(thickness, own.thinnest))


def varied(cells: Cells, amount: float | Floats) -> Floats:
    """(n, 3), from 0 to 1: the cells' colours, shifted at random by one `amount` or by (n, 1)."""
    lighter, warmer, greener = (2 * cells.random_values(stream) - 1 for stream in TINT_STREAMS)
    shifts = np.stack([lighter + 0.7 * warmer, lighter + 0.5 * greener, lighter - warmer], axis=1)
    headroom = 0.1 + 3 * cells.colours * (1 - cells.colours)
    return (cells.colours + np.float32(0.17 * amount) * headroom * shifts).clip(0, 1)


def chosen(cells: Cells, amount: float | Floats, guidance: Guidance) -> Floats:
    """`varied`, and then each in one pigment of the palette, if that is to be unmixed."""
    colours = varied(cells, amount)
    return in_one_pigment(colours, cells.random_values(PIGMENT_STREAM), guidance.materials)


def cell_colours(cells: Cells, rgb: Floats, params: CellParams, unit: float) -> Floats:
    """Each pixel's colour: its cell's, with as much of the picture as `inner_detail` lets in."""
    own = varied(cells, params.color_variation) - np.float32(params.inner_detail) * cells.colours
    colours = cells.each(own)
    if params.inner_detail:
        colours += with_fine_lines(rgb, unit) * np.float32(params.inner_detail)
    return colours.clip(0, 1)


def shaded_colours(pieces: Pieces, params: CellParams, guidance: Guidance) -> Floats:
    """Each pixel's colour: its piece's, darker or lighter with the picture but of the same hue."""
    # In the dark, chance differences would outweigh those that show a figure.
    amounts = (
        0.4 + 0.6 * ramp(pieces.cells.colours.max(axis=1), 0.25, 0.6)
    ) * params.color_variation
    care = guidance.care_at(pieces.cells.particles, 0.2)
    own = chosen(pieces.cells, amounts[:, None] * care, guidance).astype(np.float32, order="C")
    colours = np.empty((*pieces.shade.shape, 3), np.float32)
    _shade(colours, pieces.cells.diagram.label, own, np.ascontiguousarray(pieces.shade, np.float32))
    return colours


@parallel_kernel
def _shade(lane: Lane, colours: Array, label: Array, own: Array, shades: Array) -> None:
    """Fill `colours` from the pieces' `own`, (n, 3), by each pixel's `label` and shade."""
    for row in in_lane(lane, len(label)):
        end = (row + 1) * label.shape[1]
        for at in range(row * label.shape[1], end, WIDTH):
            first, shade = 3 * load(label, at, end), load(shades, at, end)
            (red, green), blue = gather_two(own, first), gather(own, first + 2)
            depth, light = 1 + 2.2 * shade, 1 - 0.5 * max(shade, 0)
            red, green = (
                _through(red, depth, _GLASS) * light,
                _through(green, depth, _GLASS) * light,
            )
            store_colours(colours, at, end, (red, green, _through(blue, depth, _GLASS) * light))


def with_fine_lines(rgb: Floats, unit: float) -> Floats:
    """The picture with its small features stressed, as a face is painted on a plain piece."""
    return cv2.addWeighted(blur(rgb, 1.3 * unit), 2.3, blur(rgb, 6 * unit), -1.3, 0)


def brightness_of(rgb: Floats) -> Floats:
    """From 0.4 to 1. Highlights are scaled by it, or they would outshine a dark picture."""
    return 0.4 + 0.6 * ramp(grey(rgb), 0.05, 0.5)


def border_cover(distance: Floats, half_width: float) -> Floats:
    """How much of each pixel a border covers. One under a pixel wide gets fainter, not thinner."""
    drawn = max(half_width, 0.7)
    return ramp(distance, drawn + 0.9, drawn - 0.9) * np.float32(half_width / drawn)


def bar_height(distance: Floats, half_width: float) -> Floats:
    """The height in pixels of a round bar along the borders."""
    across = (distance * np.float32(1 / (half_width + 0.8))).clip(0, 1)
    return (1 - across * across) * np.float32(0.7 * half_width)
