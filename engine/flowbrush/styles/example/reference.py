"""The reference painting, read and analysed once for a shot."""

import functools
import threading
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.errors import FlowbrushError
from flowbrush.marks.analysis.tone import within_unit
from flowbrush.marks.fields.directions import edge_directions, structure_tensor
from flowbrush.media.colour.view import View
from flowbrush.media.filters import blur, channel_sum, grey, push_pull_fill, reduced_shape, resize
from flowbrush.media.frame import REFERENCE_HEIGHT
from flowbrush.media.reading.pictures import read_frame
from flowbrush.media.reading.sources import describe_size
from flowbrush.styles.example.params import ExampleParams
from flowbrush.styles.example.synthesis.energy_weights import ROUGH_HEIGHT

LEVELS = 4
"""How many sizes of patch there are."""
# The columns of a table of candidate sources: the centre, the mean Lab colour (three columns), the
# strokes' direction in radians, its confidence from 0 to 1, and the variance of the broad colours.
X, Y, MEAN, ANGLE, CONFIDENCE, PATCHINESS = 0, 1, 2, 5, 6, 7

_GRID_HEIGHT = 432
_CANDIDATES = 4000
"""About how many each level has."""
_FEW_CANDIDATES = 300
# In pixels of the file. A taller painting is scaled down, and a smaller one is refused.
_TALLEST, _SMALLEST_SIDE = 1440, 8
# A small painting is mirrored until it spans this many of the largest patches, but scaled up if
# that would take more than this many pixels a side.
_MIN_PATCHES_ACROSS, _MAX_PADDED_SIDE = 2.5, 4096
_MOTIF_COST = 1000
"""The patchiness that is added for a source whose strongest contrast is twice the usual."""
_MIN_PATCH_SIZE, _MIN_OVERLAP = 12, 2
"""Of the largest patches, in pixels of the search grid."""
# A candidate keeps this many patch sides from what is unusable, or this share of the most there is.
_CLEARANCE, _SHARE_OF_MOST_CLEARANCE = 0.7, 0.8
_ANALYSING = threading.Lock()
"""Or each thread that begins a shot would analyse the painting, in hundreds of megabytes."""


class Paper(NamedTuple):
    """The ground that a reference shows between its marks."""

    lab: Floats
    """(3,)"""
    deepest: float
    """By how much its darkest passages are darker, in L."""
    is_bare: bool
    """True for a drawing, and False for a painting that covers its ground."""


@dataclass(frozen=True)
class Reference:
    """All in Lab. Lengths are in pixels of the search grid, on which the frame is studied too."""

    coarse: Floats
    """(height, width, 3): the painting at the scale of the search grid."""
    fine: Floats
    """For painting, with two texels to each of the frame's pixels where the file has them."""
    extent: tuple[float, float]
    """The width and height of the painting itself: a small one is mirrored to make it larger."""
    sizes: list[float]
    """The side of a patch at each level."""
    overlap: float
    """The paper's L: the width that neighbouring squares share."""
    candidates: list[Floats]
    """For each level, a (count, 8) table with the columns `X` to `PATCHINESS`."""
    paper: Paper

    cache: dict[str, Floats] = field(default_factory=dict)
    """Tables that other modules derive from the painting."""

    @functools.cached_property
    def palette(self) -> Floats:
        """(count, 3): the mean colours of the second smallest patches."""
        return self.candidates[-2][:, MEAN : MEAN + 3]


def to_lab(rgb: Floats) -> Floats:
    """RGB in 0..1 as CIELAB, with L from 0 to 100."""
    return cv2.cvtColor(rgb, cv2.COLOR_RGB2Lab)


def to_rgb(lab: Floats) -> Floats:
    """CIELAB as RGB, clipped to 0..1."""
    return within_unit(cv2.cvtColor(lab, cv2.COLOR_Lab2RGB))


def search_grid(shape: Shape) -> Shape:
    """The reduced shape on which a frame of `shape` is compared with the painting."""
    return reduced_shape(shape, shape[0] / _GRID_HEIGHT)


def reference_for(params: ExampleParams, shape: Shape) -> Reference:
    """The painting analysed for frames of `shape`, from a cache unless its files have changed."""
    mtimes = tuple(path.stat().st_mtime_ns for path in params.files())
    sizes = params.brush_size, params.patch_size
    is_rough = shape[0] <= ROUGH_HEIGHT and params.method != "published"
    count = _FEW_CANDIDATES if is_rough else _CANDIDATES
    with _ANALYSING:
        return _analysed(params.reference, params.reference_mask, mtimes, *sizes, shape[0], count)


