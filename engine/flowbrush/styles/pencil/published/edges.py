"""Section 4.2: edges that do not blink, drawn as strokes."""

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.marks.directions import edge_directions, structure_tensor, tangents
from flowbrush.marks.lic import line_integral_convolution
from flowbrush.media.filters import blur, reduced_shape

SURROUND = 1.6


def find_edges(grey: Floats, sigma: float, threshold: float) -> Array:
    """1 on the dark side of edges, by a difference of Gaussians."""
    return (blur(grey, SURROUND * sigma) - blur(grey, sigma) > threshold).astype(np.uint8)


def remove_flicker(edges: Array, before: Array, after: Array) -> Array:
    """Flip the pixels that disagree with both of their (already moved) neighbours in time."""
    return np.where(before == after, before, edges)


def as_strokes(edges: Array, sigma: float, reach: float) -> Floats:
    """LIC along the edges."""
    lines = edges.astype(np.float32)
    shape = shape_of(lines)
    field = edge_directions(
        structure_tensor(blur(lines, sigma), reduced_shape(shape, 2)), sigma, 1e-3
    )
    return line_integral_convolution(lines, tangents(field, shape), reach)
