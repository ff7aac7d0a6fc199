"""Draw a sweep's paint. Each pixel is read once from the key, so brushwork stays sharp.

Where chunks meet, a pixel goes to the one whose guides are most like its own. So a seam follows
the picture's edges, and is a narrow blend elsewhere.
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.vector_interpolation import (
    bilinear_colours,
    blended,
    for_vectors,
    load_fours,
)
from flowbrush.kernels.vectors import (
    WIDTH,
    Vector,
    any_of,
    as_pixels,
    counting,
    element,
    floats,
    integers,
    load,
    store,
)
from flowbrush.media.frame import Frame
from flowbrush.styles.paint_over.guide_channels import PITCH, Guides
from flowbrush.styles.paint_over.key.object_labels import UNKNOWN, label_at, labels_of
from flowbrush.styles.paint_over.key.painted_key import Key
from flowbrush.styles.paint_over.painting.lanczos import sharp_sample
from flowbrush.styles.paint_over.painting.levelling import levelling_offsets
from flowbrush.styles.paint_over.patch_maps import Patches, agree, map_at, set_map, shifted

_MOST_CHUNKS = 6
_REACH = 1.7 * PITCH
"""How far from its middle a patch votes for its chunk, in the guides' pixels."""
_LIKE_WITHIN = 0.035
"""The difference of the guides at which a chunk's vote is halved."""
_LEAST_SHARE = 0.04
"""A chunk with less than this share of the best vote is not read at all."""
_OUTLINE_SHARE = 0.5
"""On an object's outline, the most that the object beside it gets of its vote. This antialiases."""
_NEAR_OBJECT = 4
"""A pixel whose map misses its object reads that object's paint from up to so many pixels away."""
# Indices of what a chunk has at each corner of a cell. _OFFSET starts three, and _PARTS counts all.
_X, _Y, _VOTE, _LIGHT, _REDRAWING, _LINES, _OFFSET, _PARTS = 0, 1, 2, 3, 4, 5, 6, 9


class _Pictures(NamedTuple):
    paint: Floats
    with_lines: Floats
    colours: Floats
    key_colours: Floats
    labels: Array
    key_labels: Array
    """Both at the frame's size."""
    middles: Floats
    gain: float
    tints: Floats
    """(rows, columns, 6): each patch's lighting, redrawing, lines and three levelling offsets."""


def composite(
    patches: Patches,
    key: Key,
    frame: Frame,
    guides: Guides,
    lighting: Floats,
    redrawing: Floats,
    lines: Floats,
) -> Floats:
    """The frame's (height, width, 4): premultiplied RGBA.

    The last three are (rows, columns). `lighting` multiplies the colours. `redrawing` is the share
    that is drawn in of any line or shadow that the key's frame lacks, and `lines` that of the
    key's drawn lines.
    """
    labels = labels_of(frame["object_id"], key.objects, frame.shape)
    tints = np.dstack([lighting, redrawing, lines, levelling_offsets(patches, key, guides)])
    colours = for_vectors(guides.colours), for_vectors(key.guides.colours)
    pictures = _Pictures(
        np.ascontiguousarray(key.under_lines),
        key.paint,
        *colours,
        labels,
        key.fine_labels,
        key.middles,
        f32(key.gain),
        tints,
    )
    tops, lefts = map(_cell_starts, lighting.shape, frame.shape, shape_of(guides.colours))
    result = np.empty_like(key.paint)
    _draw_cells(result, patches, pictures, tops, lefts)
    return result


def _cell_starts(patches: int, size: int, guide_size: int) -> Array:
    """Along one axis: the first pixel of each cell between two patches, and then `size`."""
    starts = np.ceil((np.arange(patches) * PITCH + 0.5) * size / guide_size - 0.5).clip(0, size)
    starts[[0, -1]] = 0, size
    return starts.astype(np.int64)


