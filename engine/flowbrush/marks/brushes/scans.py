"""Tell the paint in a scan from its paper, its lighting and whatever lies around the sheet."""

from pathlib import Path

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.errors import FlowbrushError
from flowbrush.media.filters import (
    blur,
    gradient,
    grey,
    length,
    push_pull_fill,
    reduced_shape,
    resize,
    rgb_of,
)
from flowbrush.media.frame import unit_floats
from flowbrush.media.reading.cleaning import finite
from flowbrush.media.reading.picture_files import opened

_LONGEST, _COARSE, _SMALLEST = 1800, 200, 8
"""In pixels: the longer side that a scan is reduced to, that on which its paper is found, and the
shortest side that it may have."""
_PAPER_RANKS = 85, 50, 15, 98
"""The percentiles of lightness at which the paper is looked for, in turn."""
_PLAIN, _UNEVEN = 0.07, 0.35
"""How far bare paper may be from its smooth fit in any channel, and from where that began."""
_ONE_HUE = 0.03
"""The deviation of colours from the line that they lie along."""
_SHADOW_SLOPE = 0.025
"""The most that a shadow's lightness changes by, for a pixel of the coarse grid."""
_RECTANGULAR, _OBLONG = 0.87, 2.5
"""The least share of its rectangle that a sheet fills, and the most that its sides differ by."""
_CUT = 0.94
"""That share where a sheet must be told from a flat brush's dab."""


def paint_in(path: Path) -> Floats:
    """(height, width): how much paint there is, from 0 on bare paper to about 1."""
    rgb, alpha = _read(path)
    if alpha is None or _sheet_around(alpha > 0.98, _CUT) is not None:
        return _on_paper(path, rgb, np.ones(shape_of(rgb), np.float32) if alpha is None else alpha)
    # A cut-out stroke may have its streaks in its colours. The darker count as the thicker.
    lightness = grey(rgb)
    darkest = np.percentile(lightness[alpha >= alpha.max() / 2], 10)
    return alpha * (1 - (lightness - np.float32(darkest)).clip(0, 0.6))


def _read(path: Path) -> tuple[Floats, Floats | None]:
    """The colours and any alpha that is not opaque. A huge scan is reduced before it is floats."""
    with opened(path) as file:
        if min(file.shape) < _SMALLEST:
            raise FlowbrushError(f"The brush {path} is too small to show a stroke; scan it larger.")
        shape = reduced_shape(file.shape, max(file.shape) / _LONGEST)
        rgb, *alpha = (
            unit_floats(cv2.resize(finite(each), shape[::-1], interpolation=cv2.INTER_AREA))
            for each in file.read(*filter(None, (file.layout.picture, file.layout.alpha)))
        )
        rgb = (rgb_of(rgb) if rgb.ndim == 2 else rgb) ** np.float32(1 / 2.2 if file.linear else 1)
    return rgb, alpha[0] if alpha and alpha[0].min() < 0.5 else None


def _on_paper(path: Path, rgb: Floats, alpha: Floats) -> Floats:
    grid = reduced_shape(shape_of(rgb), max(shape_of(rgb)) / _COARSE)
    small = resize(rgb, grid)
    found = _paper_within(small, resize(alpha, grid) > 0.9)
    if found is None or _is_a_scene(small, *found):
        raise FlowbrushError(
            f"The brush {path} shows no plain paper around its strokes; scan strokes on a plain "
            "sheet, or give them an alpha."
        )
    is_bare, sheet = found
    clear = cv2.erode(is_bare.astype(np.float32), np.ones((3, 3), np.uint8))
    clear = clear if clear.any() else is_bare.astype(np.float32)
    paper = blur(push_pull_fill(small, clear), 2)
    # Light multiplies paper and paint alike. On dark paper there is too little of it to tell.
    light = resize(np.maximum(paper.max(axis=2), np.float32(0.5)), shape_of(rgb))
    away = _farthest(rgb, resize(paper, shape_of(rgb))) / light
    usual, rough = np.percentile(away[resize(clear, shape_of(rgb)) > 0.5], (50, 85))
    floor = np.float32(max(usual + 3.5 * (rough - usual), 0.02))
    return np.maximum(away - floor, 0) * (resize(sheet, shape_of(rgb)) > 0.99)


