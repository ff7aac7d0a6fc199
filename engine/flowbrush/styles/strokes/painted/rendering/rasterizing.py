"""Rasterize the strokes, and composite them from front to back.

In that order, what is already hidden costs little, and a new stroke, which lies under the others,
shows only in the gap that it fills. The picture is painted in square blocks: see `buffers`.
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.kernels import Index, Lane, f32, in_lane, kernel, lean_kernel, parallel_kernel
from flowbrush.kernels.interpolation import bilinear
from flowbrush.marks.placement.surfaces import (
    Surfaces,
    on_surface,
    surface_borders,
    surface_coverage,
)
from flowbrush.marks.textures.noise_tiles import noise_tile
from flowbrush.styles.strokes.painted.layers import Plan
from flowbrush.styles.strokes.painted.rendering.bristles import fetch_bristles, shade_fragments
from flowbrush.styles.strokes.painted.rendering.buffers import (
    BLOCK,
    CHANNELS,
    COLOUR,
    COLOUR_ERROR,
    GUIDE,
    HEIGHT,
    LINE_LENGTH,
    LINES,
    OPACITY,
    TRANSMITTANCE,
    UNCOVERED,
    U,
    V,
    in_block,
    in_scratch,
)
from flowbrush.styles.strokes.painted.rendering.medium import Medium
from flowbrush.styles.strokes.painted.rendering.stamping import (
    Atlas,
    atlas_for,
    fetch_stamp,
    shade_stamped,
    with_stamps,
)
from flowbrush.styles.strokes.painted.rendering.stroke_records import visible_strokes
from flowbrush.styles.style import Marks

_VECTOR = 8
"""Fragments are shaded in multiples of this, so that no scalar loop runs for the remainder."""
_HIDDEN_BELOW = 0.004
"""A pixel with less left uncovered, about one level of 8-bit colour, takes no more strokes."""
_LEAST_SLOPE = 1e-4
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
    """True beside a change of surface. It has a single element for a frame without passes."""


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
        picture=np.empty_like(ground),
        height=np.empty(shape, np.float32),
        ground=ground,
        guide=plan.guide,
        surfaces=plan.surfaces,
        borders=surface_borders(plan.surfaces),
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
    block = np.empty(CHANNELS * LINE_LENGTH, np.float32)
    scratch = np.zeros(LINES * LINE_LENGTH, np.float32)
    pixels = np.empty(LINE_LENGTH, np.uint32)
    bristles, clumps = np.empty(LINE_LENGTH, np.uint32), np.empty(LINE_LENGTH, np.uint32)
    picture, height, ground, guide, surfaces, borders = canvas
    starts, members = bins
    across = -(-height.shape[1] // BLOCK)
    for number in in_lane(lane, len(starts) - 1):
        left, top = number % across * BLOCK, number // across * BLOCK
        box = left, top, min(left + BLOCK, height.shape[1]), min(top + BLOCK, height.shape[0])
        _clear(block, guide, box)
        for member in range(starts[number], starts[number + 1]):
            stroke = strokes[members[member]]
            count = _find_fragments(scratch, pixels, block, stroke, box)
            _compare_colours(scratch, pixels, count, block, stroke)
            if borders.size > 1:
                _clip_to_surface(scratch, pixels, count, stroke, box, surfaces, borders)
            if stroke.nodes:
                _clip_to_motion(scratch, pixels, count, stroke, box)
            padded_count = -(-count // _VECTOR) * _VECTOR
            if atlas.stamps:
                fetch_stamp(bristles, clumps, scratch, padded_count, stroke, atlas)
                shade_stamped(scratch, padded_count, bristles, clumps, stroke, medium)
            else:
                fetch_bristles(bristles, clumps, scratch, padded_count, stroke, tile)
                shade_fragments(scratch, padded_count, bristles, clumps, stroke, medium)
            _composite_under(block, scratch, pixels, count)
        _composite_over_ground(picture, height, block, ground, box)


@lean_kernel
def _pixel_number(box: Box, x: int, y: int) -> Index:
    """The number, within the block at `box`, of the picture's pixel at `x` and `y`."""
    return np.uint32((y - box[1]) * BLOCK + x - box[0])


@lean_kernel
def _clear(block: Array, guide: Array, box: Box) -> None:
    """Start the block at `box`: no paint, full transmittance, and a copy of its part of `guide`."""
    for y in range(box[1], box[3]):
        for x in range(box[0], box[2]):
            pixel = _pixel_number(box, x, y)
            block[in_block(pixel, HEIGHT)], block[in_block(pixel, UNCOVERED)] = 0, 1
            for channel in range(3):
                (
                    block[in_block(pixel, COLOUR + channel)],
                    block[in_block(pixel, TRANSMITTANCE + channel)],
                ) = 0, 1
                block[in_block(pixel, GUIDE + channel)] = guide[y, np.uint32(x), channel]


@lean_kernel
def _composite_over_ground(
    picture: Array, height: Array, block: Array, ground: Array, box: Box
) -> None:
    """Write a finished block to `picture` and `height`, with `ground` showing through it."""
    for y in range(box[1], box[3]):
        for column in range(box[0], box[2]):
            pixel, x = _pixel_number(box, column, y), np.uint32(column)
            height[y, x] = block[in_block(pixel, HEIGHT)]
            for channel in range(3):
                under = ground[y, x, channel] * block[in_block(pixel, TRANSMITTANCE + channel)]
                picture[y, x, channel] = min(
                    block[in_block(pixel, COLOUR + channel)] + under, f32(1)
                )


