"""Colour sketch: pale washes that stop short of a loose ink line."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.analysis.accents import accents_to_ink
from flowbrush.marks.analysis.contours import find_contours, steady_contours
from flowbrush.marks.analysis.masses import without_texture
from flowbrush.marks.analysis.tone import readable
from flowbrush.marks.displacing import displaced
from flowbrush.marks.fields.directions import structure_tensor
from flowbrush.marks.fields.temporal import steady_amount
from flowbrush.marks.finishing.painted_edges import Redraw, overshooting
from flowbrush.marks.finishing.parts import BLACK, Coat, Colour, Parts
from flowbrush.marks.guidance import Guidance
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.marks.textures.paper import Paper
from flowbrush.media.filters import blur, grey, reduced_shape, resize
from flowbrush.media.frame import Frame
from flowbrush.media.mattes import on_white
from flowbrush.styles.cells.finishes.materials.colouring import Dye, dye
from flowbrush.styles.cells.finishes.materials.washes import grain, paper_under, washes_of
from flowbrush.styles.cells.params import SketchParams
from flowbrush.styles.cells.partitions.geometry.voronoi import weighted_voronoi
from flowbrush.styles.cells.partitions.patches import growth, patches_by_size
from flowbrush.styles.cells.partitions.regions.region_tracking import (
    RegionFeatures,
    analyse_regions,
    track_regions,
)
from flowbrush.styles.style import Marks, Method, Neighbour

WIDEST_MARGIN = 22
"""In pixels of a 1080-high picture."""
_BRUSH, _SHADOW_REACH = 3, 20
"""In such pixels: the sigmas of what a brush leaves out, and of what a shadow is compared with."""
_SHADOW_FILTER = 0.15, 0.012
"""The rate and the leeway of the shadows' temporal filter."""
_GLAZES = 6
"""So many lie on each other in the darkest wash."""
_LIFT = 0.45
"""The share of `auto_exposure` that a dark scene gets."""

# The size in such pixels and the variant of each noise: for the margins' width, the pen's pressure
# and the pigment's clouds.
WANDER, PRESSURE, CLOUDS = (24, 0), (13, 1), (26, 2)


@dataclass(frozen=True)
class Features:
    regions: RegionFeatures
    contours: Floats
    """Lines for what is too small to be a region, such as an eye."""
    shadows: Floats | None = None
    """On the regions' grid, 0 and above: how much darker a place is than its surroundings."""


class Margins(NamedTuple):
    """Where the washes end. Each is (height, width)."""

    inside: Floats
    """The distance in the frame's pixels from a wash's edge, which is negative in the margin."""
    contrast: Floats
    """From 0 to 1: how strong the nearest border is."""
    bare: Floats
    """From 0 to 1: how free of pigment the margin is."""


def guidance_of(frame: Frame, params: SketchParams) -> Guidance:
    paper = Paper(params.paper_color, tooth=1.3)
    return Guidance.of(frame, saturation=params.saturation, paper=paper)


def analyse(frame: Frame, params: SketchParams) -> Features:
    # A sketcher draws a dim room as firmly as a bright one.
    guidance = guidance_of(frame, params)
    plain = without_texture(readable(frame, _LIFT), frame.unit, guidance.emphasis)
    lit = dataclasses.replace(frame, rgb=guidance.faded(plain))
    regions = analyse_regions(lit, guidance)
    contours = find_contours(
        frame, on_white(lit), params.outline_width * frame.unit, 0.3 + 0.5 * params.detail
    )
    grid = shape_of(regions.colours)
    accents = accents_to_ink(grey(regions.rgb), frame.unit, grid) * np.float32(0.75)
    # A line that is sharper than its pixels would twinkle as it moves.
    lines = blur(np.maximum(ramp(contours, 0.1, 0.75), accents), 0.5)
    light, pixel = grey(regions.colours), frame.unit * grid[0] / frame.shape[0]
    darker = blur(light, _SHADOW_REACH * pixel) - blur(light, _BRUSH * pixel)
    return Features(regions, lines, np.maximum(darker, 0))


def track(marks: Marks, features: Features, timestep: TimeStep, params: SketchParams) -> Marks:
    assert features.shadows is not None
    return track_regions(marks, features.regions, timestep, params) | {
        "contours": steady_contours(marks.get("contours"), features.contours, timestep),
        "shadows": steady_amount(marks.get("shadows"), features.shadows, timestep, *_SHADOW_FILTER),
    }


