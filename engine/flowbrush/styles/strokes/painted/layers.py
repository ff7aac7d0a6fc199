"""Plan a painting in layers of strokes.

Each brush is half as wide as the one before, and paints only where the broader layers miss the
picture, as in Hertzmann, "Painterly Rendering with Curved Brush Strokes of Multiple Sizes"
(SIGGRAPH 1998).
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.kernels import Lane, in_lane, parallel_kernel
from flowbrush.kernels.vector_interpolation import (
    load_colours,
)
from flowbrush.kernels.vectors import (
    WIDTH,
    store,
)
from flowbrush.marks.brushes.stamps import stamps_of
from flowbrush.marks.fields.sizes import halvings
from flowbrush.marks.guidance import Guidance, Reach
from flowbrush.marks.placement.deformation import MeshShape
from flowbrush.marks.placement.surfaces import Surfaces, surfaces_of
from flowbrush.media.filters import blur, reduced_shape, resize
from flowbrush.media.frame import Frame
from flowbrush.styles.strokes.params import StrokeParams
from flowbrush.styles.style import FOR_PAINT

_LAYERS = 4
_FINEST_BRUSH = 1.6
"""A radius in pixels of a 1080-high picture."""
_SMALLEST_RADIUS = 1.1
"""In the frame's own pixels."""
_BROAD_LAYERS = 2
"""How many layers count as broad. They follow the smoothed direction field."""
_BROAD_MESH, _FINE_MESH = MeshShape(reach=1.4, nodes=5), MeshShape(reach=1.0, nodes=3)
"""Fine strokes are many, so their meshes are kept small."""
MOST_NODES = _BROAD_MESH.nodes
_COARSER, _FINER = 0.35, 1.4
"""Factors on the need for a finer brush, far out of focus and on the subject."""
_SCANNED, _SPARING = 1.25, 0.75
"""Fine strokes are too small to show a scanned brush's mark. So its strokes are this much larger,
and each layer is needed this much less than the one before."""
_NEEDED_EVERYWHERE = 9
"""The first layer's need: far above 1, so that every stroke is drawn."""


class Brush(NamedTuple):
    """The strokes of one layer. Lengths are in the frame's pixels."""

    radius: float
    """Half a stroke's width."""
    reach: float
    """Half a stroke's length."""
    spacing: float
    """The distance between particles."""
    looseness: float
    """From 0 to 1: how far strokes vary in direction and size."""
    tolerance: float
    """The distance in RGB, with channels from 0 to 1, beyond which a stroke does not paint."""
    mesh: MeshShape


class Layer(NamedTuple):
    """One brush, and what it paints from. The fields are on grids of their own."""

    brush: Brush
    colours: Array
    """(rows, columns, 3) uint8, which tracking reads faster and a farm stores smaller."""
    need: Floats
    """(rows, columns): the broader layers' error, scaled so that a stroke is drawn from about 1."""
    directions: Floats
    """(rows, columns, 2): the cosine and sine of twice the strokes' angle."""


@dataclass(frozen=True)
class Plan:
    """What one frame asks of the strokes. `layers` run from broad to fine."""

    guidance: Guidance
    guide: Floats = field(metadata=FOR_PAINT)
    """The picture a little blurred: a stroke stops where this is far from its colour."""
    layers: list[Layer]
    surfaces: Surfaces


