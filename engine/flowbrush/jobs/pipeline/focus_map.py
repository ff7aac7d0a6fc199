"""A method that paints no marks, but shows the focus."""

from collections.abc import Sequence

import numpy as np

from flowbrush.arrays import Floats
from flowbrush.marks.finishing.parts import Coat, Parts
from flowbrush.media.filters import rgb_of
from flowbrush.media.frame import Frame
from flowbrush.styles.params import Params
from flowbrush.styles.style import Marks, Method, Neighbour


def _analyse(frame: Frame, params: Params) -> Floats:
    focus = frame["focus"]
    return np.full(frame.shape, 0.5, np.float32) if focus is None else focus


def _paint(marks: Marks, focus: Floats, params: Params, ahead: Sequence[Neighbour]) -> Parts:
    return Parts(Coat(rgb_of(focus)))


FOCUS_MAP = Method(_analyse, lambda marks, focus, timestep, params: {}, _paint)
