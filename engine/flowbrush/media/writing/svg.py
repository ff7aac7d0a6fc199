"""Write strokes as an SVG file: each as its outline, with its middle line in an attribute."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from xml.sax.saxutils import quoteattr

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.media.naming.stroke_files import NAMESPACE, VERSION
from flowbrush.media.strokes import Strokes
from flowbrush.system.atomic import atomic_write

_TOLERANCE, _THINNEST = 0.08, 0.02
"""In pixels: how far a line may stray where points are left out, and a radius that is a gap."""
_LONGEST_STEP = 12
"""In points, so that a straight stroke still follows the depth and can be bent."""
_DEPTH_WINDOW = 7


def write_svg(path: Path, strokes: Strokes, shape: Shape, note: str) -> None:
    height, width = shape
    head = (
        f'<svg xmlns="http://www.w3.org/2000/svg" xmlns:flowbrush="{NAMESPACE}" '
        f'flowbrush:version="{VERSION}" flowbrush:stamp={quoteattr(note)} '
        f'width="{width}" height="{height}" viewBox="0 0 {width} {height}">'
    )
    # A pixel's centre is at a half.
    table = np.column_stack([strokes.points + 0.5, strokes.radii, strokes.depths])
    paths = []
    for name, start, end in zip(strokes.ids, strokes.starts, strokes.starts[1:], strict=False):
        if pieces := list(_pieces(table[start:end])):
            colour = np.average(strokes.colours[start:end], 0, strokes.radii[start:end] + 1e-9)
            fill = np.rint(colour * 255).astype(np.uint8).tobytes().hex()
            middles = ";".join(
                " ".join(f"{x:.2f},{y:.2f},{2 * r:.2f},{z:.5g}" for x, y, r, z in each)
                for each in pieces
            )
            paths.append(
                f'<path id="stroke-{name}" fill="#{fill}" '
                f'd="{"".join(map(_shape, pieces))}" flowbrush:points="{middles}"/>'
            )
    with atomic_write(path) as partial:
        partial.write_text("\n".join([head, *paths, "</svg>\n"]), encoding="utf-8")


def _pieces(rows: Floats) -> Iterator[Floats]:
    """A stroke's runs between its gaps, without the points that add nothing."""
    is_drawn = cv2.dilate((rows[:, 2] > _THINNEST).astype(np.uint8), np.ones((3, 1), np.uint8))
    for start, end in np.flatnonzero(np.diff(is_drawn.ravel(), prepend=0, append=0)).reshape(-1, 2):
        run = rows[start:end]
        if len(run) > 1:
            kept = _needed(run[:, :3])
            yield np.column_stack([run[kept, :3], _median_depths(run[:, 3], kept)])


def _median_depths(depths: Floats, kept: Array) -> Floats:
    """At a corner a few points may miss their surface, and would be a spike in space."""
    count = min(_DEPTH_WINDOW, len(depths))
    firsts = (kept - count // 2).clip(0, len(depths) - count)
    return np.sort(depths[firsts[:, None] + np.arange(count)])[:, count // 2]


def _needed(values: Floats) -> Array:
    """Each round leaves out every other point that lies between its neighbours."""
    kept = np.arange(len(values))
    for _ in range(int(np.log2(_LONGEST_STEP))):
        before, own, after = kept[:-2:2], kept[1:-1:2], kept[2::2]
        share = ((own - before) / (after - before))[:, None]
        errors = np.abs(values[before] + share * (values[after] - values[before]) - values[own])
        kept = np.setdiff1d(kept, own[errors.max(axis=1, initial=0) < _TOLERANCE])
    return kept


def _shape(rows: Floats) -> str:
    """One outline, unless the line turns or swells too fast for that to hold its round nib.

    Every part runs clockwise, so where they overlap they add up and leave no hole.
    """
    steps, radii = np.diff(rows[:, 0] + 1j * rows[:, 1]), rows[:, 2]
    lengths = np.maximum(np.abs(steps), 1e-6)
    turns = np.abs(np.angle(steps[1:] * steps[:-1].conj()))
    folds = radii[1:-1] * turns > np.minimum(lengths[1:], lengths[:-1])
    corners = 1 + np.flatnonzero(folds | (radii[1:-1] * turns**2 / 8 > _TOLERANCE))
    slopes = np.pad(np.abs(np.diff(radii)) / lengths, 1)
    bulges = radii * np.maximum(slopes[1:], slopes[:-1]) ** 2 / 2 > 2 * _TOLERANCE
    ends = itertools.pairwise([0, *corners, len(rows) - 1])
    outlines = [_outline(rows[first : last + 1]) for first, last in ends]
    return "".join(outlines + [_disc(*row) for row in rows[bulges, :3]])


def _disc(x: float, y: float, radius: float) -> str:
    arc = _half_circle(radius)
    left, right = (f"{x + way * radius:.2f},{y:.2f}" for way in (-1, 1))
    return f"M{left}{arc}{right}{arc}{left}Z"


def _outline(rows: Floats) -> str:
    """Along one side, round the end, and back along the other."""
    points, radii = rows[:, :2], rows[:, 2:3]
    steps = np.gradient(points, axis=0)
    offsets = (
        steps[:, ::-1]
        * (1, -1)
        * radii
        / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-6)
    )
    out, back = (
        " ".join(f"{x:.2f},{y:.2f}" for x, y in side)
        for side in (points + offsets, (points - offsets)[::-1])
    )
    last, first = map(_half_circle, radii[[-1, 0], 0])
    turn, _, rest = back.partition(" ")
    return f"M{out}{last}{turn}L{rest}{first}{out.partition(' ')[0]}Z"


def _half_circle(radius: float) -> str:
    """SVG raises a radius that is too small, whereas one that is rounded up flattens the arc."""
    radius = max(radius - 0.02, 0.01)
    return f"A{radius:.2f},{radius:.2f} 0 0 1 "
