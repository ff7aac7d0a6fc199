"""Draw a sweep's paint. Each pixel is read once from the key, so brushwork stays sharp.

Where chunks meet, a pixel goes to the one whose guides are most like its own. So a seam follows
the picture's edges, and is a narrow blend elsewhere.
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.interpolation import bilinear_colour
from flowbrush.kernels import Index, Lane, f32, in_lane, kernel, lean_kernel, parallel_kernel
from flowbrush.styles.paint_over.guides import PITCH, UNKNOWN, Features, Key, labels_of
from flowbrush.styles.paint_over.patches import Patches, agree, label_at, map_at, set_map, shifted

_MOST_CHUNKS = 6
_REACH = 1.7 * PITCH
"""How far a patch has a say, in the guides' pixels."""
_LIKE_WITHIN = 0.035
"""The difference of the guides at which a chunk's vote is halved."""
_LEAST_SHARE = 0.04
_NEAR_OBJECT = 4
"""Pixels of the key, within which a place that has missed its object looks for it."""
_SHARPNESS = -0.75
"""The parameter of Keys, "Cubic Convolution Interpolation for Digital Image Processing" (1981)."""
_EXACT_WITHIN = 0.02
"""Pixels. A place so near a pixel's middle is that pixel, so paint at rest is not resampled."""
# What is kept of each chunk of a cell, for each corner of the cell.
_X, _Y, _VOTE = 0, 1, 2


class _Pictures(NamedTuple):
    paint: Floats
    colours: Floats
    key_colours: Floats
    labels: Array
    key_labels: Array
    """Both at the frame's size."""
    middles: Floats
    gain: float


def composite(patches: Patches, key: Key, features: Features, lighting: Floats) -> Floats:
    """The frame's (height, width, 4): premultiplied RGBA, its colours times the patches' `lighting`."""
    frame = features.frame
    labels = labels_of(frame.object_id, key.objects, frame.shape)
    colours = features.colours, key.features.colours
    pictures = _Pictures(key.paint, *colours, labels, key.fine_labels, key.middles, f32(key.gain))
    # The first pixel of each row and column of cells. A cell lies between four patches.
    starts = [
        np.ceil((np.arange(count) * PITCH + 0.5) * size / guide - 0.5)
        .clip(0, size)
        .astype(np.int64)
        for count, size, guide in zip(
            lighting.shape, frame.shape, shape_of(colours[0]), strict=True
        )
    ]
    for each, size in zip(starts, frame.shape, strict=True):
        each[[0, -1]] = 0, size
    result = np.empty_like(key.paint)
    _draw_cells(result, patches, pictures, lighting, *starts)
    return result


@parallel_kernel
def _draw_cells(
    lane: Lane,
    result: Array,
    patches: Patches,
    pictures: _Pictures,
    lighting: Array,
    tops: Array,
    lefts: Array,
) -> None:
    chunks, owners = (
        np.empty((_MOST_CHUNKS, 4, 3), np.float32),
        np.empty((1, _MOST_CHUNKS, 6), np.float32),
    )
    votes = np.empty((_MOST_CHUNKS, 3), np.float32)
    scale_y = f32(pictures.colours.shape[0] / result.shape[0])
    scale_x = f32(pictures.colours.shape[1] / result.shape[1])
    paint, half = pictures.paint, f32(0.5)
    for row in in_lane(lane, len(tops) - 1):
        for column in range(len(lefts) - 1):
            count = _find_chunks(chunks, owners, patches, row, column)
            brightness = math.exp(patches.light[row, column])
            lights = (
                lighting[row, column],
                lighting[row, column + 1],
                lighting[row + 1, column],
                lighting[row + 1, column + 1],
            )
            for y in range(tops[row], tops[row + 1]):
                down = ((f32(y) + half) * scale_y - half) / f32(PITCH) - f32(row)
                for x in range(lefts[column], lefts[column + 1]):
                    across = ((f32(x) + half) * scale_x - half) / f32(PITCH) - f32(column)
                    for chunk in range(count):
                        for part in range(3):
                            corners = (
                                chunks[chunk, 0, part],
                                chunks[chunk, 1, part],
                                chunks[chunk, 2, part],
                                chunks[chunk, 3, part],
                            )
                            votes[chunk, part] = _mixed(corners, across, down)
                    if count > 1:
                        _vote(
                            votes,
                            count,
                            pictures,
                            (f32(x) + half) * scale_x - half,
                            (f32(y) + half) * scale_y - half,
                            f32(brightness),
                        )
                    for chunk in range(count):
                        votes[chunk, _X] = (votes[chunk, _X] + half) / scale_x - half
                        votes[chunk, _Y] = (votes[chunk, _Y] + half) / scale_y - half
                    if pictures.labels[y, x] != UNKNOWN:
                        _keep_to_object(votes, count, pictures, pictures.labels[y, x])
                    red, green, blue, alpha = _blend(votes, count, paint)
                    light, alpha = _mixed(lights, across, down), min(max(alpha, f32(0)), f32(1))
                    result[y, x, 0] = min(max(red * light, f32(0)), alpha)
                    result[y, x, 1] = min(max(green * light, f32(0)), alpha)
                    result[y, x, 2] = min(max(blue * light, f32(0)), alpha)
                    result[y, x, 3] = alpha


@kernel
def _mixed(corners: tuple[float, float, float, float], across: float, down: float) -> float:
    upper = corners[0] + (corners[1] - corners[0]) * across
    return upper + (corners[2] + (corners[3] - corners[2]) * across - upper) * down


