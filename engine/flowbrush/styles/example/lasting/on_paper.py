"""For a reference that is drawn on paper: the paper stays bare, and only the marks make the tone.

The patchwork serves as a screen, as in halftoning. A light tone gets only its firmest marks, and a
dark tone or an outline gets the faint ones too.
"""

import cv2
import numpy as np

from flowbrush.arrays import Floats
from flowbrush.kernels.interpolation import ramp
from flowbrush.media.filters import blur, rgb_of
from flowbrush.media.frame import REFERENCE_HEIGHT
from flowbrush.styles.example.reference import Paper

_MARK_SIGMA, _OUTLINE_SIGMA = 9, 7
"""Over which marks are compared, and outlines stressed, in pixels of a 1080-high picture."""
_ANTIALIASING = 0.6
"""In pixels. A mark that is sharper would twinkle as it moves."""
_FAINTEST = 2.0
"""A deviation of L below which the patchwork counts as bare."""
_MOST_CHROMA = 2.2
"""How much stronger than the picture's colour that of a single mark may be."""


def draw_on(paper: Paper, patchwork: Floats, target: Floats, fidelity: float) -> Floats:
    """The patchwork's marks, so many and of such a colour that together they give `target`.

    All three pictures are (height, width, 3) in Lab. `fidelity`, 0..1, stresses the outlines.
    """
    unit = len(patchwork) / REFERENCE_HEIGHT
    wanted = blur(target, 1.3 * unit) - paper.lab
    darkness = cv2.extractChannel(wanted, 0) * np.float32(-1 / max(paper.lab[0], 1))
    outlines = np.maximum(darkness - blur(darkness, _OUTLINE_SIGMA * unit), -0.03)
    tone = (darkness + np.float32(1 + 4 * fidelity) * outlines).clip(0, 1.1)

    firmness = _standardised(
        blur(-cv2.extractChannel(patchwork, 0), _ANTIALIASING), _MARK_SIGMA * unit
    )
    cover = blur(ramp(firmness + 2.6 * tone, 0.1, 2.4) * ramp(tone, 0, 0.15), _ANTIALIASING)
    depth = (0.35 + 0.8 * tone).clip(0, 1) * np.float32(paper.deepest)
    mean_cover = blur(cover, _MARK_SIGMA * unit) + np.float32(0.05)
    result = wanted * rgb_of(
        np.minimum((cover + 0.1) / (mean_cover + 0.05), np.float32(_MOST_CHROMA))
    )
    return cv2.insertChannel(-cover * depth, result, 0) + paper.lab


def _standardised(values: Floats, sigma: float) -> Floats:
    """With a mean of 0 and a deviation near 1 within `sigma` pixels."""
    apart = values - blur(values, sigma)
    return apart / (np.sqrt(blur(apart * apart, 1.5 * sigma)) + np.float32(_FAINTEST))
