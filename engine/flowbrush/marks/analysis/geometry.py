"""Silhouettes and creases from a render's passes, independent of colour and lighting."""

from collections.abc import Callable

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels.interpolation import ramp
from flowbrush.media.filters import channel_sum, length
from flowbrush.media.frame import Frame


def geometry_edges(frame: Frame) -> Floats | None:
    """(height, width) edge strength in 0..1, about a pixel wide, or None without any passes.

    Object borders are the strongest. Steps in depth reach 0.55, and creases 0.4.
    """
    edges = []
    if frame["object_id"] is not None:
        edges.append(_between_pixels(frame["object_id"], _differs))
    if frame["depth"] is not None:
        edges.append(_depth_steps(frame["depth"]))
    if frame["normal"] is not None:
        edges.append(_creases(frame["normal"]))
    if frame.edges.painted and frame.alpha is not None:
        # The passes go on beyond the alpha then, and no longer show this outline.
        edges.append(_between_pixels(frame.alpha > 0.5, _differs))
    return np.maximum.reduce(edges) if edges else None


def _between_pixels(image: Array, compare: Callable[[Array, Array], Floats]) -> Floats:
    """Half of each comparison with a neighbour goes to each side, which centres the line."""
    across = np.pad(compare(image[:, 1:], image[:, :-1]), ((0, 0), (1, 1)))
    down = np.pad(compare(image[1:], image[:-1]), ((1, 1), (0, 0)))
    return length(across[:, 1:] + across[:, :-1], down[1:] + down[:-1]) * np.float32(0.5)


def _differs(first: Array, second: Array) -> Floats:
    return (first != second).astype(np.float32)


def _depth_steps(depth: Floats) -> Floats:
    # Inverse depth is linear across any plane, so a floor seen edge-on has no second derivative.
    nearness = 1 / np.maximum(depth, np.float32(1e-6))
    bend = np.abs(cv2.Laplacian(nearness, cv2.CV_32F, borderType=cv2.BORDER_REPLICATE))
    bend[[0, -1]] = bend[:, [0, -1]] = 0
    nearest = cv2.dilate(nearness, np.ones((3, 3), np.uint8))
    return ramp(bend / nearest, 0.015, 0.06) * np.float32(0.55)


def _creases(normal: Floats) -> Floats:
    # Subtracting the local mean removes smooth curvature and leaves sharp bends.
    dx, dy = (cv2.Sobel(normal, cv2.CV_32F, *order, scale=1 / 8) for order in ((1, 0), (0, 1)))
    turn = np.sqrt(channel_sum(dx * dx + dy * dy))
    return ramp(turn - cv2.blur(turn, (7, 7)), 0.04, 0.25) * np.float32(0.4)
