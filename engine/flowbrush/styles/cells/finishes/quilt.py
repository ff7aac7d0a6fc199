"""Quilt: woven patches, padded, and stitched along their seams."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.interpolation import ramp, smoothstep
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.marks.noise_tiles import noise_tile, weave_tile
from flowbrush.marks.relief import shade_relief
from flowbrush.media.filters import blur, grey, resize_nearest, rgb_of
from flowbrush.styles.cells.finishes.materials import cell_colours, mixed, tinted
from flowbrush.styles.cells.finishes.prints import prints_on
from flowbrush.styles.cells.finishes.whole_pieces import whole_cells
from flowbrush.styles.cells.params import QuiltParams
from flowbrush.styles.cells.partitions.cells import Cells
from flowbrush.styles.cells.partitions.edges import EdgeFeatures, analyse_edges
from flowbrush.styles.cells.partitions.sites import track_sites
from flowbrush.styles.cells.partitions.strain import stretches
from flowbrush.styles.cells.partitions.voronoi import Diagram
from flowbrush.styles.style import Marks, Method, Neighbour


class Padding(NamedTuple):
    """A patch's height goes by 1 - exp(-slope * d), at a distance d from its seam."""

    slope: float
    """For each pixel of a 1080-high picture."""
    height: float
    """In 1 / slope, at a relief of 1."""


class _Stitch(NamedTuple):
    """float32 lengths in the frame's pixels."""

    inset: float
    """From the seam to the thread."""
    period: float
    """From one stitch to the next."""
    half_width: float


_SOFT_PADDING = Padding(slope=0.11, height=1.1)


def paint(
    marks: Marks, features: EdgeFeatures, params: QuiltParams, ahead: Sequence[Neighbour]
) -> Floats:
    return paint_padded(marks, features, params, _SOFT_PADDING)


def paint_padded(
    marks: Marks, features: EdgeFeatures, params: QuiltParams, profile: Padding
) -> Floats:
    """The quilt as (height, width, 3): cloth, prints and thread, lit as a bump map."""
    unit = features.unit
    slope = profile.slope / unit
    cells = Cells.of_sites(marks, shape_of(features.rgb), 3.5 / slope + 1)
    distance = cells.diagram.distance
    padding = 1 - np.exp(distance * np.float32(-slope))

    thread_size = max(1.1 * unit, 0.85)
    weave = cells.pattern(weave_tile(), thread_size, thread_size, variant=0)
    folds = cells.pattern(noise_tile(), 16 * unit + 1, 5 * unit + 1, variant=1)
    shade = (0.9 + 0.13 * padding) * (1 + np.float32(0.075 * params.texture) * weave)
    shade *= 1 - 0.4 * ramp(distance, 0.35 * params.border_width * unit + 1, 0)
    cloth = cell_colours(cells, features.rgb, params, unit) * np.float32(0.9) + np.float32(0.08)
    if params.prints:
        strengths = _plainness(cells, features) * np.float32(params.prints)
        printed = rgb_of(prints_on(cells, max(19 * unit, 5)) * cells.each(strengths))
        cloth += printed * (0.12 + 1.1 * cloth * (1 - cloth))

    thread = np.zeros_like(distance)
    centres = np.stack([cells.particles["x"], cells.particles["y"], cells.radii], axis=1)
    stitch = _Stitch(
        inset=f32(params.border_width * unit + 1.2),
        period=f32(max(12 * unit, 5)),
        half_width=f32(max(1.15 * unit, 0.6)),
    )
    _sew(thread, cells.diagram, centres, stretches(cells.strains), stitch)
    thread *= np.float32(params.stitches)
    picture = mixed(
        cloth * rgb_of(shade), tinted(np.full_like(thread, 0.95), params.border_color), thread
    )

    height = blur(padding, 1.2 * unit) * (1 + np.float32(0.09 * params.texture) * folds * padding)
    height *= np.float32(profile.height * params.relief / slope)
    return shade_relief(
        picture, height + thread * np.float32(0.6 * unit), params.light_angle, params.gloss
    )


def _plainness(cells: Cells, features: EdgeFeatures) -> Floats:
    """0 for a patch that is small or has details of its own to show, which a print would hide."""
    light, scale = grey(features.colours), len(features.colours) / len(features.rgb) * features.unit
    details = np.abs(blur(light, 2.5 * scale) - blur(light, 8 * scale))
    label = resize_nearest(cells.diagram.label, shape_of(light)).ravel()
    inside = ramp(
        resize_nearest(cells.diagram.distance, shape_of(light)),
        4 * features.unit,
        20 * features.unit,
    )
    count = len(cells.radii)
    mean = np.bincount(label, (details * inside).ravel(), count) / (
        np.bincount(label, inside.ravel(), count) + 1e-3
    )
    return ramp(cells.radii, 12 * features.unit, 36 * features.unit) * ramp(mean, 0.03, 0.012)


@parallel_kernel
def _sew(
    lane: Lane, thread: Array, diagram: Diagram, centres: Array, undo: Array, stitch: _Stitch
) -> None:
    """Draw a running stitch beside each seam, spaced by the length along the seam's circle.

    `thread` is (height, width) zeros, and gets the thread's cover from 0 to 1. `centres` is (n, 3):
    each site's x, y and radius in pixels. Lengths along a seam are those before the patch was
    stretched, by its (2, 2) matrix in `undo`.
    """
    label, neighbour, distance = diagram
    inset, period, half_width = stitch
    for y in in_lane(lane, label.shape[0]):
        for x in range(label.shape[1]):
            line = smoothstep(abs(distance[y, x] - inset), half_width + 0.8, half_width - 0.8)
            own, other = label[y, x], neighbour[y, x]
            if line == 0 or own == other:
                continue
            dx, dy = centres[other, 0] - centres[own, 0], centres[other, 1] - centres[own, 1]
            across, down = x - centres[own, 0], y - centres[own, 1]
            xx, xy, yy = undo[own, 0, 0], undo[own, 0, 1], undo[own, 1, 1]
            dx, dy = xx * dx + xy * dy, xy * dx + yy * dy
            across, down = xx * across + xy * down, xy * across + yy * down
            apart = math.hypot(dx, dy) + 1e-6
            near, far = centres[own, 2], centres[other, 2]
            # From where the seam passes between the two sites.
            ahead = (across * dx + down * dy) / apart - apart * near / (near + far) + inset
            along = math.hypot(ahead, (down * dx - across * dy) / apart)
            thread[y, x] = line * smoothstep(
                abs(along % period - period / 2), 0.3 * period + 0.8, 0.3 * period - 0.8
            )


METHOD = Method(analyse_edges, track_sites, paint, edge=whole_cells)