def paint(
    marks: Marks, features: Features, params: SketchParams, ahead: Sequence[Neighbour]
) -> Parts:
    regions, unit = features.regions, features.regions.unit
    widest = params.margin * WIDEST_MARGIN * unit
    washes = washes_of(marks, regions, params, border_reach(widest, params, unit))
    clouds, (tooth, paper) = grain(marks, regions, *CLOUDS), paper_under(marks, regions)

    # A hand leaves a wide gap here and runs up to the line there.
    margin = ramp(grain(marks, regions, *WANDER), -1.2, 2.4) * ramp(washes.extent, 0, 0.45)
    margin *= np.float32(widest)
    contrast, bare = _contrast(regions)
    margins = Margins(washes.distance - margin, contrast, bare)
    # Away from the subject, washes are flat and end sharply. Soft ones would look out of focus.
    softness = regions.guidance.care(shape_of(clouds), 0)
    dabs = _dabs(marks, regions, params) * softness
    pigment = pigment_density(margins, dabs, clouds * softness, tooth, params, unit)

    # In place from here, and what is no longer needed is freed: at 4K each plane is 33 MB.
    picture, distance = washes.colours, washes.distance
    del washes, tooth, margin, margins, bare, dabs
    pigment *= _second_wash(marks["shadows"], clouds, softness, params)
    pigment *= _in_glazes(picture, clouds, softness)
    thin_washes(picture, pigment)
    pressure = grain(marks, regions, *PRESSURE)
    ink = ink_line(distance, pressure, clouds, params, unit) * contrast
    ink *= regions.guidance.care(shape_of(ink), 0.15)
    lines = marks["contours"] * (1 + np.float32(0.7 * params.looseness) * pressure)
    return inked(picture, np.maximum(ink, lines.clip(0, 1)), paper, params)


def border_reach(widest: float, params: SketchParams, unit: float) -> float:
    """How far from a border the widest margin and the line can show, in the frame's pixels."""
    return max(widest + 6 * unit, params.outline_width * unit) + 1.5


def pigment_density(
    margins: Margins, dabs: Floats, clouds: Floats, tooth: Floats, params: SketchParams, unit: float
) -> Floats:
    """(height, width): 1 for a region's own colour and 0 for bare paper. Edges dry darker.

    `dabs`, `clouds` and `tooth` are variations about 0, of the same shape.
    """
    wet_edge = (0.3 + 0.7 * margins.contrast) * ramp(margins.inside, 4 * unit + 1, 0)
    loose = np.float32(params.looseness)
    pigment = 1 + dabs + loose * (0.7 * wet_edge + 0.26 * clouds + 0.125 * tooth)
    pastel = np.float32(1 - 0.8 * params.pastel)
    pigment *= (1 - margins.bare * ramp(margins.inside, 1.2, -0.6)) * pastel
    return pigment


def _second_wash(
    shadows: Floats, clouds: Floats, softness: Floats | np.float32, params: SketchParams
) -> Floats:
    """(height, width): a factor on the pigment, which is above 1 in folds and small shadows.

    It has an edge, as a brush leaves it. A share of the picture itself would look photographed.
    """
    darker = resize(shadows, shape_of(clouds)) + np.float32(0.008) * clouds
    return 1 + np.float32(1.1 * params.inner_detail) * _step(
        darker - np.float32(0.024), 0.012, softness
    )


def _in_glazes(washes: Floats, clouds: Floats, softness: Floats | np.float32) -> Floats:
    """(height, width): a factor on the pigment, which turns a smooth gradation into flat glazes."""
    glazes = (1 - grey(washes)) * np.float32(_GLAZES) + np.float32(0.5)
    uneven = glazes + np.float32(0.04) * clouds
    whole = np.floor(uneven)
    return (whole + _step(uneven - whole - np.float32(0.5), 0.05, softness) + 0.5) / (
        glazes + np.float32(0.5)
    )


def _step(values: Floats, width: float, softness: Floats | np.float32) -> Floats:
    """From 0 to 1 as `values` pass 0, within `width` on each side, and less as `softness` falls."""
    return ramp(values / (0.1 + 0.9 * softness * softness), -width, width)


def thin_washes(picture: Floats, pigment: Floats) -> None:
    """Raise the (height, width, 3) colours to the power of `pigment` (Beer's law), in place."""
    dye(picture, picture, np.ascontiguousarray(pigment, np.float32), Dye(0.07, 1.0, 0.0))


