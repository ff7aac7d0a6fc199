"""The default pencil's steps: soft shading, three layers of hatching, contours, and paper."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.analysis.contours import find_contours
from flowbrush.marks.analysis.tone import auto_exposure, lightness_and_pigment, shade
from flowbrush.marks.fields.directions import (
    align_particles,
    constant_direction,
    direction_votes,
    tangents,
    temporal_filter,
)
from flowbrush.marks.fields.sizes import size_factors, size_weight, sized_name
from flowbrush.marks.fields.temporal import steady_amount
from flowbrush.marks.fields.uncovered_directions import pool_votes
from flowbrush.marks.placement.deformation import advance_deforming, mesh_name
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.marks.textures.grain import FINEST, paint_grain, track_grain
from flowbrush.marks.textures.lic import line_integral_convolution
from flowbrush.media.filters import reduced_shape, resize, rgb_of
from flowbrush.media.frame import Frame
from flowbrush.motion.warping import magnitude, warp_bicubic
from flowbrush.styles.pencil.drawn.hatching import BUNDLE_MESH, Hatching, hatch
from flowbrush.styles.pencil.params import PencilParams
from flowbrush.styles.style import FOR_PAINT, Marks, Method, Neighbour

# Each layer of hatching, with its turn from the main direction in radians.
_LAYERS = {"hatch": 0.0, "cross": 1.15, "deep": -0.5}
_TOOTH = 0.8
"""The size of the paper's grain, in pixels of a 1080-high picture."""
_GRAPHITE = np.array([0.11, 0.11, 0.12], np.float32)
"""The colour of paper that is wholly covered."""
# The share of the way to a new frame's directions that the field and a bundle go in one frame.
_FIELD_RATE, _TURN_RATE = 0.15, 0.03
_FORM_REACH = 20
"""How far a form turns the strokes, in pixels of a 1080-high picture."""
_CONTOUR_RATE, _CONTOUR_LEEWAY = 0.25, 0.2
"""Of the contours' temporal filter."""
# Random streams: the variants of the grain that move the contours and vary their pressure.
_STRAY_X, _STRAY_Y, _PRESSURE = 1, 2, 3


@dataclass(frozen=True)
class Features:
    unit: float
    """The frame's pixels to one of a 1080-high picture."""
    shade: Floats = field(metadata=FOR_PAINT)
    """(height, width), from 0 for bare paper to 1 for the deepest shadow."""
    pigment: Floats | None = field(metadata=FOR_PAINT)
    """(height, width, 3): each channel's share of the absorption, or None for graphite."""
    contours: Floats
    """(height, width) line strength."""
    votes: Floats
    """The picture's `direction_votes`."""
    object_id: Array | None = field(metadata=FOR_PAINT)
    size_mask: Floats | None


def analyse(frame: Frame, params: PencilParams) -> Features:
    rgb = auto_exposure(frame)
    lightness, pigment = lightness_and_pigment(rgb, params.color, frame.unit)
    return Features(
        unit=frame.unit,
        shade=shade(lightness, frame.unit, params.highlights),
        pigment=pigment,
        contours=find_contours(frame, rgb, params.outline_width * frame.unit, params.detail),
        votes=direction_votes(lightness, frame.unit, faintest=0.002),
        object_id=frame["object_id"],
        size_mask=frame["size_mask"],
    )


def track(marks: Marks, features: Features, timestep: TimeStep, params: PencilParams) -> Marks:
    sigma = _FORM_REACH * features.unit * len(features.votes) / timestep.shape[0]
    form, uncovered = pool_votes(features.votes, sigma, marks.get("uncovered"), timestep)
    directions = temporal_filter(
        marks.get("directions"), _stroke_directions(form, params), timestep.motion, _FIELD_RATE
    )
    contours = steady_amount(
        marks.get("contours"), features.contours, timestep, _CONTOUR_RATE, _CONTOUR_LEEWAY
    )
    tracked = {
        "directions": directions,
        "uncovered": uncovered,
        "contours": contours,
        **track_grain(marks, "grain", timestep, _grain_spacing(features.unit)),
    }
    for factor in size_factors(features.size_mask):
        spacing = _hatching(params, features.unit * factor).bundle_spacing
        for layer, turn in _LAYERS.items():
            name = sized_name(layer, factor)
            tracked |= advance_deforming(marks, name, timestep, spacing, BUNDLE_MESH)
            align_particles(tracked[name], directions, timestep.shape, rate=_TURN_RATE, turn=turn)
    return tracked


