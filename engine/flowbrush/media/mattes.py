"""What lies beyond a picture's alpha, for marks that overshoot it."""

import dataclasses

import cv2
import numpy as np

from flowbrush.arrays import Floats, taken_from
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
    passes = {name: each for name, each in frame.planes.items() if name in PASSES}
    if not edges.painted or frame.alpha is None or not passes:
        return frame
    # The passes are not anti-aliased, so a partly covered pixel may hold the background's.
    empty = frame.alpha < min(0.9, 0.9 * float(frame.alpha.max()))
    if not empty.any():
        return frame
    _, labels = cv2.distanceTransformWithLabels(
        empty.view(np.uint8), cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL
    )
    nearest = np.flatnonzero(~empty).take(labels - 1)
    return frame.having(**{name: taken_from(each, nearest) for name, each in passes.items()})


def filled(frame: Frame) -> Floats:
    """(height, width, 3): the picture, its transparent areas filled from the colours around."""
    if frame.alpha is None:
        return frame.rgb
    return push_pull_fill(frame.rgb, ramp(frame.alpha, 0, 0.5))


def on_white(frame: Frame) -> Floats:
    """The picture for a medium on white paper. That would be a fringe around a painted edge."""
    return filled(frame) if frame.edges.painted else frame.over(1.0)
