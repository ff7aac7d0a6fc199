"""Put the strokes on the picture, with the texture of a brush or a nib.

Strokes are laid from the top down. What is already hidden costs little, and a newborn stroke, being
underneath, shows only in the gap that it fills. The picture is painted in blocks that fit the
cache, and a stroke's pixels are lined up in a scratch array, so that the arithmetic is vectorised.
"""

import math

import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.interpolation import smoothstep
from flowbrush.kernels import Index, Lane, f32, in_lane, kernel, lean_kernel, parallel_kernel
from flowbrush.marks.noise_tiles import fetch_squares, noise_tile, square_at, within_square
from flowbrush.marks.surfaces import Surfaces, on_surface, surface_borders, surface_coverage
from flowbrush.styles.strokes.mixing import mixing_terms
from flowbrush.styles.strokes.painted.layers import Plan
from flowbrush.styles.strokes.painted.loading import Medium, loaded_strokes
from flowbrush.styles.style import Marks

_BLOCK = 64
# What is kept for each pixel of a block.
_COLOUR, _HEIGHT, _THROUGH, _BARE, _GUIDE, _CHANNELS = 0, 3, 4, 7, 8, 11
# The scratch array has a line for each of these. The first eight are what the stroke does to the
# channels of the same number. A line is longer than a block, to be out of step in the cache.
_U, _V, _OFF, _SHARE, _LINES = range(8, 13)
_LINE = _BLOCK * _BLOCK + 16
_VECTOR = 8
Box = tuple[int, int, int, int]


def lay_strokes(marks: Marks, plan: Plan, medium: Medium, ground: Floats) -> tuple[Floats, Floats]:
    """The picture over `ground`, and the paint's thickness, which is about 1 on a broad stroke."""
    strokes, shape = loaded_strokes(marks, plan, medium), shape_of(ground)
    picture, height = np.empty_like(ground), np.empty(shape, np.float32)
    starts, members = _by_block(np.ascontiguousarray(strokes["box"]), shape)
    surfaces = plan.surfaces, surface_borders(plan.surfaces)
    _paint_blocks(
        picture,
        height,
        ground,
        plan.guide,
        strokes,
        starts,
        members,
        medium,
        *surfaces,
        noise_tile(),
    )
    return picture, height


