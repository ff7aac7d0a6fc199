"""What a style paints, and how that is laid on a ground and lit."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Floats
from flowbrush.marks.finishing.relief import shade_relief

Colour = tuple[float, float, float]


class Coat(NamedTuple):
    """One pass of a medium over the picture."""

    colour: Floats | Colour
    """(height, width, 3) in 0..1, or one colour for all of it."""
    coverage: Floats | None = None
    """(height, width) in 0..1, or (height, width, 3) for each channel. None is whole."""
    multiplies: bool = False
    """Whether it filters what lies under it, as a glaze does, and does not hide it."""


class Relief(NamedTuple):
    height: Floats
    """(height, width), in pixels."""
    light_angle: float
    """In degrees, anticlockwise from the right."""
    gloss: Floats | float


@dataclass(frozen=True)
class Parts:
    """A frame as a style paints it, from the bottom up."""

    paint: Coat
    lines: Coat | None = None
    relief: Relief | None = None
    paper: Colour = (1.0, 1.0, 1.0)


def on_ground(parts: Parts) -> Floats:
    """(height, width, 3) in 0..1: the coats on their paper, lit."""
    picture: Floats = np.array(parts.paper, np.float32)
    for colour, coverage, multiplies in filter(None, (parts.paint, parts.lines)):
        laid = (
            np.asarray(colour, np.float32) * picture
            if multiplies
            else np.asarray(colour, np.float32)
        )
        if coverage is not None:
            laid = picture + (laid - picture) * np.atleast_3d(coverage)
        picture = laid
    return shade_relief(picture, *parts.relief) if parts.relief else picture
