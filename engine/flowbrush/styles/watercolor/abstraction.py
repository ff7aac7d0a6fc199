"""What a painter sees in a frame: broad tones, their pigments, small accents, and distance."""

from dataclasses import dataclass, field

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.analysis.bilateral import flattened
from flowbrush.marks.analysis.contours import find_contours
from flowbrush.marks.analysis.saturation import with_saturation
from flowbrush.marks.analysis.tone import auto_exposure, shade
from flowbrush.marks.fields.directions import (
    direction_votes,
    edge_directions,
    structure_tensor,
    tangents,
)
from flowbrush.marks.placement.surfaces import relative_depth
from flowbrush.marks.textures.lic import line_integral_convolution
from flowbrush.media.filters import blur, grey, reduced_shape, resize
from flowbrush.media.frame import Frame
from flowbrush.styles.style import FOR_PAINT
from flowbrush.styles.watercolor.params import WatercolorParams

_GRID_HEIGHT = 540
_PEN_WIDTH = 2.8
"""In pixels of a 1080-high picture."""


@dataclass(frozen=True)
class Features:
    """The planes are on a grid at most 540 high, unless they say otherwise."""

    shape: Shape
    """The frame's."""
    unit: float
    """The frame's pixels per pixel of a 1080-high picture."""
    tone: Floats
    """From 0 for white to 1 for the deepest shadow, with its texture smoothed along the forms."""
    absorbance: Floats = field(metadata=FOR_PAINT)
    """(rows, columns, 3), above 0: that of the brightened picture, without its texture."""
    distance: Floats | None = field(metadata=FOR_PAINT)
    """From 0 for the nearer things to 1 for the far ones, on a coarser grid. None without depth."""
    contours: Floats | None
    """The pen's pressure, at the frame's size. None without an outline."""
    votes: Floats
    """The picture's `direction_votes`, on a grid of their own."""
    object_id: Array | None = field(metadata=FOR_PAINT)
    size_mask: Floats | None

    @property
    def pixel(self) -> float:
        """The grid's pixels per pixel of a 1080-high picture."""
        return self.unit * len(self.tone) / self.shape[0]


def analyse(frame: Frame, params: WatercolorParams) -> Features:
    grid = reduced_shape(frame.shape, frame.shape[0] / _GRID_HEIGHT)
    pixel = frame.unit * grid[0] / frame.shape[0]
    alpha = None if frame.alpha is None else resize(frame.alpha, grid)
    saturated = resize(with_saturation(frame, params.saturation), grid)
    exposed = auto_exposure(Frame(frame.number, saturated, alpha, edges=frame.edges))
    lightness = _lightness(exposed)
    contours = None
    if params.outline:
        contours = find_contours(frame, auto_exposure(frame), _PEN_WIDTH * frame.unit, detail=0.45)
    return Features(
        shape=frame.shape,
        unit=frame.unit,
        tone=_along_forms(shade(lightness, pixel, 0.2 * params.highlights), pixel),
        absorbance=0.035 - cv2.log(0.1 + 0.9 * flattened(exposed)),
        distance=_distance(frame),
        contours=contours,
        votes=direction_votes(lightness, pixel, faintest=0.002),
        object_id=frame["object_id"],
        size_mask=None if frame["size_mask"] is None else resize(frame["size_mask"], grid),
    )


def _lightness(rgb: Floats) -> Floats:
    """A saturated yellow is bright but still needs pigment, so the darkest channel counts too."""
    red, green, blue = cv2.split(rgb)
    return cv2.addWeighted(grey(rgb), 0.65, np.minimum(np.minimum(red, green), blue), 0.35, 0)


def _along_forms(tone: Floats, pixel: float) -> Floats:
    """Smooth along the edges, which turns speckle into shapes that a brush could make."""
    grid = shape_of(tone)
    tensor = structure_tensor(blur(tone, 1.6 * pixel), reduced_shape(grid, 2))
    along = tangents(edge_directions(tensor, 2.5 * pixel, 1e-3), grid)
    return line_integral_convolution(tone, along, 10 * pixel, stride=1.3, tapered=True)


def _distance(frame: Frame) -> Floats | None:
    if frame["depth"] is None:
        return None
    grid = reduced_shape(frame.shape, 4 * frame.unit)
    return resize(ramp(relative_depth(frame["depth"]), -0.1, 1.1), grid)
