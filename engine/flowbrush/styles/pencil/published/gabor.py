"""Hata, Toyoura and Mao (2014), step 4: stroke directions from the energy of Gabor filters."""

import math

import cv2
import numpy as np

from flowbrush.arrays import Floats
from flowbrush.media.filters import blur

ORIENTATIONS = tuple(turn * math.pi / 4 for turn in range(4))
# Both in pixels. The paper gives neither.
WAVELENGTH = 6.0
SIGMA = 3.0
FAINTEST = 0.004
"""With less energy than this, about one level of 8-bit grey, an area counts as flat."""


def gabor_angles(grey: Floats, fallback: float) -> Floats:
    """At each pixel, the orientation in radians with the most energy; `fallback` where flat.

    `grey` is (height, width) from 0 to 1.
    """
    detail = grey - blur(grey, SIGMA)
    energies = np.stack([blur(gabor_energy(detail, angle), SIGMA) for angle in ORIENTATIONS])
    strongest = np.array(ORIENTATIONS, np.float32)[energies.argmax(axis=0)]
    return np.where(energies.max(axis=0) > FAINTEST, strongest, np.float32(fallback))


def gabor_energy(image: Floats, angle: float) -> Floats:
    """The magnitude of the complex Gabor response to stripes that run along `angle`."""
    offsets = np.arange(-3 * SIGMA, 3 * SIGMA + 1)
    bell = np.exp(-(offsets**2) / (2 * SIGMA**2))
    # With a round envelope the complex kernel is a product of a row and a column.
    row, column = (
        bell / bell.sum() * np.exp(2j * math.pi * offsets * component / WAVELENGTH)
        for component in (-math.sin(angle), math.cos(angle))
    )

    def filtered(along_x: Floats, along_y: Floats) -> Floats:
        return cv2.sepFilter2D(image, -1, along_x.astype(np.float32), along_y.astype(np.float32))

    real = filtered(row.real, column.real) - filtered(row.imag, column.imag)
    imaginary = filtered(row.real, column.imag) + filtered(row.imag, column.real)
    return np.hypot(real, imaginary)
