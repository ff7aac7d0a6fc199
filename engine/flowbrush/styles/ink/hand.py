"""The hand that draws the lines. Its noises move with the surface that each line belongs to."""

from typing import Any

import numpy as np

from flowbrush.arrays import Floats
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.brushes.along_lines import widening
from flowbrush.marks.brushes.stamps import stamps_of
from flowbrush.marks.lines.curves import Curves, values_at
from flowbrush.marks.placement.deformation import mesh_name
from flowbrush.marks.textures.grain import paint_grain
from flowbrush.media.filters import reduced_shape
from flowbrush.media.frame import FAR
from flowbrush.media.strokes import Strokes, joined
from flowbrush.styles.ink.finding import Features
from flowbrush.styles.ink.lines import Lines, grain_spacing, side_of
from flowbrush.styles.ink.params import InkParams
from flowbrush.styles.style import Marks

_SWELL, _RAGGED = 30, 2.5
"""Sizes of noise, in pixels of a 1080-high picture, like the next two."""
_MOST_WOBBLE, _MOST_OVERSHOOT = 4, 34
_NOISES = 4
"""For each pass over the lines: the pressure, the gaps, and the wobble along x and y."""


def strokes_of(lines: Lines, marks: Marks, features: Features, params: InkParams) -> Strokes:
    curves, shape, unit = lines.curves, features.guidance.shape, features.guidance.unit

    def noise(size: float, variant: int) -> Floats:
        grid = reduced_shape(shape, max(min(size, 4) * unit, 1))
        more: Any = {"object_id": features.object_id, "meshes": marks[mesh_name("grain")]}
        plane = paint_grain(
            marks["grain"],
            grain_spacing(unit),
            shape,
            size * unit,
            shape=grid,
            variant=variant,
            **more,
        )
        return curves.smoothed(values_at(plane, lines.held, shape), max(size / 8, 0.5))

    seen = curves.smoothed(values_at(features.colours, lines.held, shape), 4)
    colours = (
        np.array(params.ink_color, np.float32) * (1 - params.color) + 0.6 * params.color * seen**1.6
    )
    depths = np.zeros(len(seen), np.float32)
    if features.depth is not None:
        depths = values_at(features.depth, lines.held, shape, nearest=True) % np.float32(FAR)
    full = lines.firmness * np.float32(params.width * unit / 2)
    if features.guidance.materials.brush:
        # What is heavy already gains no more, or an eye would fill in.
        wider = widening(stamps_of(features.guidance.materials.brush)) - 1
        full = full + np.minimum(full, np.float32(0.3 * params.width * unit)) * np.float32(wider)
    elif params.texture:
        full = full * (1 + np.float32(0.22 * params.texture) * noise(_RAGGED, 0))
    inwards, passes = _inwards(lines, features), []
    for count in range(params.repeats):
        pressure, lift, *stray = (
            noise(_SWELL, 1 + _NOISES * count + each) for each in range(_NOISES)
        )
        radii = full * np.exp(np.float32(0.55 * params.pressure) * pressure.clip(-2, 1.5))
        if params.gaps:
            radii *= ramp(lift, 2.6 - 2.4 * params.gaps, 2.1 - 2.4 * params.gaps)
        points = curves.points + np.stack(stray, axis=1) * np.float32(
            _MOST_WOBBLE * params.wobble * unit
        )
        points = _overshot(
            curves,
            points,
            ramp(pressure, -1.5, 1.5) * np.float32(_MOST_OVERSHOOT * params.overshoot * unit),
        )
        radii = np.maximum(radii, 0)
        points = points + inwards * radii[:, None]
        passes.append(
            Strokes(
                points.astype(np.float32),
                lines.starts,
                radii,
                colours,
                depths,
                lines.held,
                lines.ids,
            )
        )
    return joined(passes)


def _overshot(curves: Curves, points: Floats, lengths: Floats) -> Floats:
    """Each end is drawn out along its tangent, by its own of the (n,) `lengths`."""
    whole = curves.lengths[curves.owners]
    ends = curves.starts[:-1], curves.starts[1:] - 1
    tangents = curves.smoothed(curves.tangents, 3)
    for way, end, to_end in zip((-1, 1), ends, (curves.along, whole - curves.along), strict=True):
        inner = (end - way * np.minimum(np.diff(curves.starts) - 1, 5))[curves.owners]
        length = np.minimum(lengths[end][curves.owners], 0.2 * whole) + np.float32(1e-6)
        share = np.square((1 - to_end / np.minimum(1.5 * length, whole / 2 + 1e-6)).clip(0, 1))
        points = points + tangents[inner] * (way * length * share)[:, None]
    return points


def _inwards(lines: Lines, features: Features) -> Floats:
    """(n, 2), up to 1 long: from a silhouette towards the thing that it belongs to.

    The line is drawn within that thing. So all of it moves with the thing, and no matte halves it.
    """
    curves, shape = lines.curves, features.guidance.shape
    side = side_of(lines, features)
    if features.solid is not None:
        left, right = (
            values_at(features.solid, curves.points + way * curves.normals, shape, nearest=True)
            for way in (2, -2)
        )
        side = np.where(left != right, left.astype(np.float32) - right, side)
    return curves.normals * curves.smoothed(side, 2)[:, None]
