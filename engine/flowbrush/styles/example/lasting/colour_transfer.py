"""Colour transfer in Lab: bring a frame's colours towards those of the painting."""

import cv2
import numpy as np

from flowbrush.arrays import Floats
from flowbrush.kernels import Lane, in_lane, parallel_kernel
from flowbrush.kernels.vector_interpolation import (
    colours_within,
    load_colours,
    squares_around,
    store_colours,
)
from flowbrush.kernels.vectors import (
    WIDTH,
    floor,
    integers,
)
from flowbrush.styles.example.reference import Reference

_MEAN_SHIFT = (0.3, 0.4, 0.4)
"""The share of the way to the painting's mean that L, a and b are moved."""
_CONTRAST = 1.15
"""The standard deviation that is aimed for, as a multiple of the painting's."""
_DEVIATION_OFFSET = 3
"""Added to both deviations, in Lab units, so that a flat channel does not blow up their ratio."""
_MIN_GAIN, _MAX_GAIN = 0.85, 1.6

# The 3D look-up table: its nodes along each axis, and the box of Lab that it covers.
_LUT_SIZE = 13
_LUT_ORIGIN, _LUT_SPAN = np.array([0, -60, -60], np.float32), np.array([100, 120, 130], np.float32)
_MAX_PALETTE = 800
_SOFTNESS = 90
"""The squared Lab distance over which a palette colour's weight falls by a factor of e."""
_LIGHTNESS_KEPT = 0.75


def transfer_colours(lab: Floats, weights: Floats, reference: Reference) -> Floats:
    """A copy of `lab`, its mean and deviation moved towards the painting's, then drawn to its
    palette. `weights`, (height, width), say how much each pixel counts in the statistics."""
    pixels, weights = lab[::4, ::4].reshape(-1, 3), weights[::4, ::4].ravel() + 1e-6
    mean = np.average(pixels, axis=0, weights=weights)
    deviation = np.sqrt(np.average(np.square(pixels - mean), axis=0, weights=weights))
    palette = reference.palette
    gain = (_CONTRAST * palette.std(axis=0) + _DEVIATION_OFFSET) / (deviation + _DEVIATION_OFFSET)
    gain = gain.clip(_MIN_GAIN, _MAX_GAIN)
    new_mean = mean + (palette.mean(axis=0) - mean) * _MEAN_SHIFT
    result = cv2.transform(lab, np.column_stack([np.diag(gain), new_mean - gain * mean]))
    if "palette lut" not in reference.cache:
        reference.cache["palette lut"] = _palette_lut(palette)
    _apply_lut(result, reference.cache["palette lut"])
    return result


def _palette_lut(palette: Floats) -> Floats:
    """A table indexed by L, a and b, of a soft mean of the nearest palette colours, in Lab."""
    steps = np.linspace(0, 1, _LUT_SIZE, dtype=np.float32)
    nodes = np.stack(np.meshgrid(steps, steps, steps, indexing="ij"), -1) * _LUT_SPAN + _LUT_ORIGIN
    palette = palette[:: len(palette) // _MAX_PALETTE + 1]
    lightness, a, b = (np.square(nodes[..., axis, None] - palette[:, axis]) for axis in range(3))
    distances = lightness + a + b
    weights = np.exp((distances.min(axis=-1, keepdims=True) - distances) / np.float32(_SOFTNESS))
    lut = np.einsum("...p,cp->...c", weights, palette.T.copy()) / weights.sum(
        axis=-1, keepdims=True
    )
    lut[..., 0] += _LIGHTNESS_KEPT * (nodes[..., 0] - lut[..., 0])
    return lut.astype(np.float32, order="C")


@parallel_kernel
def _apply_lut(lane: Lane, lab: Floats, lut: Floats) -> None:
    """Replace each pixel of the (height, width, 3) `lab` by trilinear interpolation in `lut`."""
    last = _LUT_SIZE - 1
    per_x, per_y, per_plane = last / _LUT_SPAN[2], last / _LUT_SPAN[1], last / _LUT_SPAN[0]
    for row in in_lane(lane, len(lab)):
        end = (row + 1) * lab.shape[1]
        for start in range(row * lab.shape[1], end, WIDTH):
            lightness, a, b = load_colours(lab, start, end)
            plane = min(max((lightness - _LUT_ORIGIN[0]) * per_plane, 0), last - 1e-3)
            x, y = (b - _LUT_ORIGIN[2]) * per_x, (a - _LUT_ORIGIN[1]) * per_y
            at, across, down = squares_around(_LUT_SIZE, _LUT_SIZE, x, y)
            at, share = at + integers(plane) * _LUT_SIZE**2, plane - floor(plane)
            lightness, a, b = colours_within(lut, _LUT_SIZE, at, across, down)
            above = colours_within(lut, _LUT_SIZE, at + _LUT_SIZE**2, across, down)
            lightness, a = lightness + (above[0] - lightness) * share, a + (above[1] - a) * share
            store_colours(lab, start, end, (lightness, a, b + (above[2] - b) * share))
