"""What cloisonne and the colour sketch share: regions, their colours, and the patches within."""

from dataclasses import dataclass

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, ramp, shape_of
from flowbrush.marks.grain import paint_grain
from flowbrush.marks.particles import sample
from flowbrush.marks.sizes import share_of, size_factors, sized
from flowbrush.media.filters import divided, resize
from flowbrush.styles.cells.finishes.materials import with_fine_lines
from flowbrush.styles.cells.params import CellParams
from flowbrush.styles.cells.partitions.apollonius import apollonius
from flowbrush.styles.cells.partitions.outlines import border_distance, region_colours
from flowbrush.styles.cells.partitions.palette import strongest
from flowbrush.styles.cells.partitions.regions import Survey, grain_spacing
from flowbrush.styles.style import Marks


@dataclass(frozen=True)
class Washes:
    label: Array
    """On the regions' grid."""
    colours: Floats
    extent: Floats
    """The share of a pixel's surroundings that its region fills."""
    distance: Floats
    """To the nearest border of a region."""
    patch_distance: Floats
    """To the nearest border of the large cells that divide the regions further."""
    patch_tone: Floats
    """From -1 to 1, one value for each of those cells."""


def washes_of(marks: Marks, found: Survey, params: CellParams, reach: float) -> Washes:
    shape, shares = shape_of(found.rgb), marks["shares"]
    label = strongest(shares)
    distance = border_distance(shares, label, shape, reach)
    if found.silhouettes is not None:
        distance = np.minimum(distance, found.silhouettes)
    sigma = (2000 if params.published else 36) * found.unit
    colours, extent = region_colours(
        shares, label, found.rgb, sigma, 0.5 * params.cell_size * found.unit
    )
    if inner := params.inner_detail:
        cv2.addWeighted(
            with_fine_lines(found.rgb, found.unit), inner, colours, 1 - inner, 0, colours
        )
    if params.published:
        return Washes(
            label, colours, extent, distance, np.full_like(distance, reach), np.zeros_like(distance)
        )

    patches = np.concatenate([_patches(marks, found, f) for f in size_factors(found.size_mask)])
    presence = patches["presence"]
    weights = (1 + 0.45 * (patches["key"] % 256) / 256) * presence * (2 - presence)
    diagram = apollonius(patches["x"], patches["y"], weights, shape, reach)
    tones = ((patches["key"] >> 8) % 256 / 128 - 1).astype(np.float32)
    own, other = tones.take(diagram.label), tones.take(diagram.neighbour)
    tone = own + (other - own) * (0.5 - 0.35 * diagram.distance).clip(0, 1)
    return Washes(label, colours, extent, distance, diagram.distance, tone)


def _patches(marks: Marks, found: Survey, factor: float) -> Array:
    """Those of one size, dwindling where the size mask asks for another."""
    patches = marks[sized("patches", factor)].copy()
    if found.size_mask is not None:
        share = share_of(factor, sample(found.size_mask, patches, shape_of(found.rgb)))
        # Sharply, because a patch that stays half grown is a speck.
        patches["presence"] *= ramp(np.asarray(share), 0.47, 0.53)
    return patches


def grain(marks: Marks, found: Survey, size: float, variant: int) -> Floats:
    """Carried noise of `size` pixels of a 1080-high picture."""
    shape, unit = shape_of(found.rgb), found.unit
    grid = divided(shape, size * unit // 2)
    noise = paint_grain(
        marks["grain"], grain_spacing(unit), shape, size * unit, shape=grid, variant=variant
    )
    return resize(noise, shape)
