"""The paper's two stages, on a grid about as high as its pictures, so that all sizes look alike."""

import numpy as np

from flowbrush.arrays import Floats, Shape
from flowbrush.media.filters import reduced_shape
from flowbrush.media.frame import REFERENCE_HEIGHT
from flowbrush.styles.sand.enhancement import enhance
from flowbrush.styles.sand.flow_filter import flow_filter
from flowbrush.styles.sand.params import SandParams

_GRID_HEIGHT, _PAPER_HEIGHT = 540, 512


def grid_of(shape: Shape) -> Shape:
    return reduced_shape(shape, shape[0] / _GRID_HEIGHT)


def flowing(grey: Floats, params: SandParams) -> Floats:
    return flow_filter(grey, params.flow, stride=max(1.3 * len(grey) / _PAPER_HEIGHT, 1))


def heaped(grey: Floats, params: SandParams) -> Floats:
    levels = enhance(
        grey * np.float32(255),
        window=max(round(params.furrow_width * len(grey) / REFERENCE_HEIGHT), 1),
        alpha=params.falloff * (_PAPER_HEIGHT / len(grey)) ** 2,
        beta=params.selectivity,
        passes=params.enhancement,
    )
    return levels / np.float32(255)
