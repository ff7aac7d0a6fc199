"""Cloisonne: polished enamel, poured between raised metal wires."""

from collections.abc import Sequence

import numpy as np

from flowbrush.arrays import Floats, ramp
from flowbrush.marks.relief import lit
from flowbrush.media.filters import rgb_of
from flowbrush.styles.cells.finishes.materials import border_cover, mixed, rounded, tinted
from flowbrush.styles.cells.finishes.washes import grain, washes_of
from flowbrush.styles.cells.params import CloisonneParams
from flowbrush.styles.cells.partitions.regions import Survey, survey, track_regions
from flowbrush.styles.style import Marks, Method, Neighbour


def paint(
    marks: Marks, found: Survey, params: CloisonneParams, ahead: Sequence[Neighbour]
) -> Floats:
    unit, half_width = found.unit, params.border_width * found.unit / 2
    meniscus = half_width + 7 * unit + 1
    washes = washes_of(marks, found, params, meniscus)
    # Only a large region needs more wire. Elsewhere it sinks under the enamel.
    large = ramp(washes.extent, 0.3, 0.42)
    distance = np.minimum(
        washes.distance, washes.patch_distance + (1 - large) * np.float32(meniscus)
    )
    clouds, frit = grain(marks, found, 14, variant=0), grain(marks, found, 1.1, variant=1)

    edge = ramp(distance, meniscus, 0)
    depth = (
        1.05 - 0.55 * edge * edge * edge + np.float32(params.texture) * (0.05 * clouds + 0.1 * frit)
    )
    depth += np.float32(0.17 * params.color_variation) * washes.patch_tone * large
    wire = border_cover(distance, half_width)
    picture = mixed(
        washes.colours * rgb_of(depth), tinted(1 + 0.08 * clouds, params.border_color), wire
    )
    height = rounded(distance, half_width) + (0.55 * clouds - 1.2 * edge) * np.float32(unit)
    height *= np.float32(2 * params.relief)
    return lit(picture, height, params.light_angle, (1.1 + 0.5 * wire) * np.float32(params.gloss))


METHOD = Method(survey, track_regions, paint)
