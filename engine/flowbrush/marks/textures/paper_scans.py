"""A scan of paper or canvas as periodic tiles, without its border and its uneven light."""

import functools
import math
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.errors import FlowbrushError
from flowbrush.marks.placement.random_hash import hash_key
from flowbrush.marks.textures.noise_tiles import TILE, as_tile
from flowbrush.media.colour.view import View
from flowbrush.media.filters import blur, grey, reduced_shape, resize, resize_nearest, rgb_of
from flowbrush.media.frame import REFERENCE_HEIGHT
from flowbrush.media.reading.pictures import read_frame
from flowbrush.media.reading.sources import describe_size
from flowbrush.system.file_versions import version_of

TEXELS = 1.5
"""To a pixel of a 1080-high picture. With fewer, the grain would twinkle as it moves."""

_TILES = 4
_SMALLEST_SIDE = 16
_CELLS = 48
"""Along the shorter side of the grid on which the light and the border are found."""
_CLOUDS = 16
"""In the scan's pixels: the sigma beyond which a change counts as light, and not as paper."""
_SOFTNESS = 0.5
"""The sigma, in the frame's pixels, of what is too fine to move without twinkling."""
_SMOOTH, _UNSEEN = 0.005, 0.025
"""In 0..1: a deviation below which paper has less tooth, and a tint that nobody would miss."""
_DARK = np.float32(0.05)
"""Added before colours are divided, so that black paper serves too."""


class Scan(NamedTuple):
    """A place's colour is `colour + values @ axes`, with one value from each of `planes`."""

    colour: Floats
    axes: Floats
    """(count, 3). The first runs from dark to light, and any others are the tints of flecks."""
    planes: Floats
    """(count, _TILES, TILE, TILE), within about -4..4 and with mean 0."""


class Tiles(NamedTuple):
    """A scan's `planes` for frames of one size, as `paint_grain` reads them."""

    packed: list[Array]
    """All but the first are for a grid twice as coarse as the frame."""
    tooth: float
    """The factor that gives the first a variance of up to 1, leaving aside the flecks."""


def scan_of(location: str) -> Scan:
    """Raises for a file that cannot serve."""
    return _scan(location, version_of(location))


def tiles_of(location: str, unit: float) -> Tiles:
    return _tiles(location, version_of(location), unit)


@functools.lru_cache(maxsize=8)
def _tiles(location: str, version: object, unit: float) -> Tiles:
    _, axes, planes = _scan(location, version)
    sigma = _SOFTNESS * TEXELS / unit
    shown = [
        [_softened(tile, sigma * (2 if n else 1)) for tile in planes[n]] for n in range(len(axes))
    ]
    # As with the built-in paper, a small frame keeps the root of the contrast that it averages out.
    spread = math.sqrt(_spread(shown[0][0]) * _spread(_softened(planes[0, 0], _SOFTNESS * TEXELS)))
    smooth = _SMOOTH / max(float(np.abs(axes[0]).mean()), 1e-6)
    packed = [np.concatenate([as_tile(tile) for tile in each]) for each in shown]
    return Tiles(packed, 1 / max(spread, smooth))


def _softened(tile: Floats, sigma: float) -> Floats:
    rim = min(math.ceil(3 * sigma), TILE)
    return blur(np.pad(tile, rim, mode="wrap"), sigma)[rim:-rim, rim:-rim]


def _spread(values: Array) -> float:
    """The standard deviation about 0, as it would be without a few far values."""
    return float(np.percentile(np.abs(values), 80) / 1.28)


