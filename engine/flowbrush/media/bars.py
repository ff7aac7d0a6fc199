"""Black bars: set them aside, so that only the picture inside is drawn, and put them back."""

from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.media.filters import grey, resize
from flowbrush.media.frame import Frame, Surround
from flowbrush.media.planes import plane_named

MOST_LIT = 0.2
"""The share of a bar that subtitles and logos may cover."""
_PIECES = 128


class Bars(NamedTuple):
    """The thickness of a letterbox's or a pillarbox's bars, in pixels."""

    top: int
    bottom: int
    left: int
    right: int
    ceiling: float
    """The brightness, 0..1, up to which a piece of them counts as black."""

    @property
    def sides(self) -> tuple[int, int, int, int]:
        return self.top, self.bottom, self.left, self.right

    def describe(self) -> str:
        named = zip(self._fields, self.sides, strict=False)
        return ", ".join(f"{side} {size} px" for side, size in named if size)

    def inside(self, image: Array) -> Array:
        height, width = image.shape[:2]
        return image[self.top : height - self.bottom, self.left : width - self.right]

    def strips(self, image: Array) -> list[Array]:
        """The top and bottom bars at full width, and the left and right ones between them."""
        end, width = len(image) - self.bottom, image.shape[1]
        band = image[self.top : end]
        return [image[: self.top], image[end:], band[:, : self.left], band[:, width - self.right :]]

    def are_black(self, strips: list[Floats]) -> bool:
        """Whether these `strips` of a frame's `brightness` are bars, and not picture."""
        rows = [*strips[:2], *(strip.T for strip in strips[2:])]
        lit = [(in_pieces(strip) > self.ceiling).mean() for strip in rows if strip.size]
        return bool(max(lit) <= MOST_LIT)


def brightness(frame: Frame) -> Floats:
    """(height, width) in 0..1. What is transparent counts as white, since it is no black bar."""
    return grey(frame.over(1.0))


def in_pieces(rows: Floats) -> Floats:
    """Each row averaged into a few pieces, which evens out noise."""
    return resize(np.ascontiguousarray(rows), (len(rows), min(rows.shape[1], _PIECES)))


def inside_bars(frame: Frame, bars: Bars | None) -> Frame:
    """The picture inside the bars, with its passes and masks, and the bars as its `surround`.

    A frame whose picture covers them, as in a shot of another format, stays whole.
    """
    if bars is None or not bars.are_black(bars.strips(brightness(frame))):
        return frame
    rgb = bars.inside(frame.rgb).copy()
    own_alpha = None if frame.alpha is None else bars.inside(frame.alpha).copy()
    planes = {
        name: each if plane_named(name).resizing == "never" else bars.inside(each).copy()
        for name, each in frame.planes.items()
    }
    alpha = frame.result_alpha
    pixels = frame.rgb if alpha is None else np.dstack([frame.rgb, alpha])
    surround = Surround(*(strip.copy() for strip in bars.strips(pixels)))
    return Frame(frame.number, rgb, own_alpha, planes, surround, frame.edges)


def with_bars(
    rgb: Floats, alpha: Floats | None, surround: Surround | None
) -> tuple[Floats, Floats | None]:
    """The whole frame's colours and alpha, from those of the picture inside the bars."""
    if surround is None:
        return rgb, alpha

    def framed(picture: Floats, channels: slice | int) -> Floats:
        top, bottom, left, right = (strip[..., channels] for strip in surround)
        return np.concatenate([top, np.concatenate([left, picture, right], axis=1), bottom])

    return framed(rgb, slice(3)), None if alpha is None else framed(alpha, 3)
