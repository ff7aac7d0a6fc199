"""Shade a stroke's fragments: the outline, streaks and thickness that a brush or a nib leaves.

The texture is one tile of noise, stretched along the stroke and read twice: finely for single
bristles and coarsely for clumps of them. The profiles and their factors are empirical.
"""

import numpy as np

from flowbrush.arrays import Array
from flowbrush.kernels import f32, lean_kernel
from flowbrush.kernels.vector_interpolation import smoothsteps
from flowbrush.kernels.vectors import Vector
from flowbrush.marks.textures.noise_tiles import tile_at
from flowbrush.styles.strokes.painted.rendering.buffers import (
    Fragments,
)
from flowbrush.styles.strokes.painted.rendering.medium import Medium

_CLUMPS_PER_BRISTLE = 0.3
_ANTIALIASING = 0.8
"""The outline fades over this many pixels to each side."""
FADE_FROM, FADE_TO = 1.2, 1.6
"""The colour errors, in brush tolerances, between which a stroke fades out."""


@lean_kernel
def shade_bristles(
    u: Vector, v: Vector, error: Vector, stroke: np.record, medium: Medium, tile: Array
) -> Fragments:
    """At `u` pixels along the stroke and `v` across it from its middle line.

    `error` is the picture's distance there from the stroke's colour, in brush tolerances.
    """
    back, front, half_width = stroke.back, stroke.front, stroke.half_width
    per_length, per_width = f32(1) / (back + front), f32(1) / half_width
    taper, ragged, streaks = f32(medium.taper), f32(medium.ragged), f32(0.07 * medium.streaks)
    texel_u, texel_v = u * stroke.texels_u, v * stroke.texels_v
    bristle = tile_at(tile, 0, stroke.tile_u + texel_u, stroke.tile_v + texel_v)
    clump = tile_at(tile, 0, stroke.tile_v + texel_u, stroke.tile_u + _CLUMPS_PER_BRISTLE * texel_v)

    # The outline is round at the back, and tapers and frays towards the front. `inside` is the
    # distance from it in pixels.
    along = (u + back) * per_length
    landing, lifting = max(1 - (u + back) * per_width * 0.8, 0), max(along * 2 - 1, 0)
    narrowing = 0.5 * landing * landing * landing + taper * lifting * lifting
    side = half_width * (1 - narrowing + f32(0.07) * ragged * clump) - abs(v)
    fray = max(ragged * half_width * (0.5 + 0.22 * (bristle + clump)), 0)
    inside = min(side, min(u + back - 0.2 * fray, front - u - fray))

    # Paint stops where the picture turns to another colour, so edges stay sharp.
    coverage = smoothsteps(inside, -_ANTIALIASING, _ANTIALIASING)
    coverage *= smoothsteps(error + f32(0.13) * ragged * (bristle + clump), FADE_TO, FADE_FROM)

    # Bristles streak the colour, and ink pools at the ends and along the rim.
    rim = smoothsteps(inside * per_width, 0.4, 0.0)
    ends = smoothsteps(min(u + back, (front - u) * 1.6) * per_width, 0.9, 0.2)
    lighter = streaks * (0.6 * bristle + clump) - medium.pooling * (ends + 0.25 * rim)

    # The paint thins towards the front, and has a ridge along the rim.
    body = 1.1 - 0.6 * along + 0.3 * rim + streaks * (2.4 * bristle + 3.2 * clump)
    return Fragments(coverage, lighter, body * smoothsteps(inside, -1.0, 2.0))
