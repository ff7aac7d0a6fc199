"""Composite patches on a canvas: on the search grid for the search, at full size for the result."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.interpolation import (
    atan2_turns,
    bilinear_mirrored,
    nearest_index,
    smoothstep,
)
from flowbrush.marks.placement.footprints import BAND, band_count, columns_within, rows_within
from flowbrush.media.filters import push_pull_fill, rgb_of
from flowbrush.styles.example.patches import (
    CENTRE,
    CUT,
    CUT_ANGLES,
    EROSION,
    HIDDEN,
    LATTICE,
    MAX_REACH,
    OPACITY,
    SEQUENCE,
    SHEAR,
    SOFTNESS,
    SOURCE,
    SWELL,
    Outline,
    radius_of,
    to_frame,
)
from flowbrush.styles.example.reference import Reference

_FEATHER = 0.1
"""How far to either side of its cut a patch fades, as a share of the overlap."""
_HIDDEN_FROM = 0.3
"""Where the lattice begins to hide a patch: near a half, so that the edge is narrow."""
_SQUARE_CORNER = 1.42
"""The distance to a square's corner, in radii, rounded up."""
_PAINTED_ALPHA, _BARE_ALPHA = 0.99, 1e-3
_HIDING_TRANSPARENCY = 0.002
"""Nothing is painted under a pixel that lets less than this through."""


class Texture(NamedTuple):
    """The painting at one resolution."""

    lab: Floats
    """(height, width, 3)"""
    texels: float
    """How many of its pixels span one pixel of the search grid."""


def new_canvas(shape: tuple[int, ...]) -> Floats:
    """A bare (height, width, 4) canvas of premultiplied Lab, and alpha."""
    return np.zeros((*shape[:2], 4), np.float32)


def composite_over(canvas: Floats, patches: Floats, outline: Outline, painting: Floats) -> None:
    """Paint a level's patches over a canvas. It and the Lab `painting` are on the search grid."""
    _stamp_all(canvas, _bottom_to_top(patches), outline, Texture(painting, 1.0), 1.0, False)


def mosaic(
    levels: list[tuple[Floats, Outline]], reference: Reference, shape: Shape, grid_height: int
) -> Floats:
    """All patches as a (*shape, 3) Lab picture, later levels on top, with any gaps filled."""
    canvas, zoom = new_canvas(shape), shape[0] / grid_height
    texture = Texture(reference.fine, len(reference.fine) / len(reference.coarse))
    # Front to back, so that hidden pixels are skipped.
    for patches, outline in reversed(levels):
        _stamp_all(canvas, _bottom_to_top(patches)[::-1].copy(), outline, texture, zoom, True)
    lab, alpha = cv2.cvtColor(canvas, cv2.COLOR_RGBA2RGB), cv2.extractChannel(canvas, 3)
    lab /= rgb_of(np.maximum(alpha, np.float32(1e-6)))
    if alpha.min() > _BARE_ALPHA:
        return lab
    return push_pull_fill(lab, (alpha > _BARE_ALPHA).astype(np.float32))


@lean_kernel
def is_painted(canvas: Array, x: float, y: float) -> bool:
    """True if the point is on the canvas and its nearest pixel is opaque."""
    height, width = canvas.shape[0], canvas.shape[1]
    inside = -0.5 <= x < width - 0.5 and -0.5 <= y < height - 0.5
    return inside and canvas[nearest_index(height, y), nearest_index(width, x), 3] > _PAINTED_ALPHA


