"""Join a patch to what is under it, along the cut of least error."""

import math

import numpy as np

from flowbrush.arrays import Array
from flowbrush.interpolation import nearest_index
from flowbrush.kernels import f32, kernel, lean_kernel
from flowbrush.styles.example.patches import (
    ANGLES,
    CENTRE,
    CUT,
    SOURCE,
    TURN,
    Outline,
    colour_at,
    radius_of,
)

_RINGS = 6


@lean_kernel
def painted(canvas: Array, x: float, y: float) -> bool:
    inside = -0.5 <= x < canvas.shape[1] - 0.5 and -0.5 <= y < canvas.shape[0] - 0.5
    return (
        inside
        and canvas[nearest_index(canvas.shape[0], y), nearest_index(canvas.shape[1], x), 3] > 0.99
    )


@kernel
def cut(patch: Array, canvas: Array, lab: Array, outline: Outline) -> None:
    """The ring through the overlap along which the patch differs least from the canvas."""
    cos, sin = math.cos(patch[TURN]), math.sin(patch[TURN])
    costs = np.zeros((ANGLES, _RINGS))
    for angle in range(ANGLES):
        du, dv = math.cos(2 * math.pi * angle / ANGLES), math.sin(2 * math.pi * angle / ANGLES)
        for ring in range(_RINGS):
            radius = outline.inner + (outline.outer - outline.inner) * ring / (_RINGS - 1)
            u, v = (
                du * radius / radius_of(du, dv, outline.squareness),
                dv * radius / radius_of(du, dv, outline.squareness),
            )
            x, y = patch[CENTRE] + cos * u - sin * v, patch[CENTRE + 1] + sin * u + cos * v
            if painted(canvas, x, y):
                colour = colour_at(lab, f32(patch[SOURCE] + u), f32(patch[SOURCE + 1] + v))
                under = colour_at(canvas, f32(x), f32(y))
                for channel in range(3):
                    costs[angle, ring] += (colour[channel] - under[channel]) ** 2
            else:
                # Nothing bare may be left outside the cut.
                for smaller in range(min(ring + 1, _RINGS - 1)):
                    costs[angle, smaller] += 1e6

    # Twice around, so that the ring nearly closes.
    totals, steps = np.zeros((2 * ANGLES + 1, _RINGS)), np.zeros((2 * ANGLES, _RINGS))
    for turn in range(2 * ANGLES):
        for ring in range(_RINGS):
            before = ring
            for other in range(max(ring - 1, 0), min(ring + 2, _RINGS)):
                before = other if totals[turn, other] < totals[turn, before] else before
            totals[turn + 1, ring] = totals[turn, before] + costs[turn % ANGLES, ring]
            steps[turn, ring] = before
    # Here and in `steps`, argmin or a second type of array would add to the first compile.
    ring = 0
    for other in range(_RINGS):
        ring = other if totals[-1, other] < totals[-1, ring] else ring
    for turn in range(2 * ANGLES - 1, ANGLES // 2 - 1, -1):
        if turn < 3 * ANGLES // 2:
            patch[CUT + turn % ANGLES] = ring / (_RINGS - 1)
        ring = int(steps[turn, ring])
