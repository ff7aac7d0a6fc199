"""The colour that a guess should have: that of the paint on similar patches nearby."""

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.styles.paint_over.guide_channels import Guides, at_patches
from flowbrush.styles.paint_over.key.painted_key import Key
from flowbrush.styles.paint_over.patch_maps import Patches

_SPIRAL = ((0.7 + np.arange(40) ** 1.5 / 14) * np.exp(2.4j * np.arange(40))).round()
"""Offsets column + i row to the patches that are averaged. They are densest near the middle."""
_SIMILAR_WITHIN = 0.03
"""A difference of the guides, or a guide error, above which a patch soon loses its weight."""
_GUESS_WEIGHT = 0.3
"""Native paint weighs 1 more."""


def expected_paint(patches: Patches, key: Key, guides: Guides) -> Floats:
    """(rows, columns, 4): RGB, and a certainty that rises from 0 to 1 with the total weight."""
    expected = np.empty((*shape_of(patches.maps), 4), np.float32)
    misfit = np.square(patches.error / np.float32(_SIMILAR_WITHIN))
    trust = (patches.native + np.float32(_GUESS_WEIGHT)) / (1 + misfit)
    colours = at_patches(guides.colours) * np.float32(key.gain / _SIMILAR_WITHIN)
    offsets = np.stack([_SPIRAL.imag, _SPIRAL.real], axis=1).astype(np.int64)
    _average(expected, patches.maps, key.soft_paint, colours, trust, offsets)
    return expected


@parallel_kernel
def _average(
    lane: Lane, mean: Array, maps: Array, paint: Array, colours: Array, trust: Array, offsets: Array
) -> None:
    """Fill `mean` as `expected_paint` returns it, by a joint bilateral filter over `offsets`."""
    rows, columns = trust.shape
    last_y, last_x = paint.shape[0] - 1, paint.shape[1] - 1
    for row in in_lane(lane, rows):
        for column in range(columns):
            red = green = blue = total = f32(0)
            for step in range(len(offsets)):
                i, j = row + offsets[step, 0], column + offsets[step, 1]
                if 0 <= i < rows and 0 <= j < columns:
                    unlike = f32(1)
                    for channel in range(3):
                        apart = colours[i, j, channel] - colours[row, column, channel]
                        unlike += apart * apart
                    weight = trust[i, j] / (unlike * unlike)
                    x = np.uint32(min(max(maps[i, j, 0], f32(0)), f32(last_x)))
                    y = np.uint32(min(max(maps[i, j, 1], f32(0)), f32(last_y)))
                    red, green = red + weight * paint[y, x, 0], green + weight * paint[y, x, 1]
                    blue, total = blue + weight * paint[y, x, 2], total + weight
            share = f32(1) / (total + f32(1e-12))
            mean[row, column, 0], mean[row, column, 1] = red * share, green * share
            mean[row, column, 2], mean[row, column, 3] = blue * share, total / (total + f32(0.2))
