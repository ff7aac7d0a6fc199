"""Bubbles: opaque spheres with a bright, faintly iridescent film, loose or pressed into a foam."""

from collections.abc import Sequence

import cv2
import numpy as np

from flowbrush.arrays import Floats, ramp, shape_of
from flowbrush.media.filters import blur, rgb_of
from flowbrush.styles.cells.finishes.materials import brightness_of, cell_colours, mixed
from flowbrush.styles.cells.finishes.spheres import between_discs, glint, spheres_of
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
    # The smallest bubbles are drawn faintly: in full they would only be noise.
    distinct = 0.33 + 0.67 * ramp(spheres.radius, 3 * found.unit, 18 * found.unit + 1)
    cover = spheres.cover
    if params.inflate:
        cover = cover * (1 - distinct * ramp(cells.diagram.distance, 1.5, -0.9))

    depth, gloss = np.float32(2 * params.relief), np.float32(2 * params.gloss)
    rim = ramp(spheres.rim, 0.45, 1.1) * np.sqrt(distinct)
    side = spheres.lit_side.clip(-1, 1)
    body = cell_colours(cells, found.rgb, params, found.unit)
    body *= rgb_of(1 + depth * (0.1 * side - 0.3 * rim))
    shine = glint(spheres, params.light_angle, 0.55, 0.24) + 0.3 * glint(
        spheres, params.light_angle, -0.62, 0.3
    )
    light = rgb_of(0.9 * gloss * shine * distinct)
    if not params.published:
        # A film mirrors most at a grazing angle, in colours that go by its thickness.
        phase = 4 * side + cells.each(cells.chances(12) * np.float32(6.3))
        film = 0.6 * gloss * rim * rim
        light += cv2.merge(
            [film * (1 + 0.35 * np.cos(phase + np.float32(turn))) for turn in (0, 2.1, 4.2)]
        )
    body.clip(0, 1, out=body)
    light.clip(0, 1, out=light)
    light *= 1 - body
    light *= rgb_of(brightness_of(body))
    body += light
    del light, spheres, cells
    ground = between_discs(blur(found.rgb, found.unit + 0.6), cover, params.ground, found.unit)
    picture = mixed(ground, body, cover)
    if params.published:
        return picture
    # Small bubbles have more rim than large ones, which must not change the tone.
    missing = blur(found.rgb - picture, 18 * found.unit + 2)
    return (picture + missing * np.float32(0.8)).clip(0, 1)


METHOD = Method(survey_for_discs, track_discs, paint)
