"""Keep the colours of chunks from jumping at their seams.

Similar places in the frame are often painted in different colours. Each jump is spread out over the
surface, as in Pérez, Gangnet and Blake, "Poisson Image Editing" (SIGGRAPH, 2003).
"""

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.interpolation import bilinear, bilinear_colour
from flowbrush.styles.paint_over.guide_channels import PITCH, Guides, at_patches
from flowbrush.styles.paint_over.key.object_labels import label_at
from flowbrush.styles.paint_over.key.painted_key import Key
from flowbrush.styles.paint_over.patch_maps import Patches, agree, map_at, shifted

_ONE_SURFACE_WITHIN = 0.05
"""The difference of two patches' guides at which their link has an eighth of its weight."""
_GUESS_SCREENING = 0.025
"""How hard a guess holds on to its own colour. Native paint does, and each link pulls, with 1."""
_SWEEPS, _OVERRELAXATION = 20, 1.6


def levelling_offsets(patches: Patches, key: Key, guides: Guides) -> Floats:
    """(rows, columns, 3): what is added to each patch's paint."""
    rows, columns = shape_of(patches.maps)
    # With a border, so that every patch has four neighbours.
    links = np.zeros((rows + 2, columns + 2, 2, 4), np.float32)
    colours = at_patches(guides.colours) * np.float32(key.gain / _ONE_SURFACE_WITHIN)
    _link(links, patches.maps, key.soft_paint, colours, key.labels, key.retouch)
    offsets = np.zeros((rows + 2, columns + 2, 3), np.float32)
    if links[..., 1:].any():
        _relax(offsets, links, np.float32(_GUESS_SCREENING) ** (1 - patches.native))
    return offsets[1:-1, 1:-1]


@parallel_kernel
def _link(
    lane: Lane, links: Array, maps: Array, paint: Array, guides: Array, labels: Array, added: Array
) -> None:
    """Fill `links` to the right and downward: each one's weight, and the paint's jump in RGB."""
    rows, columns = maps.shape[:2]
    for row in in_lane(lane, rows):
        for column in range(columns):
            for down in range(2):
                i, j = row + down, column + 1 - down
                if i == rows or j == columns:
                    continue
                half_x, half_y = (1 - down) * PITCH / 2, down * PITCH / 2
                here = shifted(map_at(maps, row, column), half_x, half_y)
                there = shifted(map_at(maps, i, j), -half_x, -half_y)
                unlike = f32(1)
                for channel in range(3):
                    apart = guides[i, j, channel] - guides[row, column, channel]
                    unlike += apart * apart
                weight = f32(1) / (unlike * unlike * unlike)
                first = label_at(labels, maps[row, column, 0], maps[row, column, 1])
                ends = label_at(labels, here[0], here[1]), label_at(labels, there[0], there[1])
                if ends[0] == first == ends[1] and not agree(here, there):
                    own = bilinear_colour(paint, here[0], here[1])
                    other = bilinear_colour(paint, there[0], there[1])
                    # The colour of a word or a scar must not run into the paint beside it.
                    share = f32(1) - max(
                        bilinear(added, here[0] / f32(PITCH), here[1] / f32(PITCH)),
                        bilinear(added, there[0] / f32(PITCH), there[1] / f32(PITCH)),
                    )
                    for channel in range(3):
                        jump = share * (other[channel] - own[channel])
                        links[row + 1, column + 1, down, channel + 1] = jump
                same_object = first == label_at(labels, maps[i, j, 0], maps[i, j, 1])
                links[row + 1, column + 1, down, 0] = weight * f32(same_object)


@lean_kernel
def _relax(offsets: Array, links: Array, screening: Array) -> None:
    """Successive over-relaxation of the screened Poisson equation, in place."""
    rows, columns = screening.shape
    for sweep in range(2 * _SWEEPS):
        for i in range(1, rows + 1):
            for j in range(1 + (i + sweep) % 2, columns + 1, 2):
                right, below = links[i, j, 0, 0], links[i, j, 1, 0]
                left, above = links[i, j - 1, 0, 0], links[i - 1, j, 1, 0]
                share = f32(1) / (right + below + left + above + screening[i - 1, j - 1])
                for channel in range(3):
                    total = right * (offsets[i, j + 1, channel] + links[i, j, 0, channel + 1])
                    total += below * (offsets[i + 1, j, channel] + links[i, j, 1, channel + 1])
                    total += left * (offsets[i, j - 1, channel] - links[i, j - 1, 0, channel + 1])
                    total += above * (offsets[i - 1, j, channel] - links[i - 1, j, 1, channel + 1])
                    offsets[i, j, channel] += f32(_OVERRELAXATION) * (
                        total * share - offsets[i, j, channel]
                    )
