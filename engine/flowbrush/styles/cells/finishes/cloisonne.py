"""Cloisonne: polished enamel, poured between raised metal wires."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.interpolation import ramp
from flowbrush.marks.painted_edges import Redraw, overshooting
from flowbrush.marks.relief import shade_relief
from flowbrush.media.filters import blur, channel_sum, reduced_shape, resize, rgb_of
from flowbrush.styles.cells.finishes.materials import (
    bar_height,
    beer_lambert,
    border_cover,
    mixed,
    tinted,
    with_fine_lines,
)
from flowbrush.styles.cells.finishes.scrolls import scroll_distance
from flowbrush.styles.cells.finishes.washes import Washes, grain, washes_of
from flowbrush.styles.cells.params import CloisonneParams
from flowbrush.styles.cells.partitions.regions import RegionFeatures, analyse_regions, track_regions
from flowbrush.styles.style import Marks, Method, Neighbour

_SCROLL_WIDTH = 0.5
_ANTIALIASING = 0.5
"""Without it, wire that is a pixel or two wide twinkles as it moves."""
_USUAL_SPREAD = 0.75
_HUE_BEFORE_SHADE = np.array([[0.5, 0.8, 0.2], [2.2, -2.2, 0], [0.8, 0.8, -1.6]], np.float32)


class Design(NamedTuple):
    """Arrays of the frame's size. Distances are in its pixels."""

    enamel: Floats
    distance: Floats
    """To the nearest wire between two regions."""
    weight: Floats
    """Of that wire: 1 for the heaviest and 0 for none."""
    scrolls: Floats
    """The distance to the nearest scroll."""


def paint(
    marks: Marks, features: RegionFeatures, params: CloisonneParams, ahead: Sequence[Neighbour]
) -> Floats:
    return paint_design(marks, features, params, _design, antialiasing=_ANTIALIASING)


def paint_design(
    marks: Marks,
    features: RegionFeatures,
    params: CloisonneParams,
    design: Callable[[Marks, RegionFeatures, CloisonneParams, float], Design],
    antialiasing: float = 0.0,
) -> Floats:
    """Raise the wires and pour the enamel of a design, which is told how far distances matter.

    `antialiasing` is the sigma, in pixels, by which the wire's edges are softened.
    """
    unit, half_width = features.unit, params.border_width * features.unit / 2
    meniscus, thin = half_width + 9 * unit + 1, _SCROLL_WIDTH * half_width
    enamel, distance, weight, scrolls = design(marks, features, params, meniscus)
    clouds, frit = grain(marks, features, 18, variant=0), grain(marks, features, 1.1, variant=1)

    distance += (1 - weight) * np.float32(half_width + 1.2)
    wire = np.maximum(border_cover(distance, half_width), border_cover(scrolls, thin))
    wire = blur(wire, antialiasing) if antialiasing else wire
    height = np.maximum(bar_height(distance, half_width), bar_height(scrolls, thin))
    # Enamel lies deeper, and so is darker and richer, where it climbs the wire.
    climb = np.maximum(ramp(distance, meniscus, 0) * weight, 0.7 * ramp(scrolls, 0.6 * meniscus, 0))
    depth = 0.9 + 1.3 * climb * climb + np.float32(0.15 * params.color_variation) * clouds
    depth += np.float32(0.1 * params.texture) * frit
    # The ground glass also scatters light, which shows even in white and black.
    enamel = beer_lambert(enamel, depth)
    enamel -= rgb_of(np.float32(0.025 * params.texture) * frit)
    beside = np.minimum(distance - np.float32(half_width), scrolls - np.float32(thin - 0.6 * unit))
    enamel *= rgb_of(1 - 0.6 * weight * ramp(beside, 2.2 * unit + 1, 0))
    picture = mixed(enamel, tinted(1 + 0.08 * clouds, params.border_color), wire)
    height -= climb * np.float32(1.2 * unit)
    # A highlight narrower than a pixel would twinkle as it moves.
    height = blur(height, 0.7) * np.float32(2 * params.relief)
    return shade_relief(
        picture, height, params.light_angle, (1.1 + 0.5 * wire) * np.float32(params.gloss)
    )


