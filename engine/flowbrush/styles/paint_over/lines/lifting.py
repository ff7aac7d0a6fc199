"""Find a key's drawn lines, and part them from the paint that lies under them.

A drawn line is thin and long, and stands alone: it is much darker than calm paint on both sides, or
has no paint beside it. And it runs along an edge in the frame. Brushwork, hatching and writing lie
on one surface, which the patches follow better.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.media.filters import blur, grey, resize
from flowbrush.styles.paint_over.guide_channels import PITCH, patch_grid
from flowbrush.styles.paint_over.key.object_labels import UNKNOWN, inset_of
from flowbrush.styles.paint_over.lines.net import Net, middle_lines, net_of, strands_of, unit

_WIDEST, _SHORTEST = 0.018, 0.08
"""Of a line, as shares of the height. Lines that touch count as one."""
_FEWEST_PIXELS = 7, 30
"""The least that those two come to, in a small picture."""
_LEAST_DEPTH, _LEAST_OPACITY = 0.1, 0.4
"""A line takes this much luma from the paint beside it, and this share of it."""
_MOST_ROUGHNESS = 0.06
"""The mean depth of other marks beside a line, over its own."""
_MOST_CROWDING, _MOST_AS_LETTER = 1.8, 1.5
"""The length of all lines around a line, over that of one that is straight and alone. The second
is for a mark that is shorter than half the height, and so could be a letter."""
_LEAST_EDGE, _ON_EDGES = 0.05, 0.6
"""The guides differ by this much from one side of a line to the other, along this share of it."""
_FRINGE = 2
"""In pixels: how far a line's soft edge reaches."""
_SPACING = 4
"""Of the nodes, in the guides' pixels."""


class Lines(NamedTuple):
    net: Net
    """In the guides' pixels."""
    strands: Net
    """The same nodes, with only the links through which they move together."""
    normals: Array
    """(n,) complex64, of length 1."""
    reaches: Floats
    """(n,): how far from each node its ink goes, in the frame's pixels."""
    owners: Array
    """(rows, columns) on the patches' grid: the nearest node to each place in the key."""
    ink: Floats
    """The frame's (height, width, 4), premultiplied. Over the paint under it, it gives the key."""


def lifted(
    paint: Floats, labels: Array, colours: Floats, *, only_outlines: bool = False
) -> tuple[Floats, Lines | None]:
    """Premultiplied (height, width, 4) `paint` without its lines, and those, if it has any.

    `labels` are the pixels' objects, and `colours` the guides of the frame, times their gain.
    With `only_outlines`, a line is lifted only where it runs along the border of two objects.
    """
    cores, thin = _find(paint, labels, colours)
    if only_outlines and thin.any():
        inset, widest = inset_of(labels), max(_WIDEST * len(paint), _FEWEST_PIXELS[0])
        cores, thin = cores & (inset <= widest), thin & (inset <= widest / 2)
    if not thin.any():
        return paint, None
    scale = len(paint) / len(colours)
    net, nodes = net_of(thin, round(_SPACING * scale))
    inked = cv2.dilate(cores.astype(np.uint8), _disc(2 * _FRINGE + 1)) > 0
    if inked.all():
        return paint, None
    y, x = np.nonzero(inked)
    nearest, points = _nearest(thin, y, x), net.spread(net.points, 1)
    reaches = np.zeros(len(net.points), np.float32)
    np.maximum.at(reaches, nodes[nearest], np.abs(x + 1j * y - points[nodes[nearest]]))
    under, ink = paint.copy(), np.zeros_like(paint)
    under[y, x], ink[y, x] = _parted(paint[y, x], paint[_nearest(~inked, y, x)], paint[nearest])
    net = net._replace(points=(points + (0.5 + 0.5j)) / scale - (0.5 + 0.5j))
    rows, columns = np.indices(patch_grid(shape_of(colours))) * (PITCH * scale)
    at_patches = (
        np.minimum(each, size - 1).astype(np.intp)
        for each, size in zip((rows, columns), thin.shape, strict=True)
    )
    owners = nodes[_nearest(thin, *at_patches)]
    strands = strands_of(net)
    # Doubled angles, since a link has no direction.
    along = strands.spread(strands.at_nodes(np.square(strands.spans(net.points))), 2)
    return under, Lines(net, strands, 1j * np.sqrt(unit(along)), reaches + 0.5, owners, ink)


