"""How badly a map suits a patch. Costs are in the units of a difference of luma, 0..1."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.interpolation import bilinear_colour, nearest_index, smoothstep
from flowbrush.media.filters import blur, push_pull_fill
from flowbrush.styles.paint_over.guides import PITCH, Features, at_patches
from flowbrush.styles.paint_over.keys import UNKNOWN, Key
from flowbrush.styles.paint_over.levelling import expected_paint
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
_GUESS_COST, _CRAMPED_COST, _GEOMETRY_COST, _RETOUCH_COST = 0.003, 0.012, 0.04, 0.05
_DESERTED_COST, _BUSY_SLACK = (1.2, 0.4), 1.3
"""For a guess and for native paint, of how much busier than so many times the frame the key is."""
_GONE_COST, _GONE, _PLAIN, _FAINTEST = 0.07, (1.4, 2.3), (0.005, 0.0025), 0.0004
"""For paint of fine detail, such as a whisker, that has left plain ground: the cost, how many times
stronger the detail was, the detail of plain ground, and the least that counts."""
_LOST_EDGE_COST = 0.5
"""For an outline whose edge has gone."""
_AROUND = (
    np.outer([6, 11], np.exp(2j * np.pi * np.arange(12) / 12))
    .astype(np.complex64)
    .view(np.float32)
    .reshape(-1, 2)
)
"""The x and y of two rings of points, at which that edge is sought."""
_TRUE_MATCH, _FLAT = 0.4, 0.003
"""The error below which a match is taken for the very same surface, for each contrast above that of
a flat place, which matches any other."""
_FEWEST_JUDGED = 200
_REPEAT_COST, _FREE_USES, _MOST_REPEATS = 0.006, 2.0, 5.0
_CLASH_COST = 0.15
"""For each unit by which a guess's colour differs from the paint around it."""
_ACUITY, _ACUITY_RANGE = (0.04, 0.01), (0.85, 2.5)
"""A pattern's error is scaled by the first over the second plus the contrast, within a range.
So a whisker that has left plain ground counts, and fur that has been ruffled does not."""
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
    outline: Floats
    reluctance: Floats
    """(rows, columns) over the key: the cost of taking a guess from there."""
    busyness: Floats
    key_busyness: Floats
    flow: Floats
    """(rows, columns, 2)"""
    soft_paint: Floats
    expected: Floats
    """As `expected_paint` gives it."""
    acuity: Floats
    """(rows, columns): the weight of a difference in pattern, beside one in mean colour."""
    true_below: Floats
    """(rows, columns): the error of a match that can hardly be chance. It can be below 0."""
    gain: float
    usual_scale: float


def compare(
    features: Features, key: Key, labels: Array, flow: Floats, patches: Patches, usual_scale: float
) -> Comparison:
    """`labels` and the backward `flow` are on the guides' grid."""
    weights = np.empty((*patches.light.shape, SIDE * SIDE), np.float32)
    _weigh(weights, flow, labels)
    contrast = _contrast(features, key)
    sharpness = (_ACUITY[0] / (contrast + np.float32(_ACUITY[1]))).clip(*_ACUITY_RANGE)
    geometry = features.geometry, key.guides.geometry
    if geometry[0] is None or geometry[1] is None:
        geometry = (np.zeros((0, 0, 4), np.float32),) * 2
    return Comparison(
        features.colours,
        key.guides.colours,
        weights,
        np.exp(patches.light),
        at_patches(labels),
        key.labels,
        *geometry,  # type: ignore[arg-type]
        key.outline,
        _reluctance(patches, key, usual_scale),
        features.busyness,
        _key_busyness(patches, features, key),
        at_patches(flow),
        key.soft_paint,
        expected_paint(patches, key, features),
        np.square(sharpness),
        np.float32(_TRUE_MATCH) * (contrast - np.float32(_FLAT)) * sharpness,
        f32(key.gain),
        f32(usual_scale),
    )


def _key_busyness(patches: Patches, features: Features, key: Key) -> Floats:
    """The key's, less the fine detail that a zoom, a blur or a codec has taken everywhere."""
    fine, key_fine = features.busyness[..., 1], key.guides.busyness[..., 1].copy()
    places = patches.maps[..., :2] / np.float32(PITCH)
    was = cv2.remap(key_fine, places, None, cv2.INTER_NEAREST, None, cv2.BORDER_REPLICATE)
    judged = (fine * key.gain < _PLAIN[0]) & (patches.native > 0.5)
    ratios = (was * np.exp(patches.light) / (fine + np.float32(_FAINTEST / key.gain)))[judged]
    usual = max(float(np.quantile(ratios, 0.75)), 1) if len(ratios) > _FEWEST_JUDGED else 1
    return key.guides.busyness * np.array([1, 1 / usual], np.float32)


def _reluctance(patches: Patches, key: Key, usual_scale: float) -> Floats:
    """A guess avoids retouches, and what would show as a repeat.

    That is paint in much use, and a cramped place, whose strip a wake gets again and again.
    """
    rows, columns = key.retouch.shape
    x, y = (patches.maps[..., axis] / PITCH + 0.5 for axis in range(2))
    cells = y.clip(0, rows - 1).astype(np.intp) * columns + x.clip(0, columns - 1).astype(np.intp)
    uses = np.bincount(cells.ravel(), minlength=rows * columns).reshape(rows, columns)
    repeats = (blur(uses.astype(np.float32), 1.0) * usual_scale**2 - _FREE_USES).clip(
        0, _MOST_REPEATS
    )
    return (
        _GUESS_COST
        + _REPEAT_COST * repeats
        + _CRAMPED_COST * key.cramped
        + _RETOUCH_COST * key.retouch
    )