@kernel
def _by_block(boxes: Array, shape: Shape) -> tuple[Array, Array]:
    """The strokes that reach into a block are, in order, `members[starts[b] : starts[b + 1]]`."""
    rows, columns = -(-shape[0] // _BLOCK), -(-shape[1] // _BLOCK)
    starts, members = np.zeros(rows * columns + 2, np.int32), np.empty(0, np.int32)
    for filling in (False, True):
        for index in range(len(boxes)):
            for row in _blocks(boxes[index, 1], boxes[index, 3], rows):
                for column in _blocks(boxes[index, 0], boxes[index, 2], columns):
                    block = row * columns + column
                    if filling:
                        members[starts[block + 1]] = index
                    starts[block + 2 - filling] += 1
        if not filling:
            for block in range(2, len(starts)):
                starts[block] += starts[block - 1]
            members = np.empty(starts[-1], np.int32)
    return starts[:-1], members


@kernel
def _blocks(low: int, high: int, count: int) -> range:
    return range(max(low // _BLOCK, 0), min((high - 1) // _BLOCK + 1, count))


@parallel_kernel
def _paint_blocks(
    lane: Lane,
    picture: Array,
    height: Array,
    ground: Array,
    guide: Array,
    strokes: Array,
    starts: Array,
    members: Array,
    medium: Medium,
    surfaces: Surfaces,
    edges: Array,
    tile: Array,
) -> None:
    sheet, scratch = np.empty(_LINE * _CHANNELS, np.float32), np.zeros(_LINES * _LINE, np.float32)
    places, bristles, clumps = (
        np.empty(_LINE, np.uint32),
        np.empty(_LINE, np.uint32),
        np.empty(_LINE, np.uint32),
    )
    across = -(-height.shape[1] // _BLOCK)
    for block in in_lane(lane, len(starts) - 1):
        left, top = block % across * _BLOCK, block // across * _BLOCK
        box = left, top, min(left + _BLOCK, height.shape[1]), min(top + _BLOCK, height.shape[0])
        _clear(sheet, guide, box)
        for member in range(starts[block], starts[block + 1]):
            stroke = strokes[members[member]]
            count = _line_up(scratch, places, sheet, stroke, box)
            _compare(scratch, places, count, sheet, stroke)
            if edges.size > 1:
                _keep_to_surface(scratch, places, count, stroke, box, surfaces, edges)
            whole_vectors = -(-count // _VECTOR) * _VECTOR
            _read_bristles(bristles, clumps, scratch, whole_vectors, stroke, tile)
            _shape_paint(scratch, whole_vectors, bristles, clumps, stroke, medium)
            _put_under(sheet, scratch, places, count)
        _over_ground(picture, height, sheet, ground, box)


@lean_kernel
def _at(line: int, place: int) -> Index:
    return np.uint64(line * _LINE + place)  # type: ignore[return-value]


@lean_kernel
def _on(place: Index, channel: int) -> Index:
    return np.uint64(place * _CHANNELS + channel)  # type: ignore[return-value]


@lean_kernel
def _place(box: Box, x: int, y: int) -> Index:
    return np.uint32((y - box[1]) * _BLOCK + x - box[0])


@lean_kernel
def _clear(sheet: Array, guide: Array, box: Box) -> None:
    for y in range(box[1], box[3]):
        for x in range(box[0], box[2]):
            place = _place(box, x, y)
            sheet[_on(place, _HEIGHT)], sheet[_on(place, _BARE)] = 0, 1
            for channel in range(3):
                sheet[_on(place, _COLOUR + channel)], sheet[_on(place, _THROUGH + channel)] = 0, 1
                sheet[_on(place, _GUIDE + channel)] = guide[y, np.uint32(x), channel]


@lean_kernel
def _over_ground(picture: Array, height: Array, sheet: Array, ground: Array, box: Box) -> None:
    for y in range(box[1], box[3]):
        for column in range(box[0], box[2]):
            place, x = _place(box, column, y), np.uint32(column)
            height[y, x] = sheet[_on(place, _HEIGHT)]
            for channel in range(3):
                under = ground[y, x, channel] * sheet[_on(place, _THROUGH + channel)]
                picture[y, x, channel] = min(sheet[_on(place, _COLOUR + channel)] + under, f32(1))


@lean_kernel
def _line_up(scratch: Array, places: Array, sheet: Array, stroke: np.record, box: Box) -> int:
    """Find the pixels that the stroke may show on, with their u and v, and count them."""
    x, cos, sin, middle = stroke.x, stroke.cos, stroke.sin, stroke.middle
    bend_back, bend_front = stroke.bend_back, stroke.bend_front
    widest, count = stroke.half_width + stroke.margin, 0
    per_cos, per_sin = _reciprocal(cos), _reciprocal(-sin)
    for row in range(max(stroke.box[1], box[1]), min(stroke.box[3], box[3])):
        down = f32(row) - stroke.y
        first, last = _span(per_cos, sin * down, -stroke.back - f32(1), stroke.front + f32(1))
        near, far = _span(per_sin, cos * down, stroke.lowest_v, stroke.highest_v)
        left, right = (
            max(x + max(first, near), f32(box[0])),
            min(x + min(last, far), f32(box[2] - 1)),
        )
        for column in range(math.ceil(left), math.floor(right) + 1):
            across, place = f32(column) - x, _place(box, column, row)
            u = cos * across + sin * down
            v = cos * down - sin * across - (bend_front if u > 0 else bend_back) * u * u - middle
            scratch[_at(_U, count)], scratch[_at(_V, count)] = u, v
            places[np.uint64(count)] = place
            # Written in any case and kept by counting: a branch would often be mispredicted.
            count += (abs(v) <= widest) & (sheet[_on(place, _BARE)] >= f32(0.004))
    return count


@kernel
def _reciprocal(slope: float) -> float:
    return f32(1) / (slope if abs(slope) > 1e-4 else f32(1e-4))


@kernel
def _span(per_slope: float, at_centre: float, low: float, high: float) -> tuple[float, float]:
    """The offsets in a row for which `at_centre + slope * offset` lies between `low` and `high`."""
    first, second = (low - at_centre) * per_slope, (high - at_centre) * per_slope
    return min(first, second), max(first, second)


@lean_kernel
def _compare(scratch: Array, places: Array, count: int, sheet: Array, stroke: np.record) -> None:
    """The squared distance of each pixel's colour from the stroke's."""
    red, green, blue = stroke.colour[0], stroke.colour[1], stroke.colour[2]
    opacity = stroke.opacity
    for i in range(count):
        off = (sheet[_on(places[i], _GUIDE)] - red) ** 2 + (
            sheet[_on(places[i], _GUIDE + 1)] - green
        ) ** 2
        scratch[_at(_OFF, i)] = off + (sheet[_on(places[i], _GUIDE + 2)] - blue) ** 2
        scratch[_at(_SHARE, i)] = opacity


@lean_kernel
def _keep_to_surface(
    scratch: Array,
    places: Array,
    count: int,
    stroke: np.record,
    box: Box,
    surfaces: Surfaces,
    edges: Array,
) -> None:
    owners, nearness = surfaces
    for i in range(count):
        x, y = box[0] + places[i] % _BLOCK, box[1] + places[i] // _BLOCK
        plane = stroke.plane
        expected = plane[0] + plane[1] * (f32(x) - stroke.x) + plane[2] * (f32(y) - stroke.y)
        if edges[y, x]:
            scratch[_at(_SHARE, i)] *= surface_coverage(
                owners, nearness, x, y, stroke.owner, expected
            )
        elif not on_surface(owners, nearness, x, y, stroke.owner, expected):
            scratch[_at(_SHARE, i)] = 0


@lean_kernel
def _read_bristles(
    bristles: Array, clumps: Array, scratch: Array, count: int, stroke: np.record, tile: Array
) -> None:
    texture = stroke.tile_u, stroke.tile_v, stroke.texels_u, stroke.texels_v
    for i in range(count):
        bristle, clump = _in_tile(texture, scratch[_at(_U, i)], scratch[_at(_V, i)])
        bristles[i], clumps[i] = square_at(bristle[0], bristle[1]), square_at(clump[0], clump[1])
    fetch_squares(bristles, tile, count)
    fetch_squares(clumps, tile, count)


@kernel
def _in_tile(
    texture: tuple[float, float, float, float], u: float, v: float
) -> tuple[tuple[float, float], tuple[float, float]]:
    """Where single bristles and clumps of them are read."""
    tile_u, tile_v, texels_u, texels_v = texture
    along, across = u * texels_u, v * texels_v
    return (tile_u + along, tile_v + across), (tile_v + along, tile_u + f32(0.3) * across)


@lean_kernel
def _shape_paint(
    scratch: Array, count: int, bristles: Array, clumps: Array, stroke: np.record, medium: Medium
) -> None:
    texture = stroke.tile_u, stroke.tile_v, stroke.texels_u, stroke.texels_v
    back, front, half_width = stroke.back, stroke.front, stroke.half_width
    per_length, per_width = f32(1) / (back + front), f32(1) / half_width
    taper, ragged, streaks = f32(medium.taper), f32(medium.ragged), f32(0.07 * medium.streaks)
    pooling, hiding = f32(medium.pooling), f32(medium.hiding)
    strictness, load = stroke.strictness, stroke.load
    red, green, blue = stroke.paint[0], stroke.paint[1], stroke.paint[2]
    for i in range(count):
        u, v = scratch[_at(_U, i)], scratch[_at(_V, i)]
        fine, coarse = _in_tile(texture, u, v)
        bristle = within_square(bristles[i], fine[0], fine[1])
        clump = within_square(clumps[i], coarse[0], coarse[1])

        # A brush lands round and lifts off thin and dry. A nib keeps its width.
        along = (u + back) * per_length
        landing = max(f32(1) - (u + back) * per_width * f32(0.8), f32(0))
        lifting = max(along * f32(2) - f32(1), f32(0))
        narrowing = f32(0.5) * landing * landing * landing + taper * lifting * lifting
        side = half_width * (f32(1) - narrowing + f32(0.07) * ragged * clump) - abs(v)
        fray = max(ragged * half_width * (f32(0.5) + f32(0.22) * (bristle + clump)), f32(0))
        inside = min(side, u + back - f32(0.2) * fray, front - u - fray)
        off = math.sqrt(scratch[_at(_OFF, i)]) * strictness + f32(0.13) * ragged * (bristle + clump)
        cover = smoothstep(inside, -0.8, 0.8) * smoothstep(off, 1.6, 1.2) * scratch[_at(_SHARE, i)]

        rim = smoothstep(inside * per_width, 0.4, 0.0)
        rest = smoothstep(min(u + back, (front - u) * f32(1.6)) * per_width, 0.9, 0.2)
        lighter = streaks * (f32(0.6) * bristle + clump) - pooling * (rest + f32(0.25) * rim)
        _tint(scratch, i, 0, red, lighter, cover, hiding)
        _tint(scratch, i, 1, green, lighter, cover, hiding)
        _tint(scratch, i, 2, blue, lighter, cover, hiding)
        grooves = streaks * (f32(2.4) * bristle + f32(3.2) * clump)
        body = f32(1.1) - f32(0.6) * along + f32(0.3) * rim + grooves
        scratch[_at(_HEIGHT, i)] = cover * load * body * smoothstep(inside, -1.0, 2.0)
        scratch[_at(_BARE, i)] = f32(1) - cover * hiding


@lean_kernel
def _tint(
    scratch: Array, i: int, channel: int, paint: float, lighter: float, cover: float, hiding: float
) -> None:
    colour = paint + lighter * (paint * (f32(1) - paint) * f32(2))
    through, fresh = mixing_terms(min(max(colour, f32(0)), f32(1)), hiding)
    scratch[_at(_COLOUR + channel, i)] = cover * fresh
    scratch[_at(_THROUGH + channel, i)] = f32(1) - cover + cover * through


@lean_kernel
def _put_under(sheet: Array, scratch: Array, places: Array, count: int) -> None:
    for i in range(count):
        place = places[i]
        # The height is a fourth colour, of which `_BARE` lets through.
        for channel in range(4):
            seen = sheet[_on(place, _THROUGH + channel)]
            sheet[_on(place, channel)] += seen * scratch[_at(channel, i)]
            sheet[_on(place, _THROUGH + channel)] = seen * scratch[_at(_THROUGH + channel, i)]
