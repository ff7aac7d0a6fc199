"""Shade a stroke's fragments: the outline, streaks and thickness that a brush or a nib leaves.

The texture is one tile of noise, stretched along the stroke and read twice: finely for single
bristles and coarsely for clumps of them. The profiles and their factors are empirical.
"""

import math

import numpy as np

from flowbrush.arrays import Array
from flowbrush.kernels import f32, kernel, lean_kernel
from flowbrush.kernels.interpolation import smoothstep
from flowbrush.marks.textures.noise_tiles import fetch_squares, square_at, within_square
from flowbrush.styles.strokes.mixing import mixing_terms
from flowbrush.styles.strokes.painted.rendering.buffers import (
    COLOUR,
    COLOUR_ERROR,
    HEIGHT,
    OPACITY,
    TRANSMITTANCE,
    UNCOVERED,
    U,
    V,
    in_scratch,
)
from flowbrush.styles.strokes.painted.rendering.medium import Medium

_CLUMPS_PER_BRISTLE = 0.3
_ANTIALIASING = 0.8
"""The outline fades over this many pixels to each side."""
FADE_FROM, FADE_TO = 1.2, 1.6
"""The colour errors, in brush tolerances, between which a stroke fades out."""


@lean_kernel
def fetch_bristles(
    bristles: Array, clumps: Array, scratch: Array, count: int, stroke: np.record, tile: Array
) -> None:
    """Fill `bristles` and `clumps` (uint32) with the packed texels around `count` fragments.

    This is apart from `shade_fragments` because scattered reads would keep that from vectorising.
    """
    texture = stroke.tile_u, stroke.tile_v, stroke.texels_u, stroke.texels_v
    for i in range(count):
        bristle, clump = _tile_coordinates(
            texture, scratch[in_scratch(U, i)], scratch[in_scratch(V, i)]
        )
        bristles[i], clumps[i] = square_at(bristle[0], bristle[1]), square_at(clump[0], clump[1])
    fetch_squares(bristles, tile, count)
    fetch_squares(clumps, tile, count)


@kernel
def _tile_coordinates(
    texture: tuple[float, float, float, float], u: float, v: float
) -> tuple[tuple[float, float], tuple[float, float]]:
    """Where in the tile, in texels, the bristle and the clump at `u` and `v` pixels are read."""
    tile_u, tile_v, texels_u, texels_v = texture
    along, across = u * texels_u, v * texels_v
    bristle = tile_u + along, tile_v + across
    clump = tile_v + along, tile_u + f32(_CLUMPS_PER_BRISTLE) * across
    return bristle, clump


@lean_kernel
def shade_fragments(
    scratch: Array, count: int, bristles: Array, clumps: Array, stroke: np.record, medium: Medium
) -> None:
    """Set COLOUR, HEIGHT, TRANSMITTANCE and UNCOVERED of `count` fragments in `scratch`, from
    their U, V, COLOUR_ERROR and OPACITY and from what `fetch_bristles` fetched."""
    texture = stroke.tile_u, stroke.tile_v, stroke.texels_u, stroke.texels_v
    back, front, half_width = stroke.back, stroke.front, stroke.half_width
    per_length, per_width = f32(1) / (back + front), f32(1) / half_width
    taper, ragged, streaks = f32(medium.taper), f32(medium.ragged), f32(0.07 * medium.streaks)
    pooling, hiding = f32(medium.pooling), f32(medium.hiding)
    per_tolerance, thickness = stroke.per_tolerance, stroke.thickness
    red, green, blue = stroke.paint[0], stroke.paint[1], stroke.paint[2]
    for i in range(count):
        u, v = scratch[in_scratch(U, i)], scratch[in_scratch(V, i)]
        fine, coarse = _tile_coordinates(texture, u, v)
        bristle = within_square(bristles[i], fine[0], fine[1])
        clump = within_square(clumps[i], coarse[0], coarse[1])

        # The outline is round at the back, and tapers and frays towards the front. `inside` is the
        # distance from it in pixels.
        along = (u + back) * per_length
        landing = max(f32(1) - (u + back) * per_width * f32(0.8), f32(0))
        lifting = max(along * f32(2) - f32(1), f32(0))
        narrowing = f32(0.5) * landing * landing * landing + taper * lifting * lifting
        side = half_width * (f32(1) - narrowing + f32(0.07) * ragged * clump) - abs(v)
        fray = max(ragged * half_width * (f32(0.5) + f32(0.22) * (bristle + clump)), f32(0))
        inside = min(side, u + back - f32(0.2) * fray, front - u - fray)

        # Paint stops where the picture turns to another colour, so edges stay sharp.
        error = math.sqrt(scratch[in_scratch(COLOUR_ERROR, i)]) * per_tolerance
        error += f32(0.13) * ragged * (bristle + clump)
        coverage = smoothstep(inside, -_ANTIALIASING, _ANTIALIASING)
        coverage *= smoothstep(error, FADE_TO, FADE_FROM)
        coverage *= scratch[in_scratch(OPACITY, i)]

        # Bristles streak the colour, and ink pools at the ends and along the rim.
        rim = smoothstep(inside * per_width, 0.4, 0.0)
        ends = smoothstep(min(u + back, (front - u) * f32(1.6)) * per_width, 0.9, 0.2)
        lighter = streaks * (f32(0.6) * bristle + clump) - pooling * (ends + f32(0.25) * rim)
        shade_channel(scratch, i, 0, red, lighter, coverage, hiding)
        shade_channel(scratch, i, 1, green, lighter, coverage, hiding)
        shade_channel(scratch, i, 2, blue, lighter, coverage, hiding)

        # The paint thins towards the front, and has a ridge along the rim.
        grooves = streaks * (f32(2.4) * bristle + f32(3.2) * clump)
        body = f32(1.1) - f32(0.6) * along + f32(0.3) * rim + grooves
        scratch[in_scratch(HEIGHT, i)] = coverage * thickness * body * smoothstep(inside, -1.0, 2.0)
        scratch[in_scratch(UNCOVERED, i)] = f32(1) - coverage * hiding


@lean_kernel
def shade_channel(
    scratch: Array,
    i: int,
    channel: int,
    paint: float,
    lighter: float,
    coverage: float,
    hiding: float,
) -> None:
    """Set one channel of fragment `i`'s COLOUR and TRANSMITTANCE.

    `lighter` is signed, and moves the middle tones most. The other values run from 0 to 1.
    """
    colour = paint + lighter * (paint * (f32(1) - paint) * f32(2))
    through, fresh = mixing_terms(min(max(colour, f32(0)), f32(1)), hiding)
    scratch[in_scratch(COLOUR + channel, i)] = coverage * fresh
    scratch[in_scratch(TRANSMITTANCE + channel, i)] = f32(1) - coverage + coverage * through
