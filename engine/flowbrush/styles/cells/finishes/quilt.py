"""Quilt: woven patches, padded, and stitched along their seams."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Floats
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.finishing.parts import Coat, Parts
from flowbrush.marks.finishing.relief import Relief
from flowbrush.marks.textures.noise_tiles import weave_tile
from flowbrush.media.filters import blur, rgb_of
from flowbrush.styles.cells.finishes.materials.colouring import shaded_colours, tinted
from flowbrush.styles.cells.finishes.materials.dabbed import pieces_under
from flowbrush.styles.cells.finishes.materials.prints import prints_on
from flowbrush.styles.cells.finishes.materials.stitches import embroidery, running_stitch
from flowbrush.styles.cells.finishes.materials.whole_pieces import whole_cells
from flowbrush.styles.cells.params import QuiltParams
from flowbrush.styles.cells.partitions.cells import Cells
from flowbrush.styles.cells.partitions.pieces.cutting import pieces_of
from flowbrush.styles.cells.partitions.pieces.piece_features import PieceFeatures, analyse_pieces
from flowbrush.styles.cells.partitions.pieces.piece_tracking import track_pieces
from flowbrush.styles.style import Marks, Method, Neighbour


class Padding(NamedTuple):
    """A patch's height goes by 1 - exp(-slope * d), at a distance d from its seam."""

    slope: float
    """For each pixel of a 1080-high picture."""
    height: float
    """In 1 / slope, at a relief of 1."""

    def reach(self, unit: float) -> float:
        """How far from a seam a patch is not level, in the frame's pixels."""
        return 3.5 / (self.slope / unit) + 1


class Patches(NamedTuple):
    cells: Cells
    colours: Floats
    """(height, width, 3), from 0 to 1."""
    plainness: Floats
    """(n,), from 0 to 1: how strong a print each can take."""


_SOFT_PADDING = Padding(slope=0.11, height=1.1)
_ANTIALIASING = 0.55
"""In pixels. No border covers the step from one cloth to the next."""
_FLOSS = (0.8, 0.86, 0.88)
"""How much red, green and blue the embroidery holds back, of the cloth's colour."""


def paint(
    marks: Marks, features: PieceFeatures, params: QuiltParams, ahead: Sequence[Neighbour]
) -> Parts:
    unit = features.unit
    pieces = pieces_of(marks, features, params, _SOFT_PADDING.reach(unit))
    # Cloth is of one colour, so the picture's shading only hints at folds.
    colours = shaded_colours(pieces._replace(shade=0.6 * pieces.shade), params, features.guidance)
    colours *= 1 - tinted(embroidery(pieces.cells, pieces.lines, unit), _FLOSS)
    prints = plainness(pieces.cells, pieces.lines, unit)
    prints *= features.guidance.care_at(pieces.cells.particles, 0.2)[:, 0]
    patches = Patches(pieces.cells, colours, prints)
    del pieces  # At 4K each plane is 33 MB.
    return padded(patches, params, unit, _SOFT_PADDING, _ANTIALIASING)


def padded(
    patches: Patches, params: QuiltParams, unit: float, profile: Padding, antialiasing: float = 0
) -> Parts:
    """Printed cloth, the running stitch over it, and the padding as relief."""
    cells, slope = patches.cells, profile.slope / unit
    distance = cells.diagram.distance
    padding = 1 - np.exp(distance * np.float32(-slope))

    thread_size = max(1.1 * unit, 0.85)
    weave = cells.pattern(weave_tile(), thread_size, thread_size, variant=0)
    shade = (0.9 + 0.13 * padding) * (1 + np.float32(0.075 * params.texture) * weave)
    shade *= 1 - 0.4 * ramp(distance, 0.35 * params.border_width * unit + 1, 0)
    del weave
    cloth = patches.colours * np.float32(0.9) + np.float32(0.08)
    if params.prints:
        strengths = cells.each(patches.plainness * np.float32(params.prints))
        printed = rgb_of(prints_on(cells, max(19 * unit, 5)) * strengths)
        cloth += printed * (0.19 + 1.1 * cloth * (1 - cloth))
        del strengths, printed

    if antialiasing:
        cloth, shade = blur(cloth, antialiasing), blur(shade, antialiasing)

    thread = running_stitch(cells, params.border_width * unit + 1.2, unit) * np.float32(
        params.stitches
    )
    cloth *= rgb_of(shade)
    del shade

    height = blur(padding, 1.2 * unit) * np.float32(profile.height * params.relief / slope)
    height = blur(height, antialiasing) if antialiasing else height
    relief = Relief(height, params.light_angle, params.gloss)
    return Parts(Coat(cloth), lines=Coat(params.border_color, thread), relief=relief)


def plainness(cells: Cells, details: Floats, unit: float) -> Floats:
    """(n,): below 1 for a small patch, or one whose (height, width) `details` prints would hide."""
    label, count = cells.diagram.label[::2, ::2].ravel(), len(cells.radii)
    mean = np.bincount(label, details[::2, ::2].ravel(), count) / (
        np.bincount(label, None, count) + 1
    )
    return ramp(cells.radii, 8 * unit, 28 * unit) * (1 - 0.6 * ramp(mean, 0.02, 0.07))


METHOD = Method(analyse_pieces, track_pieces, paint, edge=whole_cells, under=pieces_under)
