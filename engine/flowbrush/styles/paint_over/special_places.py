"""Places of a key whose paint is not for copying. Each map is on the patches' grid, from 0 to 1."""

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.analysis.edges import distance_transform
from flowbrush.media.filters import blur, channel_sum, resize
from flowbrush.media.frame import quantize
from flowbrush.styles.paint_over.guides import (
    PITCH,
    at_patches,
    patch_grid,
)

_LEAST_PAINT = 0.05
_SURROUNDINGS, _STANDS_OUT = 25, (0.1, 0.2)
"""In patches, and a difference of colour from them."""
_BUSY, _AMPLE_ROOM = 0.03, 12
"""The busyness of an edge, and a distance from it in patches."""
_EDGE, _MOSTLY = 0.12, 0.7
"""A difference of the guides, and the share of an outline that lies on such."""
_RETOUCH_SIZE = 0.04
"""A share of the height. Paint on a transparent key that is narrower than this is a retouch."""


def narrow_marks(alpha: Floats) -> Floats:
    """Where a key has a retouch, and not a painted area. `alpha` is on the guides' grid."""
    grid = patch_grid(shape_of(alpha))
    painted = resize((alpha > _LEAST_PAINT).astype(np.float32), grid)
    narrow = (painted > 0) * ramp(blur(painted, max(_RETOUCH_SIZE * grid[0], 4)), 0.45, 0.3)
    return cv2.dilate(narrow, np.ones((5, 5), np.uint8))


def additions(paint: Floats, colours: Floats) -> Floats:
    """Where paint stands out and the frame does not, like an added sun."""

    def standing_out(image: Floats) -> Floats:
        levels = quantize(image.clip(0, 1), np.dtype(np.uint8))
        around = cv2.medianBlur(levels, _SURROUNDINGS)
        return np.sqrt(channel_sum(np.square(cv2.absdiff(levels, around) / np.float32(255))))

    beside = np.ones((5, 5), np.uint8)
    shown = cv2.dilate(standing_out((colours - colours.mean(axis=(0, 1))) / 2 + 0.5), beside)
    return cv2.dilate(ramp(blur(standing_out(paint), 1.0) - 4 * shown, *_STANDS_OUT), beside)


def cramped_places(edges: Floats) -> Floats:
    """0 where a chunk has the most room to grow before it meets one of the patches' `edges`."""
    blocked = edges > _BUSY
    blocked[[0, -1]] = blocked[:, [0, -1]] = True
    room = np.minimum(distance_transform(blocked), _AMPLE_ROOM)
    return (room.max() - room) / np.float32(_AMPLE_ROOM)


def along_edges(alpha: Floats, colours: Floats) -> Array:
    """1 on and beside each separate mark that lies mostly on edges."""
    count, marks = cv2.connectedComponents((alpha > _LEAST_PAINT).astype(np.uint8))
    strength = cv2.morphologyEx(colours, cv2.MORPH_GRADIENT, np.ones((7, 7), np.uint8))
    on_edge = np.bincount(marks.ravel(), (strength.max(axis=2) > _EDGE).ravel(), count)
    is_outline = on_edge > _MOSTLY * np.bincount(marks.ravel(), minlength=count)
    is_outline[0] = False
    beside = np.ones((4 * PITCH + 1,) * 2, np.uint8)
    return at_patches(cv2.dilate(is_outline[marks].astype(np.uint8), beside))