@lean_kernel
def stamp(
    canvas: Array,
    band: int,
    patch: Array,
    outline: Outline,
    texture: Texture,
    zoom: float,
    under: bool,
) -> None:
    """Composite one patch, feathered along its cut, into one band of the canvas's rows.

    `zoom` is the canvas's pixels per pixel of the search grid. `under` puts the patch beneath
    what is there, instead of over it.
    """
    lab, texels = texture
    x0, y0 = (patch[CENTRE] + 0.5) * zoom - 0.5, (patch[CENTRE + 1] + 0.5) * zoom - 0.5
    xu, xv, yu, yv = to_frame(patch)
    inverse = f32(1 / ((xu * yv - xv * yu) * zoom))
    ux, uy, vx, vy = yv * inverse, -xv * inverse, -yu * inverse, xu * inverse
    source_x, source_y = patch[SOURCE] + f32(0.5), patch[SOURCE + 1] + f32(0.5)
    feather = f32(max(_FEATHER * (outline.outer - outline.inner), 1 / zoom))
    feather *= f32(1) + patch[SOFTNESS]
    size, per_radius = f32(1) - patch[EROSION], f32(1 / outline.outer)
    inner, overlap = f32(outline.inner) * size, f32(outline.outer - outline.inner) * size
    least_cut, most_cut = patch[CUT], patch[CUT]
    for index in range(CUT_ANGLES):
        least_cut, most_cut = min(least_cut, patch[CUT + index]), max(most_cut, patch[CUT + index])
    solid, clear = inner + overlap * least_cut - feather, inner + overlap * most_cut + feather
    reach = clear * zoom * (_SQUARE_CORNER if outline.squareness else 1)
    reach *= 1 + patch[SWELL] + math.hypot(patch[SHEAR], patch[SHEAR + 1])
    masked = False
    for node in range(LATTICE**2):
        masked |= patch[HIDDEN + node] > f32(_HIDDEN_FROM)
    for y in rows_within(band, canvas.shape[0], y0, reach):
        down = f32(y - y0)
        for x in columns_within(canvas.shape[1], x0, down, reach):
            transparency = f32(1) - canvas[y, x, 3]
            if under and transparency < f32(_HIDING_TRANSPARENCY):
                continue
            across = f32(x - x0)
            u, v = ux * across + uy * down, vx * across + vy * down
            radius, alpha = radius_of(u, v, outline.squareness), patch[OPACITY]
            if radius >= clear:
                continue
            if radius > solid:
                angle = atan2_turns(u, v) * f32(CUT_ANGLES)
                index, fraction = int(angle), angle - f32(int(angle))
                first = patch[CUT + index % CUT_ANGLES]
                second = patch[CUT + (index + 1) % CUT_ANGLES]
                cut_radius = inner + overlap * (first + (second - first) * fraction)
                alpha *= smoothstep(radius - cut_radius, feather, -feather)
            if masked and alpha > 0:
                hidden = _hidden_at(patch, u * per_radius, v * per_radius)
                alpha *= smoothstep(hidden, 1 - _HIDDEN_FROM, _HIDDEN_FROM)
            if alpha == 0:
                continue
            colour = bilinear_mirrored(
                lab,
                (source_x + u) * f32(texels) - f32(0.5),
                (source_y + v) * f32(texels) - f32(0.5),
            )
            for channel, value in enumerate((colour[0], colour[1], colour[2], f32(1))):
                change = value * transparency if under else value - canvas[y, x, channel]
                canvas[y, x, channel] += change * alpha


@lean_kernel
def _hidden_at(patch: Array, u: float, v: float) -> float:
    """The patch's `HIDDEN`, interpolated at an offset in outer radii."""
    middle, last = f32((LATTICE - 1) / 2), f32(LATTICE - 1.001)
    x, y = min(max(middle + middle * u, f32(0)), last), min(max(middle + middle * v, f32(0)), last)
    node, across, down = HIDDEN + int(y) * LATTICE + int(x), x - f32(int(x)), y - f32(int(y))
    upper, lower = patch[node], patch[node + LATTICE]
    upper += (patch[node + 1] - upper) * across
    lower += (patch[node + LATTICE + 1] - lower) * across
    return upper + (lower - upper) * down


def _bottom_to_top(patches: Floats) -> Floats:
    """The visible patches, sorted by `SEQUENCE`."""
    visible = np.flatnonzero(patches[:, OPACITY] > 0)
    return patches[visible[np.argsort(patches[visible, SEQUENCE], kind="stable")]]


@parallel_kernel
def _stamp_all(
    lane: Lane,
    canvas: Array,
    patches: Array,
    outline: Outline,
    texture: Texture,
    zoom: float,
    under: bool,
) -> None:
    """`stamp` each of the (count, COLUMNS) `patches` in turn, in every band that it may touch."""
    reach = MAX_REACH * outline.outer * zoom + BAND
    for band in in_lane(lane, band_count(len(canvas))):
        for index in range(len(patches)):
            if abs(patches[index, CENTRE + 1] * zoom - (band + 0.5) * BAND) < reach:
                stamp(canvas, band, patches[index], outline, texture, zoom, under)
