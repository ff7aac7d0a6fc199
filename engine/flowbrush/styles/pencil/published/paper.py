"""Hata, Toyoura and Mao (2014), section 4.4: paper texture advected both ways in time.

One sheet is flat at the start of each period and is advected forward from there. The other is flat
at the period's end and is advected backward. Each is shown most where it is least distorted.
The method is from Bousseau, Neyret, Thollot and Salesin, "Video Watercolorization using
Bidirectional Texture Advection" (SIGGRAPH 2007).
"""

import functools
from collections.abc import Sequence

import cv2
import numpy as np

from flowbrush.arrays import Floats, Shape
from flowbrush.marks.placement.random_hash import white_noise
from flowbrush.media.filters import blur
from flowbrush.motion.warping import compose_flows, magnitude, pixel_grid, rescale_flow

PERIOD = 10
"""In frames."""
_FIBRE_SIGMA = 0.8
"""In pixels."""


def advected_paper(
    key: int, shape: Shape, phase: int, to_start: Floats, flows_ahead: Sequence[Floats]
) -> Floats:
    """Paper of `shape` with mean 0 and variance 1, `phase` frames into a period.

    `to_start` is the flow from this frame to the period's first. `flows_ahead` lead on, frame by
    frame. Each is (rows, columns, 2), in pixels of its own grid.
    """
    sheet = _sheet(key, shape)
    if phase == 0:
        return sheet
    remaining = flows_ahead[: PERIOD - phase]
    to_end = functools.reduce(compose_flows, remaining) if remaining else np.zeros_like(to_start)
    to_start, to_end = rescale_flow(to_start, shape), rescale_flow(to_end, shape)
    late = np.float32(phase / PERIOD)
    blend = (1 - late) * _advected(sheet, to_start) + late * _advected(sheet, to_end)
    # A linear blend loses contrast midway, by as much as the two sheets have slid apart.
    correlation = np.exp(-np.square(magnitude(to_start - to_end) / np.float32(2 * _FIBRE_SIGMA)))
    return blend / np.sqrt(1 - 2 * late * (1 - late) * (1 - correlation))


@functools.lru_cache(maxsize=1)
def _sheet(key: int, shape: Shape) -> Floats:
    """Undistorted paper: blurred white noise with mean 0 and variance 1."""
    fibres = blur(white_noise(key, shape) - np.float32(0.5), _FIBRE_SIGMA)
    return fibres / np.float32(max(fibres.std(), 0.05))


def _advected(sheet: Floats, flow: Floats) -> Floats:
    """`sheet` read at each pixel plus its `flow`, wrapping around at the borders."""
    places = pixel_grid(sheet.shape) + flow
    return cv2.remap(sheet, places, None, cv2.INTER_CUBIC, borderMode=cv2.BORDER_WRAP)
