"""Contour lines, from the picture and from a render's passes."""

import cv2
import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.kernels.remembering import remembered
from flowbrush.marks.analysis.focus import neglect_of
from flowbrush.marks.analysis.geometry import geometry_edges
from flowbrush.marks.fields.directions import edge_directions, structure_tensor, tangents
from flowbrush.marks.fields.temporal import steady_amount
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.marks.textures.lic import line_integral_convolution
from flowbrush.media.filters import blur, channel_sum, gradient, grey, reduced_shape, resize
from flowbrush.media.frame import Frame
from flowbrush.motion.warping import magnitude

_SURROUND = 1.6
"""The ratio of the two sigmas in the difference of Gaussians."""
_THINNING = 0.75
"""The share of their pressure that lines lose, far out of focus."""


@remembered
def find_contours(frame: Frame, rgb: Floats, width: float, detail: float) -> Floats:
    """Pen pressure along the contours: (height, width), 0 to about 1.

    `rgb` is (height, width, 3) in 0..1, and `width` the lines' width in this frame's pixels. A
    higher `detail`, 0..1, keeps fainter edges.

    A difference of Gaussians (DoG) is smoothed along the edges, much as in Kang, Lee and Chui,
    "Coherent Line Drawing" (2007). Colour edges and the passes' edges are added to it.
    """
    sigma = max(width / 2, 0.75)
    shape = frame.shape
    coarse = reduced_shape(shape, round(1.5 * sigma))
    centre = blur(grey(rgb), sigma)
    valleys = blur(centre, sigma * (_SURROUND**2 - 1) ** 0.5) - centre
    ridges = _colour_ridges(resize(rgb, coarse))
    response: Floats = valleys + resize(ridges, shape)
    tensor = (
        structure_tensor(resize(centre, coarse), coarse) + structure_tensor(ridges, coarse) * 16
    )

    outlines = geometry_edges(frame)
    if outlines is not None:
        outlines = blur(outlines, 0.8 * sigma) * np.float32(sigma)
        tensor += structure_tensor(resize(outlines, coarse), coarse) * np.float32(0.5)

    field = edge_directions(tensor, 2.2 * sigma * coarse[0] / shape[0], 1e-3)
    along = tangents(field, shape)
    # Smoothing along the edges joins them into strokes, and lets specks and noise cancel.
    response = line_integral_convolution(
        response, along, 7 * sigma, stride=1.2 * sigma, tapered=True
    )
    # Weaken lines where edges share no direction, as in gravel: an artist would omit most.
    order = magnitude(edge_directions(tensor, 6 * sigma * coarse[0] / shape[0], 1e-3))
    response *= resize(0.3 + 0.7 * ramp(order, 0.1, 0.6), shape)
    lines = _as_lines(response, sigma, faintest=0.011 * 0.12**detail)
    if outlines is not None:
        box = _around(outlines, round(6 * sigma))
        smooth = line_integral_convolution(
            outlines[box], along[box], 4 * sigma, stride=sigma, tapered=True
        )
        firm = _as_outlines(smooth, lines[box], sigma)
        lines *= np.float32(0.8)
        np.maximum(lines[box], firm, out=lines[box])
    if (emphasis := frame["emphasis"]) is None:
        return lines
    # The subject's own outline lies half outside it.
    emphasis = cv2.dilate(resize(emphasis, coarse), np.ones((5, 5), np.uint8))
    return lines * resize(1 - np.float32(_THINNING) * neglect_of(emphasis), shape)


def steady_contours(carried: Floats | None, fresh: Floats, timestep: TimeStep) -> Floats:
    """Contours that take a few frames to grow stronger or fainter."""
    return steady_amount(carried, fresh, timestep, rate=0.25, leeway=0.2)


def _around(plane: Floats, margin: int) -> tuple[slice, slice]:
    """The box of all that is above 0. A lone subject's is a small part of the picture."""
    left, top, width, height = cv2.boundingRect((plane > 0).view(np.uint8))
    return (
        slice(max(top - margin, 0), top + height + margin),
        slice(max(left - margin, 0), left + width + margin),
    )


def _as_outlines(outlines: Floats, lines: Floats, sigma: float) -> Floats:
    """The passes' edges as thin lines, firmest where the picture has an edge too."""
    support = ramp(blur(lines, 2 * sigma), 0.0, 0.2)
    return ramp(outlines, 0.1, 0.55) * (0.6 + 0.4 * support)


def _colour_ridges(rgb: Floats) -> Floats:
    """(height, width) centre lines of edges that differ in colour only, which the DoG misses."""
    opponent = np.array([[0.3, 0.59, 0.11], [0.5, -0.5, 0], [0.2, 0.2, -0.4]], np.float32)
    dx, dy = gradient(blur(cv2.transform(rgb, opponent), 1.0))
    energy = dx * dx + dy * dy
    brightness = np.sqrt(energy[..., 0])
    colour = np.sqrt(np.maximum(channel_sum(energy) - energy[..., 0], 0))
    excess = np.maximum(colour - 0.8 * brightness, 0)
    return np.maximum(excess - blur(excess, 1.5), 0) * np.float32(0.8)


def _as_lines(response: Floats, sigma: float, faintest: float) -> Floats:
    """Turn an edge response into lines of even width, darker for stronger edges.

    Lines are weakened where edges crowd. `sigma` is in pixels, `faintest` in the response's units.
    """
    shape = shape_of(response)
    response = np.maximum(response, 0)
    side = 2 * round(1.4 * sigma) + 1
    peak = blur(cv2.dilate(response, np.ones((side, side), np.uint8)), 0.7 * sigma)
    clutter = resize(blur(resize(response, reduced_shape(shape, 4)), 2.5 * sigma), shape)
    strength = np.maximum(peak - 0.9 * clutter - np.float32(faintest * 0.6), 0)
    strength /= strength + np.float32(3 * faintest)
    return ramp(response / (peak + np.float32(1e-5)), 0.25, 1.05) * strength * np.float32(1.25)
