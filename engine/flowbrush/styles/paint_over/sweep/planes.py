"""Split the native paint into parts that each move as a plane does, such as a wall and a floor.

See Wang and Adelson, "Representing Moving Images with Layers" (1994).
"""

from collections.abc import Iterator

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, in_lane, parallel_kernel
from flowbrush.media.filters import push_pull_fill
from flowbrush.styles.paint_over.guide_channels import PITCH
from flowbrush.styles.paint_over.patch_maps import Patches

_MOST_PLANES, _FEWEST_PATCHES = 4, 24
_SAMPLES, _TRIALS = 200, 100
"""A plane is fitted to about so many patches, in at most so many trials."""
_ON_PLANE = 2.5
"""In the guides' pixels: how far a patch may be from its plane."""


def planes_of(patches: Patches, witnesses: Array) -> Iterator[tuple[Floats, Floats]]:
    """From the largest down, the `maps` and `light` of each plane, continued over the whole frame.

    `witnesses` is (rows, columns): True for the patches that are known to be right.
    """
    places, light, left = patches.maps[..., :2].copy(), patches.light.copy(), witnesses.copy()
    for _ in range(_MOST_PLANES):
        if len(found := np.flatnonzero(left)) < _FEWEST_PATCHES:
            return
        rows, columns = np.divmod(found[:: len(found) // _SAMPLES + 1], left.shape[1])
        points = (np.stack([columns, rows], axis=1) * PITCH).astype(np.float32)
        # OpenCV's RANSAC starts from a fixed seed in each call.
        plane, _ = cv2.findHomography(
            points, places[rows, columns], cv2.RANSAC, _ON_PLANE, maxIters=_TRIALS
        )
        if plane is None:
            return
        maps = np.empty((*shape_of(places), 6), np.float32)
        _project(maps, plane)
        across, down = (places[..., axis] - maps[..., axis] for axis in range(2))
        on_plane = witnesses & (across * across + down * down < _ON_PLANE**2)
        if np.count_nonzero(left & on_plane) < _FEWEST_PATCHES:
            return
        left &= ~on_plane
        # No wall is quite flat, so the plane bends to meet the paint around a gap.
        filled = push_pull_fill(cv2.merge([across, down, light]), on_plane.astype(np.float32))
        for axis in range(2):
            maps[..., axis] += filled[..., axis]
        yield maps, filled[..., 2].copy()


@parallel_kernel
def _project(lane: Lane, maps: Array, plane: Array) -> None:
    """Fill `maps` by the 3 x 3 homography `plane`. Beyond its horizon they leave the key."""
    for row in in_lane(lane, maps.shape[0]):
        for column in range(maps.shape[1]):
            x, y = column * PITCH, row * PITCH
            depth = plane[2, 0] * x + plane[2, 1] * y + plane[2, 2]
            scale = 1 / max(depth, 1e-3)
            for axis in range(2):
                place = (plane[axis, 0] * x + plane[axis, 1] * y + plane[axis, 2]) * scale
                maps[row, column, axis] = place if depth > 1e-3 else -1e4
                maps[row, column, 2 + 2 * axis] = (plane[axis, 0] - place * plane[2, 0]) * scale
                maps[row, column, 3 + 2 * axis] = (plane[axis, 1] - place * plane[2, 1]) * scale
