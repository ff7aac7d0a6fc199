"""Marks whose size varies over the picture, by a size mask.

White keeps the size that is set. Darker makes marks smaller in proportion, down to a quarter.
With a focus, a style's sizes are `LARGEST` times the set ones, and the mask takes them back down.
"""

import numpy as np

from flowbrush.arrays import Floats
from flowbrush.kernels.interpolation import ramp

SMALLEST, LARGEST = 0.25, 2.0
_FACTORS = (1.0, 0.5, SMALLEST)


def halvings(mask: Floats) -> Floats:
    """How many times the size is halved, from 0 to 2."""
    return -np.log2(mask.clip(SMALLEST, 1))


def size_factors(mask: Floats | None) -> tuple[float, ...]:
    """The relative sizes of the sets of marks, for a style that cannot size single marks."""
    if mask is None:
        return _FACTORS[:1]
    return _FACTORS[:2] if mask.min() > 0.45 else _FACTORS


def size_weight(factor: float, mask: Floats | None) -> Floats | np.float32:
    """How much of each place is drawn with the set of this size. The shares add up to 1."""
    if mask is None:
        return np.float32(1)
    return ramp(np.abs(halvings(mask) + np.float32(np.log2(factor))), 0.75, 0.25)


def sized_name(name: str, factor: float) -> str:
    """The name of a set among a style's marks."""
    return name if factor == 1 else f"{name} x{factor}"