@functools.lru_cache(maxsize=4)
def _scan(location: str, _version: object) -> Scan:
    picture = read_frame(Path(location), 1, View(), passes=())
    if min(picture.shape) < _SMALLEST_SIDE:
        raise FlowbrushError(
            f"The paper {location} is only {describe_size(picture.shape)}; "
            f"give a scan of at least {_SMALLEST_SIDE} pixels a side, and best several hundred."
        )
    shape = reduced_shape(picture.shape, min(picture.shape) / REFERENCE_HEIGHT)
    # Of a long strip, the middle is enough.
    middle = tuple(slice(max(side // 2 - 1024, 0), side // 2 + 1024) for side in shape)
    rgb = np.ascontiguousarray(resize(picture.rgb, shape)[middle]) + _DARK
    alpha = np.ones(shape, np.float32) if picture.alpha is None else resize(picture.alpha, shape)
    light, usable = _light_on(rgb, np.ascontiguousarray(alpha[middle]))
    clearance = cv2.distanceTransform(np.pad(usable, 1).view(np.uint8), cv2.DIST_C, 3)[1:-1, 1:-1]
    if 2 * clearance.max() < _SMALLEST_SIDE / 2:
        raise FlowbrushError(
            f"The paper {location} has no even, opaque area; crop the scan to the blank sheet."
        )
    lit, lightness = light[usable][::7], grey(light)[usable][::7]
    colour = lit[lightness >= np.median(lightness)].mean(axis=0, dtype=np.float64)
    ratio, weights = rgb / light, rgb_of(usable.astype(np.float32))
    ratio -= blur(ratio * weights, _CLOUDS) / np.maximum(blur(weights, _CLOUDS), 1e-3)
    texture = ratio * colour.astype(np.float32)
    axes = _axes_of(cv2.blur(texture, (2, 2))[usable][::3])
    values = texture @ np.linalg.pinv(axes)
    planes = np.stack([_quilted(values, clearance, tile) for tile in range(_TILES)])
    planes -= planes.mean(axis=(1, 2), keepdims=True, dtype=np.float64).astype(np.float32)
    return Scan((colour - _DARK).clip(0, 1).astype(np.float32), axes, np.moveaxis(planes, 3, 0))


def _light_on(rgb: Floats, alpha: Floats) -> tuple[Floats, Array]:
    """The colour that blank paper has at each pixel, and whether the pixel shows such paper.

    A quadratic is fitted to the middle, and then to all that agrees with it. That leaves out a
    scanner's lid, a shadow along the sheet's edge, and any stain or writing.
    """
    shape = shape_of(rgb)
    grid = reduced_shape(shape, min(shape) / _CELLS)
    seen = np.log(cv2.medianBlur(resize(rgb, grid), 5)).reshape(-1, 3)
    y, x = (
        each.ravel() for each in np.meshgrid(*(np.linspace(-1, 1, n) for n in grid), indexing="ij")
    )
    terms = np.stack([x * 0 + 1, x, y, x * x, x * y, y * y], axis=1)
    opaque = resize(alpha, grid).ravel() > 0.98
    if not opaque.any():
        return rgb, np.zeros(shape, bool)
    distance = np.maximum(np.abs(x - x[opaque].mean()), np.abs(y - y[opaque].mean()))
    agrees = opaque & (distance <= np.percentile(distance[opaque], 25))
    unlike = np.abs(seen - np.median(seen[agrees], axis=0)).max(axis=1)
    agrees &= unlike <= np.percentile(unlike[agrees], 70)
    for _ in range(6):
        fitted = terms @ np.linalg.lstsq(terms[agrees], seen[agrees], rcond=None)[0]
        unlike = np.abs(seen - fitted).max(axis=1)
        agrees = opaque & (unlike <= max(3.5 * _spread(unlike[agrees]), 0.012))
    inner = cv2.erode(
        agrees.reshape(grid).view(np.uint8), np.ones((3, 3), np.uint8), borderValue=[0]
    )
    light = np.exp(fitted.clip(-4, 1)).astype(np.float32).reshape(*grid, 3)
    return resize(light, shape), resize_nearest(inner, shape) > 0


def _axes_of(texture: Floats) -> Floats:
    """(count, 3): the principal axes of these (n, 3) deviations, each a quarter of their range."""
    directions = np.linalg.eigh(texture.T.astype(np.float64) @ texture)[1].T[::-1]
    directions = directions * np.where(directions.sum(axis=1, keepdims=True) < 0, -1, 1)
    ranges = np.percentile(np.abs(texture @ directions.T), 99.98, axis=0)
    count = 1 + np.count_nonzero(ranges[1:] > 2 * _UNSEEN)
    return (directions * np.maximum(ranges, _UNSEEN)[:, None] / 3.5)[:count].astype(np.float32)


def _quilted(values: Floats, clearance: Floats, tile: int) -> Floats:
    """(TILE, TILE, count), periodic: squares of `values` that overlap at constant variance.

    None is turned or mirrored, so a weave keeps its direction. `clearance` is each pixel's
    distance from what may not be used.
    """
    radius = min(max(int(0.6 * clearance.max()), 3), 72)
    centres, side = np.argwhere(clearance > radius), round(2 * radius * TEXELS)
    across = math.ceil(TILE / (0.85 * side))
    rim = np.minimum(np.arange(side) + 0.5, np.arange(side)[::-1] + 0.5) / (0.15 * side)
    window = np.outer(*[rim.clip(0, 1)] * 2).astype(np.float32)[..., None]
    total = np.zeros((TILE, TILE, values.shape[2]), np.float32)
    energy = np.zeros((TILE, TILE, 1), np.float32)
    for place in np.ndindex(across, across):
        y, x = centres[hash_key(tile, *place) % len(centres)] - radius
        square = values[y : y + 2 * radius, x : x + 2 * radius]
        square = cv2.resize(square, (side, side), interpolation=cv2.INTER_CUBIC)
        at = np.ix_(*((each * TILE // across + np.arange(side)) % TILE for each in place))
        total[at] += square.reshape(side, side, -1) * window
        energy[at] += window * window
    return total / np.sqrt(energy)
