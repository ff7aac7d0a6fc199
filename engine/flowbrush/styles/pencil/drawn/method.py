"""The default pencil's steps: soft shading, three layers of hatching, contours, and paper."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.analysis.contours import find_contours, steady_contours
from flowbrush.marks.analysis.tone import lightness_and_pigment, shade
from flowbrush.marks.brushes.dabs import dabbed
from flowbrush.marks.brushes.stamps import stamps_of
from flowbrush.marks.fields.directions import (
    align_particles,
    tangents,
)
from flowbrush.marks.fields.sizes import size_factors, size_weight, sized_name
from flowbrush.marks.finishing.parts import Coat, Parts, coverage_of
from flowbrush.marks.guidance import Guidance, Reach
from flowbrush.marks.placement.deformation import advance_deforming, mesh_name
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.marks.textures.grain import paint_grain, track_grain
from flowbrush.marks.textures.lic import line_integral_convolution
from flowbrush.marks.textures.paper import Paper
from flowbrush.media.filters import reduced_shape, resize, rgb_of
from flowbrush.media.frame import Frame
from flowbrush.motion.warping import warp_bicubic
from flowbrush.styles.pencil.drawn.hatching import BUNDLE_MESH, Hatching, hatch
from flowbrush.styles.pencil.params import PencilParams
from flowbrush.styles.style import FOR_PAINT, Marks, Method, Neighbour

# Each layer of hatching, with its turn from the main direction in radians.
_LAYERS = {"hatch": 0.0, "cross": 1.15, "deep": -0.5}
_TOOTH = 0.8
"""The size of the paper's grain, in pixels of a 1080-high picture."""
_GRAPHITE = (0.11, 0.11, 0.12)
"""The colour of white paper that is wholly covered."""
_TURN_RATE = 0.03
"""How much of the way to a new direction, such as a keyframed angle, a bundle turns per frame."""
_FORM_REACH = 20
"""How far a form turns the strokes, in pixels of a 1080-high picture."""
_BRUSHED, _BROADSIDE = 1.7, 0.5
"""With a scanned brush: by what share of its tone a stamp darkens a bundle, and the share that is
then laid with the side of the lead, since lines alone are too thin to show the stamp."""
# Random streams: the variants of the grain that move the contours and vary their pressure.
_STRAY_X, _STRAY_Y, _PRESSURE = 1, 2, 3


@dataclass(frozen=True)
class Features:
    guidance: Guidance
    shade: Floats = field(metadata=FOR_PAINT)
    """(height, width), from 0 for bare paper to 1 for the deepest shadow."""
    pigment: Floats | None = field(metadata=FOR_PAINT)
    """(height, width, 3): each channel's share of the absorption, or None for graphite."""
    contours: Floats
    """(height, width) line strength."""
    object_id: Array | None = field(metadata=FOR_PAINT)


def analyse(frame: Frame, params: PencilParams) -> Features:
    guidance = Guidance.of(frame, paper=Paper(params.paper_color, _TOOTH))
    rgb = guidance.exposed_colours(frame, frame.shape)
    lightness, pigment = lightness_and_pigment(rgb, params.color, frame.unit)
    return Features(
        guidance=guidance.along(lightness, params.hatch_angle),
        shade=shade(lightness, frame.unit, params.highlights),
        pigment=pigment,
        contours=find_contours(frame, rgb, params.outline_width * frame.unit, params.detail),
        object_id=frame["object_id"],
    )


def track(marks: Marks, features: Features, timestep: TimeStep, params: PencilParams) -> Marks:
    guidance, directions = features.guidance, _stroke_directions(features.guidance, params)
    tracked = track_grain(marks, "grain", timestep, _grain_spacing(guidance.unit))
    tracked["contours"] = steady_contours(marks.get("contours"), features.contours, timestep)
    for factor in size_factors(guidance.size_mask):
        spacing = _hatching(params, guidance.unit * factor).bundle_spacing
        for layer, turn in _LAYERS.items():
            name = sized_name(layer, factor)
            tracked |= advance_deforming(marks, name, timestep, spacing, BUNDLE_MESH)
            align_particles(tracked[name], directions, timestep.shape, rate=_TURN_RATE, turn=turn)
    if timestep.surface:
        # Their mean over the frames on both sides has less of a render's noise, and does not lag.
        tracked |= {"shade": features.shade, "directions": directions}
    return tracked


def paint(
    marks: Marks, features: Features, params: PencilParams, ahead: Sequence[Neighbour]
) -> Parts:
    guidance, unit = features.guidance, features.guidance.unit
    tooth, paper = guidance.ground(
        marks["grain"],
        _grain_spacing(unit),
        object_id=features.object_id,
        meshes=marks[mesh_name("grain")],
    )
    features = replace(features, shade=marks.get("shade", features.shade))
    directions = (
        marks["directions"] if "directions" in marks else _stroke_directions(guidance, params)
    )
    density = features.shade * (0.8 + 0.85 * features.shade**2) * np.float32(params.darkness)
    # Soft shading keeps more of the subject's small forms than strokes do.
    hatched = guidance.care(guidance.shape, 1, 0.7) * np.float32(1 - params.blending)
    graphite = density * (1 - hatched) * _soft_shading(tooth, directions, unit)
    _add_hatching(graphite, density * hatched, marks, features, params)
    outline = _sketched_contours(marks, params, unit) * np.float32(1.6 * params.outline)
    # More graphite catches where the paper is high.
    caught = np.maximum(1 + tooth * np.float32(0.6 * params.paper_grain), 0.05)
    graphite *= caught
    outline *= caught
    return replace(_as_coats(graphite, outline, features, params), paper=paper)


