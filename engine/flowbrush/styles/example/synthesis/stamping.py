"""Composite patches on a canvas: on the search grid for the search, at full size for the result."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.interpolation import (
    atan2_turns,
    bilinear,
    bilinear_mirrored,
    nearest_index,
    smoothstep,
)
from flowbrush.marks.placement.deformation import WEIGHT, mark_axes
from flowbrush.marks.placement.footprints import BAND, band_count, columns_within, rows_within
from flowbrush.media.filters import push_pull_fill, rgb_of
from flowbrush.styles.example.reference import Reference
from flowbrush.styles.example.synthesis.patch_rows import (
    CENTRE,
    COLUMNS,
    CUT,
    CUT_ANGLES,
    EROSION,
    HIDDEN_WEIGHT,
    MAX_REACH,
    MESH,
    NODES,
    OPACITY,
    ROTATION,
    SEQUENCE,
    SOFTNESS,
    SOURCE,
    WHOLE_WEIGHT,
    Outline,
    radius_of,
)

_FEATHER = 0.1
"""How far to either side of its cut a patch fades, as a share of the overlap."""
_SQUARE_CORNER = 1.42
"""The distance to a square's corner, in radii, rounded up."""
_PAINTED_ALPHA, _BARE_ALPHA = 0.99, 1e-3
_FILL_STEP = 4
"""In pixels. What fills a gap is smooth, so it is worked out on a coarser grid."""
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
    rows, columns = np.divmod(np.flatnonzero(alpha <= _BARE_ALPHA), shape[1])
    if len(rows):
        sampled = np.s_[::_FILL_STEP, ::_FILL_STEP]
        filled = push_pull_fill(lab[sampled], (alpha[sampled] > _BARE_ALPHA).astype(np.float32))
        lab[rows, columns] = filled[rows // _FILL_STEP, columns // _FILL_STEP]
    return lab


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
    mesh, arm = patch[MESH:COLUMNS].reshape(NODES, NODES, 3), (outline.inner + outline.outer) / 2
    ux, uy, vx, vy = mark_axes(mesh, outline.outer, patch[ROTATION], arm, arm)
    ux, uy, vx, vy = ux / f32(zoom), uy / f32(zoom), vx / f32(zoom), vy / f32(zoom)
    source_x, source_y = patch[SOURCE] + f32(0.5), patch[SOURCE + 1] + f32(0.5)
    feather = f32(max(_FEATHER * (outline.outer - outline.inner), 1 / zoom))
    feather *= f32(1) + patch[SOFTNESS]
    size = f32(1) - patch[EROSION]
    inner, overlap = f32(outline.inner) * size, f32(outline.outer - outline.inner) * size
    least_cut, most_cut = patch[CUT], patch[CUT]
    for index in range(CUT_ANGLES):
        least_cut, most_cut = min(least_cut, patch[CUT + index]), max(most_cut, patch[CUT + index])
    solid, clear = inner + overlap * least_cut - feather, inner + overlap * most_cut + feather
    # The matrix's smaller singular value says how far the patch reaches on the canvas.
    least_scale = abs(math.hypot(ux + vy, vx - uy) - math.hypot(ux - vy, vx + uy)) / 2
    reach = clear / least_scale * (_SQUARE_CORNER if outline.squareness else 1)
    reach = min(reach, MAX_REACH * outline.outer * zoom)
    weights, centre = mesh[:, :, WEIGHT], f32(NODES // 2)
    per_pitch = f32(centre / (outline.outer * zoom))
    torn = False
    for node in range(NODES**2):
        torn |= weights[node // NODES, node % NODES] < f32(WHOLE_WEIGHT)
    for row in rows_within(band, canvas.shape[0], y0, reach):
        y, down = np.uint32(row), f32(row - y0)
        for column in columns_within(canvas.shape[1], x0, down, reach):
            x = np.uint32(column)
            transparency = f32(1) - canvas[y, x, 3]
            if under and transparency < f32(_HIDING_TRANSPARENCY):
                continue
            across = f32(column - x0)
            u, v = ux * across + uy * down, vx * across + vy * down
            radius, alpha = radius_of(u, v, outline.squareness), patch[OPACITY]
            if radius >= clear:
                continue
            if torn:
                weight = bilinear(weights, centre + across * per_pitch, centre + down * per_pitch)
                alpha *= smoothstep(weight, HIDDEN_WEIGHT, WHOLE_WEIGHT)
            if radius > solid and alpha > 0:
                angle = atan2_turns(u, v) * f32(CUT_ANGLES)
                index, fraction = int(angle), angle - f32(int(angle))
                first = patch[CUT + index % CUT_ANGLES]
                second = patch[CUT + (index + 1) % CUT_ANGLES]
                cut_radius = inner + overlap * (first + (second - first) * fraction)
                alpha *= smoothstep(radius - cut_radius, feather, -feather)
            if alpha == 0:
                continue
            colour = bilinear_mirrored(
                lab,
                (source_x + u) * f32(texels) - f32(0.5),
                (source_y + v) * f32(texels) - f32(0.5),
            )
            added, kept = (alpha * transparency, f32(1)) if under else (alpha, f32(1) - alpha)
            canvas[y, x, 0] = canvas[y, x, 0] * kept + colour[0] * added
            canvas[y, x, 1] = canvas[y, x, 1] * kept + colour[1] * added
            canvas[y, x, 2] = canvas[y, x, 2] * kept + colour[2] * added
            canvas[y, x, 3] = canvas[y, x, 3] * kept + added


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
