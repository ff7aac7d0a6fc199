"""Keep the colours of chunks from jumping at their seams.

Like places in the frame are often painted in unlike colours. So a guess should take paint that
suits the paint around it, and what difference remains is spread out, as in Pérez, Gangnet and
Blake, "Poisson Image Editing" (2003).
"""

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.interpolation import bilinear_colour
from flowbrush.styles.paint_over.guides import PITCH, Features, at_patches
from flowbrush.styles.paint_over.keys import Key
from flowbrush.styles.paint_over.patches import Patches, agree, label_at, map_at, shifted

_SPIRAL = (
    np.array(
        [(z.imag, z.real) for z in (0.7 + np.arange(40) ** 1.5 / 14) * np.exp(2.4j * np.arange(40))]
    )
    .round()
    .astype(np.int64)
)
"""Rows and columns to the patches that are asked for their paint, the nearer the denser."""
_LIKE_WITHIN, _ONE_SURFACE_WITHIN = 0.03, 0.05
"""Differences of the guides."""
_GUESS_SAY = 0.3
"""What a guess weighs beside native paint, in the paint that is expected."""
_GUESS_SCREENING, _NATIVE_SCREENING = 0.025, 1.0
"""How hard a patch holds on to its own colour, where each neighbour pulls with 1."""
_SWEEPS, _OVERRELAXATION = 20, 1.6
_MOST_OFFSET = 0.15


def expected_paint(patches: Patches, key: Key, features: Features) -> Floats:
    """(rows, columns, 4): the colour of like patches nearby, and 0..1 for how many there are."""
    expected = np.empty((*shape_of(patches.maps), 4), np.float32)
    say = (patches.native + np.float32(_GUESS_SAY)) / (
        1 + np.square(patches.error / np.float32(_LIKE_WITHIN))
    )
    guides = at_patches(features.colours) * np.float32(key.gain / _LIKE_WITHIN)
    _expect(expected, patches.maps, key.soft_paint, guides, say, _SPIRAL)
    return expected


def levelling_offsets(patches: Patches, key: Key, features: Features) -> Floats:
    """(rows, columns, 3): what is added to each patch's paint."""
    rows, columns = shape_of(patches.maps)
    # With a border, so that every patch has four neighbours.
    links = np.zeros((rows + 2, columns + 2, 2, 4), np.float32)
    guides = at_patches(features.colours) * np.float32(key.gain / _ONE_SURFACE_WITHIN)
    _link(links, patches.maps, key.soft_paint, guides, key.labels)
    screening = _GUESS_SCREENING * (_NATIVE_SCREENING / _GUESS_SCREENING) ** patches.native
    offsets = np.zeros((rows + 2, columns + 2, 3), np.float32)
    if links[..., 1:].any():
        _relax(offsets, links, screening.astype(np.float32))
    return offsets[1:-1, 1:-1].clip(-_MOST_OFFSET, _MOST_OFFSET)


@parallel_kernel
def _expect(
    lane: Lane, expected: Array, maps: Array, paint: Array, guides: Array, say: Array, spiral: Array
) -> None:
    """Fill the (rows, columns, 4) `expected` with the mean paint of like patches nearby.

    The last channel is from 0 to 1: how much weight stands behind that mean.
    """
    rows, columns = say.shape
    last_y, last_x = paint.shape[0] - 1, paint.shape[1] - 1
    for row in in_lane(lane, rows):
        for column in range(columns):
            red = green = blue = total = f32(0)
            for step in range(len(spiral)):
                i, j = row + spiral[step, 0], column + spiral[step, 1]
                if 0 <= i < rows and 0 <= j < columns:
                    unlike = f32(1)
                    for channel in range(3):
                        apart = guides[i, j, channel] - guides[row, column, channel]
                        unlike += apart * apart
                    weight = say[i, j] / (unlike * unlike)
                    x = np.uint32(min(max(maps[i, j, 0], f32(0)), f32(last_x)))
                    y = np.uint32(min(max(maps[i, j, 1], f32(0)), f32(last_y)))
                    red, green = red + weight * paint[y, x, 0], green + weight * paint[y, x, 1]
                    blue, total = blue + weight * paint[y, x, 2], total + weight
            share = f32(1) / (total + f32(1e-12))
            expected[row, column, 0], expected[row, column, 1] = red * share, green * share
            expected[row, column, 2], expected[row, column, 3] = (
                blue * share,
                total / (total + f32(0.2)),
            )


@parallel_kernel
def _link(
    lane: Lane, links: Array, maps: Array, paint: Array, guides: Array, labels: Array
) -> None:
    """Fill `links` to the right and downward: a weight, and by how much the paint there is more."""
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
                on_it = (
                    label_at(labels, here[0], here[1])
                    == first
                    == label_at(labels, there[0], there[1])
                )
                if on_it and not agree(here, there):
                    own, other = (
                        bilinear_colour(paint, here[0], here[1]),
                        bilinear_colour(paint, there[0], there[1]),
                    )
                    for channel in range(3):
                        links[row + 1, column + 1, down, channel + 1] = (
                            other[channel] - own[channel]
                        )
                same_object = first == label_at(labels, maps[i, j, 0], maps[i, j, 1])
                links[row + 1, column + 1, down, 0] = weight * f32(same_object)


@lean_kernel
def _relax(offsets: Array, links: Array, screening: Array) -> None:
    """Successive over-relaxation of the screened Poisson equation, in place."""
    rows, columns = screening.shape
    for sweep in range(2 * _SWEEPS):
        for i in range(1, rows + 1):
            for j in range(1 + (i + sweep) % 2, columns + 1, 2):
                right, below, left, above = (
                    links[i, j, 0, 0],
                    links[i, j, 1, 0],
                    links[i, j - 1, 0, 0],
                    links[i - 1, j, 1, 0],
                )
                share = f32(1) / (right + below + left + above + screening[i - 1, j - 1])
                for channel in range(3):
                    total = right * (offsets[i, j + 1, channel] + links[i, j, 0, channel + 1])
                    total += below * (offsets[i + 1, j, channel] + links[i, j, 1, channel + 1])
                    total += left * (offsets[i, j - 1, channel] - links[i, j - 1, 0, channel + 1])
                    total += above * (offsets[i - 1, j, channel] - links[i - 1, j, 1, channel + 1])
                    offsets[i, j, channel] += f32(_OVERRELAXATION) * (
                        total * share - offsets[i, j, channel]
                    )
