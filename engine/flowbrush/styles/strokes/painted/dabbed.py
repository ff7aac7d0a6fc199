"""Which strokes show under a dab. One may lie there with its far end, or be hidden by others."""

import numpy as np

from flowbrush.arrays import Array
from flowbrush.marks.placement.retouches import Keys
from flowbrush.styles.strokes.painted.layers import Plan
from flowbrush.styles.strokes.painted.rendering.medium import Medium
from flowbrush.styles.strokes.painted.rendering.stroke_records import visible_strokes
from flowbrush.styles.strokes.painted.tracking.carrying import layer_names, strokes_of
from flowbrush.styles.style import Marks

_SOLID = 0.7
"""The share of what lies under it that an opaque stroke hides, with its gaps and ragged ends."""
_HIDDEN = 0.15


def strokes_under(marks: Marks, plan: Plan, medium: Medium, dab: Array) -> Keys:
    """`dab` is (height, width) bool."""
    strokes, seen = visible_strokes(marks, plan, medium), dab.astype(np.float32)
    height, width = dab.shape
    boxes = strokes["box"].clip(0, [width, height] * 2)
    left, top, right, bottom = boxes.T
    sums = np.pad(dab.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
    is_under = sums[bottom, right] - sums[top, right] - sums[bottom, left] + sums[top, left] > 0
    for index in np.flatnonzero(is_under):
        box = slice(top[index], bottom[index]), slice(left[index], right[index])
        covered = _covered(strokes[index], box, plan)
        is_under[index] = (seen[box][covered] > _HIDDEN).any()
        seen[box][covered] *= 1 - _SOLID * medium.hiding * strokes[index]["opacity"]
    found, end = {}, len(strokes)
    for layer in range(len(plan.layers)):
        particles, shown, _ = strokes_of(marks, layer)[0]
        keys = particles["key"][shown][is_under[end - len(shown) : end]]
        found[layer_names(layer)[0]], end = np.unique(keys), end - len(shown)
    return found


def _covered(stroke: np.void, box: tuple[slice, slice], plan: Plan) -> Array:
    """The pixels of `box` that are within the stroke, on its object, and near its colour."""
    rows, columns = np.ogrid[box]
    x, y = columns - stroke["x"], rows - stroke["y"]
    u = stroke["u_per_x"] * x + stroke["u_per_y"] * y
    bend = np.where(u > 0, stroke["bend_front"], stroke["bend_back"])
    v = stroke["v_per_x"] * x + stroke["v_per_y"] * y - bend * u * u - stroke["middle"]
    covered = (
        (np.abs(v) <= stroke["half_width"] + 0.5) & (-stroke["back"] <= u) & (u <= stroke["front"])
    )
    covered &= (
        np.linalg.norm(plan.guide[box] - stroke["colour"], axis=2) * stroke["per_tolerance"] < 1.5
    )
    owners = plan.surfaces.owners
    return covered & (owners[box] == stroke["owner"]) if owners.size > 1 else covered