def _find(paint: Floats, labels: Array, colours: Floats) -> tuple[Array, Array]:
    """Two boolean (height, width): the lines, and their middles."""
    height, alpha = len(paint), cv2.extractChannel(paint, 3)
    widest = max(round(_WIDEST * height) | 1, _FEWEST_PIXELS[0])
    square = np.ones((widest, widest), np.uint8)
    luma = grey(cv2.cvtColor(paint, cv2.COLOR_RGBA2RGB)) + (1 - alpha)
    depth = cv2.morphologyEx(luma, cv2.MORPH_BLACKHAT, square)
    cores = (depth > _LEAST_DEPTH) & (depth > _LEAST_OPACITY * (luma + depth))
    if alpha.min() < 1:
        alone = cv2.morphologyEx(alpha, cv2.MORPH_TOPHAT, square)
        cores |= (alone > _LEAST_DEPTH) & (alone > 0.5 * alpha)
        depth = np.maximum(depth, alone)
    # The paint of a thin object, such as a wire, is no line. Its id keeps it in place.
    objects = labels - UNKNOWN
    areas = np.bincount(objects.ravel())
    cores[cores] = (2 * np.bincount(objects[cores], minlength=len(areas)) < areas)[objects[cores]]
    count, marks = cv2.connectedComponents(cores.astype(np.uint8))
    thin = middle_lines(cores)
    clear = 1 - cv2.dilate(cores.astype(np.float32), _disc(2 * _FRINGE + 1))

    def totals(values: Floats) -> Array:
        return np.bincount(marks[thin], values[thin], count)

    lengths = np.bincount(marks[thin], minlength=count)
    roughness = blur(depth * clear, widest) / np.maximum(blur(clear, widest), 1e-3)
    is_line = lengths >= max(_SHORTEST * height, _FEWEST_PIXELS[1])
    is_line &= totals(roughness) < _MOST_ROUGHNESS * totals(depth)
    crowding = blur(thin.astype(np.float32), 2 * widest) * (2 * widest * math.sqrt(2 * math.pi))
    # Marks that nearly touch share their crowding, or a word's last letter would pass as a line.
    near = cv2.dilate(cores.astype(np.uint8), square, iterations=2)
    groups = cv2.connectedComponents(near)[1][thin]
    crowding[thin] = np.bincount(groups, crowding[thin])[groups] / np.bincount(groups)[groups]
    most = np.where(2 * lengths < height, _MOST_AS_LETTER, _MOST_CROWDING)
    is_line &= totals(crowding) < most * lengths
    if is_line.any():
        edges = resize(_steps(colours, 0.5 * widest * len(colours) / height), shape_of(paint))
        is_line &= totals(np.float32(1) * (edges > _LEAST_EDGE)) > _ON_EDGES * lengths
    kept = is_line[marks]
    return kept, thin & kept


def _steps(colours: Floats, sigma: float) -> Floats:
    """(height, width): the height of the step that would give the slope of the blurred colours."""
    down, across = np.gradient(blur(colours, sigma), axis=(0, 1))
    return np.sqrt(np.sum(down * down + across * across, axis=2) * (2 * math.pi)) * sigma


def _parted(seen: Floats, beside: Floats, middle: Floats) -> tuple[Floats, Floats]:
    """The paint under the ink, and the ink, of pixels that are `seen` on a line.

    All are (n, 4), premultiplied. The others are the paint `beside` the line and in its `middle`.
    """
    towards = middle - beside
    share = ((seen - beside) * towards).sum(axis=1) / (np.square(towards).sum(axis=1) + 1e-6)
    bare = 1 - beside[:, 3]
    opacity = np.where(bare > 1e-3, (seen[:, 3] - beside[:, 3]) / np.maximum(bare, 1e-3), share)
    opacity = (opacity.clip(0, 1) * (seen[:, 3] >= beside[:, 3] - 1e-3))[:, None]
    under = np.where(opacity > 0, beside, seen)
    return under, seen - (1 - opacity) * under


def _nearest(mask: Array, y: Array, x: Array) -> tuple[Array, Array]:
    """The row and column of the pixel of `mask` that is nearest to each of the pixels (y, x)."""
    _, labels = cv2.distanceTransformWithLabels(
        (~mask).astype(np.uint8), cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL
    )
    return np.divmod(np.flatnonzero(mask)[labels[y, x] - 1], mask.shape[1])


def _disc(diameter: int) -> Array:
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (diameter, diameter))
