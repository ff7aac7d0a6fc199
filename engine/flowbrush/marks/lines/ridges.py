"""Planes whose ridges are the lines of a frame. They lie to a fraction of a pixel."""

from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.interpolation import ramp, smoothstep
from flowbrush.marks.fields.directions import edge_directions, structure_tensor, tangents
from flowbrush.marks.textures.lic import line_integral_convolution
from flowbrush.media.filters import blur, channel_sum, gradient, length, reduced_shape, resize
from flowbrush.media.frame import Frame
from flowbrush.motion.warping import magnitude

_DEPTH_STEP = 0.012, 0.03
"""By what share of its depth a surface leaves its plane where a silhouette begins, and is whole."""
_JITTER = 2.5
"""So many pixels of a surface's own slope can come of where its depth was sampled."""
_RIDGE_SIGMA = 0.8
"""In pixels of the grid."""
_PEAK = _RIDGE_SIGMA * np.sqrt(2 * np.pi)
_SOFT_EDGES, _CROWDING = 2.2, 0.7
"""The weight of soft edges, and the share of the mean around it that a ridge loses."""
_THIN_LINES = 1.9
"""Makes a dark line's ridge as high in its middle as those of its two sides would be."""
_MASSES_APART = 0.09, 0.18
"""The step in colour at which two masses begin to be told apart, and at which they are."""
_STRIP = 128


class Outlines(NamedTuple):
    """On the grid, about 1 along each kind of line. A kind that the passes cannot show is None."""

    silhouettes: Floats | None
    borders: Floats | None
    """Between objects or materials that touch."""
    creases: Floats | None


def outlines_of(frame: Frame, grid: Shape, crease_angle: float) -> Outlines:
    """`crease_angle` is the least bend that is a crease, in degrees."""
    labels = [
        each
        for name in ("object_id", "material_id", "subject")
        if (each := frame[name]) is not None
    ]
    depth, normal = frame["depth"], frame["normal"]
    solid = np.ones(frame.shape, bool) if frame.alpha is None else frame.alpha > 0.5
    if depth is None and not labels and solid.all():
        return Outlines(None, None, _creases(normal, grid, crease_angle))
    nearness = np.ones(frame.shape, np.float32) if depth is None else 1 / depth
    if depth is None and labels:  # Without depth, any object may stand before another.
        nearness = 1 + (labels[0] % 1021).astype(np.float32)
    nearness = nearness * solid
    mixed = np.zeros(frame.shape, np.int32)
    for each in labels:
        mixed = mixed * np.int32(31) + each
    # The passes are not anti-aliased, but the picture and the normals are.
    more = [each for each in (frame.alpha, normal) if each is not None]
    looks = np.dstack([frame.over(0.5), *more])
    found = np.zeros((2, 2, *frame.shape), np.float32)
    _between_pixels(found[0], nearness, mixed * solid, looks, False)
    _between_pixels(found[1], nearness, mixed * solid, looks, True)
    scale = np.float32(_PEAK * frame.shape[0] / grid[0])
    across, down = ([blur(resize(each, grid), _RIDGE_SIGMA) for each in way] for way in found)
    silhouettes, borders = (length(a, b) * scale for a, b in zip(across, down, strict=True))
    return Outlines(silhouettes, borders, _creases(normal, grid, crease_angle))


def picture_edges(rgb: Floats, sigma: float, with_soft: bool) -> tuple[Floats, Floats]:
    """The contrast of edges of colour, and of those of light and shade. Both are about 0..1.

    An edge counts by how much steeper it is than its blur, so a gradation has none. `with_soft`
    adds those that are three times as wide, as of fur or of a lens out of focus. A thin dark line
    gives one ridge, and not one for each side: this is the local energy of Morrone and Owens,
    "Feature Detection from Local Energy" (1987).
    """
    colours = blur(_opponent(rgb), sigma)
    softer = blur(colours, 2.5 * sigma)
    sharp, soft = _slopes(colours), _slopes(softer)
    light = cv2.extractChannel(colours, 0)
    valleys = np.maximum(blur(light, sigma) - light, 0) * np.float32(2 * _THIN_LINES / sigma)
    found = [np.maximum(length(sharp[0], valleys) - soft[0], 0), np.maximum(sharp[1] - soft[1], 0)]
    if with_soft:
        for own, one, other in zip(found, soft, _slopes(blur(softer, 6 * sigma)), strict=True):
            own += np.maximum(one - other, 0) * np.float32(_SOFT_EDGES)
    gain = np.float32(4 * sigma)
    return found[1] * gain, found[0] * gain


def between_masses(rgb: Floats, sigma: float) -> Floats:
    """From 0 to 1: where the colours of the two sides still differ after a blur of `sigma`."""
    small = resize(rgb, reduced_shape(shape_of(rgb), 2))
    sigma *= len(small) / len(rgb)
    step = length(*_slopes(blur(_opponent(small), sigma))) * np.float32(np.sqrt(2 * np.pi) * sigma)
    return resize(ramp(step, *_MASSES_APART), shape_of(rgb))


