"""Saito and Nakajima, section 3.1: the shape of one stroke.

Lengths are in pixels of the picture that was analysed. Fields have a sample every `stride` pixels.
"""

import math

import numpy as np

from flowbrush.arrays import Array
from flowbrush.kernels import kernel, lean_kernel
from flowbrush.kernels.interpolation import nearest_index

# The paper gives neither. Fine noise has a wavelength near 3, so five steps reach the threshold.
LEAST_CONFIDENCE = 0.6
THICKNESS_THRESHOLD = 16.0
# The paper stops at a right angle, the most by which two lines can differ.
_SHARPEST_TURN = math.cos(math.radians(80))
_ARC = ((0.7071, 0.7071), (0.0, 1.0), (-0.7071, 0.7071))
"""The ends and middle of a unit arc from 45 to 135 degrees off the heading, as (ahead, aside)."""


@lean_kernel
def field_at(field: Array, stride: int, x: float, y: float) -> float:
    """The sample of a (rows, columns) field that is nearest to a point."""
    return field[
        nearest_index(field.shape[0], y / stride), nearest_index(field.shape[1], x / stride)
    ]


@kernel
def grow_spine(
    angle: Array, confidence: Array, stride: int, x: float, y: float, reach: int
) -> Array:
    """A smoothed streamline of `angle` through a point, as (points, 2) x and y a pixel apart.

    It takes up to `reach` steps each way, and stops at a sharp turn or at low `confidence`.
    """
    points = np.empty((2 * reach + 1, 2))
    points[reach, 0], points[reach, 1] = x, y
    start = field_at(angle, stride, x, y)
    first = last = reach
    for sign in (1, -1):
        tip_x, tip_y, dx, dy = x, y, sign * math.cos(start), sign * math.sin(start)
        for count in range(1, reach + 1):
            tip_x, tip_y = tip_x + dx, tip_y + dy
            index = reach + sign * count
            points[index, 0], points[index, 1] = tip_x, tip_y
            first, last = min(first, index), max(last, index)
            onward = field_at(angle, stride, tip_x, tip_y)
            turn = math.cos(onward) * dx + math.sin(onward) * dy
            unsure = field_at(confidence, stride, tip_x, tip_y) < LEAST_CONFIDENCE
            if unsure or abs(turn) < _SHARPEST_TURN:
                break
            dx, dy = math.cos(onward) * np.sign(turn), math.sin(onward) * np.sign(turn)

    spine = points[first : last + 1].copy()
    for index in range(first + 1, last):
        for axis in range(2):
            around = points[index - 1, axis] + points[index + 1, axis]
            spine[index - first, axis] = (around + 2 * points[index, axis]) / 4
    return spine


@lean_kernel
def thicken(spine: Array, wavelength: Array, stride: int, side: int, largest: int) -> int:
    """The radius, from 1 to `largest`, of the right (`side` +1) or left (-1) of a stroke.

    Arcs sweep along the spine at growing radii, until the sum of their mean wavelengths passes
    the threshold.
    """
    total = 0.0
    for radius in range(1, largest):
        swept = 0.0
        for index in range(len(spine) - 1):
            dx, dy = spine[index + 1, 0] - spine[index, 0], spine[index + 1, 1] - spine[index, 1]
            for ahead, aside in _ARC:
                x = spine[index, 0] + radius * (ahead * dx - side * aside * dy)
                y = spine[index, 1] + radius * (ahead * dy + side * aside * dx)
                swept += field_at(wavelength, stride, x, y)
        total += swept / (len(_ARC) * (len(spine) - 1))
        if total > THICKNESS_THRESHOLD:
            return radius
    return largest
