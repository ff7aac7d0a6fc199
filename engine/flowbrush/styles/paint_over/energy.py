"""How badly a map suits a patch. Costs are in the units of a difference of luma, 0..1."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.interpolation import bilinear_colour, nearest_index
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.media.filters import blur, push_pull_fill
from flowbrush.styles.paint_over.guides import PITCH, UNKNOWN, Features, Key, at_patches
from flowbrush.styles.paint_over.patches import (
    Map,
    Patches,
    label_at,
    map_at,
    scale_and_shear,
    shifted,
)

SIDE, STEP = 5, 2
"""A patch is compared at SIDE x SIDE points, STEP pixels apart."""
FORBIDDEN = 1.0
"""The cost of another object's paint, or of a place outside the key."""
_WINDOW_SIGMA = 3.0
_OTHER_SURFACE = 0.15
"""The weight of a point that moves unlike the patch's middle, or lies on another object."""
_APART_FROM = 1.2
"""Pixels of flow, by which such a point differs."""
_STRETCH_COST, _LEAST_SCALE, _MOST_SCALE = 0.05, 0.7, 2.0
"""Paint may be stretched to 1 / _LEAST_SCALE and squeezed to 1 / _MOST_SCALE at no cost."""
_GUESS_COST, _GEOMETRY_COST, _RETOUCH_COST = 0.006, 0.04, 0.05
_BLACK = 0.03
"""Added to both lumas of a ratio, so that noise in the dark is not taken for light."""
_LIGHT_SIGMA, _LIGHT_RATE = 4.0, 0.35
"""In patches, and the share of a local change of light that is taken in with each frame."""


class Comparison(NamedTuple):
    """What the kernels read of a frame and a key. An array is empty if its pass is missing."""

    colours: Floats
    key_colours: Floats
    weights: Floats
    """(rows, columns, SIDE * SIDE), which sum to 1 for each patch."""
    brightness: Floats
    """(rows, columns): the factor by which the frame is brighter than the key."""
    labels: Array
    """(rows, columns)"""
    key_labels: Array
    geometry: Floats
    key_geometry: Floats
    retouch: Floats
    gain: float
    usual_scale: float


def compare(
    features: Features, key: Key, labels: Array, flow: Floats, light: Floats, usual_scale: float
) -> Comparison:
    """`labels` and the backward `flow` are on the guides' grid, and `light` is the patches'."""
    weights = np.empty((*light.shape, SIDE * SIDE), np.float32)
    _weigh(weights, flow, labels)
    geometry = features.geometry, key.features.geometry
    if geometry[0] is None or geometry[1] is None:
        geometry = (np.zeros((0, 0, 4), np.float32),) * 2
    return Comparison(
        features.colours,
        key.features.colours,
        weights,
        np.exp(light),
        at_patches(labels),
        key.labels,
        *geometry,  # type: ignore[arg-type]
        key.retouch,
        f32(key.gain),
        f32(usual_scale),
    )


def measure_light(patches: Patches, features: Features, key: Key, trust: Floats) -> None:
    """Update the patches' `light` from those that are native and have `trust`, in place.

    A change of the whole picture is followed at once. A local one is followed slowly and smoothly,
    since it may be a mismatch that is about to be mended.
    """
    here, there = (cv2.blur(each.colours[..., 0], (5, 5)) for each in (features, key.features))
    there = cv2.remap(
        there, patches.maps[..., :2].copy(), None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE
    )
    ratio = np.log((at_patches(here) + np.float32(_BLACK)) / (there + np.float32(_BLACK)))
    weight = trust * patches.native
    if (weight > 0.5).sum() < 4:
        return
    whole = np.median((ratio - patches.light)[weight > 0.5])
    local = blur(push_pull_fill(cv2.medianBlur(ratio, 5), weight), _LIGHT_SIGMA)
    light = blur(patches.light, 1.0) + whole
    patches.light[:] = light + np.float32(_LIGHT_RATE) * (local - light)


def costs_of(patches: Patches, comparison: Comparison) -> Floats:
    """(rows, columns): each patch's cost. Its `error` is updated in place."""
    costs = np.empty(shape_of(patches.maps), np.float32)
    _fill_costs(costs, patches, comparison)
    return costs