def plan_layers(
    frame: Frame,
    guidance: Guidance,
    rgb: Floats,
    params: StrokeParams,
    *,
    coverage: float,
    leeway: float,
) -> Plan:
    """The layers that paint `rgb`, which is (height, width, 3) from 0 to 1.

    `coverage` is about how many of a layer's strokes lie on a pixel. `leeway` scales how far a
    colour may change along a stroke.
    """
    edges = guidance.along(rgb, params.stroke_angle, faintest=0.003, normal=frame["normal"])
    fine, broad = edges.directions(Reach(3), Reach(0.4 * params.stroke_width))
    layers: list[Layer] = []
    broader = None
    least_error = 0.17 * 0.12**params.detail
    for index, brush in enumerate(_brushes(params, guidance, coverage, leeway)):
        grid = reduced_shape(frame.shape, brush.radius // 2.5)
        radius = brush.radius * grid[0] / frame.shape[0]
        # Colours are not blurred, or strokes beside an edge would paint a halo of the mix.
        colours = resize(rgb, grid)
        blurred = blur(colours, 0.6 * radius)
        if broader is None:
            need: Floats = np.full((1, 1), _NEEDED_EVERYWHERE, np.float32)
        else:
            coarse = reduced_shape(grid, 2 if radius > 2 and grid == frame.shape else 1)
            need = _visible_error(blurred, broader, coarse, radius) * np.float32(1 / least_error)
            need *= guidance.care(coarse, _COARSER, _FINER)
            if guidance.materials.brush:
                need *= np.float32(_SPARING**index)
            if (sizes := guidance.size_on(coarse)) is not None:
                # Where the mask asks for strokes this fine, the layer covers the broader ones.
                need = np.maximum(need, 2 * (halvings(sizes) - index + 1))
        directions = broad if index < _BROAD_LAYERS else fine
        layers.append(Layer(brush, cv2.convertScaleAbs(colours, alpha=255), need, directions))
        broader = blurred
    guide = blur(rgb, 0.7 * layers[-1].brush.radius)
    return Plan(guidance, guide, layers, surfaces_of(frame))


def _visible_error(wanted: Floats, broader: Floats, grid: Shape, radius: float) -> Floats:
    """On `grid`: the root mean square of what the `broader` picture lacks of `wanted`, in RGB.

    `radius` is the brush's, in pixels of `wanted`.
    """
    squared, light = np.empty((2, *shape_of(wanted)), np.float32)
    _compare(squared, light, wanted, resize(broader, shape_of(wanted)))
    squared = resize(squared, grid)
    # The eye sees a difference more readily in the dark.
    brightness = np.sqrt(resize(light, grid) / 3 + np.float32(0.1))
    return np.sqrt(blur(squared, 0.7 * radius * grid[0] / len(wanted))) / brightness


@parallel_kernel
def _compare(lane: Lane, squared: Array, light: Array, wanted: Array, found: Array) -> None:
    """Fill in two pictures' `squared` distance in RGB, and the sum of the channels of `wanted`."""
    for row in in_lane(lane, len(light)):
        end = (row + 1) * light.shape[1]
        for at in range(row * light.shape[1], end, WIDTH):
            own, other = load_colours(wanted, at, end), load_colours(found, at, end)
            red, green, blue = own[0] - other[0], own[1] - other[1], own[2] - other[2]
            store(squared, at, end, red * red + green * green + blue * blue)
            store(light, at, end, own[0] + own[1] + own[2])


def _brushes(
    params: StrokeParams, guidance: Guidance, coverage: float, leeway: float
) -> list[Brush]:
    """Up to `_LAYERS` brushes from broad to fine, without those too fine to show."""
    brushes: list[Brush] = []
    # With a focus, the first brush is twice as wide as the one that is set.
    unit, count = guidance.unit, _LAYERS + (guidance.emphasis is not None)
    length, width = params.stroke_length, params.stroke_width
    if guidance.materials.brush:
        stretch = stamps_of(guidance.materials.brush).stretch
        length, width = length * _SCANNED * stretch, width * _SCANNED / stretch
    for index in range(count):
        wanted = width * unit / 2 / 2**index
        if brushes and (wanted < 0.85 * _SMALLEST_RADIUS or wanted < _FINEST_BRUSH * unit):
            break
        radius = max(wanted, _SMALLEST_RADIUS)
        reach = max(length / width, 1) * radius
        # A stroke covers about 3.4 * radius * reach, and there is one to 1.5 * spacing^2.
        spacing = math.sqrt(3.4 * radius * reach / (1.5 * coverage))
        tolerance = leeway * (0.15 + 0.16 * params.looseness)
        mesh = _BROAD_MESH if index < _BROAD_LAYERS else _FINE_MESH
        brushes.append(Brush(radius, reach, max(spacing, 2.0), params.looseness, tolerance, mesh))
    return brushes
