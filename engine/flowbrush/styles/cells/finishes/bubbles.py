"""Bubbles: clear spheres of iridescent soap film, loose or pressed into a foam."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.interpolation import ramp, smoothstep
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.media.filters import blur, rgb_of
from flowbrush.motion.warping import warp
from flowbrush.styles.cells.finishes.materials import brightness_of, cell_colours, mixed, varied
from flowbrush.styles.cells.finishes.spheres import Spheres, between_discs, glint, spheres_of
from flowbrush.styles.cells.params import BubbleParams
from flowbrush.styles.cells.partitions.cells import Cells
from flowbrush.styles.cells.partitions.discs import survey_for_discs, track_discs
from flowbrush.styles.cells.partitions.edges import Survey, radii
from flowbrush.styles.style import Marks, Method, Neighbour


def paint(marks: Marks, found: Survey, params: BubbleParams, ahead: Sequence[Neighbour]) -> Floats:
    reach = 0.6 * radii(params, found.unit)[1] + 1 if params.inflate else 0.0
    cells = Cells.of(
        marks["sites"], marks["traits"], shape_of(found.rgb), min(reach, 40 * found.unit + 1)
    )
    spheres = spheres_of(cells, params.light_angle, swelling=1 / (1 - 0.85 * params.inflate))
    if params.published:
        return _opaque(cells, spheres, found, params)
    return _soap(cells, spheres, found, params)


def _opaque(cells: Cells, spheres: Spheres, found: Survey, params: BubbleParams) -> Floats:
    """The paper's bubbles."""
    distinct = 0.33 + 0.67 * ramp(spheres.radius, 3 * found.unit, 18 * found.unit + 1)
    cover = spheres.cover
    if params.inflate:
        cover = cover * (1 - distinct * ramp(cells.diagram.distance, 1.5, -0.9))
    rim = ramp(spheres.rim, 0.45, 1.1) * np.sqrt(distinct)
    body = cell_colours(cells, found.rgb, params, found.unit)
    body *= rgb_of(1 + np.float32(params.relief) * (0.2 * spheres.lit_side.clip(-1, 1) - 0.6 * rim))
    body.clip(0, 1, out=body)
    shine = glint(spheres, params.light_angle, 0.55, 0.24)
    shine += 0.3 * glint(spheres, params.light_angle, -0.62, 0.3)
    shine *= np.float32(1.8 * params.gloss) * distinct
    body += (1 - body) * rgb_of(shine.clip(0, 1) * brightness_of(body))
    ground = between_discs(blur(found.rgb, found.unit + 0.6), cover, params.ground, found.unit)
    return mixed(ground, body, cover)


def _soap(cells: Cells, spheres: Spheres, found: Survey, params: BubbleParams) -> Floats:
    """Each bubble swells the picture a little in its middle, and gathers it at its rim."""
    sharp = blur(found.rgb, 0.7 * found.unit)
    bend = (np.square(spheres.rim * spheres.rim) - 0.3) * np.float32(0.6 * params.relief)
    picture = warp(sharp, cv2.merge([offset * bend for offset in cells.offsets]))
    clear = math.sqrt(params.inner_detail)
    picture *= np.float32(clear)
    own = varied(cells, params.color_variation) - np.float32(clear) * cells.colours
    ground = between_discs(sharp, spheres.cover, params.ground, found.unit)
    _lay_film(
        picture,
        ground,
        cells.diagram.label,
        np.column_stack([own, cells.chances(12)]),
        *spheres,
        f32(found.unit),
        f32(2 * params.gloss),
    )
    return picture


@parallel_kernel
def _lay_film(
    lane: Lane,
    picture: Array,
    ground: Array,
    label: Array,
    own: Array,
    xs: Array,
    ys: Array,
    radii: Array,
    rims: Array,
    covers: Array,
    lit_sides: Array,
    unit: float,
    gloss: float,
) -> None:
    for y in in_lane(lane, label.shape[0]):
        for x in range(label.shape[1]):
            cell, radius, rim = np.uint32(label[y, x]), radii[y, x], rims[y, x]
            away = math.sqrt(xs[y, x] ** 2 + ys[y, x] ** 2)
            facing = lit_sides[y, x] / (away + f32(1e-4))
            # The smallest bubbles are drawn faintly: in full they would only be noise.
            distinct = f32(0.35) + f32(0.65) * smoothstep(
                radius, f32(4) * unit, f32(24) * unit + f32(1)
            )
            within = (f32(1) - rim) * radius
            wall = smoothstep(within, f32(2.2) * unit + f32(1.4), f32(0.4) * unit) * distinct
            grazing = smoothstep(rim, 0.45, 1.05) ** 2 * distinct
            # A lamp is mirrored twice: in the near side, and more dimly in the far one.
            soft = f32(0.025) + f32(1) / radius
            window = smoothstep(abs(away - f32(0.7)), f32(0.07) + soft, f32(0.07) - soft)
            echo = smoothstep(abs(away - f32(0.8)), f32(0.04) + soft, f32(0.04) - soft)
            shine = window * smoothstep(facing, 0.86, 0.96) + f32(0.45) * echo * smoothstep(
                facing, -0.6, -0.95
            )
            shine *= f32(0.85) * distinct * smoothstep(rim, 1.0, 0.9)
            white = min(gloss * (shine + wall * (f32(0.22) + f32(0.33) * facing * facing)), f32(1))
            # The film's colours go by its thickness, which grows downwards as it drains.
            phase = own[cell, 3] + f32(0.45) * ys[y, x] + f32(0.2) * xs[y, x] + f32(1.3) * rim * rim
            body = f32(1.03) - f32(0.16) * rim * rim * distinct * (f32(1) + f32(0.8) * facing)
            for channel in range(3):
                turn = phase + f32(channel) * f32(1 / 3)
                hue = smoothstep(abs(turn - np.floor(turn) - f32(0.5)), 0.0, 0.5)
                colour = min(max(picture[y, x, channel] + own[cell, channel], f32(0)), f32(1))
                colour *= body
                film = min(f32(0.5) * gloss * grazing, f32(1))
                colour += (f32(0.2) + f32(0.7) * hue - colour) * film * f32(0.8)
                colour += (f32(1) - colour) * white
                under = ground[y, x, channel]
                picture[y, x, channel] = under + (min(colour, f32(1)) - under) * covers[y, x]


METHOD = Method(survey_for_discs, track_discs, paint)
