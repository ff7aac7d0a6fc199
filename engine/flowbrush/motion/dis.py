"""A rough flow: DIS (Kroeger et al., "Fast Optical Flow using Dense Inverse Search", 2016)."""

import cv2
import numpy as np

from flowbrush.arrays import Floats, shape_of

# DIS refuses, or crashes on, pictures with a side much shorter than this.
_SMALLEST_SIDE = 48
_SMALL_PICTURE = 480 * 270


def dis_flow(picture: Floats, other: Floats, is_rough: bool = False) -> Floats:
    """(rows, columns, 2): from each pixel of the grey `picture`, the offset to it in `other`."""
    height, width = shape_of(picture)
    padding = ((0, max(_SMALLEST_SIDE - height, 0)), (0, max(_SMALLEST_SIDE - width, 0)))
    first, second = (
        np.pad(cv2.convertScaleAbs(image, alpha=255), padding, mode="edge")
        for image in (picture, other)
    )
    dis = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    # Sparser patches would lose small, fast things.
    dis.setGradientDescentIterations(12)
    dis.setVariationalRefinementIterations(3)
    dis.setFinestScale(int(height * width > _SMALL_PICTURE / (4 if is_rough else 1)))
    return np.ascontiguousarray(dis.calc(first, second, None)[:height, :width])
