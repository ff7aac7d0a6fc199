"""Paper and canvas, built in or scanned, as they move with a style's particles."""

from typing import Any, NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.marks.finishing.parts import WHITE, Colour
from flowbrush.marks.textures.grain import Cut, paint_grain, visible_contrast
from flowbrush.marks.textures.paper_scans import TEXELS, scan_of, tiles_of
from flowbrush.media.filters import reduced_shape, resize

_DEEPEST = 2.5
"""A scan's tooth stays within so many deviations, since a dark fleck is no pit."""


class Ground(NamedTuple):
    """The paper under one frame."""

    tooth: Floats
    """Its height, (height, width) with mean 0 and a variance up to 1."""
    colour: Floats | Colour
    """(height, width, 3) for a scan."""


class Paper(NamedTuple):
    """The paper or canvas that a medium lies on."""

    colour: Colour = WHITE
    tooth: float = 1.0
    """The size of its grain, in pixels of a 1080-high picture."""
    woven: bool = False
    scan: str | None = None
    """The file that stands in for the grain. `colour` is then its mean."""

    def scanned(self, scan: str | None) -> "Paper":
        if scan is None:
            return self
        red, green, blue = scan_of(scan).colour.tolist()
        return self._replace(colour=(red, green, blue), scan=scan)


def paint_ground(
    paper: Paper, unit: float, particles: Array, spacing: float, shape: Shape, **more: Any
) -> Ground:
    """The arguments after `unit` are those of `paint_grain`."""
    if paper.scan is None:
        size = paper.tooth * unit
        height = paint_grain(particles, spacing, shape, size, woven=paper.woven, **more)
        # Threads are several times as wide as their grain.
        if not paper.woven:
            height *= np.float32(visible_contrast(size))
        return Ground(height, paper.colour)

    def painted(tiles: Array, grid: Shape) -> Floats:
        cut = Cut(tiles, TEXELS / unit)
        return resize(paint_grain(particles, spacing, shape, cut, shape=grid, **more), shape)

    (colour, axes, _), ((first, *tints), to_tooth) = scan_of(paper.scan), tiles_of(paper.scan, unit)
    height = painted(first, shape)
    # OpenCV transforms three channels far faster than one.
    planes = [height, *(painted(each, reduced_shape(shape, 2)) for each in tints), height, height]
    colours, matrix = cv2.merge(planes[:3]), np.zeros((3, 4), np.float32)
    matrix[:, : len(axes)], matrix[:, 3] = axes.T, colour
    cv2.transform(colours, matrix, colours)
    height *= np.float32(to_tooth)
    return Ground(height.clip(-_DEEPEST, _DEEPEST, out=height), colours)
