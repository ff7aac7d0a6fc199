"""The printed cottons of a patchwork."""

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, ramp
from flowbrush.kernels import f32, parallel_kernel, prange
from flowbrush.marks.tiles import TILE, TILE_SIGMA, tile_at
from flowbrush.styles.cells.partitions.cells import Cells

_REPEATS = 16
"""Of a print, across a tile."""


def prints_on(cells: Cells, repeat: float, strengths: Floats) -> Floats:
    """A print for each cell, `repeat` pixels long: light above 0, dark below, and 0 on average."""
    tiles = _tiles(repeat)
    kinds = (cells.chances(13) * len(tiles)).astype(np.int32)
    size = repeat * _REPEATS * TILE_SIGMA / TILE
    printed = np.empty_like(cells.diagram.distance)
    _print(printed, cells.diagram.label, cells.frames(size, size, 2), tiles, kinds, strengths)
    return printed


def _tiles(repeat: float) -> Floats:
    side = TILE // _REPEATS
    y, x = (np.mgrid[:side, :side].astype(np.float32) + 0.5) / side - 0.5

    def band(across: Floats, width: float) -> Floats:
        return ramp(np.abs(across), width / 2 + 0.02, width / 2 - 0.02)

    middle, corner = np.hypot(x, y), np.hypot(0.5 - np.abs(x), 0.5 - np.abs(y))
    petals = middle / (0.62 + 0.38 * np.abs(np.cos(2.5 * np.arctan2(y, x))))
    motifs = (
        0.6 * (band(x, 0.5) + band(y, 0.5)),  # gingham
        1.3 * band(np.minimum(middle, corner), 0.3),  # polka dots
        0.9 * band(x, 0.36),  # stripes
        1.2 * band(petals, 0.72) - 1.7 * band(middle, 0.15) - 0.7 * band(corner, 0.18),  # flowers
        0.7 * (band(x, 0.12) + band(y, 0.12) - band(0.5 - np.abs(x), 0.3)),  # plaid
        -0.9 * band(np.abs(x) * 0.9 + y - 0.22, 0.3),  # zigzag
    )
    # As soft as a pixel is wide, or the print would shimmer as it moves.
    sigma, edge = max(0.75 * side / repeat, 0.5), side // 2
    tiles = []
    for motif in motifs:
        soft = cv2.GaussianBlur(np.pad(motif - motif.mean(), edge, "wrap"), (0, 0), sigma)
        tiles.append(np.pad(soft[edge:-edge, edge:-edge], (0, TILE + 1 - side), "wrap"))
    return np.stack(tiles)


@parallel_kernel
def _print(
    printed: Array, label: Array, frames: Array, tiles: Array, kinds: Array, strengths: Array
) -> None:
    for y in prange(label.shape[0]):
        for x in range(label.shape[1]):
            cell = np.uint32(label[y, x])
            u = frames[cell, 0, 0] * f32(x) + frames[cell, 0, 1] * f32(y) + frames[cell, 0, 2]
            v = frames[cell, 1, 0] * f32(x) + frames[cell, 1, 1] * f32(y) + frames[cell, 1, 2]
            printed[y, x] = strengths[cell] * tile_at(tiles[kinds[cell]], u, v)
