"""Colour regions at the frame's size, and the grain that moves with them."""

from dataclasses import dataclass

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.marks.placement.deformation import RIGID, mesh_name
from flowbrush.marks.textures.grain import paint_grain
from flowbrush.marks.textures.paper import Ground
from flowbrush.media.filters import reduced_shape, resize
from flowbrush.styles.cells.params import CellParams
from flowbrush.styles.cells.partitions.geometry.borders import border_distance
from flowbrush.styles.cells.partitions.regions.palette import strongest
from flowbrush.styles.cells.partitions.regions.region_colours import region_colours
from flowbrush.styles.cells.partitions.regions.region_tracking import RegionFeatures, grain_spacing
from flowbrush.styles.style import Marks


@dataclass(frozen=True)
class Washes:
    label: Array
    """(rows, columns) uint8 indices of the palette, on the regions' grid."""
    colours: Floats
    """(height, width, 3), from 0 to 1."""
    extent: Floats
    """(height, width): the share of a pixel's surroundings that its region fills."""
    distance: Floats
    """(height, width): to the nearest border of a region, in the frame's pixels."""


def washes_of(
    marks: Marks,
    features: RegionFeatures,
    params: CellParams,
    reach: float,
    averaged_over: float = 36,
) -> Washes:
    """The regions at the frame's size, with distances up to `reach` of its pixels.

    A region's colour is its mean within `averaged_over` pixels of a 1080-high picture.
    """
    shape, shares = shape_of(features.rgb), marks["shares"]
    label = strongest(shares)
    distance = border_distance(shares, label, shape, reach)
    if features.silhouettes is not None:
        distance = np.minimum(distance, features.silhouettes)
    sigma = averaged_over * features.unit
    colours, extent = region_colours(
        shares, label, features.rgb, sigma, 0.5 * params.cell_size * features.unit
    )
    return Washes(label, colours, extent, distance)


def grain(marks: Marks, features: RegionFeatures, size: float, variant: int) -> Floats:
    """(height, width): advected noise about 0, of `size` pixels of a 1080-high picture."""
    shape, unit = shape_of(features.rgb), features.unit
    grid = reduced_shape(shape, size * unit // 2)
    noise = paint_grain(
        marks["grain"],
        grain_spacing(unit),
        shape,
        size * unit,
        shape=grid,
        variant=variant,
        meshes=marks.get(mesh_name("grain"), RIGID),
    )
    return resize(noise, shape)


def paper_under(marks: Marks, features: RegionFeatures) -> Ground:
    """The paper, which moves with the same particles."""
    meshes = marks.get(mesh_name("grain"), RIGID)
    return features.guidance.ground(marks["grain"], grain_spacing(features.unit), meshes=meshes)
