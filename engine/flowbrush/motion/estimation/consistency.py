"""Check a flow against the opposite one, invert it, and fill it in where it is occluded."""

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import f32, lean_kernel
from flowbrush.kernels.vectors import WIDTH, counting, floats, gather, integers, load, store, where
from flowbrush.motion.estimation.pyramid import Level

_STEP_LENGTH = 0.005
"""The geodesic length of one pixel, as a difference in colour."""
_UNREACHED = np.float32(1e6)


def is_consistent(flow: Floats, back: Floats, tolerance: float) -> Array:
    """(rows, columns) bool: where `back` undoes `flow` to within `tolerance` pixels."""
    missed = np.empty(flow.shape[1:], np.float32)
    _measure_round_trips(missed, flow, back)
    return missed <= tolerance * tolerance


def inverted(back: Floats, here: Level, there: Level, fallback: Floats) -> Floats:
    """The flow from `here` that undoes `back`, and `fallback` where no point of `there` arrives."""
    flow = fallback.copy()
    _scatter(flow, np.full(here.shape, _UNREACHED), back, here.features, there.features)
    return flow


def fill_occlusions(flow: Floats, visible: Array, level: Level) -> None:
    """Give each pixel that is not `visible` the flow of the nearest one that is, in place.

    Distance is geodesic: a path that crosses an edge is long. So what a body covers or uncovers
    gets the flow of the background that it belongs to.
    """
    # Next to an occlusion the flow is often the occluder's, in both directions.
    doubtful = cv2.dilate((~visible).view(np.uint8), None)
    _spread_nearest(flow, doubtful * _UNREACHED, level.edges)


@lean_kernel
def _measure_round_trips(missed: Array, flow: Array, back: Array) -> None:
    """Fill `missed` with the squared distance from the start at which `flow` and `back` end."""
    height, width = missed.shape
    for y in range(height):
        for x in range(0, width, WIDTH):
            u, v = load(flow[0, y], x, width), load(flow[1, y], x, width)
            to_x, to_y = floats(counting() + x) + u + 0.5, v + y + 0.5
            inside = (to_x >= 0) & (to_x < width) & (to_y >= 0) & (to_y < height)
            at = integers(where(inside, to_y, 0)) * width + integers(where(inside, to_x, 0))
            u, v = u + gather(back[0], at), v + gather(back[1], at)
            store(missed[y], x, width, where(inside, u * u + v * v, _UNREACHED))


@lean_kernel
def _scatter(flow: Array, least: Array, back: Array, here: Array, there: Array) -> None:
    """Write the negated `back` to where it leads. Of several arrivals, the most alike one wins."""
    height, width = least.shape
    for y in range(height):
        for x in range(width):
            to_x, to_y = f32(x) + back[0, y, x] + f32(0.5), f32(y) + back[1, y, x] + f32(0.5)
            if f32(0) <= to_x < f32(width) and f32(0) <= to_y < f32(height):
                column, row, unlike = np.uint32(to_x), np.uint32(to_y), f32(0)
                for feature in range(5):
                    unlike += abs(here[row, column, feature] - there[y, x, feature])
                if unlike < least[row, column]:
                    least[row, column] = unlike
                    flow[0, row, column], flow[1, row, column] = -back[0, y, x], -back[1, y, x]


@lean_kernel
def _spread_nearest(flow: Array, distance: Array, edges: Array) -> None:
    """A distance transform by raster scans, which carries the flow along from where it is 0."""
    height, width = distance.shape
    for way in (1, -1, 1, -1):
        for j in range(height):
            y = j if way > 0 else height - 1 - j
            for i in range(width):
                x = i if way > 0 else width - 1 - i
                if distance[y, x] == 0:
                    continue
                for axis in range(2):
                    if (j if axis else i) == 0:
                        continue
                    row, column = y - way * axis, x - way * (1 - axis)
                    step = edges[axis, min(y, row), min(x, column)] + f32(_STEP_LENGTH)
                    if distance[row, column] + step < distance[y, x]:
                        distance[y, x] = distance[row, column] + step
                        flow[0, y, x], flow[1, y, x] = flow[0, row, column], flow[1, row, column]