@functools.lru_cache(maxsize=2)
def _analysed(
    path: str,
    mask: str,
    _mtimes: object,
    brush_size: float,
    patch_size: float,
    height: int,
    count: int,
) -> Reference:
    """Read the painting for frames of `height` rows. `_mtimes` is only a part of the cache key."""
    rgb, usable, paper = _read(Path(path), mask, _mtimes)
    unit = min(height, _GRID_HEIGHT) / REFERENCE_HEIGHT
    scale = brush_size * min(1, _TALLEST / len(rgb)) * unit
    sizes, overlap = _patch_sizes(patch_size * unit)

    extent = rgb.shape[1] * scale, rgb.shape[0] * scale
    min_side = _MIN_PATCHES_ACROSS * sizes[0]
    if max(*usable.shape, round(min_side / scale)) > _MAX_PADDED_SIDE:
        # Only in a frame of a few pixels, where the brushwork cannot be seen anyway.
        scale = max(scale, min_side / _MAX_PADDED_SIDE)
    padding = [(0, max(round(min_side / scale) - side, 0)) for side in usable.shape]
    if np.any(padding):
        rgb = np.pad(rgb, [*padding, (0, 0)], "symmetric")
        usable = np.pad(usable, padding, "symmetric")

    def scaled(factor: float) -> Shape:
        return max(round(rgb.shape[0] * factor), 1), max(round(rgb.shape[1] * factor), 1)

    coarse, solid = to_lab(resize(rgb, scaled(scale))), resize(usable, scaled(scale)) > 0.5
    full_size_scale = scale * height / min(height, _GRID_HEIGHT)
    fine = resize(rgb, scaled(min(full_size_scale, 1)))
    fine = cv2.resize(fine, None, fx=2, fy=2, interpolation=cv2.INTER_LANCZOS4)
    cv2.cvtColor(fine.clip(0, 1, out=fine), cv2.COLOR_RGB2Lab, fine)
    clearance = cv2.distanceTransform(np.pad(solid, 1).astype(np.uint8), cv2.DIST_L2, 5)[1:-1, 1:-1]
    if clearance.max() == 0:
        raise _nothing_left(path)
    tables = [_candidates(coarse, clearance, size, count) for size in sizes]
    return Reference(coarse, fine, extent, sizes, overlap, tables, paper)


def _nothing_left(path: Path | str) -> FlowbrushError:
    return FlowbrushError(f"Nothing of {path} is left to paint with; check its alpha and mask.")


def _paper_of(lab: Floats, usable: Floats) -> Paper:
    """The reference counts as a drawing if a light, even ground shows near most of its marks."""
    lightness, used = cv2.extractChannel(lab, 0), usable > 0.5
    white = float(np.percentile(lightness[used], 95, method="lower"))
    ground = lab[used & (lightness >= white)].mean(axis=0, dtype=np.float64).astype(np.float32)
    side = 2 * round(len(lab) / 70) + 1
    shows = cv2.dilate(lightness, np.ones((side, side), np.uint8))[used] > white - 12
    untouched = np.linalg.norm(lab[used] - ground, axis=1) < 6
    is_bare = white > 72 and untouched.mean() > 0.15 and shows.mean() > 0.55
    darkest = float(np.percentile(box_mean(lightness, side / 4)[used], 0.5))
    return Paper(ground, max(white - darkest, 0.7 * white), bool(is_bare))


def _patch_sizes(largest: float) -> tuple[list[float], float]:
    """Each level's side, and the overlap L. A square of side N splits into four of (N + L) / 2."""
    sizes, overlap = [max(largest, _MIN_PATCH_SIZE)], max(largest / 8, _MIN_OVERLAP)
    while len(sizes) < LEVELS:
        sizes.append((sizes[-1] + overlap) / 2)
    return sizes, overlap


@functools.lru_cache(maxsize=1)
def _read(path: Path, mask: str, _mtimes: object) -> tuple[Floats, Floats, Paper]:
    """The painting's RGB, a map that is 1 where its alpha and mask allow its use, and its paper."""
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
    if not usable.any():
        raise _nothing_left(path)
    # A patch may reach a little beyond the usable part, so the rest is filled in from that part.
    rgb = painting.rgb if usable.all() else push_pull_fill(painting.rgb, usable).clip(0, 1)
    return rgb, usable, _paper_of(to_lab(rgb), usable)


def _candidates(lab: Floats, clearance: Floats, size: float, count: int) -> Floats:
    """The table of about `count` sources, on a regular lattice, for patches of side `size`.

    `clearance` is each pixel's distance from the border and from what may not be used.
    """
    inside = clearance >= min(_CLEARANCE * size, _SHARE_OF_MOST_CLEARANCE * clearance.max())
    stride = max(round((inside.sum() / count) ** 0.5), 1)
    rows, columns = np.nonzero(inside)
    on_lattice = ((rows - rows[0]) % stride == 0) & ((columns - columns[0]) % stride == 0)
    rows, columns = rows[on_lattice], columns[on_lattice]
    lightness = np.ascontiguousarray(lab[..., 0])
    tensor = structure_tensor(lightness, shape_of(lab))
    cos, sin = edge_directions(tensor, size / 4, faintest=0.3)[rows, columns].T
    means = box_mean(lab, size)[rows, columns]
    # A source that is half dark and half light has a grey mean, but does not look grey.
    broad = box_mean(lab, size / 4)
    variance = box_mean(broad * broad, 1.2 * size) - box_mean(broad, 1.2 * size) ** 2
    patchiness = variance[rows, columns].sum(axis=1) + _motifs(lab, size, inside)[rows, columns]
    table = [columns, rows, *means.T, np.arctan2(sin, cos) / 2, np.hypot(cos, sin), patchiness]
    return np.stack(table, axis=1).astype(np.float32)


def _motifs(lab: Floats, size: float, usable: Array) -> Floats:
    """A cost, as a variance in Lab, for a patch that holds something unlike the usual brushwork.

    A flower or an eye would be recognised each time that it is repeated.
    """
    apart = channel_sum(np.square(blur(lab, 1.0) - blur(lab, 7.0)))
    side = 2 * round(0.6 * size) + 1
    strongest = np.sqrt(cv2.dilate(blur(apart, 1.5), np.ones((side, side), np.uint8)))
    usual = max(float(np.percentile(strongest[usable], 65)), 10.0)
    return _MOTIF_COST * np.square(np.maximum(strongest / np.float32(usual) - 1, 0))


def box_mean(image: Floats, size: float) -> Floats:
    """A box filter: the mean of a square of about `size` pixels a side around each pixel."""
    side = 2 * round(size / 2) + 1
    return cv2.blur(image, (side, side))
