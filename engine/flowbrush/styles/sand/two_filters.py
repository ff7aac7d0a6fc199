"""The paper's two stages, on a grid about as high as its pictures, so that all sizes look alike.

Its T, w, alpha and beta are the settings `enhancement`, `furrow_width`, `falloff` and
`selectivity`.
"""

import numpy as np

from flowbrush.arrays import Floats, Shape
from flowbrush.media.filters import reduced_shape
from flowbrush.media.frame import REFERENCE_HEIGHT
from flowbrush.styles.sand.enhancement import enhance
from flowbrush.styles.sand.flow_filter import flow_filter
from flowbrush.styles.sand.params import SandParams

_GRID_HEIGHT, _PAPER_HEIGHT = 540, 512
_FLOW_STRIDE = 1.3
"""Between the flow filter's samples, in pixels of the paper's pictures."""


def filter_grid(shape: Shape) -> Shape:
    """The reduced shape on which a frame of `shape` is filtered."""
    return reduced_shape(shape, shape[0] / _GRID_HEIGHT)


def smooth_along_edges(grey: Floats, params: SandParams) -> Floats:
    """Stage 1: a (height, width) picture in 0..1, smoothed along its edges."""
    return flow_filter(grey, params.flow, stride=max(_FLOW_STRIDE * len(grey) / _PAPER_HEIGHT, 1))


def enhance_ridges(grey: Floats, params: SandParams) -> Floats:
    """Stage 2: a (height, width) picture in 0..1, its faint variations amplified into ridges."""
    levels = enhance(
        grey * np.float32(255),
        window=max(round(params.furrow_width * len(grey) / REFERENCE_HEIGHT), 1),
        alpha=params.falloff * (_PAPER_HEIGHT / len(grey)) ** 2,
        beta=params.selectivity,
        passes=params.enhancement,
    )
    return levels / np.float32(255)
