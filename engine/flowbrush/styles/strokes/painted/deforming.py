"""Turn, stretch and shear a stroke with the surface under it.

Its own coordinates reach the screen by an affine map: u and v are stretched, v is sheared along u,
and the whole is turned by the stroke's heading. The flow's gradient updates the map in each frame.
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import f32, lean_kernel
from flowbrush.kernels.interpolation import bilinear, bilinear_pair, smoothstep
from flowbrush.marks.placement.random_hash import hash_signed
from flowbrush.styles.strokes.painted import random_streams as streams
from flowbrush.styles.strokes.painted.shaping import Brush, heading
from flowbrush.styles.strokes.painted.steps import SETTLING_FRAMES
from flowbrush.styles.strokes.painted.traits import REACH, SHEAR, SLIP, STRETCH_U, STRETCH_V

_END_PROBE = 0.7
"""Where the flow is read towards each end, as a share of the stroke's reach."""
_SHORTEST_ARM = 2.0
"""In pixels of the motion grid. Over less, the flow's gradient is mostly noise."""
_SMOOTH_BELOW, _TORN_ABOVE = 0.15, 0.3
"""Gradients of the flow: a surface deforms by less in a frame, and more is the edge of a thing."""
_MOST_ZOOM = 1.05
"""Growth in all directions at once shows soonest, and beyond this factor it is not followed."""
_MOST_STRETCH, _MOST_SHEAR = 0.45, 0.85
"""The strains that do not yet show, among strokes that vary in size anyway."""
_LIMIT_VARIATION = 0.4
"""By what share a stroke's limits differ from these, so that neighbours do not end together."""


class Flow(NamedTuple):
    """One direction of a `Motion`."""

    offsets: Floats
    confidence: Floats
    scale_x: float
    scale_y: float
    """Both float32: the grid's pixels to one of the frame's."""


@lean_kernel
def flow_at(flow: Flow, x: float, y: float) -> tuple[float, float, float]:
    """The offset's x and y and its confidence at a point. Lengths are in the frame's pixels."""
    column = (f32(x) + f32(0.5)) * flow.scale_x - f32(0.5)
    row = (f32(y) + f32(0.5)) * flow.scale_y - f32(0.5)
    dx, dy = bilinear_pair(flow.offsets, column, row)
    return dx / flow.scale_x, dy / flow.scale_y, bilinear(flow.confidence, column, row)


@lean_kernel
def deform(stroke: Array, particle: np.record, brush: Brush, forward: Flow, slip: float) -> None:
    """Update the particle's angle, and the stretch, shear and SLIP in its row of the traits.

    The particle has moved but not yet turned. `slip` is the SLIP on a rigid surface.
    """
    angle = heading(particle, brush.looseness)
    cos, sin = math.cos(angle), math.sin(angle)
    length = _END_PROBE * stroke[STRETCH_U]
    along, across, whole = _gradient(
        forward, particle, cos, sin, length * stroke[REACH], length * stroke[REACH + 1]
    )
    aside, behind, wide = _gradient(forward, particle, -sin, cos, brush.radius, brush.radius)
    # Unit steps along and across the stroke have become (a, c) and (b, d), in those directions.
    a, c, b, d = 1 + along, across, -behind, 1 + aside
    longer = math.sqrt(a * a + c * c)
    particle.angle += math.atan2(c, a)
    stroke[SHEAR] = stroke[SHEAR] * longer + stroke[STRETCH_V] * (a * b + c * d) / longer
    stroke[STRETCH_U] *= longer
    stroke[STRETCH_V] *= (a * d - b * c) / longer
    strain = math.hypot(along, across) * brush.reach + math.hypot(aside, behind) * brush.radius
    # Painting checks the motion only for a stroke that is near an edge of it, or still fading in.
    stroke[SLIP] = 0 if whole and wide and particle.age + 1 >= SETTLING_FRAMES else slip + strain


@lean_kernel
def _gradient(
    forward: Flow, particle: np.record, cos: float, sin: float, back: float, front: float
) -> tuple[float, float, bool]:
    """The flow's derivative in the direction (cos, sin): its parts along that and to the right.

    It is measured from where the particle was to `back` and `front` pixels on either side. A side
    on another thing is left out. The third result is whether both are on the particle's own.
    """
    x, y = particle.x - particle.dx, particle.y - particle.dy
    shortest = _SHORTEST_ARM / forward.scale_y
    sum_x, sum_y, total, whole = 0.0, 0.0, 0.0, True
    for arm in (-max(back, shortest), max(front, shortest)):
        dx, dy, confidence = flow_at(forward, x + cos * arm, y + sin * arm)
        slope_x, slope_y = (dx - particle.dx) / arm, (dy - particle.dy) / arm
        slope = math.sqrt(slope_x * slope_x + slope_y * slope_y)
        reliability = confidence * smoothstep(slope, _TORN_ABOVE, _SMOOTH_BELOW)
        weight = reliability * abs(arm)
        sum_x, sum_y, total = sum_x + weight * slope_x, sum_y + weight * slope_y, total + weight
        whole &= reliability > 0.9
    total = max(total, 1.0)
    return (sum_x * cos + sum_y * sin) / total, (sum_y * cos - sum_x * sin) / total, whole


@lean_kernel
def limit_zoom(stroke: Array) -> float:
    """Take from a stroke the growth or shrinkage, common to all directions, that would show.

    Returns the share by which the surface has outgrown it in this way, which may be negative.
    """
    u, v = stroke[STRETCH_U], stroke[STRETCH_V]
    zoom = min(max(1.0, min(u, v)), max(u, v))
    kept = min(max(zoom, 1 / _MOST_ZOOM), _MOST_ZOOM)
    for column in (STRETCH_U, STRETCH_V, SHEAR):
        stroke[column] *= kept / zoom
    return zoom / kept - 1


@lean_kernel
def is_overstrained(stroke: Array, key: int) -> bool:
    """Whether the stroke of the particle with this key is deformed so far that it would show."""
    leeway = 1 + _LIMIT_VARIATION * hash_signed(key, streams.STRAIN)
    u, v = stroke[STRETCH_U], stroke[STRETCH_V]
    stretch = max(u, v, 1 / u, 1 / v) - 1
    return stretch > _MOST_STRETCH * leeway or abs(stroke[SHEAR]) > _MOST_SHEAR * leeway