@lean_kernel
def _find_fragments(
    scratch: Array, pixels: Array, block: Array, stroke: np.record, box: Box
) -> int:
    """Scan-convert a stroke within `box`, and return the number of fragments.

    Each pixel that is near the spine and not yet hidden gets its U and V in `scratch` and its
    number in `pixels`. Only the stroke's bounding parallelogram is searched.
    """
    x, middle = stroke.x, stroke.middle
    u_x, u_y, v_x, v_y = stroke.u_per_x, stroke.u_per_y, stroke.v_per_x, stroke.v_per_y
    bend_back, bend_front = stroke.bend_back, stroke.bend_front
    widest, count = stroke.half_width + stroke.margin, 0
    per_u, per_v = _reciprocal(u_x), _reciprocal(v_x)
    for row in range(max(stroke.box[1], box[1]), min(stroke.box[3], box[3])):
        down = f32(row) - stroke.y
        first, last = _span(per_u, u_y * down, -stroke.back - f32(1), stroke.front + f32(1))
        near, far = _span(per_v, v_y * down, stroke.lowest_v, stroke.highest_v)
        left, right = (
            max(x + max(first, near), f32(box[0])),
            min(x + min(last, far), f32(box[2] - 1)),
        )
        for column in range(math.ceil(left), math.floor(right) + 1):
            across, pixel = f32(column) - x, _pixel_number(box, column, row)
            u = u_x * across + u_y * down
            v = v_y * down + v_x * across - (bend_front if u > 0 else bend_back) * u * u - middle
            scratch[in_scratch(U, count)], scratch[in_scratch(V, count)] = u, v
            pixels[np.uint64(count)] = pixel
            # A rejected pixel is overwritten by the next: a branch would often be mispredicted.
            count += (abs(v) <= widest) & (block[in_block(pixel, UNCOVERED)] >= f32(_HIDDEN_BELOW))
    return count


@kernel
def _reciprocal(slope: float) -> float:
    """1 / `slope`, kept finite for a stroke that lies along an axis."""
    return f32(1) / (slope if abs(slope) > _LEAST_SLOPE else f32(_LEAST_SLOPE))


@kernel
def _span(per_slope: float, at_centre: float, low: float, high: float) -> tuple[float, float]:
    """The offsets in a row for which `at_centre + slope * offset` lies between `low` and `high`."""
    first, second = (low - at_centre) * per_slope, (high - at_centre) * per_slope
    return min(first, second), max(first, second)


@lean_kernel
def _compare_colours(
    scratch: Array, pixels: Array, count: int, block: Array, stroke: np.record
) -> None:
    """Set the COLOUR_ERROR of `count` fragments, and start their OPACITY at the stroke's."""
    red, green, blue = stroke.colour[0], stroke.colour[1], stroke.colour[2]
    opacity = stroke.opacity
    for i in range(count):
        error = (block[in_block(pixels[i], GUIDE)] - red) ** 2
        error += (block[in_block(pixels[i], GUIDE + 1)] - green) ** 2
        error += (block[in_block(pixels[i], GUIDE + 2)] - blue) ** 2
        scratch[in_scratch(COLOUR_ERROR, i)] = error
        scratch[in_scratch(OPACITY, i)] = opacity


@lean_kernel
def _clip_to_surface(
    scratch: Array,
    pixels: Array,
    count: int,
    stroke: np.record,
    box: Box,
    surfaces: Surfaces,
    borders: Array,
) -> None:
    """Zero the OPACITY of fragments on another object or depth, anti-aliased along `borders`."""
    owners, nearness = surfaces
    for i in range(count):
        x, y = box[0] + pixels[i] % BLOCK, box[1] + pixels[i] // BLOCK
        plane = stroke.plane
        expected = plane[0] + plane[1] * (f32(x) - stroke.x) + plane[2] * (f32(y) - stroke.y)
        if borders[y, x]:
            scratch[in_scratch(OPACITY, i)] *= surface_coverage(
                owners, nearness, x, y, stroke.owner, expected
            )
        elif not on_surface(owners, nearness, x, y, stroke.owner, expected):
            scratch[in_scratch(OPACITY, i)] = 0


@lean_kernel
def _clip_to_motion(scratch: Array, pixels: Array, count: int, stroke: np.record, box: Box) -> None:
    """Keep a stroke off the things that move otherwise than it does, where its mesh is torn.

    The mesh is coarse, so it only raises the COLOUR_ERROR there, and the picture's own edge stops
    the paint. A lost stroke shows only where the surface still moves with it.
    """
    weights, per_pitch, is_lost = stroke.weights, stroke.per_pitch, stroke.is_lost
    centre, last = f32(stroke.nodes // 2), f32(stroke.nodes - 1.001)
    left, top = f32(box[0]) - stroke.x, f32(box[1]) - stroke.y
    for i in range(count):
        x = min(max(centre + (left + f32(pixels[i] % BLOCK)) * per_pitch, f32(0)), last)
        y = min(max(centre + (top + f32(pixels[i] // BLOCK)) * per_pitch, f32(0)), last)
        weight = bilinear(weights, x, y)
        scratch[in_scratch(COLOUR_ERROR, i)] *= f32(1) + f32(_STRICTNESS) * (f32(1) - weight)
        if is_lost:
            scratch[in_scratch(OPACITY, i)] *= weight


@lean_kernel
def _composite_under(block: Array, scratch: Array, pixels: Array, count: int) -> None:
    """Add `count` shaded fragments behind what `block` already holds."""
    for i in range(count):
        pixel = pixels[i]
        # HEIGHT follows the colours and UNCOVERED their transmittances, so one loop does both.
        for channel in range(4):
            seen = block[in_block(pixel, TRANSMITTANCE + channel)]
            block[in_block(pixel, channel)] += seen * scratch[in_scratch(channel, i)]
            block[in_block(pixel, TRANSMITTANCE + channel)] = (
                seen * scratch[in_scratch(TRANSMITTANCE + channel, i)]
            )
