"""Rasterize the strokes, and composite them from front to back.

In that order, what is already hidden costs little, and a new stroke, which lies under the others,
shows only in the gap that it fills. The picture is painted in square blocks: see `buffers`.
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.kernels import Lane, f32, in_lane, kernel, lean_kernel, parallel_kernel
from flowbrush.kernels.vector_interpolation import (
    bilinears,
    load_colours,
    store_colours,
)
from flowbrush.kernels.vectors import (
    WIDTH,
    Vector,
    any_of,
    counting,
    floats,
    gather,
    gather_two,
    same_bits,
    store,
    where,
)
from flowbrush.marks.placement.surfaces import (
    Surfaces,
    is_surface,
    surface_borders,
    surface_coverage,
    surfaces_at,
)
from flowbrush.marks.textures.noise_tiles import noise_tile
from flowbrush.styles.strokes.mixing import mixing_terms
from flowbrush.styles.strokes.painted.layers import Plan
from flowbrush.styles.strokes.painted.rendering.bristles import (
    shade_bristles,
)
from flowbrush.styles.strokes.painted.rendering.buffers import (
    BLOCK,
    BORDER,
    CHANNELS,
    COLOUR,
    GUIDE,
    HEIGHT,
    NEARNESS,
    OWNER,
    QUAD,
    TRANSMITTANCE,
    UNCOVERED,
    read,
    write,
)
from flowbrush.styles.strokes.painted.rendering.medium import Medium
from flowbrush.styles.strokes.painted.rendering.stamping import (
    Atlas,
    atlas_for,
    shade_stamped,
    with_stamps,
)
from flowbrush.styles.strokes.painted.rendering.stroke_records import visible_strokes
from flowbrush.styles.style import Marks

_HIDDEN_BELOW = 0.004
"""A pixel with less left uncovered, about one level of 8-bit colour, takes no more strokes."""
_QUADS = BLOCK // QUAD
"""Along a block's side."""
_STRICTNESS = 8
"""How much more a squared colour error counts on a thing that moves otherwise than the stroke."""

Box = tuple[int, int, int, int]
"""Left, top, right and bottom in pixels, the last two exclusive."""


class _Canvas(NamedTuple):
    """The float32 images that are written (the first two) and read, all of the frame's size."""

    picture: Floats
    height: Floats
    ground: Floats
    guide: Floats
    surfaces: Surfaces
    borders: Array
    """1 beside a change of surface. It has a single element for a frame without passes."""


class _Bins(NamedTuple):
    """The strokes that reach into block b are, in order, `members[starts[b] : starts[b + 1]]`."""

    starts: Array
    members: Array


def render_strokes(
    marks: Marks, plan: Plan, medium: Medium, ground: Floats
) -> tuple[Floats, Floats]:
    """The strokes over `ground`, both (height, width, 3) from 0 to 1, and the paint's thickness,
    which is (height, width) and about 1 on a broad stroke."""
    atlas = atlas_for(plan)
    medium = with_stamps(medium, plan)
    strokes, shape = visible_strokes(marks, plan, medium), shape_of(ground)
    canvas = _Canvas(
        picture=np.empty(ground.shape, np.float32),
        height=np.empty(shape, np.float32),
        ground=np.ascontiguousarray(ground, np.float32),
        guide=np.ascontiguousarray(plan.guide),
        surfaces=plan.surfaces,
        borders=surface_borders(plan.surfaces).astype(np.float32),
    )
    bins = _bin_by_block(np.ascontiguousarray(strokes["box"]), shape)
    _paint_blocks(canvas, strokes, bins, medium, noise_tile(), atlas)
    return canvas.picture, canvas.height