def ink_line(
    distance: Floats, pressure: Floats, clouds: Floats, params: SketchParams, unit: float
) -> Floats:
    """(height, width), from 0 to 1: a line where `distance` is 0, which the two noises loosen."""
    loose = np.float32(params.looseness)
    stray = cv2.merge([pressure, clouds]) * np.float32(1.8 * unit * loose)
    half_width = (1 + 0.8 * loose * pressure).clip(0, 2)
    half_width *= np.float32(params.outline_width * unit / 2)
    ink = ramp(displaced(distance, stray) - np.maximum(half_width, 0.6), 0.9, -0.9)
    return ink * (half_width / 0.6).clip(0, 1)


def inked(washes: Floats, ink: Floats, paper: Floats | Colour, params: SketchParams) -> Parts:
    """The (height, width, 3) washes as a glaze on the paper, under the (height, width) ink."""
    lines = Coat(BLACK, ink * np.float32(0.95 * params.outline))
    return Parts(Coat(washes, multiplies=True), lines, paper=paper)


def _contrast(regions: RegionFeatures) -> tuple[Floats, Floats]:
    """The `contrast` and `bare` of `Margins`, which only a step in colour has.

    A step is far steeper when it is seen sharply than when it is blurred. A shaded cheek is not,
    however steep it is, so the borders of its bands get no ink.
    """
    grid, shape = shape_of(regions.colours), shape_of(regions.rgb)
    pixel = regions.unit * grid[0] / shape[0]
    small = resize(regions.rgb, grid)
    small = cv2.pow(small * np.float32(0.55 / max(float(small[::4, ::4].mean()), 0.2)) + 0.01, 0.75)
    sharp, soft, flat = (
        np.sqrt(structure_tensor(blur(picture, sigma * pixel), grid)[..., 2]) * np.float32(pixel)
        for picture, sigma in ((small, 2.5), (small, 9), (regions.colours, 3))
    )
    # Texture is steep too, but is smoothed out of the regions' colours.
    step = np.minimum(cv2.dilate(sharp - 1.45 * soft, np.ones((3, 3), np.uint8)), 0.5 * flat)
    step = blur(step, 4 * pixel)
    contrast = resize(ramp(step, 0.0045, 0.01), shape)
    side = 2 * round(6 * pixel) + 1
    bare = resize(ramp(cv2.dilate(step, np.ones((side, side), np.uint8)), 0.009, 0.018), shape)
    if regions.silhouettes is not None:
        contrast = np.maximum(
            contrast, ramp(regions.silhouettes, 8 * regions.unit + 1, 4 * regions.unit)
        )
    return contrast, bare


def _dabs(marks: Marks, regions: RegionFeatures, params: SketchParams) -> Floats:
    """More or less pigment in each patch of a wash, and more where two have dried together."""
    patches = np.concatenate(list(patches_by_size(marks, regions.guidance).values()))
    weights = (1 + 0.45 * (patches["key"] % 256) / 256) * growth(patches)
    # Their edges are soft, so a grid of half a 1080-high picture's pixels does.
    shape = shape_of(regions.rgb)
    grid = reduced_shape(shape, int(2 * regions.unit))
    x, y = (
        (patches[name] + 0.5) * (grid[axis] / shape[axis]) - 0.5
        for name, axis in (("x", 1), ("y", 0))
    )
    rim = (3 * regions.unit + 1) * grid[0] / shape[0]
    diagram = weighted_voronoi(x, y, weights, grid, rim + 1)
    tones = ((patches["key"] >> 8) % 256 / 128 - 1).astype(np.float32)
    tones *= np.float32(0.3 * params.color_variation)
    own, other = tones.take(diagram.label), tones.take(diagram.neighbour)
    own += (other - own) * (0.5 - 0.35 * diagram.distance).clip(0, 1)
    own += np.float32(0.3 * params.looseness) * ramp(diagram.distance, rim, 0)
    return resize(own, shape)


def edge(marks: Marks, features: Features, params: SketchParams, picture: Floats) -> Redraw:
    """A wash runs over the line here, and ends on it there."""
    wander = grain(marks, features.regions, *PRESSURE)
    tooth = paper_under(marks, features.regions).tooth
    over = ramp(wander, -1, 2) * np.float32(3 + 12 * params.looseness)
    return overshooting(over + 0.5 * tooth + params.outline_width / 2, features.regions.unit)


METHOD = Method(analyse, track, paint, edge=edge)
