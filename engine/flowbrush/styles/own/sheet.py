"""What the `paint` of a package's style is given. It loads no heavy library."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from flowbrush.arrays import Array, Floats


@dataclass(frozen=True)
class Marks:
    """Evenly spread points that stay on the things that move. Each array has a row for each."""

    x: Floats
    y: Floats
    """In pixels from the centre of the top left one. Some lie just outside the picture."""
    size: Floats
    """In pixels: the distance to the neighbours, which a focus and a size mask change."""
    angle: Floats
    """In radians, clockwise from the x axis."""
    color: Floats
    """(n, 3) from 0 to 1: the picture's, steadied."""
    opacity: Floats
    """From 0 to 1. Marks fade in and out."""
    _particles: Array

    def __len__(self) -> int:
        return len(self.x)

    def random(self, stream: int = 0) -> Floats:
        """From 0 to 1. A mark keeps its number for life, and has another in each `stream`."""
        from flowbrush.styles.own.stamping import lots_of

        return lots_of(self._particles, stream)


@dataclass(frozen=True)
class Sheet:
    """One frame. Its arrays are float32, and cannot be written to."""

    picture: Floats
    """(height, width, 3) sRGB from 0 to 1."""
    depth: Floats | None
    normal: Floats | None
    """The passes, if the input has them: (height, width) and (height, width, 3)."""
    tooth: Floats
    """(height, width): the paper's grain, which moves with the picture. Mean 0, deviation to 1."""
    unit: float
    """The pixels of this frame to one of a 1080-high picture."""
    marks: Marks
    _stamp: Callable[..., Floats]

    def stamped(
        self,
        stamp: Floats,
        length: Floats | float,
        width: Floats | float,
        *,
        angle: Floats | float | None = None,
        color: Floats | None = None,
        opacity: Floats | float = 1.0,
    ) -> Floats:
        """(height, width, 4): a stamp on each mark, or the artist's brush if there is one.

        `stamp` is (rows, columns, 2): a factor on the colour, and alpha. Its rows lie along the
        mark. The others are for all the marks or for each, and lengths are in pixels.
        """
        marks = self.marks
        angle, color = (
            marks.angle if angle is None else angle,
            marks.color if color is None else color,
        )
        return self._stamp(stamp, length, width, angle, color, marks.opacity * opacity)