def _contrast(features: Features, key: Key) -> Floats:
    """(rows, columns): the standard deviation of luma around each patch, times the key's gain."""
    luma, window = cv2.extractChannel(features.colours, 0), (SIDE * STEP + 1,) * 2
    mean, square = (at_patches(cv2.blur(each, window)) for each in (luma, luma * luma))
    return np.sqrt(np.maximum(square - mean * mean, np.float32(1e-8))) * np.float32(key.gain)


def measure_light(patches: Patches, features: Features, key: Key, confidence: Floats) -> None:
    """Update the patches' `light` from those that are native and have `confidence`, in place.

    A change of the whole picture is followed at once. A local one is followed slowly and smoothly,
    since it may be a mismatch that is about to be mended.
    """
    here, there = (cv2.blur(each.colours[..., 0], (5, 5)) for each in (features, key.guides))
    there = cv2.remap(
        there, patches.maps[..., :2].copy(), None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE
    )
    ratio = np.log((at_patches(here) + np.float32(_BLACK)) / (there + np.float32(_BLACK)))
    weight = confidence * patches.native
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
    brightness = comparison.brightness[row, column]
    total = mean_luma = mean_red = mean_blue = f32(0)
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
            weight = weights[row, column, i * SIDE + j]
            total += weight * (luma * luma + red * red + blue * blue)
            mean_luma, mean_red = mean_luma + weight * luma, mean_red + weight * red
            mean_blue += weight * blue
    tone = mean_luma * mean_luma + mean_red * mean_red + mean_blue * mean_blue
    pattern = max(total - tone, f32(0))
    return comparison.gain * math.sqrt(tone + comparison.acuity[row, column] * pattern)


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

    rows, columns = comparison.reluctance.shape
    i, j = nearest_index(rows, y / f32(PITCH)), nearest_index(columns, x / f32(PITCH))
    # Painters go over the line, so paint from beside an edge is only right beside one.
    busy = comparison.key_busyness[i, j, 0] * comparison.brightness[row, column]
    deserted = comparison.gain * max(
        busy - f32(_BUSY_SLACK) * comparison.busyness[row, column, 0], f32(0)
    )
    if comparison.outline[i, j] > 0:
        cost += (
            f32(_LOST_EDGE_COST)
            * comparison.outline[i, j]
            * _lost_edge(comparison, row, column, value)
        )
    cost += deserted * (
        f32(_DESERTED_COST[0]) + f32(_DESERTED_COST[1] - _DESERTED_COST[0]) * native
    )
    fine = comparison.busyness[row, column, 1] * comparison.gain
    was = comparison.key_busyness[i, j, 1] * comparison.brightness[row, column] * comparison.gain
    gone = smoothstep(was / (fine + f32(_FAINTEST)), _GONE[0], _GONE[1])
    cost += f32(_GONE_COST) * gone * smoothstep(fine, _PLAIN[0], _PLAIN[1])
    guess = comparison.reluctance[i, j]
    clash, paint = f32(0), bilinear_colour(comparison.soft_paint, x, y)
    for channel in range(3):
        clash += (paint[channel] - comparison.expected[row, column, channel]) ** 2
    guess += f32(_CLASH_COST) * comparison.expected[row, column, 3] * math.sqrt(clash)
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
    """What a patch would cost with the map `value`: its `penalty` and its `guide_error`."""
    extra = penalty(comparison, row, column, value, native)
    return extra if extra >= FORBIDDEN else extra + guide_error(comparison, row, column, value)


@lean_kernel
def move_together(comparison: Comparison, row: int, column: int, i: int, j: int) -> bool:
    """Whether two neighbouring patches seem to be on one surface."""
    flow, labels = comparison.flow, comparison.labels
    dx, dy = flow[i, j, 0] - flow[row, column, 0], flow[i, j, 1] - flow[row, column, 1]
    return dx * dx + dy * dy <= f32(_APART_FROM**2) and labels[i, j] == labels[row, column]


@lean_kernel
def _lost_edge(comparison: Comparison, row: int, column: int, value: Map) -> float:
    """The strength of the clearest edge around a place in the key that the frame lacks."""
    middle = bilinear_colour(comparison.key_colours, value[0], value[1])
    brightness, strongest = comparison.brightness[row, column], f32(0)
    for point in range(len(_AROUND)):
        across, down = _AROUND[point, 0], _AROUND[point, 1]
        place = shifted(value, across, down)
        was = bilinear_colour(comparison.key_colours, place[0], place[1])
        now = bilinear_colour(comparison.colours, column * PITCH + across, row * PITCH + down)
        edge = changed = f32(0)
        for channel in range(3):
            edge += (was[channel] - middle[channel]) ** 2
            changed += (was[channel] * brightness - now[channel]) ** 2
        strongest = max(strongest, min(edge, changed))
    return comparison.gain * math.sqrt(strongest)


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
    """Fill the (rows, columns) `costs`, and the patches' `error`, for their present maps."""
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