def paint(
    marks: Marks, features: Features, params: PencilParams, ahead: Sequence[Neighbour]
) -> Floats:
    unit = features.unit
    tooth = _paper_tooth(marks, features)
    density = features.shade * (0.8 + 0.85 * features.shade**2) * np.float32(params.darkness)
    graphite = (
        density * np.float32(params.blending) * _soft_shading(tooth, marks["directions"], unit)
    )
    _add_hatching(graphite, density, marks, features, params)
    outline = _sketched_contours(marks, params, unit) * np.float32(1.6 * params.outline)
    return _on_paper(graphite, outline, tooth, features.pigment, params)


def _paper_tooth(marks: Marks, features: Features) -> Floats:
    """The paper's height, (height, width) with mean 0. It moves with the picture."""
    shape, unit = shape_of(features.shade), features.unit
    tooth = paint_grain(
        marks["grain"],
        _grain_spacing(unit),
        shape,
        _TOOTH * unit,
        object_id=features.object_id,
        meshes=marks[mesh_name("grain")],
    )
    # Grain that is finer than the pixels averages out.
    tooth *= np.float32(min(_TOOTH * unit / FINEST, 1) ** 0.5)
    return tooth


def _add_hatching(
    graphite: Floats, density: Floats, marks: Marks, features: Features, params: PencilParams
) -> None:
    """Add to `graphite` the part of `density` that is drawn in strokes, for each size and layer."""
    shares = _layer_shares(features.shade, params)
    for factor in size_factors(features.size_mask):
        hatching = _hatching(params, features.unit * factor)
        hatched = size_weight(factor, features.size_mask) * np.float32(1 - params.blending)
        for layer, share in zip(_LAYERS, shares, strict=True):
            name, amount = sized_name(layer, factor), density * share * hatched
            graphite += hatch(
                marks[name], marks[mesh_name(name)], amount, hatching, features.object_id
            )


def _grain_spacing(unit: float) -> float:
    """The distance in pixels between the particles that carry the grain."""
    return max(22 * unit, 6)


def _hatching(params: PencilParams, unit: float) -> Hatching:
    bundle_spacing = max(0.7 * params.stroke_length * unit, 8)
    return Hatching(bundle_spacing, params.stroke_spacing * unit, params.looseness)


def _stroke_directions(form: Floats, params: PencilParams) -> Floats:
    """Along the forms where the picture shows any, else at the hatch angle."""
    form = form * (ramp(magnitude(form), 0.15, 0.6) * np.float32(4 * params.follow_form))[..., None]
    return form + constant_direction(-math.radians(params.hatch_angle)) * np.float32(
        1.1 - params.follow_form
    )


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
    """Go over the contours twice, each time a little off and with uneven pressure."""
    contours, shape = marks["contours"], shape_of(marks["contours"])
    grid, spacing = reduced_shape(shape, 8 * unit), _hatching(params, unit).bundle_spacing
    x, y, pressure = (
        paint_grain(marks["hatch"], spacing, shape, 18 * unit, shape=grid, variant=variant)
        for variant in (_STRAY_X, _STRAY_Y, _PRESSURE)
    )
    stray = cv2.merge([x, y]) * np.float32(params.looseness * unit * grid[0] / shape[0])
    firm = resize((1 + 0.45 * params.looseness * pressure).clip(0.3, 1.6), shape)
    first = warp_bicubic(contours, stray * np.float32(0.7)) * firm
    second = warp_bicubic(contours, stray * np.float32(-3.2))
    return np.maximum(first + second * np.float32(0.4 * params.looseness), 0)


def _on_paper(
    graphite: Floats, outline: Floats, tooth: Floats, pigment: Floats | None, params: PencilParams
) -> Floats:
    """RGB from 0 to 1, by the Beer-Lambert law, from two (height, width) optical densities.

    More graphite catches where the paper's `tooth` is high.
    """
    caught = np.maximum(1 + tooth * np.float32(0.6 * params.paper_grain), 0.05)
    if pigment is None:
        transmittance = rgb_of(cv2.exp(-(graphite + outline) * caught))
    else:
        graphite, outline = (rgb_of(layer * caught) for layer in (graphite, outline))
        transmittance = cv2.exp(
            -(graphite * (1 + 0.4 * params.color) * pigment + outline * (0.3 + 0.7 * pigment))
        )
    paper = np.array(params.paper_color, np.float32)
    mixing = np.column_stack([np.diag(paper * (1 - _GRAPHITE)), paper * _GRAPHITE])
    return cv2.transform(transmittance, mixing).clip(0, 1)


METHOD = Method(analyse, track, paint)
