"""Sand on a light table: the paper's two stages, fed with furrows that move with the picture.

The iteration amplifies whatever is faintest, which in footage is noise. The carried furrows and
grain are far stronger than that, so they decide where the ridges form.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.interpolation import ramp
from flowbrush.marks.directions import (
    constant_direction,
    dominant_directions,
    tangents,
    temporal_filter,
    with_fallback,
)
from flowbrush.marks.grain import FINEST, paint_grain
from flowbrush.marks.lic import line_integral_convolution
from flowbrush.marks.particles import TimeStep, advance
from flowbrush.marks.sizes import size_factors, size_weight, sized_name
from flowbrush.marks.tone import auto_exposure, lightness_and_pigment, shade
from flowbrush.media.filters import blur, reduced_shape, resize, rgb_of
from flowbrush.media.frame import Frame
from flowbrush.styles.sand.params import SandParams
from flowbrush.styles.sand.stages import flowing, grid_of, heaped
from flowbrush.styles.style import FOR_PAINT, Marks, Method, Neighbour


@dataclass(frozen=True)
class Features:
    shape: Shape
    unit: float
    sand: Floats = field(metadata=FOR_PAINT)
    """How much is wanted, from 0 to 1, on the filters' grid."""
    pigment: Floats | None = field(metadata=FOR_PAINT)
    directions: Floats
    object_id: Array | None = field(metadata=FOR_PAINT)
    size_mask: Floats | None


def analyse(frame: Frame, params: SandParams) -> Features:
    grid = grid_of(frame.shape)
    unit = frame.unit * grid[0] / frame.shape[0]
    lightness, pigment = lightness_and_pigment(
        resize(auto_exposure(frame), grid), params.color, unit
    )
    near = dominant_directions(lightness, unit, reach=10, faintest=0.002)
    far = blur(near, 50 / 1080 * len(near)) * np.float32(2)
    directions = with_fallback(
        near, with_fallback(far, constant_direction(-math.radians(params.furrow_angle)))
    )
    sand = flowing(shade(lightness, unit, highlights=0.06), params)
    size_mask = None if frame.size_mask is None else resize(frame.size_mask, grid)
    return Features(frame.shape, frame.unit, sand, pigment, directions, frame.object_id, size_mask)


def track(marks: Marks, features: Features, timestep: TimeStep, params: SandParams) -> Marks:
    tracked = {
        "directions": temporal_filter(
            marks.get("directions"), features.directions, timestep.motion, 0.08
        ),
        "grain": advance(marks.get("grain"), timestep, _grain_spacing(features, params), "grain"),
    }
    for factor in size_factors(features.size_mask):
        name, spacing = sized_name("furrows", factor), _furrow_spacing(features, params, factor)
        tracked[name] = advance(marks.get(name), timestep, spacing, name)
    return tracked


def paint(
    marks: Marks, features: Features, params: SandParams, ahead: Sequence[Neighbour]
) -> Floats:
    sand = features.sand
    traces = np.zeros_like(sand)
    for factor in size_factors(features.size_mask):
        weight = np.sqrt(size_weight(factor, features.size_mask))
        traces += resize(_traces(marks, features, params, factor), shape_of(sand)) * weight
    # A finger clears its track and leaves the sand in a ridge on either side.
    relief = 0.55 * np.exp(-3 * np.square(traces - np.float32(0.1))) - ramp(traces, 0.2, 1.7)
    # Fine features would not survive a finger.
    plain = ramp(blur(np.abs(sand - blur(sand, len(sand) / 200)), len(sand) / 130), 0.09, 0.02)
    reach = (
        (0.1 + 0.3 * np.sqrt(sand.clip(0, 1))) * (0.3 + 0.7 * plain) * np.float32(params.furrows)
    )
    sand = heaped((0.1 + 0.8 * (sand + relief * reach)).clip(0, 1), params)
    sand = np.maximum(resize(blur(sand, 0.7), features.shape) - np.float32(0.07), 0)
    depth = sand * (1.1 + 3.6 * sand) * np.float32(params.thickness)
    return _lit_from_below(_in_grains(depth, marks, features, params), features.pigment, params)


def _grain_spacing(features: Features, params: SandParams) -> float:
    return max(12 * params.grain_size * features.unit, 10)


def _furrow_spacing(features: Features, params: SandParams, factor: float) -> float:
    return max(3 * params.furrow_width * factor * features.unit, 10)


def _traces(marks: Marks, features: Features, params: SandParams, factor: float) -> Floats:
    """Coarse grain drawn out along the directions, with a variance near 1."""
    size = max(params.furrow_width * factor * features.unit / 4, 1)
    grid = reduced_shape(features.shape, size // 1.2)
    spacing = _furrow_spacing(features, params, factor)
    particles = marks[sized_name("furrows", factor)]
    noise = paint_grain(
        particles, spacing, features.shape, size, shape=grid, object_id=features.object_id
    )
    size *= grid[0] / features.shape[0]
    along = tangents(marks["directions"], grid)
    drawn_out = line_integral_convolution(noise, along, 20 * size, stride=1.4 * size, tapered=True)
    return drawn_out * np.float32(3.4)


def _in_grains(depth: Floats, marks: Marks, features: Features, params: SandParams) -> Floats:
    """Grains fall by chance, so thin sand is single specks and thick sand is nearly even."""
    spacing, size = _grain_spacing(features, params), params.grain_size * features.unit / 2.4
    grain = paint_grain(marks["grain"], spacing, features.shape, size, object_id=features.object_id)
    spread = np.sqrt(depth + np.float32(0.03)) * np.float32(
        0.7 * params.grain * min(size / FINEST, 1) ** 0.5
    )
    # Skewed, as a count of grains is.
    return np.maximum(depth + spread * (grain + 0.25 * (grain * grain - 1)), 0)


def _lit_from_below(depth: Floats, pigment: Floats | None, params: SandParams) -> Floats:
    absorbed = -np.log(np.maximum(params.sand_color, 0.01))
    density = cv2.merge([depth * np.float32(channel) for channel in absorbed])
    if pigment is not None:
        dyed = rgb_of(depth) * (0.06 + 0.85 * resize(pigment, shape_of(depth)))
        density += (dyed - density) * np.float32(params.color)
    return cv2.transform(cv2.exp(-density), np.diag(params.light_color)).clip(0, 1)


METHOD = Method(analyse, track, paint)
