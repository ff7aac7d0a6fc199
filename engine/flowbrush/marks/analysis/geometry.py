"""Silhouettes and creases from a render's passes, independent of colour and lighting."""

import functools

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels.interpolation import ramp
from flowbrush.media.filters import channel_sum
from flowbrush.media.frame import Frame


def geometry_edges(frame: Frame) -> Floats | None:
    """(height, width) edge strength in 0..1, about a pixel wide, or None without any passes.

    Object borders are the strongest. Steps in depth reach 0.55, and creases 0.4.
    """
    edges = []
    if frame["object_id"] is not None:
        edges.append(_borders(frame["object_id"]))
    if frame["depth"] is not None:
        edges.append(_depth_steps(frame["depth"]))
    if frame["normal"] is not None:
        edges.append(_creases(frame["normal"]))
    if frame.edges.painted and frame.alpha is not None:
        # The passes go on beyond the alpha then, and no longer show this outline.
        edges.append(_borders(frame.alpha > 0.5))
    return functools.reduce(np.maximum, edges) if edges else None


def _borders(labels: Array) -> Floats:
    """Half of each difference from a neighbour goes to each side, which centres the line."""
    across = np.pad(labels[:, 1:] != labels[:, :-1], ((0, 0), (1, 1))).view(np.uint8)
    down = np.pad(labels[1:] != labels[:-1], ((1, 1), (0, 0))).view(np.uint8)
    across, down = across[:, 1:] + across[:, :-1], down[1:] + down[:-1]
    return np.sqrt(across * across + down * down, dtype=np.float32) * np.float32(0.5)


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
    dx *= dx
    turn = np.sqrt(channel_sum(cv2.accumulateSquare(dy, dx)))
    return ramp(turn - cv2.blur(turn, (7, 7)), 0.04, 0.25) * np.float32(0.4)
