"""The paper's grey picture. It treats stills, and has neither marks nor chance."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import cv2

from flowbrush.arrays import Floats, Shape
from flowbrush.marks.particles import TimeStep
from flowbrush.media.filters import grey, resize
from flowbrush.media.frame import Frame
from flowbrush.styles.sand.params import SandParams
from flowbrush.styles.sand.stages import flowing, grid_of, heaped
from flowbrush.styles.style import FOR_PAINT, Marks, Method, Neighbour


@dataclass(frozen=True)
class Features:
    smooth: Floats = field(metadata=FOR_PAINT)
    shape: Shape = field(metadata=FOR_PAINT)


def analyse(frame: Frame, params: SandParams) -> Features:
    small = resize(grey(frame.over(1.0)), grid_of(frame.shape))
    return Features(flowing(small, params), frame.shape)


def track(marks: Marks, features: Features, timestep: TimeStep, params: SandParams) -> Marks:
    return {}


def paint(
    marks: Marks, features: Features, params: SandParams, ahead: Sequence[Neighbour]
) -> Floats:
    smooth, shape = features.smooth, features.shape
    return cv2.cvtColor(resize(heaped(smooth, params), shape).clip(0, 1), cv2.COLOR_GRAY2RGB)


METHOD = Method(analyse, track, paint)