def _paper_within(rgb: Floats, area: Array) -> tuple[Array, Floats] | None:
    """The bare paper as bool, and the sheet that it forms, within a bool `area`."""
    for rank in _PAPER_RANKS if area.any() else ():
        is_bare = _with_shadows(rgb, _bare_paper(rgb, area, rank))
        if (sheet := _sheet_around(is_bare)) is None:
            continue
        # What lies on it may be a sheet in turn: then this was the scanner's lid, or a table.
        inner = _sheet_around(area & ~is_bare & (sheet > 0), _CUT)
        if inner is None or inner.sum() > 0.99 * area.sum():
            return is_bare, sheet
        return _paper_within(rgb, inner > 0) or (is_bare, sheet)
    return None


def _is_a_scene(rgb: Floats, is_bare: Array, sheet: Floats) -> bool:
    """Paper has one hue, and so has a stroke that fills much of its scan."""
    painted = rgb[~is_bare & (sheet > 0)]
    parts = (rgb[is_bare], painted) if len(painted) > 0.4 * sheet.sum() else (rgb[is_bare],)
    return any(np.linalg.eigvalsh(np.cov(each.T))[1] > _ONE_HUE**2 for each in parts)


def _with_shadows(rgb: Floats, is_bare: Array) -> Array:
    """The paper, and what it passes into without an edge on its way out of the picture."""
    is_smooth = length(*gradient(grey(rgb))) < _SHADOW_SLOPE
    smooth = cv2.connectedComponents(is_smooth.astype(np.uint8), connectivity=4)[1]
    is_joined = is_smooth & np.isin(smooth, smooth[is_bare]) & ~is_bare
    joined = cv2.connectedComponents(is_joined.astype(np.uint8))[1]
    return is_bare | (
        is_joined & np.isin(joined, np.r_[joined[0], joined[-1], joined[:, 0], joined[:, -1]])
    )


def _farthest(first: Floats, second: Floats) -> Floats:
    """(height, width): the largest difference in any channel."""
    red, green, blue = cv2.split(cv2.absdiff(first, second))
    return np.maximum(np.maximum(red, green), blue)


def _bare_paper(rgb: Floats, is_opaque: Array, rank: float) -> Array:
    """(height, width) bool: what lies on one smooth surface of colour, grown from one lightness."""
    y, x = (np.indices(shape_of(rgb), np.float32).T / shape_of(rgb) - 0.5).T
    lightness = grey(rgb)
    level = np.percentile(lightness[is_opaque], rank, method="nearest")
    is_bare = is_opaque & (np.abs(lightness - level) < _PLAIN / 2)
    is_alike = is_opaque & (np.abs(lightness - level) < _UNEVEN)
    for degree in (0, 1, 1, 2, 2, 3, 4, 4):
        powers = [
            (across, down) for across in range(degree + 1) for down in range(degree + 1 - across)
        ]
        terms = np.dstack([x**across * y**down for across, down in powers])
        weights = np.linalg.lstsq(terms[is_bare][::3], rgb[is_bare][::3], rcond=1e-4)[0]
        is_bare = is_alike & (_farthest(rgb, (terms @ weights).astype(np.float32)) < _PLAIN)
    return is_bare


def _sheet_around(is_bare: Array, rectangular: float = _RECTANGULAR) -> Floats | None:
    """(height, width): 1 on the sheet that these pixels form, or None if they form none.

    A sheet is about a rectangle, and is bare along most of its edge.
    """
    solid = cv2.morphologyEx(is_bare.astype(np.uint8), cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    if solid.mean() < 0.05:
        return None
    hull = cv2.convexHull(cv2.findNonZero(solid))
    sheet, sides = np.zeros(is_bare.shape, np.uint8), cv2.minAreaRect(hull)[1]
    cv2.fillConvexPoly(sheet, hull, (1,))
    if sheet.mean() < 0.9 and (
        cv2.contourArea(hull) < rectangular * sides[0] * sides[1]
        or max(sides) > _OBLONG * min(sides)
    ):
        return None
    inner = cv2.erode(sheet, np.ones((5, 5), np.uint8), borderValue=(0,))
    if is_bare[sheet > inner].mean() < 0.7:
        return None
    return cv2.erode(sheet, np.ones((5, 5), np.uint8)).astype(np.float32)
