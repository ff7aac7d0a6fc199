"""Hiraoka, Kumano and Urahama's method: a grey picture, from two filters and nothing random."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from flowbrush.arrays import Floats, Shape
from flowbrush.marks.finishing.parts import BLACK, Coat, Parts
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.media.filters import grey, resize
from flowbrush.media.frame import Frame
from flowbrush.media.mattes import on_white
from flowbrush.styles.sand.params import SandParams
from flowbrush.styles.sand.two_filters import enhance_ridges, filter_grid, smooth_along_edges
from flowbrush.styles.style import FOR_PAINT, Marks, Method, Neighbour


@dataclass(frozen=True)
class Features:
    smooth: Floats = field(metadata=FOR_PAINT)
    """Grey in 0..1 after the flow filter, on the filter grid."""
    shape: Shape = field(metadata=FOR_PAINT)
    """The frame's."""


def analyse(frame: Frame, params: SandParams) -> Features:
    """Smooth the frame's grey, over white, along its edges."""
    small = resize(grey(on_white(frame)), filter_grid(frame.shape))
    return Features(smooth_along_edges(small, params), frame.shape)


def track(marks: Marks, features: Features, timestep: TimeStep, params: SandParams) -> Marks:
    """No marks: the paper treats stills."""
    return {}


def paint(
    marks: Marks, features: Features, params: SandParams, ahead: Sequence[Neighbour]
) -> Parts:
    """Enhance the smoothed picture. Its darkness is black sand on a white table."""
    ridges = enhance_ridges(features.smooth, params)
    return Parts(Coat(BLACK, resize(1 - ridges, features.shape)))


METHOD = Method(analyse, track, paint)