def along_ridges(ridges: Floats, sigma: float) -> Floats:
    """Smoothed along themselves, which closes gaps, and weakened where they crowd or have no order.

    See Kang, Lee and Chui, "Coherent Line Drawing" (2007).
    """
    grid = reduced_shape(shape_of(ridges), 2)
    tensor = structure_tensor(ridges, grid)
    near, far = (edge_directions(tensor, reach * sigma, 1e-3) for reach in (1.2, 4))
    along = tangents(near, shape_of(ridges))
    smooth = line_integral_convolution(ridges, along, 6 * sigma, stride=1.2 * sigma, tapered=True)
    order = resize(0.55 + 0.45 * ramp(magnitude(far), 0.15, 0.6), shape_of(ridges))
    return np.maximum(smooth - np.float32(_CROWDING) * blur(smooth, 8 * sigma), 0) * order


def _opponent(rgb: Floats) -> Floats:
    """Lightness and two axes of hue, with the shadows opened."""
    axes = np.array([[0.3, 0.59, 0.11], [1.1, -1.1, 0], [0.45, 0.45, -0.9]], np.float32)
    return cv2.transform(np.sqrt(rgb + np.float32(0.01)), axes)


def _slopes(colours: Floats) -> tuple[Floats, Floats]:
    """Of the lightness, and of the hue."""
    dx, dy = gradient(colours)
    light, red, blue = cv2.split(dx * dx + dy * dy)
    return np.sqrt(light), np.sqrt(red + blue)


def _creases(normal: Floats | None, grid: Shape, angle: float) -> Floats | None:
    """A smooth curve turns as fast after a blur as before it, and a crease does not."""
    if normal is None:
        return None
    sharp = blur(resize(normal, grid), _RIDGE_SIGMA)
    turns = []
    for each in (sharp, blur(sharp, 2 * _RIDGE_SIGMA)):
        dx, dy = gradient(each)
        turns.append(np.sqrt(channel_sum(dx * dx + dy * dy)))
    least = 2 * np.sin(np.radians(angle) / 2)
    bend = np.maximum(turns[0] - turns[1], 0) * np.float32(5.5 / least)
    return bend / (1 + bend) * ramp(bend, 0.2, 0.8)


@parallel_kernel
def _between_pixels(
    lane: Lane, found: Array, nearness: Array, labels: Array, looks: Array, is_down: bool
) -> None:
    """Add to `found`, silhouettes and then borders, the edges between neighbours in one direction.

    Each is shared between its two pixels, so that their centre of mass is the edge's place.
    """
    height, width = labels.shape
    dy, dx = int(is_down), int(not is_down)
    # Rows are read in order. Downwards each writes to the next, so a thread takes a strip.
    rows, columns = (height - 1, _STRIP) if is_down else (1, width - 1)
    for part in in_lane(lane, (width + _STRIP - 1) // _STRIP if is_down else height):
        top, left = (0, part * _STRIP) if is_down else (part, 0)
        for y, x in np.ndindex(rows, min(columns, width - left)):
            y, x = y + top, x + left
            differs = labels[y, x] != labels[y + dy, x + dx]
            if not differs and nearness[y, x] == nearness[y + dy, x + dx]:
                continue
            before = max(y - dy, 0), max(x - dx, 0)
            after = min(y + 2 * dy, height - 1), min(x + 2 * dx, width - 1)
            # Depth is sampled at a random place in each pixel, so its edge may lie beside the ids'.
            if not differs and labels[before] != labels[after]:
                continue
            wide = 1 if differs else 0
            hides = _hiding(nearness, y - wide * dy, x - wide * dx, 1 + 2 * wide, dy, dx)
            if hides > 0 or differs:
                place = _crossing(looks[before], looks[y, x], looks[y + dy, x + dx], looks[after])
                for kind, amount in enumerate((f32(hides), f32(differs * (1 - hides)))):
                    found[kind, y, x] += amount * (1 - place)
                    found[kind, y + dy, x + dx] += amount * place


@lean_kernel
def _hiding(nearness: Array, y: int, x: int, gap: int, dy: int, dx: int) -> float:
    """From 0 to 1: how surely one surface hides another, between a pixel and one `gap` further on.

    Inverse depth is linear across a plane, so each side foretells the other.
    """
    before, first, second, after = (
        _clamped(nearness, y - 2 * dy, x - 2 * dx),
        _clamped(nearness, y, x),
        _clamped(nearness, y + gap * dy, x + gap * dx),
        _clamped(nearness, y + (gap + 2) * dy, x + (gap + 2) * dx),
    )
    step, slopes = second - first, ((first - before) / 2, (after - second) / 2)
    jump = min(abs(step - gap * slopes[0]), abs(step - gap * slopes[1]), abs(step))
    jump -= _JITTER * min(abs(slopes[0]), abs(slopes[1]))
    return smoothstep(jump / max(first, second, f32(1e-12)), _DEPTH_STEP[0], _DEPTH_STEP[1])


@lean_kernel
def _clamped(plane: Array, y: int, x: int) -> float:
    return plane[min(max(y, 0), plane.shape[0] - 1), min(max(x, 0), plane.shape[1] - 1)]


@lean_kernel
def _crossing(before: Array, first: Array, second: Array, after: Array) -> float:
    """From 0 at the `first` pixel to 1 at the `second`, by how the two mix their neighbours."""
    mixed, whole = f32(0), f32(0.01)
    for channel in range(len(first)):
        step = after[channel] - before[channel]
        mixed += (before[channel] + after[channel] - first[channel] - second[channel]) * step
        whole += step * step
    return min(max(f32(0.5) + mixed / whole, f32(0)), f32(1))
