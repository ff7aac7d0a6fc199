"""What lies beyond a picture's alpha, for marks that overshoot it."""

import dataclasses

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, taken_from
from flowbrush.kernels.interpolation import ramp
from flowbrush.media.filters import push_pull_fill
from flowbrush.media.frame import Edges, Frame
from flowbrush.media.planes import PASSES


def with_edges(frame: Frame, edges: Edges) -> Frame:
    """The frame with these choices. For a painted edge, its passes go on beyond its alpha.

    Each transparent pixel takes those of the nearest solid one. So a mark that overshoots is not
    cut off at the object's outline, and all of it moves with the object.
    """
    frame = dataclasses.replace(frame, edges=edges)
    passes = {name: each for name, each in frame.planes.items() if name in (*PASSES, "direction")}
    if not edges.painted or frame.alpha is None or not passes:
        return frame
    if (nearest := nearest_where(solid_in(frame.alpha))) is None:
        return frame
    return frame.having(**{name: taken_from(each, nearest) for name, each in passes.items()})


def solid_in(matte: Floats) -> Array:
    """Where passes are surely the matte's own. They are not anti-aliased, as its border is."""
    return matte >= min(0.9, 0.9 * float(matte.max()))


def nearest_where(known: Array) -> Array | None:
    """For each pixel, the flat index of the nearest `known` one. None if all or none are known."""
    if known.all() or not known.any():
        return None
    _, labels = cv2.distanceTransformWithLabels(
        (~known).view(np.uint8), cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL
    )
    return np.flatnonzero(known).take(labels - 1)


def extended(values: Array, known: Array) -> Array:
    """`values`, in which each pixel that is not `known` has those of the nearest that is."""
    return values if (nearest := nearest_where(known)) is None else taken_from(values, nearest)


def filled(frame: Frame) -> Floats:
    """(height, width, 3): the picture, its transparent areas filled from the colours around."""
    if frame.alpha is None or frame.alpha.min() == 1:
        return frame.rgb
    return push_pull_fill(frame.rgb, ramp(frame.alpha, 0, 0.5))


def on_white(frame: Frame) -> Floats:
    """The picture for a medium on white paper. That would be a fringe around a painted edge."""
    return filled(frame) if frame.edges.painted else frame.over(1.0)
