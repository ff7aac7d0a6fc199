"""Colour sketch: pale washes that stop short of a loose ink line."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import cv2
import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.interpolation import ramp
from flowbrush.marks.contours import find_contours
from flowbrush.marks.directions import structure_tensor
from flowbrush.marks.particles import TimeStep
from flowbrush.media.filters import blur, reduced_shape, resize, resize_nearest, rgb_of
from flowbrush.media.frame import Frame
from flowbrush.motion.warping import warp
from flowbrush.styles.cells.finishes.materials import with_fine_lines
from flowbrush.styles.cells.finishes.washes import Washes, grain, patches_by_size, washes_of
from flowbrush.styles.cells.params import SketchParams
from flowbrush.styles.cells.partitions.apollonius import apollonius
from flowbrush.styles.cells.partitions.cells import grown
from flowbrush.styles.cells.partitions.regions import Survey, survey, track_regions
from flowbrush.styles.cells.partitions.tidying import components
from flowbrush.styles.style import FOR_PAINT, Marks, Method, Neighbour

_WIDEST_MARGIN = 22
_PAPER_PIXEL = 1080 / 450


@dataclass(frozen=True)
class Features:
    found: Survey
    contours: Floats = field(metadata=FOR_PAINT)
    """Lines for what is too small to be a region, such as an eye."""


def analyse(frame: Frame, params: SketchParams) -> Features:
    found = survey(frame, params)
    if params.published:
        return Features(found, np.zeros((1, 1), np.float32))
    contours = find_contours(
        frame, frame.over(1.0), params.outline_width * frame.unit, 0.5 * params.detail
    )
    return Features(found, ramp(contours, 0.15, 0.9))


def track(marks: Marks, features: Features, timestep: TimeStep, params: SketchParams) -> Marks:
    return track_regions(marks, features.found, timestep, params)


def paint(
    marks: Marks, features: Features, params: SketchParams, ahead: Sequence[Neighbour]
) -> Floats:
    found = features.found
    unit, loose = found.unit, np.float32(params.looseness)
    widest = (3 if params.published else params.margin) * _WIDEST_MARGIN * unit
    washes = washes_of(
        marks, found, params, max(widest + 6 * unit, params.outline_width * unit) + 1.5
    )
    wander, pressure, clouds = (grain(marks, found, size, i) for i, size in enumerate((24, 13, 26)))
    tooth = grain(marks, found, 1.3, variant=3)

    if params.published:
        margin = np.minimum(_margin_by_area(washes, params, unit), np.float32(widest))
        contrast = gap = np.ones_like(margin)
        dabs = np.zeros_like(margin)
    else:
        (contrast, gap), dabs = _contrast(found), _dabs(marks, found, params)
        # A hand leaves a wide gap here and runs up to the line there.
        margin = ramp(wander, -1.2, 2.4) * ramp(washes.extent, 0, 0.45) * np.float32(widest)
        margin += 0.5 * unit * loose * tooth
    inside = washes.distance - margin
    wet_edge = (0.3 + 0.7 * contrast) * ramp(inside, 4 * unit + 1, 0)
    pigment = 1 + dabs + loose * (0.7 * wet_edge + 0.26 * clouds + 0.125 * tooth)
    pigment *= (1 - gap * ramp(inside, 1.2, -0.6)) * np.float32(1 - 0.8 * params.pastel)
    # In place from here, and with what is done with let go: at 4K each plane is 33 MB.
    picture, distance = washes.colours, washes.distance
    del washes, wander, tooth, margin, inside, wet_edge, dabs, gap
    if inner := params.inner_detail:
        cv2.addWeighted(with_fine_lines(found.rgb, unit), inner, picture, 1 - inner, 0, picture)
    picture.clip(0, 1, out=picture)
    picture *= np.float32(0.93)
    picture += np.float32(0.07)
    cv2.log(picture, picture)
    picture *= rgb_of(np.maximum(pigment, 0))
    cv2.exp(picture, picture)

    stray = cv2.merge([pressure, clouds]) * np.float32(1.8 * unit * loose)
    half_width = (1 + 0.8 * loose * pressure).clip(0, 2) * np.float32(
        params.outline_width * unit / 2
    )
    ink = ramp(warp(distance, stray) - np.maximum(half_width, 0.6), 0.9, -0.9)
    ink = np.maximum(ink * (half_width / 0.6).clip(0, 1) * contrast, 0.8 * features.contours)
    ink *= np.float32(0.95 * params.outline)
    picture *= rgb_of(1 - ink)
    return cv2.transform(picture, np.diag(params.paper_color)).clip(0, 1, out=picture)


def _contrast(found: Survey) -> tuple[Floats, Floats]:
    """Whether a border is worth ink, which one across a smooth gradient is not, and bare paper."""
    energy = structure_tensor(blur(found.colours, 1.2), shape_of(found.colours))[..., 2]
    slope, shape = np.sqrt(blur(energy, 1.5)), shape_of(found.rgb)
    return resize(ramp(slope, 0.012, 0.03), shape), resize(ramp(slope, 0.025, 0.05), shape)


def _dabs(marks: Marks, found: Survey, params: SketchParams) -> Floats:
    """More or less pigment in each patch of a wash, and more where two have dried together."""
    patches = np.concatenate(list(patches_by_size(marks, found).values()))
    weights = (1 + 0.45 * (patches["key"] % 256) / 256) * grown(patches)
    # Their edges are soft, so a grid of half a 1080-high picture's pixels does.
    shape = shape_of(found.rgb)
    grid = reduced_shape(shape, int(2 * found.unit))
    x, y = (
        (patches[name] + 0.5) * (grid[axis] / shape[axis]) - 0.5
        for name, axis in (("x", 1), ("y", 0))
    )
    rim = (3 * found.unit + 1) * grid[0] / shape[0]
    diagram = apollonius(x, y, weights, grid, rim + 1)
    tones = ((patches["key"] >> 8) % 256 / 128 - 1).astype(np.float32)
    tones *= np.float32(0.3 * params.color_variation)
    own, other = tones.take(diagram.label), tones.take(diagram.neighbour)
    own += (other - own) * (0.5 - 0.35 * diagram.distance).clip(0, 1)
    own += np.float32(0.21 * params.looseness) * ramp(diagram.distance, rim, 0)
    return resize(own, shape)


def _margin_by_area(washes: Washes, params: SketchParams, unit: float) -> Floats:
    """The paper's r x f, where f is the region's share of the picture."""
    region, _ = components(washes.label)
    share = (np.bincount(region.ravel()) / region.size).astype(np.float32).take(region)
    return resize_nearest(share, shape_of(washes.distance)) * np.float32(
        100 * params.margin * _PAPER_PIXEL * unit
    )


METHOD = Method(analyse, track, paint)
