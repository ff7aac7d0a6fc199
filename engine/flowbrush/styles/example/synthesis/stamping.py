"""Composite patches on a canvas: on the search grid for the search, at full size for the result."""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.vector_interpolation import (
    angles_in_turns,
    bilinear_colours,
    blended,
    load_fours,
    nearest_indices,
    smoothsteps,
    squares_around,
    store_colours,
)
from flowbrush.kernels.vectors import (
    WIDTH,
    Vector,
    any_of,
    as_channels,
    as_pixels,
    counting,
    floats,
    floor,
    gather,
    gather_four,
    integers,
    load,
    store,
    where,
)
from flowbrush.marks.placement.deformation import WEIGHT, mark_axes
from flowbrush.marks.placement.footprints import BAND, band_count, columns_within, rows_within
from flowbrush.media.filters import push_pull_fill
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
_QUAD = 4
"""A patch is stamped in squares of this side, each of which is one vector."""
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
    lab, alpha = np.empty((*shape, 3), np.float32), np.empty(shape, np.float32)
    _straighten(lab, alpha, canvas)
    rows, columns = np.divmod(np.flatnonzero(alpha <= _BARE_ALPHA), shape[1])
    if len(rows):
        sampled = np.s_[::_FILL_STEP, ::_FILL_STEP]
        filled = push_pull_fill(lab[sampled], (alpha[sampled] > _BARE_ALPHA).astype(np.float32))
        lab[rows, columns] = filled[rows // _FILL_STEP, columns // _FILL_STEP]
    return lab


@parallel_kernel
def _straighten(lane: Lane, lab: Array, alpha: Array, canvas: Array) -> None:
    """Split the canvas into its `alpha` and colours that are not premultiplied."""
    for row in in_lane(lane, len(alpha)):
        end = (row + 1) * alpha.shape[1]
        for at in range(row * alpha.shape[1], end, WIDTH):
            lightness, a, b, covered = load_fours(canvas, at, end)
            store(alpha, at, end, covered)
            covered = max(covered, 1e-6)
            store_colours(lab, at, end, (lightness / covered, a / covered, b / covered))


@lean_kernel
def is_painted(canvas: Array, x: Vector, y: Vector) -> Vector:
    """True where a point is on the canvas and its nearest pixel is opaque."""
    height, width, _ = canvas.shape
    inside = (x >= -0.5) & (x < width - 0.5) & (y >= -0.5) & (y < height - 0.5)
    return inside & (gather(canvas, 4 * nearest_indices(height, width, x, y) + 3) > _PAINTED_ALPHA)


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
    centre = f32(NODES // 2)
    per_pitch = f32(centre / (outline.outer * zoom))
    torn = False
    for node in range(NODES**2):
        torn |= patch[MESH + 3 * node + WEIGHT] < f32(WHOLE_WEIGHT)
    rows, width = rows_within(band, len(canvas), y0, reach), canvas.shape[1]
    for top in range(rows.start, rows.stop, _QUAD):
        nearest = max(max(f32(top - y0), f32(y0 - top - _QUAD + 1)), f32(0))
        columns, down = (
            columns_within(width, x0, nearest, reach),
            floats(counting() >> 2) + (top - y0),
        )
        for left in range(columns.start, columns.stop, _QUAD):
            across = floats(counting() & 3) + (left - x0)
            u, v = ux * across + uy * down, vx * across + vy * down
            radius = radius_of(u, v, outline.squareness)
            lightness, a, b, covered = _load_quad(canvas, top, left, rows.stop)
            shows = (radius < clear) & (across * across + down * down <= reach * reach)
            if under:
                shows &= 1 - covered >= _HIDING_TRANSPARENCY
            if not any_of(shows):
                continue
            alpha = where(shows, patch[OPACITY], 0)
            if torn:
                weight = _mesh_weights(
                    patch, centre + across * per_pitch, centre + down * per_pitch
                )
                alpha *= smoothsteps(weight, HIDDEN_WEIGHT, WHOLE_WEIGHT)
            if any_of(shows & (radius > solid)):
                angle = angles_in_turns(u, v) * CUT_ANGLES
                first = gather(patch, (integers(angle) & CUT_ANGLES - 1) + CUT)
                second = gather(patch, (integers(angle) + 1 & CUT_ANGLES - 1) + CUT)
                cut_radius = inner + overlap * (first + (second - first) * (angle - floor(angle)))
                alpha *= smoothsteps(radius - cut_radius, feather, -feather)
            if not any_of(alpha > 0):
                continue
            own = mirrored_colours(
                lab, (source_x + u) * texels - 0.5, (source_y + v) * texels - 0.5
            )
            added, kept = (alpha * (1 - covered), floats(1)) if under else (alpha, 1 - alpha)
            lightness, a = lightness * kept + own[0] * added, a * kept + own[1] * added
            pixels = as_pixels((lightness, a, b * kept + own[2] * added, covered * kept + added))
            for row in range(top, min(top + _QUAD, rows.stop)):
                store(canvas, 4 * (row * width + left), 4 * (row + 1) * width, pixels[row - top])


@lean_kernel
def mirrored_colours(lab: Array, x: Vector, y: Vector) -> tuple[Vector, Vector, Vector]:
    """`bilinear_mirrored` for a vector of points."""
    last_x, last_y = lab.shape[1] - 1, len(lab) - 1
    return bilinear_colours(lab, last_x - abs(last_x - abs(x)), last_y - abs(last_y - abs(y)))


@lean_kernel
def _load_quad(canvas: Array, top: int, left: int, bottom: int) -> tuple[Vector, ...]:
    """The four channels of a square of the canvas. From the row `bottom` on, it repeats."""
    pitch, last = 4 * canvas.shape[1], bottom - 1
    second, third, fourth = min(top + 1, last), min(top + 2, last), min(top + 3, last)
    channels: tuple[Vector, ...] = as_channels(
        (
            load(canvas, top * pitch + 4 * left, (top + 1) * pitch),
            load(canvas, second * pitch + 4 * left, (second + 1) * pitch),
            load(canvas, third * pitch + 4 * left, (third + 1) * pitch),
            load(canvas, fourth * pitch + 4 * left, (fourth + 1) * pitch),
        )
    )
    return channels


@lean_kernel
def _mesh_weights(patch: Array, x: Vector, y: Vector) -> Vector:
    """Those of a patch's mesh, at places that are counted in nodes."""
    node, across, down = squares_around(NODES, NODES, x, y)
    upper = gather_four(patch, 3 * node + (MESH + WEIGHT))
    lower = gather_four(patch, 3 * (node + NODES) + (MESH + WEIGHT))
    return blended((upper[0], upper[3], lower[0], lower[3]), across, down)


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
    reach = MAX_REACH * outline.outer * zoom + BAND / 2 + zoom
    for band in in_lane(lane, band_count(len(canvas))):
        for index in range(len(patches)):
            if abs(patches[index, CENTRE + 1] * zoom - (band + 0.5) * BAND) < reach:
                stamp(canvas, band, patches[index], outline, texture, zoom, under)
