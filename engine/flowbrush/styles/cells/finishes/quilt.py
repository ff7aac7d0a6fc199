"""Quilt: woven patches, padded, and stitched along their seams."""

import math
from collections.abc import Sequence

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.interpolation import ramp, smoothstep
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.marks.noise_tiles import noise_tile, weave_tile
from flowbrush.marks.relief import shade_relief
from flowbrush.media.filters import blur, grey, resize_nearest, rgb_of
from flowbrush.styles.cells.finishes.materials import cell_colours, mixed, tinted
from flowbrush.styles.cells.finishes.prints import prints_on
from flowbrush.styles.cells.params import QuiltParams
from flowbrush.styles.cells.partitions.cells import Cells
from flowbrush.styles.cells.partitions.edges import Survey, survey
from flowbrush.styles.cells.partitions.sites import track_sites
from flowbrush.styles.style import Marks, Method, Neighbour

# The paper's height is 1 - exp(-0.5 d) in a picture 419 high. Ours is padded more softly.
_PUBLISHED_SLOPE, _PADDED_SLOPE = 0.5 * 419 / 1080, 0.11


def paint(marks: Marks, found: Survey, params: QuiltParams, ahead: Sequence[Neighbour]) -> Floats:
    unit = found.unit
    slope = (_PUBLISHED_SLOPE if params.published else _PADDED_SLOPE) / unit
    cells = Cells.of(marks["sites"], marks["traits"], shape_of(found.rgb), 3.5 / slope + 1)
    distance = cells.diagram.distance
    padding = 1 - np.exp(distance * np.float32(-slope))

    thread_size = max(1.1 * unit, 0.85)
    weave = cells.pattern(weave_tile(), thread_size, thread_size, variant=0)
    folds = cells.pattern(noise_tile(), 16 * unit + 1, 5 * unit + 1, variant=1)
    shade = (0.9 + 0.13 * padding) * (1 + np.float32(0.075 * params.texture) * weave)
    shade *= 1 - 0.4 * ramp(distance, 0.35 * params.border_width * unit + 1, 0)
    cloth = cell_colours(cells, found.rgb, params, unit) * np.float32(0.9) + np.float32(0.08)
    if params.prints:
        strengths = _plainness(cells, found) * np.float32(params.prints)
        printed = rgb_of(prints_on(cells, max(19 * unit, 5)) * cells.each(strengths))
        cloth += printed * (0.12 + 1.1 * cloth * (1 - cloth))

    thread = np.zeros_like(distance)
    centres = np.stack([cells.particles["x"], cells.particles["y"], cells.radii], axis=1)
    inset, pace = params.border_width * unit + 1.2, max(12 * unit, 5)
    _stitch(thread, *cells.diagram, centres, f32(inset), f32(pace), f32(max(1.15 * unit, 0.6)))
    thread *= np.float32(params.stitches)
    picture = mixed(
        cloth * rgb_of(shade), tinted(np.full_like(thread, 0.95), params.border_color), thread
    )

    height = blur(padding, 1.2 * unit) * (1 + np.float32(0.09 * params.texture) * folds * padding)
    height *= np.float32((1.8 if params.published else 1.1) * params.relief / slope)
    return shade_relief(
        picture, height + thread * np.float32(0.6 * unit), params.light_angle, params.gloss
    )


def _plainness(cells: Cells, found: Survey) -> Floats:
    """0 for a patch that is small or has details of its own to show, which a print would hide."""
    light, scale = grey(found.colours), len(found.colours) / len(found.rgb) * found.unit
    details = np.abs(blur(light, 2.5 * scale) - blur(light, 8 * scale))
    label = resize_nearest(cells.diagram.label, shape_of(light)).ravel()
    inside = ramp(
        resize_nearest(cells.diagram.distance, shape_of(light)), 4 * found.unit, 20 * found.unit
    )
    count = len(cells.radii)
    mean = np.bincount(label, (details * inside).ravel(), count) / (
        np.bincount(label, inside.ravel(), count) + 1e-3
    )
    return ramp(cells.radii, 12 * found.unit, 36 * found.unit) * ramp(mean, 0.03, 0.012)


@parallel_kernel
def _stitch(
    lane: Lane,
    thread: Array,
    label: Array,
    neighbour: Array,
    distance: Array,
    centres: Array,
    inset: float,
    pace: float,
    half_width: float,
) -> None:
    """A running stitch beside each seam, spaced by the length along the seam's circle."""
    for y in in_lane(lane, label.shape[0]):
        for x in range(label.shape[1]):
            line = smoothstep(abs(distance[y, x] - inset), half_width + 0.8, half_width - 0.8)
            own, other = label[y, x], neighbour[y, x]
            if line == 0 or own == other:
                continue
            dx, dy = centres[other, 0] - centres[own, 0], centres[other, 1] - centres[own, 1]
            apart = math.hypot(dx, dy) + 1e-6
            across, down = x - centres[own, 0], y - centres[own, 1]
            near, far = centres[own, 2], centres[other, 2]
            # From where the seam passes between the two sites.
            ahead = (across * dx + down * dy) / apart - apart * near / (near + far) + inset
            along = math.hypot(ahead, (down * dx - across * dy) / apart)
            thread[y, x] = line * smoothstep(
                abs(along % pace - pace / 2), 0.3 * pace + 0.8, 0.3 * pace - 0.8
            )


METHOD = Method(survey, track_sites, paint)
