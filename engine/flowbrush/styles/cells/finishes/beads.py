"""Beads: glass spheres that show the picture upside down and gather the light on their far side."""

from collections.abc import Sequence

import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.displacing import displaced
from flowbrush.marks.finishing.painted_edges import Redraw
from flowbrush.marks.finishing.parts import Coat, Parts
from flowbrush.media.filters import blur, grey, resize, rgb_of
from flowbrush.styles.cells.finishes.materials.colouring import chosen, mixed
from flowbrush.styles.cells.finishes.materials.dabbed import discs_under
from flowbrush.styles.cells.finishes.materials.spheres import between_discs, glint, spheres_of
from flowbrush.styles.cells.finishes.materials.whole_pieces import whole_discs
from flowbrush.styles.cells.params import BeadParams
from flowbrush.styles.cells.partitions.cells import Cells
from flowbrush.styles.cells.partitions.discs.disc_tracking import analyse_for_discs, track_discs
from flowbrush.styles.cells.partitions.edge_distance import EdgeFeatures, radii
from flowbrush.styles.style import Marks, Method, Neighbour


def paint(
    marks: Marks, features: EdgeFeatures, params: BeadParams, ahead: Sequence[Neighbour]
) -> Parts:
    cells = Cells.of(marks["sites"], marks["traits"], shape_of(features.rgb), 0.0)
    spheres = spheres_of(cells, params.light_angle)
    soft = blur(features.rgb, features.unit + 0.6)
    ground = between_discs(soft, spheres.cover, params.ground, features.unit)
    care = features.guidance.care(shape_of(soft), 0.35)
    if features.guidance.emphasis is not None:
        ground = mixed(soft, ground, np.asarray(care))
    variation = params.color_variation * features.guidance.care_at(cells.particles, 0.2)
    own = chosen(cells, variation, features.guidance)
    if params.flat:
        return Parts(Coat(mixed(ground, cells.each(own), spheres.cover)))

    # A ball lens turns the picture about its centre, and takes in more of it towards the rim.
    rim = spheres.rim * spheres.rim
    bend = -1.6 - 1.2 * rim
    seen = displaced(soft, spheres.outwards(bend))
    seen *= np.float32(params.inner_detail)
    glass = np.add(
        seen, cells.each(own - np.float32(params.inner_detail) * cells.colours), out=seen
    )
    del soft, bend, cells

    depth = care * np.float32(2 * params.relief)
    focus = ramp(spheres.lit_side, 0.05, -0.75) * ramp(spheres.rim, 1.0, 0.7)
    glass *= rgb_of(1 + depth * (0.1 - 0.5 * rim * rim - 0.1 * spheres.lit_side + 0.3 * focus))
    shine = glint(spheres, params.light_angle, 0.48, 0.27) * np.float32(1.8 * params.gloss) * care
    shine += 0.1 * depth * focus
    if features.calm is not None:
        # A glint on each dark bead would hide an eye.
        shine *= 1 - resize(features.calm * ramp(grey(features.colours), 0.8, 0), shape_of(shine))
    glass.clip(0, 1, out=glass)
    glass += (1 - glass) * rgb_of(shine.clip(0, 1))
    return Parts(Coat(mixed(ground, glass, spheres.cover)))


def edge(marks: Marks, features: EdgeFeatures, params: BeadParams, picture: Floats) -> Redraw:
    cells = Cells.of(marks["sites"], marks["traits"], shape_of(picture), 0.0)
    return whole_discs(cells, spheres_of(cells, 0), radii(params, features.unit)[0])


METHOD = Method(analyse_for_discs, track_discs, paint, edge=edge, under=discs_under)
