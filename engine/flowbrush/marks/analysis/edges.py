"""The main edges of a picture, for marks that are smaller where there is more to show."""

import math

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.marks.analysis.geometry import geometry_edges
from flowbrush.media.filters import blur, resize, resize_nearest
from flowbrush.media.frame import Frame, quantize

_SHORTEST_EDGE = 50 / math.hypot(655, 419)
"""As a share of the diagonal, after Jing, Inoue and Urahama, "Generating Non-Photorealistic
Images Decomposed into Uniform Color Cells" (2007)."""


def canny_edges(rgb: Floats, detail: float, sigma: float) -> Array:
    """(height, width) bool edges: Canny's detector at a low threshold, without the short ones.

    `rgb` is in 0..1 and `sigma` in its pixels. A higher `detail`, 0..1, lowers the threshold. See
    Canny, "A Computational Approach to Edge Detection" (1986).
    """
    # The square root raises the contrast of edges in the shadows.
    smooth = blur(np.sqrt(rgb + np.float32(0.02)).clip(0, 1), max(sigma, 0.8))
    high = 95 * 0.12**detail
    edges = cv2.Canny(quantize(smooth, np.dtype(np.uint8)), 0.5 * high, high, L2gradient=True)
    _, labels, statistics, _ = cv2.connectedComponentsWithStats(edges, connectivity=8)
    long_enough = statistics[:, cv2.CC_STAT_AREA] >= _SHORTEST_EDGE * math.hypot(*edges.shape)
    return long_enough[labels] & (edges > 0)


def silhouette_edges(frame: Frame, grid: Shape) -> Array:
    """A bool array of shape `grid`: silhouettes from object ids, depth and alpha."""
    depth, ids = (
        None if v is None else resize_nearest(v, grid) for v in (frame["depth"], frame["object_id"])
    )
    edges = np.zeros(grid, bool)
    if depth is not None or ids is not None:
        passes = Frame(0, resize(frame.rgb, grid)).having(depth=depth, object_id=ids)
        if (found := geometry_edges(passes)) is not None:
            edges |= found > 0.4
    if frame.alpha is not None:
        edges |= outline_of(resize(frame.alpha, grid))
    return edges


def outline_of(matte: Floats) -> Array:
    """(height, width) bool: the pixels just outside the part of `matte` that is over a half."""
    solid = (matte > 0.5).astype(np.uint8)
    return cv2.dilate(solid, np.ones((3, 3), np.uint8)) > solid


def distance_transform(edges: Array) -> Floats:
    """(height, width) Euclidean distance in pixels to the nearest True, at most height + width."""
    distance = cv2.distanceTransform((~edges).astype(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    distance = np.minimum(distance, np.float32(sum(shape_of(edges))))
    # OpenCV's last bits depend on its number of threads. A squared distance is a whole number.
    return np.sqrt(np.rint(distance * distance))
