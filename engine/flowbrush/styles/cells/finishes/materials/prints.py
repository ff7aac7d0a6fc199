"""The printed cottons of a patchwork."""

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.textures.noise_tiles import TILE, TILE_SIGMA, as_tile
from flowbrush.styles.cells.partitions.cells import Cells

_REPEATS = 16
"""Of a print, across a tile."""


def prints_on(cells: Cells, repeat: float) -> Floats:
    """A print for each cell, `repeat` pixels long: light above 0, dark below, and 0 on average."""
    size = repeat * _REPEATS * TILE_SIGMA / TILE
    return cells.pattern(_tiles(repeat), size, size, variant=2)


def _tiles(repeat: float) -> Array:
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
        tiles.append(as_tile(soft[edge:-edge, edge:-edge]))
    return np.stack(tiles)
