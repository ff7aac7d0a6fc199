"""Plan a painting in layers, and track each layer's strokes through the shot.

Each brush is half as wide as the one before, and paints only where the broader layers miss the
picture, as in Hertzmann, "Painterly Rendering with Curved Brush Strokes of Multiple Sizes"
(SIGGRAPH 1998).
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.marks.fields.directions import (
    constant_direction,
    dominant_directions,
    with_fallback,
)
from flowbrush.marks.fields.sizes import halvings
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.marks.placement.surfaces import Surfaces, surfaces_of
from flowbrush.media.filters import blur, channel_sum, reduced_shape, resize
from flowbrush.media.frame import Frame
from flowbrush.styles.strokes.painted.carrying import carry_strokes
from flowbrush.styles.strokes.painted.shaping import Brush, fit_strokes
from flowbrush.styles.strokes.painted.steps import track_steps
from flowbrush.styles.strokes.painted.target import Target
from flowbrush.styles.strokes.painted.uncovering import offsets_from_outlines
from flowbrush.styles.strokes.params import StrokeParams
from flowbrush.styles.style import FOR_PAINT, Marks

_LAYERS = 4
_FINEST_BRUSH = 1.6
"""A radius in pixels of a 1080-high picture."""
_SMALLEST_RADIUS = 1.1
"""In the frame's own pixels."""
_BROAD_LAYERS = 2
"""How many layers follow the smoothed direction field."""
_NEEDED_EVERYWHERE = 9
"""The first layer's need: far above 1, so that every stroke is drawn."""


class Layer(NamedTuple):
    """One brush, and what it paints from. The fields are on grids of their own."""

    brush: Brush
    colours: Array
    """(rows, columns, 3) uint8, which tracking reads faster and a farm stores smaller."""
    need: Floats
    """(rows, columns): the broader layers' error, scaled so that a stroke is drawn from about 1."""


@dataclass(frozen=True)
class Plan:
    """What one frame asks of the strokes. `layers` run from broad to fine."""

    unit: float
    """The frame's pixels to one of a 1080-high picture."""
    guide: Floats = field(metadata=FOR_PAINT)
    """The picture a little blurred: a stroke stops where this is far from its colour."""
    layers: list[Layer]
    directions: dict[str, Floats]
    """A broad and a fine field, each (rows, columns, 2): the cosine and sine of twice the angle."""
    surfaces: Surfaces


def plan_layers(
    frame: Frame, rgb: Floats, params: StrokeParams, *, coverage: float, leeway: float
) -> Plan:
    """The layers that paint `rgb`, which is (height, width, 3) from 0 to 1.

    `coverage` is about how many of a layer's strokes lie on a pixel. `leeway` scales how far a
    colour may change along a stroke.
    """
    layers: list[Layer] = []
    broader = None
    faintest = 0.14 * 0.12**params.detail
    for index, brush in enumerate(_brushes(params, frame.unit, coverage, leeway)):
        grid = reduced_shape(frame.shape, brush.radius // 2.5)
        radius = brush.radius * grid[0] / frame.shape[0]
        small = resize(rgb, grid)
        # Colours are hardly blurred, or strokes beside an edge would paint a halo of the mix.
        colours, summary = blur(small, 0.12 * radius), blur(small, 0.6 * radius)
        if broader is None:
            need: Floats = np.full((1, 1), _NEEDED_EVERYWHERE, np.float32)
        else:
            missed = summary - resize(broader, grid)
            coarse = reduced_shape(grid, 2 if radius > 2 and grid == frame.shape else 1)
            error = resize(channel_sum(np.square(missed, out=missed)), coarse)
            # The eye sees a difference more readily in the dark.
            brightness = np.sqrt(resize(channel_sum(summary), coarse) / 3 + np.float32(0.1))
            need = np.sqrt(blur(error, 0.7 * radius * coarse[0] / grid[0])) / brightness
            need *= np.float32(1 / (faintest * (1 + 0.15 * index)))
            if frame["size_mask"] is not None:
                # Where the mask asks for strokes this fine, the layer covers the broader ones.
                need = np.maximum(
                    need, 2 * (halvings(resize(frame["size_mask"], coarse)) - index + 1)
                )
        layers.append(Layer(brush, cv2.convertScaleAbs(colours, alpha=255), need))
        broader = summary
    guide = blur(rgb, 0.7 * layers[-1].brush.radius)
    return Plan(frame.unit, guide, layers, _directions(frame, rgb, params), surfaces_of(frame))


def track_layers(marks: Marks, plan: Plan, timestep: TimeStep) -> Marks:
    """Carry each layer's strokes into the frame, and fit them to it."""
    tracked = {"steps": track_steps(marks.get("steps"), timestep)}
    for index, (brush, colours, need) in enumerate(plan.layers):
        field = plan.directions["broad directions" if index < _BROAD_LAYERS else "fine directions"]
        target = Target(colours, need, field, plan.surfaces, *timestep.shape)
        names = f"strokes {index}", f"traits {index}"
        before = (marks[names[0]], marks[names[1]]) if names[0] in marks else None
        particles, traits = carry_strokes(before, timestep, brush, target, f"layer {index}")
        born = particles[np.count_nonzero(particles["age"]) :]
        offsets = offsets_from_outlines(born, colours, timestep, plan.unit)
        fit_strokes(traits, particles, brush, target, offsets)
        tracked |= {names[0]: particles, names[1]: traits}
    return tracked


def _brushes(params: StrokeParams, unit: float, coverage: float, leeway: float) -> list[Brush]:
    """Up to `_LAYERS` brushes from broad to fine, without those too fine to show."""
    brushes: list[Brush] = []
    for index in range(_LAYERS):
        wanted = params.stroke_width * unit / 2 / 2**index
        if brushes and (wanted < 0.85 * _SMALLEST_RADIUS or wanted < _FINEST_BRUSH * unit):
            break
        radius = max(wanted, _SMALLEST_RADIUS)
        reach = max(params.stroke_length / params.stroke_width, 1) * radius
        # A stroke covers about 3.4 * radius * reach, and there is one to 1.5 * spacing^2.
        spacing = math.sqrt(3.4 * radius * reach / (1.5 * coverage))
        tolerance = leeway * (0.15 + 0.16 * params.looseness)
        brushes.append(Brush(radius, reach, max(spacing, 2.0), params.looseness, tolerance))
    return brushes


def _directions(frame: Frame, rgb: Floats, params: StrokeParams) -> dict[str, Floats]:
    """Along the picture's edges, else along the form that normals show, else at the set angle."""
    fine = dominant_directions(rgb, frame.unit, reach=3, faintest=0.003)
    scale = fine.shape[0] / frame.shape[0] * frame.unit
    broad = blur(fine, 0.4 * params.stroke_width * scale)
    fallback = np.broadcast_to(constant_direction(-math.radians(params.stroke_angle)), fine.shape)
    if frame["normal"] is not None:
        # With most weight on "up", strokes ring a ball like lines of latitude.
        normal = blur(frame["normal"] * np.array([0.6, 0.6, 1], np.float32), 2 * frame.unit)
        form = dominant_directions(normal, frame.unit, reach=8, faintest=0.0006)
        fallback = with_fallback(resize(form, shape_of(fine)), fallback)
    broad = with_fallback(broad, fallback)
    return {"broad directions": broad, "fine directions": with_fallback(fine, broad)}
