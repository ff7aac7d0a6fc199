"""The reference painting, read and analysed once for a shot."""

import functools
from dataclasses import dataclass, field
from pathlib import Path

import cv2
import numpy as np

from flowbrush.arrays import Floats, Shape, shape_of
from flowbrush.errors import FlowbrushError
from flowbrush.marks.directions import edge_directions, structure_tensor
from flowbrush.media.colour.view import View
from flowbrush.media.filters import grey, push_pull_fill, reduced_shape, resize
from flowbrush.media.frame import REFERENCE_HEIGHT
from flowbrush.media.reading.pictures import read_frame
from flowbrush.media.reading.sources import describe_size
from flowbrush.styles.example.params import ExampleParams

LEVELS = 4
# The columns of a table of candidates.
X, Y, MEAN, ANGLE, ORDER, PATCHINESS = 0, 1, 2, 5, 6, 7

_GRID_HEIGHT = 432
_CANDIDATES = 4000
_TALLEST, _SMALLEST_SIDE = 1440, 8


@dataclass(frozen=True)
class Reference:
    """All in Lab. Lengths are in pixels of the search grid, on which the frame is studied too."""

    coarse: Floats
    fine: Floats
    """For painting, with two texels to each of the frame's pixels where the file has them."""
    extent: tuple[float, float]
    """The width and height of the painting itself: a small one is mirrored to make it larger."""
    sizes: list[float]
    """The side of a patch at each level."""
    overlap: float
    candidates: list[Floats]
    """For each level: centre, mean colour, stroke direction, its confidence, patchiness."""

    memo: dict[str, Floats] = field(default_factory=dict)
    """Tables that others derive from the painting."""

    @functools.cached_property
    def colours(self) -> Floats:
        return self.candidates[-2][:, MEAN : MEAN + 3]


def to_lab(rgb: Floats) -> Floats:
    return cv2.cvtColor(rgb, cv2.COLOR_RGB2Lab)


def to_rgb(lab: Floats) -> Floats:
    return cv2.cvtColor(lab, cv2.COLOR_Lab2RGB).clip(0, 1)


def search_grid(shape: Shape) -> Shape:
    return reduced_shape(shape, shape[0] / _GRID_HEIGHT)


def reference_for(params: ExampleParams, shape: Shape) -> Reference:
    stamps = tuple(path.stat().st_mtime_ns for path in params.files())
    sizes = params.brush_size, params.patch_size
    return _analysed(params.reference, params.reference_mask, stamps, *sizes, shape[0])


@functools.lru_cache(maxsize=2)
def _analysed(
    path: str, mask: str, _stamps: object, brush_size: float, patch_size: float, height: int
) -> Reference:
    rgb, usable = _read(Path(path), mask)
    unit = min(height, _GRID_HEIGHT) / REFERENCE_HEIGHT
    scale = brush_size * min(1, _TALLEST / len(rgb)) * unit
    sizes, overlap = [max(patch_size * unit, 12)], max(patch_size * unit / 8, 2)
    while len(sizes) < LEVELS:
        sizes.append((sizes[-1] + overlap) / 2)

    extent = rgb.shape[1] * scale, rgb.shape[0] * scale
    missing = [(0, max(round(2.5 * sizes[0] / scale) - side, 0)) for side in usable.shape]
    if max(side + more for side, (_, more) in zip(usable.shape, missing, strict=True)) > 4096:
        # Only in a frame of a few pixels, where the brushwork cannot be seen anyway.
        scale = max(scale, 2.5 * sizes[0] / 4096)
        missing = [(0, max(round(2.5 * sizes[0] / scale) - side, 0)) for side in usable.shape]
    rgb, usable = np.pad(rgb, [*missing, (0, 0)], "symmetric"), np.pad(usable, missing, "symmetric")

    def at(factor: float) -> Shape:
        return max(round(rgb.shape[0] * factor), 1), max(round(rgb.shape[1] * factor), 1)

    coarse, solid = to_lab(resize(rgb, at(scale))), resize(usable, at(scale)) > 0.5
    per_pixel = scale * height / min(height, _GRID_HEIGHT)
    fine = resize(rgb, at(min(per_pixel, 1)))
    fine = cv2.resize(fine, None, fx=2, fy=2, interpolation=cv2.INTER_LANCZOS4).clip(0, 1)
    room = cv2.distanceTransform(np.pad(solid, 1).astype(np.uint8), cv2.DIST_L2, 5)[1:-1, 1:-1]
    if room.max() == 0:
        raise FlowbrushError(f"Nothing of {path} is left to paint with; check its alpha and mask.")
    tables = [_candidates(coarse, room, size) for size in sizes]
    return Reference(coarse, to_lab(fine), extent, sizes, overlap, tables)


def _read(path: Path, mask: str) -> tuple[Floats, Floats]:
    painting = read_frame(path, 1, View())
    if min(painting.shape) < _SMALLEST_SIDE:
        raise FlowbrushError(
            f"The reference {path} is only {describe_size(painting.shape)}; "
            f"give one of at least {_SMALLEST_SIDE} pixels a side, and best several hundred."
        )
    usable = np.ones(painting.shape, np.float32) if painting.alpha is None else painting.alpha
    if mask:
        usable = usable * resize(grey(read_frame(Path(mask), 1, View()).over(0.0)), painting.shape)
    usable = (usable > 0.5).astype(np.float32)
    # A patch may reach a little beyond what is usable, and must find nothing else there.
    return painting.rgb if usable.all() else push_pull_fill(painting.rgb, usable).clip(0, 1), usable


def _candidates(lab: Floats, room: Floats, size: float) -> Floats:
    inside = room >= min(0.7 * size, 0.8 * room.max())
    stride = max(round((inside.sum() / _CANDIDATES) ** 0.5), 1)
    rows, columns = np.nonzero(inside)
    on_lattice = ((rows - rows[0]) % stride == 0) & ((columns - columns[0]) % stride == 0)
    rows, columns = rows[on_lattice], columns[on_lattice]
    lightness = np.ascontiguousarray(lab[..., 0])
    cos, sin = edge_directions(structure_tensor(lightness, shape_of(lab)), size / 4, 0.3)[
        rows, columns
    ].T
    means = mean_colours(lab, size)[rows, columns]
    # Half a cypress and half a cloud have the mean of a grey sky, but are no brushwork for one.
    broad = mean_colours(lab, size / 4)
    patchiness = (mean_colours(broad * broad, 1.2 * size) - mean_colours(broad, 1.2 * size) ** 2)[
        rows, columns
    ].sum(axis=1)
    table = [columns, rows, *means.T, np.arctan2(sin, cos) / 2, np.hypot(cos, sin), patchiness]
    return np.stack(table, axis=1).astype(np.float32)


def mean_colours(lab: Floats, size: float) -> Floats:
    """The mean of the square around each pixel."""
    side = 2 * round(size / 2) + 1
    return cv2.blur(lab, (side, side))
