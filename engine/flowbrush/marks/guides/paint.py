"""Find the paint in a picture of guide lines."""

import cv2
import numpy as np

from flowbrush.arrays import Floats
from flowbrush.kernels.interpolation import ramp
from flowbrush.media.filters import reduced_shape, resize
from flowbrush.media.frame import Frame
from flowbrush.motion.warping import pixel_grid

_ROWS = 720
_CLEAN, _PAINTED = 0.05, 0.14
"""Differences from the ground, in 0..1: up to the first it is bare, and from the second painted."""
_LEAST_BARE = 0.65
"""A share of the picture."""


def paint_in(picture: Frame, frame: Frame) -> Floats | None:
    """(rows, columns): 1 on the lines. None unless their ground is clear, plain or the `frame`."""
    grid = reduced_shape(picture.shape, round(picture.shape[0] / _ROWS))
    if picture.alpha is not None and np.mean(picture.alpha < _CLEAN) > _LEAST_BARE:
        alpha = resize(picture.alpha, grid)
        return ramp(alpha / max(float(alpha.max()), _CLEAN), 0.1, 0.4)
    drawn, below = (resize(each.over(1.0), grid) for each in (picture, frame))
    place = pixel_grid(grid) / np.float32(max(grid))
    # A plain ground may be unevenly lit, and a copy of the frame dimmed or in another view.
    alpha = np.ones(grid, np.float32) if frame.alpha is None else resize(frame.alpha, grid)
    plain = np.dstack([np.ones(grid, np.float32), place, place**2, place[..., 0] * place[..., 1]])
    copied = np.dstack([plain, alpha, below, below**2, np.sqrt(below)])
    off = _off_ground(drawn, plain)
    if np.mean(off > _CLEAN) > np.mean((off_copy := _off_ground(drawn, copied)) > _CLEAN) * 1.5:
        # A copy that was resized or compressed differs most at the frame's own edges.
        edges = cv2.morphologyEx(below, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)).max(axis=2)
        off = off_copy - 0.4 * edges
    return ramp(off, _CLEAN, 2 * _PAINTED - _CLEAN) if np.mean(off < _CLEAN) > _LEAST_BARE else None


def _off_ground(drawn: Floats, terms: Floats) -> Floats:
    """How far each pixel is from the mix of (rows, columns, n) `terms` that fits most of them."""
    step = max(len(drawn) // 120, 1)
    given, wanted = (a[::step, ::step].reshape(-1, a.shape[2]).astype("f8") for a in (terms, drawn))
    weights = np.ones((len(given), 1))
    for _ in range(8):
        weighted = (given * weights).T
        mix = np.linalg.solve(weighted @ given + 1e-6 * np.eye(len(weighted)), weighted @ wanted)
        weights = 1 / (1 + np.square((given @ mix - wanted) / _CLEAN).sum(axis=1, keepdims=True))
    return np.abs(terms @ mix.astype(np.float32) - drawn).max(axis=2)