def _design(
    marks: Marks, features: RegionFeatures, params: CloisonneParams, reach: float
) -> Design:
    """Distances are known up to `reach`."""
    washes, unit = washes_of(marks, features, params, reach), features.unit
    distance, picture = washes.distance, with_fine_lines(features.rgb, unit)
    scrolls = np.full_like(distance, reach)
    weight = _wire_weight(washes, features, reach)
    # Where no wire parts them, two enamels run together.
    parted = ramp(blur(weight, 7 * unit), 0, 0.2)
    enamel = mixed(blur(washes.colours, 6 * unit), washes.colours, parted)
    details = _details(picture, enamel, unit)
    painted = ramp(details, -0.05, 1) * np.float32(params.inner_detail**0.3)
    enamel = mixed(enamel, picture, np.maximum(painted, np.float32(params.inner_detail**2)))
    if params.scrolls:
        taken = np.maximum(details, ramp(distance, reach, 0) * ramp(weight, 0.1, 0.5))
        free = _plain_ground(washes, taken, unit, params)
        scrolls = scroll_distance(marks, features, params, free, reach)
    return Design(enamel, distance, weight, scrolls)


def _wire_weight(washes: Washes, features: RegionFeatures, reach: float) -> Floats:
    """Heavy wire (1) parts unlike colours, finer wire the like, and none the shades of one."""
    colours = np.sqrt(np.abs(resize(washes.colours, shape_of(washes.label))))
    colours = cv2.transform(colours, _HUE_BEFORE_SHADE)
    step = channel_sum(cv2.morphologyEx(colours, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)))
    step = blur(cv2.dilate(step, np.ones((3, 3), np.uint8)), 1.5)
    # A picture that is all of one hue still needs its wire.
    spread = float(cv2.meanStdDev(colours)[1].sum())
    step *= np.float32(min(max(_USUAL_SPREAD / max(spread, 1e-3), 1), 2.5))
    weight = resize(
        0.6 * ramp(step, 0.19, 0.33) + 0.4 * ramp(step, 0.35, 0.7), shape_of(features.rgb)
    )
    if features.silhouettes is not None:
        weight = np.maximum(weight, ramp(features.silhouettes, 1.5 * reach, 0.5 * reach))
    return weight


def _details(picture: Floats, enamel: Floats, unit: float) -> Floats:
    """1 on what stands out from its region, as an eye does and a blade of grass does not."""
    apart = channel_sum(cv2.absdiff(picture, enamel))
    return ramp(apart - 0.9 * blur(apart, 22 * unit), 0.03, 0.4)


def _plain_ground(washes: Washes, taken: Floats, unit: float, params: CloisonneParams) -> Floats:
    """1 in large regions where little is `taken` by heavy wire or details."""
    grid = reduced_shape(shape_of(taken), 8 * unit)
    pixel = unit * grid[0] / len(taken)
    taken, extent = resize(taken, grid), resize(washes.extent, grid)
    near, far = (blur(taken, share * params.cell_size * pixel) for share in (0.08, 0.7))
    allowed = 0.1 + 0.4 * params.scrolls
    return (
        ramp(near, 1.3 * allowed, 0.4 * allowed)
        * ramp(far, 1.1 * allowed, 0.75 * allowed)
        * ramp(extent, 0.15, 0.3)
    )


def edge(
    marks: Marks, features: RegionFeatures, params: CloisonneParams, picture: Floats
) -> Redraw:
    """Out to the far side of the wire that runs along the border."""
    return overshooting(
        np.full(shape_of(picture), params.border_width / 2, np.float32), features.unit
    )


METHOD = Method(analyse_regions, track_regions, paint, edge=edge)
