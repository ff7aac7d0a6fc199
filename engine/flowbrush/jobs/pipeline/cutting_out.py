"""Put a style's picture together with the source, by the alpha and the mask."""

from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Floats
from flowbrush.marks.finishing.painted_edges import Redraw
from flowbrush.marks.finishing.parts import Coat
from flowbrush.media.frame import Frame


class Mattes(NamedTuple):
    """What a result is cut out by. The arrays are a `Frame`'s."""

    alpha: Floats | None
    mixed: tuple[Floats, Floats] | None
    """The mask, and the source that shows through it. None if the mask has become alpha."""
    painted: bool
    unit: float

    @classmethod
    def of(cls, frame: Frame) -> "Mattes":
        mixed = (
            None
            if frame["mask"] is None or frame.edges.mask_is_alpha
            else (frame["mask"], frame.rgb)
        )
        painted = frame.edges.painted and not (frame.alpha is None and frame["mask"] is None)
        return cls(frame.result_alpha, mixed, painted, frame.unit)


def cut_out(picture: Floats, mattes: Mattes, redraw: Redraw | None) -> tuple[Floats, Floats | None]:
    """The result's colours and straight alpha. `redraw` paints the edges, which else stay sharp."""
    if redraw is None:
        return through_mask(picture, mattes.mixed), mattes.alpha
    painted = None if mattes.alpha is None else redraw(mattes.alpha)
    if mattes.mixed is None:
        return picture, painted
    mask, source = redraw(mattes.mixed[0]), mattes.mixed[1]
    if mattes.alpha is None or painted is None:
        return through_mask(picture, (mask, source)), None
    # Each counts by its own alpha: where only the marks reach, the source has no colour.
    alpha = mattes.alpha + (painted - mattes.alpha) * mask
    share = (painted * mask / np.maximum(alpha, np.float32(1e-6))).clip(0, 1)
    return through_mask(picture, (share, source)), alpha


def on_source(paint: Coat, source: Frame) -> tuple[Floats, Floats | None]:
    """The colours and straight alpha of paint whose ground is the frame, within its mask."""
    rgb, alpha = _over(paint, source)
    if (mask := source["mask"]) is None:
        return rgb, alpha
    if source.edges.mask_is_alpha:
        return rgb, mask if alpha is None else alpha * mask
    if alpha is not None and source.alpha is not None:
        alpha = source.alpha + (alpha - source.alpha) * mask
    return through_mask(rgb, (mask, source.rgb)), alpha


def _over(paint: Coat, source: Frame) -> tuple[Floats, Floats | None]:
    colour, cover = np.asarray(paint.colour), paint.coverage
    if not isinstance(cover, np.ndarray):
        return colour, None if source.alpha is None else np.ones_like(source.alpha)
    if source.alpha is None:
        return through_mask(colour, (cover, source.rgb)), None
    # A key that was painted on the render has the render's soft edges, which must not add up.
    alpha = np.maximum(cover, source.alpha)
    return through_mask(colour, (cover / alpha, source.rgb)).clip(0, 1), alpha


def through_mask(picture: Floats, mixed: tuple[Floats, Floats] | None) -> Floats:
    if mixed is None:
        return picture
    mask, source = mixed
    return picture * mask[..., None] + source * (1 - mask)[..., None]
