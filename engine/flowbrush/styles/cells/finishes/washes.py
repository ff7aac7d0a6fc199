"""What cloisonne and the colour sketch share: regions, their colours, and the patches within."""

from dataclasses import dataclass

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.interpolation import ramp
from flowbrush.marks.grain import paint_grain
from flowbrush.marks.particles import sample
from flowbrush.marks.sizes import size_factors, size_weight, sized_name
from flowbrush.media.filters import reduced_shape, resize
from flowbrush.styles.cells.params import CellParams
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
    return Washes(label, colours, extent, distance)


def patches_by_size(marks: Marks, found: Survey) -> dict[float, Array]:
    """The particles that enliven large regions, for each factor of the size mask."""
    return {factor: _patches(marks, found, factor) for factor in size_factors(found.size_mask)}


def _patches(marks: Marks, found: Survey, factor: float) -> Array:
    """Those of one size, dwindling where the size mask asks for another."""
    patches = marks[sized_name("patches", factor)].copy()
    if found.size_mask is not None:
        share = size_weight(factor, sample(found.size_mask, patches, shape_of(found.rgb)))
        # Sharply, because a patch that stays half grown is a speck.
        patches["presence"] *= ramp(np.asarray(share), 0.47, 0.53)
    return patches


def grain(marks: Marks, found: Survey, size: float, variant: int) -> Floats:
    """Carried noise of `size` pixels of a 1080-high picture."""
    shape, unit = shape_of(found.rgb), found.unit
    grid = reduced_shape(shape, size * unit // 2)
    noise = paint_grain(
        marks["grain"], grain_spacing(unit), shape, size * unit, shape=grid, variant=variant
    )
    return resize(noise, shape)
