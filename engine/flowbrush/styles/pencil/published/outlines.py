"""Hata, Toyoura and Mao (2014), section 4.2: edges without flicker, drawn as strokes."""

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.marks.fields.directions import (
    edge_tangents,
)
from flowbrush.marks.textures.lic import line_integral_convolution
from flowbrush.media.filters import blur

SURROUND = 1.6
"""The wider Gaussian's sigma over the narrower one's."""


def find_edges(grey: Floats, sigma: float, threshold: float) -> Array:
    """A uint8 mask, 1 on the dark side of edges, by a difference of Gaussians (DoG).

    `grey` is (height, width) from 0 to 1, `threshold` is on that scale, and `sigma` is in pixels.
    """
    return (blur(grey, SURROUND * sigma) - blur(grey, sigma) > threshold).astype(np.uint8)


def remove_flicker(edges: Array, before: Array, after: Array) -> Array:
    """Flip the pixels of `edges` that disagree with both neighbouring frames, warped onto it."""
    return np.where(before == after, before, edges)


def as_strokes(edges: Array, sigma: float, reach: float) -> Floats:
    """Darkness from 0 to 1: LIC of an edge mask along its own edges, `reach` pixels each way."""
    lines = edges.astype(np.float32)
    return line_integral_convolution(lines, edge_tangents(blur(lines, sigma), sigma), reach)