@parallel_kernel
def _draw_cells(
    lane: Lane, result: Array, patches: Patches, pictures: _Pictures, tops: Array, lefts: Array
) -> None:
    """Fill the premultiplied (height, width, 4) `result`, cell by cell between the patches."""
    chunks = np.empty((_MOST_CHUNKS, 4, _PARTS), np.float32)
    owners = np.empty((1, _MOST_CHUNKS, 6), np.float32)
    votes = np.empty((_MOST_CHUNKS, _PARTS, WIDTH), np.float32)
    found = np.zeros((WIDTH, 4), np.float32)
    scale_y = f32(pictures.colours.shape[0] / result.shape[0])
    scale_x = f32(pictures.colours.shape[1] / result.shape[1])
    paint, labels = pictures.paint, pictures.labels
    for row in in_lane(lane, len(tops) - 1):
        for column in range(len(lefts) - 1):
            count = _find_chunks(chunks, owners, patches, pictures.tints, row, column)
            brightness = f32(math.exp(patches.light[row, column]))
            width = lefts[column + 1] - lefts[column]
            pixels = (tops[row + 1] - tops[row]) * width
            for first in range(0, pixels, WIDTH):
                ys = integers((floats(counting() + first) + 0.5) / width)
                xs, ys = counting() + first - ys * width + lefts[column], ys + tops[row]
                guide_x, guide_y = (
                    (floats(xs) + 0.5) * scale_x - 0.5,
                    (floats(ys) + 0.5) * scale_y - 0.5,
                )
                _interpolate(votes, chunks, count, guide_x / PITCH - column, guide_y / PITCH - row)
                if count > 1 or any_of(_part(votes, 0, _REDRAWING) > 0):
                    _vote(votes, count, pictures, guide_x, guide_y, brightness)
                for chunk in range(count):
                    _set_part(votes, chunk, _X, (_part(votes, chunk, _X) + 0.5) / scale_x - 0.5)
                    _set_part(votes, chunk, _Y, (_part(votes, chunk, _Y) + 0.5) / scale_y - 0.5)
                filled = min(WIDTH, pixels - first)
                for i in range(filled):
                    x, y = int(element(xs, i)), int(element(ys, i))
                    if labels[y, x] != UNKNOWN:
                        beside = _label_beside(labels, x, y)
                        _keep_to_object(votes[:, :, i], count, pictures, labels[y, x], beside)
                _blend(found, votes, count, filled, paint, pictures.with_lines)
                for i in range(filled):
                    place = np.uint32(element(ys, i)), np.uint32(element(xs, i))
                    for channel in range(4):
                        result[place[0], place[1], channel] = found[i, channel]


@lean_kernel
def _part(votes: Array, chunk: int, part: int) -> Vector:
    """`votes` is (_MOST_CHUNKS, _PARTS, WIDTH): what each chunk has at a vector of pixels."""
    at = (chunk * _PARTS + part) * WIDTH
    return load(votes, at, at + WIDTH)


@lean_kernel
def _set_part(votes: Array, chunk: int, part: int, values: Vector) -> None:
    at = (chunk * _PARTS + part) * WIDTH
    store(votes, at, at + WIDTH, values)


@lean_kernel
def _interpolate(votes: Array, chunks: Array, count: int, across: Vector, down: Vector) -> None:
    """Fill `votes` with each chunk's parts at places in the cell, 0..1 `across` and `down`."""
    for chunk in range(count):
        for part in range(_PARTS):
            own = chunks[chunk, :, part]
            _set_part(votes, chunk, part, blended((own[0], own[1], own[2], own[3]), across, down))


