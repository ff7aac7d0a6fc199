"""Find the paint that belongs in one place only, such as a scar, an outline or an added sun.

Each result is (rows, columns) on the patches' grid, from 0 to 1.
"""

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.media.filters import blur, channel_sum, resize
from flowbrush.media.frame import quantize
from flowbrush.styles.paint_over.guide_channels import PITCH, at_patches, patch_grid

_LEAST_ALPHA = 0.05
_RETOUCH_SIZE = 0.04
"""A share of the height. Paint on a transparent key that is narrower than this is a retouch."""
_SURROUNDINGS = 25
"""In patches: the side of the square with whose median colour a place is compared."""
_STANDS_OUT = 0.1, 0.2
"""The differences from that colour at which paint begins to count as added, and counts fully."""
_EDGE_CONTRAST = 0.12
"""The range of the guides' colours within three pixels, above which there is an edge."""
_OUTLINE_ON_EDGES = 0.7
"""A mark with more than this share of its area on edges is an outline."""


def narrow_marks(alpha: Floats) -> Floats:
    """Where a transparent key has a mark, not a painted area. `alpha` is on the guides' grid."""
    grid = patch_grid(shape_of(alpha))
    painted = resize((alpha > _LEAST_ALPHA).astype(np.float32), grid)
    narrow = (painted > 0) * ramp(blur(painted, max(_RETOUCH_SIZE * grid[0], 4)), 0.45, 0.3)
    return cv2.dilate(narrow, np.ones((5, 5), np.uint8))


def additions(paint: Floats, colours: Floats) -> Floats:
    """Where opaque `paint` stands out and the guides' `colours` do not. Both are at the patches."""

    def standing_out(image: Floats) -> Floats:
        levels = quantize(image.clip(0, 1), np.dtype(np.uint8))
        around = cv2.medianBlur(levels, _SURROUNDINGS)
        return np.sqrt(channel_sum(np.square(cv2.absdiff(levels, around) / np.float32(255))))

    beside = np.ones((5, 5), np.uint8)
    shown = cv2.dilate(standing_out((colours - colours.mean(axis=(0, 1))) / 2 + 0.5), beside)
    # On a mottled wall the guides stand out too, but not in hue.
    hue = standing_out(paint - channel_sum(paint)[..., None] / 3 + 0.5)
    chroma = colours * np.array([0, 0.5, 0.5], np.float32)
    shown_hue = cv2.dilate(standing_out(chroma + 0.5), beside)
    added = np.maximum(blur(standing_out(paint), 1.0) - 4 * shown, blur(hue, 1.0) - 4 * shown_hue)
    return cv2.dilate(ramp(added, *_STANDS_OUT), beside)


def along_edges(alpha: Floats, colours: Floats) -> Array:
    """1 on and beside each mark that lies mostly on edges. Both are on the guides' grid."""
    count, marks = cv2.connectedComponents((alpha > _LEAST_ALPHA).astype(np.uint8))
    strength = cv2.morphologyEx(colours, cv2.MORPH_GRADIENT, np.ones((7, 7), np.uint8))
    on_edge = np.bincount(marks.ravel(), (strength.max(axis=2) > _EDGE_CONTRAST).ravel(), count)
    is_outline = on_edge > _OUTLINE_ON_EDGES * np.bincount(marks.ravel(), minlength=count)
    is_outline[0] = False
    beside = np.ones((4 * PITCH + 1,) * 2, np.uint8)
    return at_patches(cv2.dilate(is_outline[marks].astype(np.uint8), beside))