def _add_hatching(
    graphite: Floats, density: Floats, marks: Marks, features: Features, params: PencilParams
) -> None:
    """Add to `graphite` the `density` that is drawn in strokes, for each size and layer."""
    guidance, shares = features.guidance, _layer_shares(features.shade, params)
    for factor in size_factors(guidance.size_mask):
        hatching = _hatching(params, guidance.unit * factor)
        hatched = size_weight(factor, guidance.size_mask)
        if guidance.materials.brush:
            hatched = hatched * _brushed(marks, sized_name("hatch", factor), hatching, features)
            graphite += density * hatched * np.float32(_BROADSIDE)
            hatched *= np.float32(1 - _BROADSIDE)
        for layer, share in zip(_LAYERS, shares, strict=True):
            name, amount = sized_name(layer, factor), density * share * hatched
            graphite += hatch(
                marks[name], marks[mesh_name(name)], amount, hatching, features.object_id
            )


def _brushed(marks: Marks, name: str, hatching: Hatching, features: Features) -> Floats:
    """A factor on the tone, with a mean of about 1: each bundle of `name` gets a stamp's shape."""
    guidance, reach = features.guidance, BUNDLE_MESH.reach * hatching.bundle_spacing
    stamps, grid = (
        stamps_of(str(guidance.materials.brush)),
        reduced_shape(guidance.shape, 2 * guidance.unit),
    )
    shapes, meshes = (guidance.shape, grid), marks[mesh_name(name)]
    paint = dabbed(stamps, marks[name], meshes, reach, shapes, features.object_id)
    return resize(np.maximum(1 + np.float32(_BRUSHED) * paint, 0.05), guidance.shape)


def _grain_spacing(unit: float) -> float:
    """The distance in pixels between the particles that carry the grain."""
    return max(22 * unit, 6)


def _hatching(params: PencilParams, unit: float) -> Hatching:
    bundle_spacing = max(0.7 * params.stroke_length * unit, 8)
    return Hatching(bundle_spacing, params.stroke_spacing * unit, params.looseness)


def _stroke_directions(guidance: Guidance, params: PencilParams) -> Floats:
    """Along the forms where the picture shows any, else at the hatch angle."""
    return guidance.directions(Reach(_FORM_REACH, params.follow_form))[0]


def _layer_shares(shade: Floats, params: PencilParams) -> tuple[Floats, Floats, Floats]:
    """Each of `_LAYERS`' share of the tone. They sum to 1, and only shadows are cross-hatched."""
    cross = ramp(shade, 0.3, 0.7) * np.float32(0.42 * params.cross_hatching)
    deep = ramp(shade, 0.62, 0.95) * np.float32(0.3 * params.cross_hatching)
    return (1 - cross) * (1 - deep), cross * (1 - deep), deep


def _soft_shading(tooth: Floats, directions: Floats, unit: float) -> Floats:
    """Shading with the side of the lead: LIC of the grain along the strokes, with mean 1."""
    along = tangents(directions, shape_of(tooth))
    streaks = line_integral_convolution(tooth, along, max(9 * unit, 4), stride=max(1.5 * unit, 1.3))
    return np.maximum(1 + streaks * np.float32(0.9), 0)


def _sketched_contours(marks: Marks, params: PencilParams, unit: float) -> Floats:
    """Go over the contours twice: with uneven pressure, and then lightly and a little off."""
    contours, shape = marks["contours"], shape_of(marks["contours"])
    grid, spacing = reduced_shape(shape, 8 * unit), _hatching(params, unit).bundle_spacing
    x, y, pressure = (
        paint_grain(marks["hatch"], spacing, shape, 18 * unit, shape=grid, variant=variant)
        for variant in (_STRAY_X, _STRAY_Y, _PRESSURE)
    )
    stray = cv2.merge([x, y]) * np.float32(3.2 * params.looseness * unit * grid[0] / shape[0])
    first = contours * resize((1 + 0.45 * params.looseness * pressure).clip(0.3, 1.6), shape)
    return np.maximum(first + warp_bicubic(contours, stray) * np.float32(0.4 * params.looseness), 0)


def _as_coats(graphite: Floats, outline: Floats, features: Features, params: PencilParams) -> Parts:
    """Two (height, width) optical densities, which cover the paper by the Beer-Lambert law."""
    if (pigment := features.pigment) is not None:
        graphite = rgb_of(graphite * np.float32(1 + 0.4 * params.color)) * pigment
        outline = rgb_of(outline) * (0.3 + 0.7 * pigment)
    lead = tuple(np.multiply(features.guidance.paper.colour, _GRAPHITE))
    return Parts(Coat(lead, coverage_of(graphite)), Coat(lead, coverage_of(outline)))


METHOD = Method(analyse, track, paint)
