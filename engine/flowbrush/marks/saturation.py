"""The colours that marks are made from."""

import cv2
import numpy as np

from flowbrush.arrays import Floats
from flowbrush.interpolation import ramp
from flowbrush.media.filters import push_pull_fill
from flowbrush.media.frame import Frame


def with_saturation(frame: Frame, saturation: float) -> Floats:
    """(height, width, 3) in 0..1: the picture with its chroma multiplied by `saturation`.

    Transparent areas are filled from the visible colours around them.
    """
    rgb = frame.rgb if frame.alpha is None else push_pull_fill(frame.rgb, ramp(frame.alpha, 0, 0.5))
    luma = np.tile(np.array([0.299, 0.587, 0.114], np.float32), (3, 1))
    return cv2.transform(rgb, luma + (np.eye(3) - luma) * saturation).clip(0, 1)