@lean_kernel
def _find_chunks(
    chunks: Array, owners: Array, patches: Patches, tints: Array, row: int, column: int
) -> int:
    """Sort the 4 x 4 patches around a cell into `chunks`, its corners first. Returns how many.

    `owners` gets each chunk's map at the middle of the cell.
    """
    rows, columns = patches.native.shape
    count, middle = 0, f32(PITCH / 2)
    for turn in range(4 + 16):
        i, j = (turn // 2, turn % 2) if turn < 4 else (turn // 4 - 2, turn % 4 - 1)
        is_corner = 0 <= i <= 1 and 0 <= j <= 1
        if (turn >= 4 and is_corner) or not (0 <= row + i < rows and 0 <= column + j < columns):
            continue
        own = map_at(patches.maps, row + i, column + j)
        central = shifted(own, middle - f32(j * PITCH), middle - f32(i * PITCH))
        chunk = 0
        while chunk < count and not agree(central, map_at(owners, 0, chunk)):
            chunk += 1
        if chunk == _MOST_CHUNKS:
            continue
        centre_x = f32(j * PITCH) + patches.centres[row + i, column + j, 0]
        centre_y = f32(i * PITCH) + patches.centres[row + i, column + j, 1]
        for corner in range(4):
            x, y = f32(corner % 2 * PITCH), f32(corner // 2 * PITCH)
            if chunk == count or corner == turn:
                place = shifted(own, x - f32(j * PITCH), y - f32(i * PITCH))
                chunks[chunk, corner, _X], chunks[chunk, corner, _Y] = place[0], place[1]
                for part in range(_PARTS - _LIGHT):
                    chunks[chunk, corner, _LIGHT + part] = tints[row + i, column + j, part]
            dx, dy = x - centre_x, y - centre_y
            near = max(f32(1) - (dx * dx + dy * dy) * f32(_REACH**-2), f32(0))
            so_far = chunks[chunk, corner, _VOTE] if chunk < count else f32(1e-6)
            chunks[chunk, corner, _VOTE] = so_far + near * near
        if chunk == count:
            set_map(owners, 0, chunk, central)
            count += 1
    return count


@lean_kernel
def _vote(
    votes: Array, count: int, pictures: _Pictures, x: Vector, y: Vector, brightness: float
) -> None:
    """Weigh each chunk's vote by how like the frame's guides at (x, y) the key's are.

    Where the lumas differ by more than `_LIKE_WITHIN`, the excess times the chunk's redrawing is
    added to its offsets. That draws the lines and shadows that the key lacks.
    """
    own = bilinear_colours(pictures.colours, x, y)
    tolerance = f32(_LIKE_WITHIN) / pictures.gain
    for chunk in range(count):
        found = bilinear_colours(
            pictures.key_colours, _part(votes, chunk, _X), _part(votes, chunk, _Y)
        )
        missing = own[0] - found[0] * brightness
        red, blue = found[1] * brightness - own[1], found[2] * brightness - own[2]
        unlike = missing * missing + red * red + blue * blue
        missing -= min(max(missing, -tolerance), tolerance)
        for part in range(_OFFSET, _OFFSET + 3):
            drawn = _part(votes, chunk, _REDRAWING) * missing
            _set_part(votes, chunk, part, _part(votes, chunk, part) + drawn)
        vote = max(_part(votes, chunk, _VOTE), 1e-6) / (1 + unlike / (tolerance * tolerance))
        _set_part(votes, chunk, _VOTE, vote * vote)


@lean_kernel
def _label_beside(labels: Array, x: int, y: int) -> int:
    """The label of another object that touches a pixel, or else the pixel's own."""
    for across, down in ((-1, 0), (1, 0), (0, -1), (0, 1)):
        if label_at(labels, x + across, y + down) != labels[y, x]:
            return label_at(labels, x + across, y + down)
    return labels[y, x]


@lean_kernel
def _keep_to_object(votes: Array, count: int, pictures: _Pictures, label: int, beside: int) -> None:
    """Silence the chunks that would read another object's paint.

    If all would, the nearest of the object's pixels is read, or else its middle. A pixel
    on an outline also shows the object `beside` it, whose paint keeps a small vote.
    """
    labels, best, most_own = pictures.key_labels, 0, f32(0)
    for chunk in range(count):
        best = chunk if votes[chunk, _VOTE] > votes[best, _VOTE] else best
        if label_at(labels, votes[chunk, _X], votes[chunk, _Y]) == label:
            most_own = max(most_own, votes[chunk, _VOTE], f32(1e-30))
    if most_own > 0:
        for chunk in range(count):
            found = label_at(labels, votes[chunk, _X], votes[chunk, _Y])
            if found != label:
                allowed = most_own * f32(_OUTLINE_SHARE if found == beside else 0)
                votes[chunk, _VOTE] = min(votes[chunk, _VOTE], allowed)
            else:
                votes[chunk, _VOTE] = max(votes[chunk, _VOTE], f32(1e-30))
        return
    x, y = votes[best, _X], votes[best, _Y]
    for chunk in range(count):
        votes[chunk, _VOTE] = chunk == best
    for step in range(9, 9 * (_NEAR_OBJECT + 1)):
        across, down = f32((step % 3 - 1) * (step // 9)), f32((step // 3 % 3 - 1) * (step // 9))
        if label_at(labels, x + across, y + down) == label:
            # Ids are aliased and paint is not, so on an outline half the way is enough.
            way = f32(0.6 if label_at(labels, x, y) == beside and step < 18 else 1)
            votes[best, _X], votes[best, _Y] = x + way * across, y + way * down
            return
    votes[best, _X], votes[best, _Y] = pictures.middles[label, 0], pictures.middles[label, 1]


@lean_kernel
def _blend(
    found: Array, votes: Array, count: int, pixels: int, paint: Array, with_lines: Array
) -> None:
    """Fill `found`, (WIDTH, 4), for so many `pixels` with the chunks' paint, mixed by their votes.

    Small votes count for nothing.
    """
    most = red = green = blue = alpha = total = floats(0)
    for chunk in range(count):
        most = max(most, _part(votes, chunk, _VOTE))
    for chunk in range(count):
        weight = (
            max(_part(votes, chunk, _VOTE) / most - _LEAST_SHARE, 0) if count > 1 else floats(1)
        )
        if not any_of(weight > 0):
            continue
        for i in range(pixels):
            if element(weight, i) > 0:
                source = with_lines if votes[chunk, _LINES, i] > 0.5 else paint
                sample = sharp_sample(source, votes[chunk, _X, i], votes[chunk, _Y, i])
                found[i, 0], found[i, 1], found[i, 2], found[i, 3] = sample
        own, lit = load_fours(found, 0, pixels), weight * _part(votes, chunk, _LIGHT)
        red += lit * (own[0] + own[3] * _part(votes, chunk, _OFFSET))
        green += lit * (own[1] + own[3] * _part(votes, chunk, _OFFSET + 1))
        blue += lit * (own[2] + own[3] * _part(votes, chunk, _OFFSET + 2))
        alpha, total = alpha + weight * own[3], total + weight
    share = 1 / total
    alpha = min(max(alpha * share, 0), 1)
    red, green = min(max(red * share, 0), alpha), min(max(green * share, 0), alpha)
    mixed = as_pixels((red, green, min(max(blue * share, 0), alpha), alpha))
    for part in range(4):
        store(found, part * WIDTH, 4 * pixels, mixed[part])