@lean_kernel
def guide_error(comparison: Comparison, row: int, column: int, value: Map) -> float:
    """The root mean square difference of a patch's colours from those of the key under `value`."""
    colours, key_colours, weights = comparison.colours, comparison.key_colours, comparison.weights
    height, width = colours.shape[:2]
    brightness, total = comparison.brightness[row, column], f32(0)
    lift = (brightness - f32(1)) * f32(_BLACK)
    for i in range(SIDE):
        down = (i - SIDE // 2) * STEP
        y = np.uint32(min(max(row * PITCH + down, 0), height - 1))
        for j in range(SIDE):
            across = (j - SIDE // 2) * STEP
            x = np.uint32(min(max(column * PITCH + across, 0), width - 1))
            place = shifted(value, across, down)
            luma, red, blue = bilinear_colour(key_colours, place[0], place[1])
            luma = luma * brightness + lift - colours[y, x, 0]
            red, blue = red * brightness - colours[y, x, 1], blue * brightness - colours[y, x, 2]
            total += weights[row, column, i * SIDE + j] * (luma * luma + red * red + blue * blue)
    return comparison.gain * math.sqrt(total)


@lean_kernel
def penalty(comparison: Comparison, row: int, column: int, value: Map, native: float) -> float:
    """What is added to the `guide_error`: for stretch, for a guess, and for a forbidden place."""
    x, y = value[0], value[1]
    height, width = comparison.key_labels.shape
    label = comparison.labels[row, column]
    cost = f32(0)
    # The last patches lie up to a pitch beyond the frame.
    right = max(width - 1, column * PITCH) + 1
    bottom = max(height - 1, row * PITCH) + 1
    if not (-1 <= x <= right and -1 <= y <= bottom):
        cost += f32(FORBIDDEN)
    if label != UNKNOWN and not _is_on(comparison.key_labels, label, x, y):
        cost += f32(FORBIDDEN)
    scale, shear = scale_and_shear(value)
    least = max((scale - shear) / comparison.usual_scale, f32(0.05))
    most = (scale + shear) / comparison.usual_scale
    stretch = max(f32(_LEAST_SCALE) / least - f32(1), f32(0))
    cost += f32(_STRETCH_COST) * (stretch + max(most / f32(_MOST_SCALE) - f32(1), f32(0)))

    rows, columns = comparison.retouch.shape
    i, j = nearest_index(rows, y / f32(PITCH)), nearest_index(columns, x / f32(PITCH))
    guess = f32(_GUESS_COST) + f32(_RETOUCH_COST) * comparison.retouch[i, j]
    if len(comparison.geometry):
        # Only for a guess: a surface that turns keeps its paint, though its normal changes.
        unlike = f32(0)
        for channel in range(4):
            apart = (
                comparison.geometry[row, column, channel] - comparison.key_geometry[i, j, channel]
            )
            unlike += apart * apart
        guess += f32(_GEOMETRY_COST) * min(math.sqrt(unlike), f32(1.5))
    return cost + guess * (f32(1) - native)


@lean_kernel
def cost_of(comparison: Comparison, row: int, column: int, value: Map, native: float) -> float:
    extra = penalty(comparison, row, column, value, native)
    return extra if extra >= FORBIDDEN else extra + guide_error(comparison, row, column, value)


@lean_kernel
def _is_on(labels: Array, label: int, x: float, y: float) -> bool:
    """Whether a point is on an object, give or take the pixel by which ids are aliased."""
    return (
        label_at(labels, x, y) == label
        or label_at(labels, x - f32(0.7), y - f32(0.7)) == label
        or label_at(labels, x + f32(0.7), y - f32(0.7)) == label
        or label_at(labels, x - f32(0.7), y + f32(0.7)) == label
        or label_at(labels, x + f32(0.7), y + f32(0.7)) == label
    )


@parallel_kernel
def _fill_costs(lane: Lane, costs: Array, patches: Patches, comparison: Comparison) -> None:
    for row in in_lane(lane, costs.shape[0]):
        for column in range(costs.shape[1]):
            own = map_at(patches.maps, row, column)
            error = patches.error[row, column] = guide_error(comparison, row, column, own)
            native = patches.native[row, column]
            costs[row, column] = error + penalty(comparison, row, column, own, native)


@parallel_kernel
def _weigh(lane: Lane, weights: Array, flow: Array, labels: Array) -> None:
    """Fill a Comparison's `weights`, so that what passes by does not disturb a surface's paint."""
    height, width = labels.shape
    window = np.empty(SIDE, np.float32)
    for i in range(SIDE):
        window[i] = math.exp(-0.5 * ((i - SIDE // 2) * STEP / _WINDOW_SIGMA) ** 2)
    for row in in_lane(lane, weights.shape[0]):
        for column in range(weights.shape[1]):
            own_y, own_x, total = (
                min(row * PITCH, height - 1),
                min(column * PITCH, width - 1),
                f32(1e-9),
            )
            for i in range(SIDE):
                for j in range(SIDE):
                    y, x = (
                        row * PITCH + (i - SIDE // 2) * STEP,
                        column * PITCH + (j - SIDE // 2) * STEP,
                    )
                    weight = f32(0)
                    if 0 <= y < height and 0 <= x < width:
                        dx = flow[y, x, 0] - flow[own_y, own_x, 0]
                        dy = flow[y, x, 1] - flow[own_y, own_x, 1]
                        apart = (
                            dx * dx + dy * dy > f32(_APART_FROM**2)
                            or labels[y, x] != labels[own_y, own_x]
                        )
                        weight = window[i] * window[j] * (f32(_OTHER_SURFACE) if apart else f32(1))
                    weights[row, column, i * SIDE + j] = weight
                    total += weight
            for point in range(SIDE * SIDE):
                weights[row, column, point] /= total
