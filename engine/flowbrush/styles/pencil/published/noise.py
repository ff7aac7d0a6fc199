"""Hata, Toyoura and Mao (2014), section 4.3: dither noise that follows the picture.

All arrays are (height, width). Noise is boolean, and True is a black pixel. `levels` is uint8 grey,
and `random` is uniform from 0 to 1.
"""

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.media.filters import blur

LEVELS = 256
# The paper gives neither. The threshold is four standard deviations of smoothed fresh dither.
REPAIR_SIGMA = 3.0
REPAIR_THRESHOLD = 0.2


def dither(levels: Array, random: Floats) -> Array:
    """Step 0: black with the probability that the grey level asks for."""
    return random < _darkness(levels)


def adjust_to_levels(moved: Array, levels: Array, random: Floats) -> Array:
    """Step 3: add or remove the fewest black pixels that give each grey level its share."""
    # Algorithm 1: count the pixels, and the black ones, of each level. The levels are this
    # frame's, as in the paper's listing. Its text says the previous frame's.
    pixels = np.bincount(levels.ravel(), minlength=LEVELS)
    black = np.bincount(levels[moved], minlength=LEVELS)
    # Algorithm 2: how many black pixels each level lacks.
    to_add = (1 - np.arange(LEVELS) / 255) * pixels - black
    # Algorithm 3: flip pixels at random. A probability that is not positive flips none.
    blacken = to_add / np.maximum(pixels - black, 1)
    whiten = -to_add / np.maximum(black, 1)
    return np.where(moved, random >= whiten[levels], random < blacken[levels])


def repair(noise: Array, levels: Array, random: Floats) -> Array:
    """Step 4: dither again where the smoothed noise is far from the smoothed picture."""
    error = blur(noise - _darkness(levels), REPAIR_SIGMA)
    return np.where(np.abs(error) > REPAIR_THRESHOLD, dither(levels, random), noise)


def _darkness(levels: Array) -> Floats:
    return 1 - levels / np.float32(255)
