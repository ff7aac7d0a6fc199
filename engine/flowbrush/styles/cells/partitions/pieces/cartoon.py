"""The cartoon that a craftsman works from: large shapes to cut out, and lines to add on them."""

from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.analysis.accents import dark_accents
from flowbrush.marks.analysis.bilateral import flattened
from flowbrush.marks.analysis.contours import find_contours
from flowbrush.marks.analysis.masses import without_texture
from flowbrush.marks.analysis.tone import auto_exposure, open_shadows
from flowbrush.marks.guidance import Guidance
from flowbrush.media.filters import LUMA, blur, grey, reduced_shape, resize, resize_nearest, rgb_of
from flowbrush.media.frame import Edges, Frame, quantize, unit_floats
from flowbrush.styles.cells.params import CellParams

_LINE_GRID_HEIGHT = 720
_LINE_WIDTH = 3.8
"""In pixels of a 1080-high picture."""
_SHADE, _HUE = 0.6, 1.7
"""How much differences of lightness and of hue count in telling shapes apart."""
_USUAL_SPREAD, _MOST_GAIN = 0.17, 2.2
"""The standard deviation to which the lightness is raised, and the largest factor for that."""
_LIFT = 0.5
"""How far a dark scene is brightened, as a share of what `auto_exposure` does."""


class Cartoon(NamedTuple):
    """Three planes, on grids of their own."""

    rgb: Floats
    """(rows, columns, 3) in 0..1: the picture, a little brighter if it is dark."""
    shapes: Floats
    """(rows, columns, 3), about 0..1: the same without small things, and with its hues stressed."""
    lines: Floats
    """(rows, columns) in 0..1: eyes, lips, folds and strands."""


def cartoon_of(
    frame: Frame, guidance: Guidance, params: CellParams, narrowest: float, rows: int = 270
) -> Cartoon:
    """The shapes have `rows` rows, and lose what is under `narrowest` 1080-high pixels wide."""
    grid = reduced_shape(frame.shape, frame.shape[0] / _LINE_GRID_HEIGHT)
    unit = frame.unit * grid[0] / frame.shape[0]
    rgb = without_texture(resize(guidance.colours(frame), grid), unit, frame["emphasis"])
    alpha, normal = (None if v is None else resize(v, grid) for v in (frame.alpha, frame["normal"]))
    depth = None if frame["depth"] is None else resize_nearest(frame["depth"], grid)
    emphasis = None if frame["emphasis"] is None else resize(frame["emphasis"], grid)
    # With a painted edge, the alpha only weighs the exposure, and no white is put behind it.
    exposed = auto_exposure(Frame(frame.number, rgb, alpha, edges=Edges(painted=True)))
    exposed = open_shadows(exposed, unit)
    stretched = _with_usual_contrast(exposed, alpha)
    return Cartoon(
        rgb=cv2.addWeighted(rgb, 1 - _LIFT, exposed, _LIFT, 0),
        shapes=guidance.quietened(_shapes(stretched, narrowest * unit, rows)),
        lines=_lines(
            Frame(frame.number, stretched).having(depth=depth, normal=normal, emphasis=emphasis),
            unit,
            params,
        ),
    )


def _with_usual_contrast(rgb: Floats, alpha: Floats | None) -> Floats:
    """A picture of little contrast, such as a figure of clay, with its lightness spread out."""
    light = grey(rgb)
    weights = None if alpha is None else alpha[::4, ::4] + 1e-6
    mean = float(np.average(light[::4, ::4], weights=weights))
    spread = float(np.average(np.square(light[::4, ::4] - mean), weights=weights)) ** 0.5
    gain = min(_USUAL_SPREAD / max(spread, 1e-3), _MOST_GAIN)
    return (
        rgb
        if gain <= 1
        else (rgb + rgb_of((light - np.float32(mean)) * np.float32(gain - 1))).clip(0, 1)
    )


def _shapes(rgb: Floats, narrowest: float, rows: int) -> Floats:
    """`narrowest` is in the pixels of `rgb`."""
    small = resize(rgb, reduced_shape(shape_of(rgb), len(rgb) / rows))
    radius = 0.6 * narrowest * len(small) / len(rgb)
    levels = quantize(small, np.dtype(np.uint8))
    plain = unit_floats(cv2.medianBlur(levels, 2 * min(max(round(radius), 1), 7) + 1))
    luma = np.tile(LUMA, (3, 1))
    return flattened(cv2.transform(plain, _SHADE * luma + _HUE * (np.eye(3) - luma)))


def _lines(frame: Frame, unit: float, params: CellParams) -> Floats:
    """Contours, and small dark things filled in."""
    contours = find_contours(frame, frame.rgb, _LINE_WIDTH * unit, 0.3 + 0.5 * params.detail)
    spots = dark_accents(grey(frame.rgb), unit).every
    # A line that is sharper than its pixels would twinkle as it moves.
    return blur(np.maximum(ramp(contours, 0.02, 0.62), 0.85 * spots), 0.5)