@kernel
def _bin_by_block(boxes: Array, shape: Shape) -> _Bins:
    """Counting sort of (strokes, 4) int32 boxes into blocks, which are numbered row by row."""
    rows, columns = -(-shape[0] // BLOCK), -(-shape[1] // BLOCK)
    starts, members = np.zeros(rows * columns + 2, np.int32), np.empty(0, np.int32)
    # The first pass counts each block's strokes, and the second uses the sums as cursors.
    for filling in (False, True):
        for index in range(len(boxes)):
            for row in _block_range(boxes[index, 1], boxes[index, 3], rows):
                for column in _block_range(boxes[index, 0], boxes[index, 2], columns):
                    number = row * columns + column
                    if filling:
                        members[starts[number + 1]] = index
                    starts[number + 2 - filling] += 1
        if not filling:
            for number in range(2, len(starts)):
                starts[number] += starts[number - 1]
            members = np.empty(starts[-1], np.int32)
    return _Bins(starts[:-1], members)


@kernel
def _block_range(low: int, high: int, count: int) -> range:
    """Which of `count` blocks along an axis hold the pixels of `range(low, high)`."""
    return range(max(low // BLOCK, 0), min((high - 1) // BLOCK + 1, count))


@parallel_kernel
def _paint_blocks(
    lane: Lane,
    canvas: _Canvas,
    strokes: Array,
    bins: _Bins,
    medium: Medium,
    tile: Array,
    atlas: Atlas,
) -> None:
    """Fill the canvas's picture and height from STROKE records that are ordered front to back."""
    block = np.empty(CHANNELS * BLOCK * BLOCK, np.float32)
    picture, height, ground, guide, surfaces, borders = canvas
    starts, members = bins
    across = -(-height.shape[1] // BLOCK)
    for number in in_lane(lane, len(starts) - 1):
        left, top = number % across * BLOCK, number // across * BLOCK
        box = left, top, min(left + BLOCK, height.shape[1]), min(top + BLOCK, height.shape[0])
        _clear(block, guide, surfaces, borders, box)
        for member in range(starts[number], starts[number + 1]):
            _lay_stroke(block, box, strokes[members[member]], medium, tile, atlas, surfaces)
        _composite_over_ground(picture, height, block, ground, box)


@lean_kernel
def _pixels_of(box: Box, row: int, column: int) -> tuple[Vector, Vector]:
    """The picture's columns and rows in one quad of the block at `box`."""
    return (counting() & 3) + (box[0] + column * QUAD), (counting() >> 2) + (box[1] + row * QUAD)


@lean_kernel
def _clear(block: Array, guide: Array, surfaces: Surfaces, borders: Array, box: Box) -> None:
    """Start the block at `box`: no paint, full transmittance, and its part of the pictures."""
    for quad in range(_QUADS**2):
        x, y = _pixels_of(box, quad // _QUADS, quad % _QUADS)
        for channel in range(4):
            write(block, quad, channel, floats(0))
            write(block, quad, TRANSMITTANCE + channel, where((x < box[2]) & (y < box[3]), 1, 0))
        at = min(y, box[3] - 1) * guide.shape[1] + min(x, box[2] - 1)
        red, green = gather_two(guide, 3 * at)
        write(block, quad, GUIDE, red)
        write(block, quad, GUIDE + 1, green)
        write(block, quad, GUIDE + 2, gather(guide, 3 * at + 2))
        if borders.size > 1:
            owners, nearness = surfaces_at(surfaces, floats(x), floats(y))
            write(block, quad, BORDER, gather(borders, at))
            write(block, quad, OWNER, same_bits(owners))
            write(block, quad, NEARNESS, nearness)


@lean_kernel
def _composite_over_ground(
    picture: Array, height: Array, block: Array, ground: Array, box: Box
) -> None:
    """Write a finished block to `picture` and `height`, with `ground` showing through it."""
    for y in range(box[3] - box[1]):
        start = (box[1] + y) * height.shape[1] + box[0]
        end = start + box[2] - box[0]
        for at in range(start, end, WIDTH):
            quads = (counting() + (at - start) >> 2) + y // QUAD * _QUADS
            pixels = quads * (CHANNELS * WIDTH) + (counting() & 3) + y % QUAD * QUAD
            store(height, at, end, gather(block, pixels + HEIGHT * WIDTH))
            red, green, blue = load_colours(ground, at, end)
            red, green = _over(block, pixels, red), _over(block, pixels + WIDTH, green)
            store_colours(picture, at, end, (red, green, _over(block, pixels + 2 * WIDTH, blue)))


@lean_kernel
def _over(block: Array, at: Vector, ground: Vector) -> Vector:
    """One channel of the paint, whose colour lies at these indices of `block`, over the ground."""
    return min(gather(block, at) + ground * gather(block, at + TRANSMITTANCE * WIDTH), 1)


@lean_kernel
def _lay_stroke(
    block: Array,
    box: Box,
    stroke: np.record,
    medium: Medium,
    tile: Array,
    atlas: Atlas,
    surfaces: Surfaces,
) -> None:
    """Add a stroke behind what the block at `box` already holds."""
    left, right = max(stroke.box[0] - box[0], 0), min(stroke.box[2] - box[0], BLOCK - 1)
    top, bottom = max(stroke.box[1] - box[1], 0), min(stroke.box[3] - box[1], BLOCK)
    has_passes, hiding = surfaces.owners.size > 1 or surfaces.nearness.size > 1, f32(medium.hiding)
    for row in range(top // QUAD, (bottom + QUAD - 1) // QUAD):
        for column in range(left // QUAD, right // QUAD + 1):
            quad = row * _QUADS + column
            shows = read(block, quad, UNCOVERED) >= _HIDDEN_BELOW
            if not any_of(shows):
                continue
            x, y = _pixels_of(box, row, column)
            across, down = floats(x) - stroke.x, floats(y) - stroke.y
            u = stroke.u_per_x * across + stroke.u_per_y * down
            v = stroke.v_per_y * down + stroke.v_per_x * across
            shows &= (u >= -stroke.back - f32(1)) & (u <= stroke.front + f32(1))
            shows &= (v >= stroke.lowest_v) & (v <= stroke.highest_v)
            v = v - where(u > 0, stroke.bend_front, stroke.bend_back) * u * u - stroke.middle
            shows &= abs(v) <= stroke.half_width + stroke.margin
            if not any_of(shows):
                continue
            error, opacity = floats(0), where(shows, stroke.opacity, 0)
            for channel in range(3):
                apart = read(block, quad, GUIDE + channel) - stroke.colour[channel]
                error += apart * apart
            if has_passes:
                plane, owner = stroke.plane, stroke.owner
                expected = plane[0] + plane[1] * across + plane[2] * down
                owners, nearness = same_bits(read(block, quad, OWNER)), read(block, quad, NEARNESS)
                share = is_surface(surfaces, owners, nearness, owner, expected)
                on_border = read(block, quad, BORDER) > 0
                if any_of(on_border):
                    smooth = surface_coverage(surfaces, floats(x), floats(y), owner, expected)
                    share = where(on_border, smooth, share)
                opacity *= share
            if stroke.nodes:
                # The mesh is coarse, so where it is torn it only raises the error, and the
                # picture's own edge stops the paint. A lost stroke shows only where it is whole.
                weight = _mesh_weights(stroke, across, down)
                error *= 1 + _STRICTNESS * (1 - weight)
                opacity = opacity * weight if stroke.is_lost else opacity
            error = math.sqrt(error) * stroke.per_tolerance
            if atlas.stamps:
                coverage, lighter, body = shade_stamped(u, v, error, stroke, medium, atlas)
            else:
                coverage, lighter, body = shade_bristles(u, v, error, stroke, medium, tile)
            coverage *= opacity
            if not any_of(coverage > 0):
                continue
            for channel in range(3):
                paint = stroke.paint[channel]
                colour = paint + lighter * (paint * (f32(1) - paint) * f32(2))
                through, fresh = mixing_terms(min(max(colour, 0), 1), hiding)
                kept = 1 - coverage + coverage * through
                _composite_under(block, quad, COLOUR + channel, coverage * fresh, kept)
            thickness = coverage * stroke.thickness * body
            _composite_under(block, quad, HEIGHT, thickness, 1 - coverage * hiding)


@lean_kernel
def _mesh_weights(stroke: np.record, across: Vector, down: Vector) -> Vector:
    """How far the surface moves with the stroke, at so many pixels from its particle."""
    centre, last = f32(stroke.nodes // 2), f32(stroke.nodes - 1.001)
    x, y = centre + across * stroke.per_pitch, centre + down * stroke.per_pitch
    return bilinears(stroke.weights, min(x, last), min(y, last))


@lean_kernel
def _composite_under(block: Array, quad: int, channel: int, added: Vector, through: Vector) -> None:
    """For a colour's channel or for HEIGHT, which UNCOVERED follows as the transmittances do."""
    seen = read(block, quad, TRANSMITTANCE + channel)
    write(block, quad, channel, read(block, quad, channel) + seen * added)
    write(block, quad, TRANSMITTANCE + channel, seen * through)
