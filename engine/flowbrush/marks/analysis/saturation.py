"""The colours that marks are made from."""

import cv2
import numpy as np

from flowbrush.arrays import Floats
from flowbrush.media.frame import Frame
from flowbrush.media.mattes import filled


def with_saturation(frame: Frame, saturation: float) -> Floats:
    """(height, width, 3) in 0..1: the picture with its chroma multiplied by `saturation`.

    Transparent areas are filled from the visible colours around them.
    """
    luma = np.tile(np.array([0.299, 0.587, 0.114], np.float32), (3, 1))
    return cv2.transform(filled(frame), luma + (np.eye(3) - luma) * saturation).clip(0, 1)
