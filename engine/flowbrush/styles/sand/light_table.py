"""Sand on a light table: the paper's two stages, fed with furrows that move with the picture.

The iteration amplifies whatever is faintest, which in footage is noise. The carried furrows and
grain are far stronger than that, so they decide where the ridges form.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.analysis.tone import lightness_and_pigment, shade
from flowbrush.marks.fields.temporal import steady_amount
from flowbrush.marks.finishing.parts import Coat, Parts
from flowbrush.marks.guidance import Guidance
from flowbrush.marks.placement.deformation import mesh_name
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.marks.textures.grain import (
    MIN_SPACING,
    paint_grain,
    track_grain,
    visible_contrast,
)
from flowbrush.marks.textures.paper import Paper
from flowbrush.marks.textures.streaks import track_streaks
from flowbrush.media.filters import blur, resize, rgb_of
from flowbrush.media.frame import Frame
from flowbrush.styles.sand.params import SandParams
from flowbrush.styles.sand.two_filters import enhance_ridges, filter_grid, smooth_along_edges
from flowbrush.styles.style import FOR_PAINT, Marks, Method, Neighbour

_SAND_RATE = 0.3
"""The share of each new frame in the temporal filter."""
_SAND_LEEWAY = 0.04
"""How far the amount of sand, of 0..1, may lag behind the picture."""
_BARE_TABLE = 0.07
"""Up to this amount of sand, of 0..1, the depth is 0."""
_GRAIN_SKEW = 0.25
"""The weight of the squared noise, which skews it as a count of grains is skewed."""


@dataclass(frozen=True)
class Features:
    guidance: Guidance
    sand: Floats
    """How much is wanted, from 0 to 1, on the filter grid."""
    pigment: Floats | None = field(metadata=FOR_PAINT)
    """Each channel's relative absorption, on the filter grid. None for plain sand."""
    object_id: Array | None = field(metadata=FOR_PAINT)


def analyse(frame: Frame, params: SandParams) -> Features:
    """Find how much sand each place wants, its colour, and the direction of the furrows."""
    guidance = Guidance.of(frame, paper=Paper(params.light_color))
    rgb = guidance.exposed_colours(frame, filter_grid(frame.shape))
    unit = guidance.unit_on(rgb)
    lightness, pigment = lightness_and_pigment(rgb, params.color, unit)
    sand = smooth_along_edges(shade(lightness, unit, highlights=0.06), params)
    return Features(
        guidance.along(lightness, params.furrow_angle), sand, pigment, frame["object_id"]
    )


def track(marks: Marks, features: Features, timestep: TimeStep, params: SandParams) -> Marks:
    """Advect the sand, the direction field and the grain, and draw the furrows on."""
    guidance, grid = features.guidance, shape_of(features.sand)
    return {
        "sand": steady_amount(marks.get("sand"), features.sand, timestep, _SAND_RATE, _SAND_LEEWAY),
        **track_streaks(marks, guidance, grid, params.furrow_width, timestep),
        **track_grain(marks, "grain", timestep, _grain_spacing(features, params)),
    }


def paint(
    marks: Marks, features: Features, params: SandParams, ahead: Sequence[Neighbour]
) -> Parts:
    """Draw furrows in the sand, heap it into ridges, and lay it on the table as a glaze."""
    sand = _with_furrows(marks["sand"], marks["traces"], features.guidance, params)
    # The ridges keep their set reach: twice that would blur the subject, at four times the cost.
    width = params.furrow_width / features.guidance.enlargement
    sand = enhance_ridges(sand, params.changed(furrow_width=width))
    depth = _optical_depth(sand, features.guidance.shape, params)
    depth = _with_grain(depth, marks, features, params)
    glaze = Coat(_transmittance(depth, features.pigment, params), multiplies=True)
    return Parts(glaze, paper=features.guidance.paper.colour)


def _grain_spacing(features: Features, params: SandParams) -> float:
    """Between the particles that carry the grain, in pixels."""
    return max(12 * params.grain_size * features.guidance.unit, MIN_SPACING)


def _with_furrows(sand: Floats, traces: Floats, guidance: Guidance, params: SandParams) -> Floats:
    """The amount of sand, in 0..1, cleared along the traces and raised to either side of them."""
    ridge, groove = 0.55 * np.exp(-3 * np.square(traces - np.float32(0.1))), ramp(traces, 0.2, 1.7)
    # Furrows are shallower where they would wipe out fine detail.
    detail = blur(np.abs(sand - blur(sand, len(sand) / 200)), len(sand) / 130)
    amplitude = (0.3 + 0.7 * ramp(detail, 0.09, 0.02)) * np.float32(0.28 * params.furrows)
    amplitude *= guidance.care(shape_of(sand), 0.45, 0.7)
    # A margin at both ends leaves the enhancement room before it clamps.
    return (0.1 + 0.8 * (sand + (ridge - groove) * amplitude)).clip(0, 1)


def _optical_depth(sand: Floats, shape: Shape, params: SandParams) -> Floats:
    """The sand's depth at the frame's `shape`, in layers that each let `sand_color` through."""
    sand = np.maximum(resize(blur(sand, 0.7), shape) - np.float32(_BARE_TABLE), 0)
    return sand * (1.1 + 3.6 * sand) * np.float32(params.thickness)


def _with_grain(depth: Floats, marks: Marks, features: Features, params: SandParams) -> Floats:
    """`depth` with noise that grows as its root, like a Poisson count: thin sand is in specks."""
    spacing, size = (
        _grain_spacing(features, params),
        params.grain_size * features.guidance.unit / 2.4,
    )
    grain = paint_grain(
        marks["grain"],
        spacing,
        features.guidance.shape,
        size,
        object_id=features.object_id,
        meshes=marks[mesh_name("grain")],
    )
    strength = 0.7 * params.grain * visible_contrast(size)
    deviation = np.sqrt(depth + np.float32(0.03)) * np.float32(strength)
    return np.maximum(depth + deviation * (grain + _GRAIN_SKEW * (grain * grain - 1)), 0)


def _transmittance(depth: Floats, pigment: Floats | None, params: SandParams) -> Floats:
    """(height, width, 3): the share of light that `depth` layers let through (Beer-Lambert)."""
    absorbance = -np.log(np.maximum(params.sand_color, 0.01))
    density = cv2.merge([depth * np.float32(channel) for channel in absorbance])
    if pigment is not None:
        dyed = rgb_of(depth) * (0.06 + 0.85 * resize(pigment, shape_of(depth)))
        density += (dyed - density) * np.float32(params.color)
    return cv2.exp(-density)


METHOD = Method(analyse, track, paint)
