"""How badly a map suits a patch. Costs are in the units of a difference of luma, 0..1.

A cost is the difference of the guides, plus penalties for what they do not show: stretched paint,
paint that is left behind by an edge, and a guess that repeats or clashes with other paint.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.interpolation import bilinear_colour, nearest_index, smoothstep
from flowbrush.kernels.vector_interpolation import (
    bilinear_colours,
    for_vectors,
    nearest_indices,
    sum_of,
)
from flowbrush.kernels.vectors import (
    WIDTH,
    floats,
    gather,
    gather_two,
    load,
)
from flowbrush.styles.paint_over.guide_channels import PITCH, Guides, at_patches
from flowbrush.styles.paint_over.key.object_labels import UNKNOWN, label_at
from flowbrush.styles.paint_over.key.painted_key import Key
from flowbrush.styles.paint_over.patch_maps import (
    Map,
    Patches,
    map_at,
    scale_and_shear,
    shifted,
    shifted_points,
    uses_of,
)
from flowbrush.styles.paint_over.sweep.expected_paint import expected_paint
from flowbrush.styles.paint_over.sweep.patch_windows import SIDE, STEP, window_weights

FORBIDDEN = 1.0
"""The cost of another object's paint, or of a place outside the key."""

_DOWN, _ACROSS = ((np.indices((SIDE, SIDE)) - SIDE // 2) * STEP).astype(np.float32)
"""From a patch to the points at which it is compared."""

_USUAL_CONTRAST, _PATTERN_WEIGHTS = 0.04, (0.85, 2.5)
"""An error in pattern is weighted by this contrast over the patch's own, within these limits. So a
faint line on plain ground counts, and ruffled fur does not."""
_TRUE_MATCH, _FLAT = 0.4, 0.003
"""A match is true if its error is under `_TRUE_MATCH * (contrast - _FLAT)`."""

_STRETCH_COST, _FREE_STRETCH = 0.05, 1 / 0.7
"""The cost of paint that is twice as stretched as it may be for free."""
_MISSING_EDGE_COSTS, _EDGE_SLACK = (1.2, 0.4), 1.3
"""For a guess and for native paint: times `key's edges - _EDGE_SLACK * frame's`, if above 0."""
_MISSING_DETAIL_COST, _DETAIL_RATIOS = 0.07, (1.4, 2.3)
"""The cost rises from 0 to this between these ratios of the key's detail to the frame's."""
_PLAIN_DETAIL, _DETAIL_NOISE = (0.005, 0.0025), 0.0004
"""That cost applies in full where the frame's detail is under the second of `_PLAIN_DETAIL`."""
_STRAY_OUTLINE_COST = 0.5
"""Times the contrast of the edge that an outline was drawn on, if the frame lacks that edge."""
_RINGS = np.outer([6, 11], np.exp(2j * np.pi * np.arange(12) / 12)).astype(np.complex64).ravel()
"""Offsets x + iy in the guides' pixels, at which that edge is sought."""

_GUESS_COST, _CRAMPED_COST, _RETOUCH_COST = 0.003, 0.012, 0.05
"""For any guess, and beyond that for one from where the key's `cramped` or `retouch` is 1."""
_REPEAT_COST, _FREE_USES, _MOST_REPEATS = 0.006, 2.0, 5.0
"""For a guess: the cost of each use of the same paint beyond the free ones, up to a limit."""
_CLASH_COST = 0.15
"""For a guess: times the distance in RGB of its paint from the `expected_paint`."""


class Comparison(NamedTuple):
    """What the kernels read of a frame and a key. See `Guides` and `Key` for their fields."""

    colours: Floats
    edges: Floats
    detail: Floats
    key_colours: Floats
    key_edges: Floats
    key_detail: Floats
    key_labels: Array
    key_outline: Floats
    soft_paint: Floats
    guess_costs: Floats
    """(rows, columns) over the key: the cost of taking a guess from there."""
    labels: Array
    """(rows, columns) over the frame, like those below."""
    flow: Floats
    weights: Floats
    expected_paint: Floats
    brightness: Floats
    """The factor by which the frame is brighter than the key."""
    pattern_weight: Floats
    """The weight of a squared difference in pattern, where one in mean colour has 1."""
    true_below: Floats
    """The error under which a match shows the very same surface. It is below 0 on a flat place."""
    gain: float
    usual_scale: float


def compare(
    guides: Guides, key: Key, labels: Array, flow: Floats, patches: Patches, usual_scale: float
) -> Comparison:
    """`labels` and the backward `flow` are on the guides' grid."""
    contrast = _contrast(guides.colours) * np.float32(key.gain)
    weight = (_USUAL_CONTRAST / (contrast + np.float32(0.01))).clip(*_PATTERN_WEIGHTS)
    return Comparison(
        for_vectors(guides.colours),
        guides.edges,
        guides.detail,
        for_vectors(key.guides.colours),
        key.guides.edges,
        key.guides.detail,
        key.labels,
        key.outline,
        key.soft_paint,
        _guess_costs(patches, key, usual_scale),
        at_patches(labels),
        at_patches(flow),
        window_weights(flow, labels),
        expected_paint(patches, key, guides),
        brightness=np.exp(patches.light),
        pattern_weight=np.square(weight),
        true_below=np.float32(_TRUE_MATCH) * (contrast - np.float32(_FLAT)) * weight,
        gain=f32(key.gain),
        usual_scale=f32(usual_scale),
    )


def costs_of(patches: Patches, comparison: Comparison) -> Floats:
    """(rows, columns): each patch's cost. Its `error` is updated in place."""
    costs = np.empty(shape_of(patches.maps), np.float32)
    renew_costs(costs, patches, comparison, np.ones(costs.shape, bool))
    return costs


@lean_kernel
def cost_of(comparison: Comparison, row: int, column: int, value: Map, native: float) -> float:
    """What a patch would cost with the map `value`: its `guide_error` and its penalties."""
    extra = _penalty(comparison, row, column, value, native)
    return extra if extra >= FORBIDDEN else extra + guide_error(comparison, row, column, value)


@lean_kernel
def guide_error(comparison: Comparison, row: int, column: int, value: Map) -> float:
    """The root mean square difference of a patch's colours from those of the key under `value`."""
    colours, brightness = comparison.colours, comparison.brightness[row, column]
    height, width = colours.shape[:2]
    square = lumas = reds = blues = floats(0)
    start = (row * comparison.weights.shape[1] + column) * SIDE**2
    for first in range(0, SIDE**2, WIDTH):
        across, down = load(_ACROSS, first, SIDE**2), load(_DOWN, first, SIDE**2)
        x, y = shifted_points(value, across, down)
        luma, red, blue = bilinear_colours(comparison.key_colours, x, y)
        at = 3 * nearest_indices(height, width, across + column * PITCH, down + row * PITCH)
        (own_luma, own_red), own_blue = gather_two(colours, at), gather(colours, at + 2)
        luma, red = luma * brightness - own_luma, red * brightness - own_red
        blue, weight = (
            blue * brightness - own_blue,
            load(comparison.weights, start + first, start + SIDE**2),
        )
        square += weight * (luma * luma + red * red + blue * blue)
        lumas, reds, blues = lumas + weight * luma, reds + weight * red, blues + weight * blue
    tone = sum_of(lumas) ** 2 + sum_of(reds) ** 2 + sum_of(blues) ** 2
    pattern = max(sum_of(square) - tone, f32(0))
    return comparison.gain * math.sqrt(tone + comparison.pattern_weight[row, column] * pattern)


@lean_kernel
def faults(comparison: Comparison, row: int, column: int, value: Map) -> int:
    """1 for a map that leaves the key, plus 1 for one that reads another object's paint."""
    x, y, label = value[0], value[1], comparison.labels[row, column]
    height, width = comparison.key_labels.shape
    # The last patches lie up to a pitch beyond the frame.
    right, bottom = max(width - 1, column * PITCH) + 1, max(height - 1, row * PITCH) + 1
    outside = not (-1 <= x <= right and -1 <= y <= bottom)
    foreign = label != UNKNOWN and label_at(comparison.key_labels, x, y) != label
    return int(outside) + int(foreign)


def _guess_costs(patches: Patches, key: Key, usual_scale: float) -> Floats:
    uses = uses_of(patches.maps, shape_of(key.retouch)) * usual_scale**2
    repeats = (uses - _FREE_USES).clip(0, _MOST_REPEATS)
    unsuited = _CRAMPED_COST * key.cramped + _RETOUCH_COST * key.retouch
    return _GUESS_COST + _REPEAT_COST * repeats + unsuited


def _contrast(colours: Floats) -> Floats:
    """(rows, columns): the standard deviation of luma around each patch."""
    luma, window = cv2.extractChannel(colours, 0), (SIDE * STEP + 1,) * 2
    mean, square = (at_patches(cv2.blur(each, window)) for each in (luma, luma * luma))
    return np.sqrt(np.maximum(square - mean * mean, np.float32(1e-8)))


@lean_kernel
def _penalty(comparison: Comparison, row: int, column: int, value: Map, native: float) -> float:
    """The sum of all that is added to a patch's `guide_error`."""
    x, y = value[0], value[1]
    cost = f32(FORBIDDEN * faults(comparison, row, column, value))

    scale, shear = scale_and_shear(value)
    stretch = f32(1) / max((scale - shear) / comparison.usual_scale, f32(0.05))
    cost += f32(_STRETCH_COST) * max(stretch / f32(_FREE_STRETCH) - f32(1), f32(0))

    rows, columns = comparison.guess_costs.shape
    i, j = nearest_index(rows, y / f32(PITCH)), nearest_index(columns, x / f32(PITCH))
    gain, brightness = comparison.gain, comparison.brightness[row, column]
    # Painters go over the line, so paint from beside an edge is only right beside one.
    edges, key_edges = comparison.edges[row, column], comparison.key_edges[i, j] * brightness
    for_guess, for_native = _MISSING_EDGE_COSTS
    weight = f32(for_guess) + f32(for_native - for_guess) * native
    cost += weight * gain * max(key_edges - f32(_EDGE_SLACK) * edges, f32(0))
    # A whisker is too faint for the guide error, but its paint must not stay on plain ground.
    detail = comparison.detail[row, column] * gain
    ratio = comparison.key_detail[i, j] * brightness * gain / (detail + f32(_DETAIL_NOISE))
    missing = smoothstep(ratio, *_DETAIL_RATIOS) * smoothstep(detail, *_PLAIN_DETAIL)
    cost += f32(_MISSING_DETAIL_COST) * missing
    if comparison.key_outline[i, j] > 0:
        lost = _lost_edge(comparison, row, column, value)
        cost += f32(_STRAY_OUTLINE_COST) * comparison.key_outline[i, j] * lost

    paint, expected = bilinear_colour(comparison.soft_paint, x, y), comparison.expected_paint
    clash = f32(0)
    for channel in range(3):
        clash += (paint[channel] - expected[row, column, channel]) ** 2
    clash = f32(_CLASH_COST) * expected[row, column, 3] * math.sqrt(clash)
    return cost + (comparison.guess_costs[i, j] + clash) * (f32(1) - native)


@lean_kernel
def _lost_edge(comparison: Comparison, row: int, column: int, value: Map) -> float:
    """The contrast of the strongest edge around a place in the key that the frame lacks."""
    middle = bilinear_colour(comparison.key_colours, value[0], value[1])
    brightness, strongest = comparison.brightness[row, column], f32(0)
    for point in range(len(_RINGS)):
        across, down = _RINGS[point].real, _RINGS[point].imag
        place = shifted(value, across, down)
        was = bilinear_colour(comparison.key_colours, place[0], place[1])
        now = bilinear_colour(comparison.colours, column * PITCH + across, row * PITCH + down)
        edge = changed = f32(0)
        for channel in range(3):
            edge += (was[channel] - middle[channel]) ** 2
            changed += (was[channel] * brightness - now[channel]) ** 2
        strongest = max(strongest, min(edge, changed))
    return comparison.gain * math.sqrt(strongest)


@parallel_kernel
def renew_costs(
    lane: Lane, costs: Array, patches: Patches, comparison: Comparison, where: Array
) -> None:
    """Fill the (rows, columns) `costs`, and the patches' `error`, `where` that is True."""
    for row in in_lane(lane, costs.shape[0]):
        for column in range(costs.shape[1]):
            if not where[row, column]:
                continue
            own = map_at(patches.maps, row, column)
            error = patches.error[row, column] = guide_error(comparison, row, column, own)
            native = patches.native[row, column]
            costs[row, column] = error + _penalty(comparison, row, column, own, native)
