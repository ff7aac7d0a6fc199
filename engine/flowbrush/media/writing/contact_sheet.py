"""Captioned pictures in a grid."""

import cv2
import numpy as np

from flowbrush.arrays import Floats
from flowbrush.media.filters import resize

_CAPTION, _MARGIN = 30, 4


def contact_sheet(pictures: dict[str, Floats], columns: int, width: int) -> Floats:
    """A grid of equally shaped pictures by caption, each fitted to a square of `width` pixels."""
    panels = [_panel(rgb, caption, width) for caption, rgb in pictures.items()]
    panels += [np.ones_like(panels[0])] * (-len(panels) % columns)
    return np.vstack(
        [np.hstack(panels[at : at + columns]) for at in range(0, len(panels), columns)]
    )


def _panel(rgb: Floats, caption: str, width: int) -> Floats:
    scale = width / max(rgb.shape)
    small = resize(rgb, (max(round(rgb.shape[0] * scale), 1), max(round(rgb.shape[1] * scale), 1)))
    strip = np.full((_CAPTION, small.shape[1], 3), 255, np.uint8)
    cv2.putText(strip, caption, (4, 20), cv2.FONT_HERSHEY_DUPLEX, 0.6, (60,) * 3, 1, cv2.LINE_AA)
    panel = np.vstack([small, strip / np.float32(255)])
    return np.pad(panel, ((0, 0), (_MARGIN, _MARGIN), (0, 0)), constant_values=1)
