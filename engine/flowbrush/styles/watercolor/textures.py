"""The noises that stand for water, hand and paper. All move with the picture."""

from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.marks.brushes.dabs import dabbed
from flowbrush.marks.brushes.stamps import stamps_of
from flowbrush.marks.fields.directions import align_particles
from flowbrush.marks.fields.sizes import size_factors, size_weight, sized_name
from flowbrush.marks.finishing.parts import Colour
from flowbrush.marks.guidance import Guidance
from flowbrush.marks.placement.deformation import MeshShape, advance_deforming, mesh_name
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.marks.textures.grain import MIN_SPACING, paint_grain, track_grain
from flowbrush.marks.textures.streaks import STREAK_REACHES, track_streaks
from flowbrush.media.filters import reduced_shape, resize
from flowbrush.styles.style import Marks
from flowbrush.styles.watercolor.abstraction import Features
from flowbrush.styles.watercolor.params import WatercolorParams

_FEATHER = 3.2
"""A size of grain, in pixels of a 1080-high picture."""
_BROAD, _BLOT = 0.9, 0.25
"""Sizes of grain, in brush sizes."""
_DAB_MESH, _TURN_RATE = MeshShape(reach=1.5, nodes=7), 0.03
_DAB_GAIN = 2.5
"""Gives the stamps' pattern a variance near 1."""


class Textures(NamedTuple):
    """Each noise has mean 0 and a variance near 1, and all but `tooth` are on the tone's grid."""

    broad: tuple[Floats, ...]
    """Three, each larger than the brush: how wet the paper is, and how the pigment drifts."""
    blots: tuple[Floats, ...]
    """Two, each smaller than the brush: how an outline wobbles."""
    strokes: Floats
    """The brush's marks, along the forms."""
    feather: Floats
    """The fibres along which water creeps."""
    tooth: Floats
    """The paper's height at the frame's size. It is fainter where pixels are too coarse for it."""
    paper: Floats | Colour
    """Its colour, as in `Ground`."""


def track_textures(
    marks: Marks, features: Features, timestep: TimeStep, params: WatercolorParams
) -> Marks:
    guidance, grid = features.guidance, shape_of(features.tone)
    track_strokes = _track_dabs if guidance.materials.brush else track_streaks
    tracked = track_strokes(marks, guidance, grid, params.brush_size, timestep)
    tracked |= track_grain(marks, "paper", timestep, _paper_spacing(features))
    for factor in size_factors(guidance.size_mask):
        spacing = _water_spacing(params.brush_size * factor * guidance.unit)
        tracked |= track_grain(marks, sized_name("water", factor), timestep, spacing)
    return tracked


def paint_textures(marks: Marks, features: Features, params: WatercolorParams) -> Textures:
    guidance, spacing = features.guidance, _paper_spacing(features)
    tooth, paper = guidance.ground(
        marks["paper"], spacing, object_id=features.object_id, meshes=marks[mesh_name("paper")]
    )
    grid, unit = shape_of(features.tone), guidance.unit
    return Textures(
        broad=tuple(_water(marks, features, params, _BROAD, variant) for variant in (0, 1, 2)),
        blots=tuple(_water(marks, features, params, _BLOT, variant) for variant in (3, 4)),
        strokes=_dabs(marks, features, params) if guidance.materials.brush else marks["traces"],
        feather=_noise(marks, "paper", spacing, features, _FEATHER * unit, grid, variant=1),
        tooth=tooth,
        paper=paper,
    )


def _track_dabs(
    marks: Marks, guidance: Guidance, grid: Shape, width: float, timestep: TimeStep
) -> Marks:
    """The particles that carry a scanned brush's stamps, in place of `track_streaks`."""
    tracked: Marks = {}
    directions, _ = guidance.directions(*STREAK_REACHES)
    for factor in size_factors(guidance.size_mask):
        name, spacing = sized_name("dabs", factor), _dab_spacing(width * factor * guidance.unit)
        tracked |= advance_deforming(marks, name, timestep, spacing, _DAB_MESH)
        align_particles(tracked[name], directions, timestep.shape, rate=_TURN_RATE)
    return tracked


def _dabs(marks: Marks, features: Features, params: WatercolorParams) -> Floats:
    guidance, paint = features.guidance, np.zeros_like(features.tone)
    stamps, shapes = stamps_of(str(guidance.materials.brush)), (guidance.shape, shape_of(paint))
    size_mask = guidance.size_on(shape_of(paint))
    for factor in size_factors(size_mask):
        name = sized_name("dabs", factor)
        reach = _DAB_MESH.reach * _dab_spacing(params.brush_size * factor * guidance.unit)
        one = dabbed(stamps, marks[name], marks[mesh_name(name)], reach, shapes, features.object_id)
        paint += one * size_weight(factor, size_mask)
    return paint * np.float32(_DAB_GAIN)


def _dab_spacing(brush: float) -> float:
    return max(1.6 * brush, MIN_SPACING)


def _water(
    marks: Marks, features: Features, params: WatercolorParams, size: float, variant: int
) -> Floats:
    """Noise of `size` brushes on the tone's grid, finer where the size mask is dark."""
    noise: Array = np.zeros_like(features.tone)
    guidance, size_mask = features.guidance, features.guidance.size_on(shape_of(noise))
    for factor in size_factors(size_mask):
        brush, name = params.brush_size * factor * guidance.unit, sized_name("water", factor)
        grid = reduced_shape(guidance.shape, size * brush // 3)
        one = _noise(marks, name, _water_spacing(brush), features, size * brush, grid, variant)
        noise += resize(one, shape_of(noise)) * np.sqrt(size_weight(factor, size_mask))
    return noise


def _noise(
    marks: Marks,
    name: str,
    spacing: float,
    features: Features,
    size: float,
    grid: Shape,
    variant: int,
) -> Floats:
    return paint_grain(
        marks[name],
        spacing,
        features.guidance.shape,
        size,
        shape=grid,
        variant=variant,
        object_id=features.object_id,
        meshes=marks[mesh_name(name)],
    )


def _paper_spacing(features: Features) -> float:
    return max(26 * features.guidance.unit, MIN_SPACING)


def _water_spacing(brush: float) -> float:
    """Between particles, for a brush of this width. Both are in the frame's pixels."""
    return max(2.2 * brush, MIN_SPACING)