@lean_kernel
def _find_chunks(chunks: Array, owners: Array, patches: Patches, row: int, column: int) -> int:
    """Sort the 4 x 4 patches around a cell into `chunks`, the cell's corners first. Returns how many.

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
            away = ((x - centre_x) * (x - centre_x) + (y - centre_y) * (y - centre_y)) * f32(
                _REACH**-2
            )
            near = max(f32(1) - away, f32(0))
            so_far = chunks[chunk, corner, _VOTE] if chunk < count else f32(1e-6)
            chunks[chunk, corner, _VOTE] = so_far + near * near
        if chunk == count:
            set_map(owners, 0, chunk, central)
            count += 1
    return count


@lean_kernel
def _vote(
    votes: Array, count: int, pictures: _Pictures, x: float, y: float, brightness: float
) -> None:
    """Weigh each chunk's vote by how like the frame's guides at (x, y) the key's are."""
    own = bilinear_colour(pictures.colours, x, y)
    tolerance = f32(_LIKE_WITHIN) / pictures.gain
    for chunk in range(count):
        found = bilinear_colour(pictures.key_colours, votes[chunk, _X], votes[chunk, _Y])
        unlike = f32(0)
        for channel in range(3):
            apart = found[channel] * brightness - own[channel]
            unlike += apart * apart
        vote = max(votes[chunk, _VOTE], f32(1e-6)) / (f32(1) + unlike / (tolerance * tolerance))
        votes[chunk, _VOTE] = vote * vote


@lean_kernel
def _keep_to_object(votes: Array, count: int, pictures: _Pictures, label: int) -> None:
    """Silence the chunks that would read another object's paint.

    If all would, the nearest of the object's pixels is read, or else its middle.
    """
    labels, best, any_fits = pictures.key_labels, 0, False
    for chunk in range(count):
        best = chunk if votes[chunk, _VOTE] > votes[best, _VOTE] else best
        any_fits |= label_at(labels, votes[chunk, _X], votes[chunk, _Y]) == label
    if any_fits:
        for chunk in range(count):
            if label_at(labels, votes[chunk, _X], votes[chunk, _Y]) != label:
                votes[chunk, _VOTE] = 0
        return
    x, y = votes[best, _X], votes[best, _Y]
    for chunk in range(count):
        votes[chunk, _VOTE] = chunk == best
    for step in range(9, 9 * (_NEAR_OBJECT + 1)):
        across, down = f32((step % 3 - 1) * (step // 9)), f32((step // 3 % 3 - 1) * (step // 9))
        if label_at(labels, x + across, y + down) == label:
            # Ids are aliased and paint is not, so a miss of one pixel is left as it is.
            if step >= 18:
                votes[best, _X], votes[best, _Y] = x + across, y + down
            return
    votes[best, _X], votes[best, _Y] = pictures.middles[label, 0], pictures.middles[label, 1]


@lean_kernel
def _blend(votes: Array, count: int, paint: Array) -> tuple[float, float, float, float]:
    """The chunks' paint, mixed by their votes. Small votes count for nothing."""
    if count == 1:
        return _read(paint, votes[0, _X], votes[0, _Y])
    most = f32(0)
    for chunk in range(count):
        most = max(most, votes[chunk, _VOTE])
    red = green = blue = alpha = total = f32(0)
    for chunk in range(count):
        weight = votes[chunk, _VOTE] / most - f32(_LEAST_SHARE)
        if weight > 0:
            found = _read(paint, votes[chunk, _X], votes[chunk, _Y])
            red, green = red + weight * found[0], green + weight * found[1]
            blue, alpha, total = blue + weight * found[2], alpha + weight * found[3], total + weight
    return red / total, green / total, blue / total, alpha / total


@lean_kernel
def _read(paint: Array, x: float, y: float) -> tuple[float, float, float, float]:
    """A bicubic sample of (height, width, 4), which is mirrored beyond its border."""
    last_x, last_y = paint.shape[1] - 1, paint.shape[0] - 1
    x = min(abs(f32(last_x) - abs(f32(last_x) - abs(x))), f32(last_x))
    y = min(abs(f32(last_y) - abs(f32(last_y) - abs(y))), f32(last_y))
    left, top = int(x + f32(_EXACT_WITHIN)), int(y + f32(_EXACT_WITHIN))
    across, down = _cubic_weights(x - f32(left)), _cubic_weights(y - f32(top))
    first, second = np.uint32(max(left - 1, 0)), np.uint32(left)
    third, fourth = np.uint32(min(left + 1, last_x)), np.uint32(min(left + 2, last_x))
    red = green = blue = alpha = f32(0)
    for i in range(4):
        row = np.uint32(min(max(top + i - 1, 0), last_y))
        columns = first, second, third, fourth
        red += down[i] * _across(paint, row, columns, across, 0)
        green += down[i] * _across(paint, row, columns, across, 1)
        blue += down[i] * _across(paint, row, columns, across, 2)
        alpha += down[i] * _across(paint, row, columns, across, 3)
    return red, green, blue, alpha


@lean_kernel
def _across(
    paint: Array, row: Index, columns: tuple[Index, ...], weights: tuple[float, ...], channel: int
) -> float:
    outer = (
        paint[row, columns[0], channel] * weights[0] + paint[row, columns[3], channel] * weights[3]
    )
    return outer + (
        paint[row, columns[1], channel] * weights[1] + paint[row, columns[2], channel] * weights[2]
    )


@kernel
def _cubic_weights(t: float) -> tuple[float, float, float, float]:
    """The weights of four samples, for a place `t` beyond the second."""
    t = t if t > f32(_EXACT_WITHIN) else f32(0)
    rest, a = f32(1) - t, f32(_SHARPNESS)
    before, after = a * t * rest * rest, a * rest * t * t
    eased = t * t * (f32(3) - f32(2) * t)
    return before, f32(1) - eased - after, eased - before, after
