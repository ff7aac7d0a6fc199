"""Logarithms and powers of `vectors`, to about a part in a million."""

import math

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.vectors import (
    WIDTH,
    Vector,
    floats,
    floor,
    integers,
    load,
    same_bits,
    store,
    where,
)

_OCTAVE = 2**23
"""What doubling a float32 adds to its bits."""
_ROOT_HALF = int(np.float32(0.5**0.5).view(np.int32))
_RUN = 1024 * WIDTH


@lean_kernel
def powers(values: Vector, exponents: Vector | float) -> Vector:
    """For `values` above 0."""
    octaves = same_bits(values) - _ROOT_HALF >> 23
    near_one = same_bits(same_bits(values) - octaves * _OCTAVE)
    # The logarithm, by the series of the inverse hyperbolic tangent.
    t = (near_one - 1) / (near_one + 1)
    square = t * t
    series = 1 + square * (1 / 3 + square * (1 / 5 + square * (1 / 7)))
    return two_to_the((floats(octaves) + t * series * (2 / math.log(2))) * exponents)


@lean_kernel
def two_to_the(doublings: Vector) -> Vector:
    """By the series of the exponential."""
    doublings = min(max(doublings, -120), 120)
    whole = floor(doublings + 0.5)
    x = (doublings - whole) * math.log(2)
    series = 1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720)))
    return same_bits(same_bits(1 + x * (1 + x * (0.5 + x * series))) + integers(whole) * _OCTAVE)


def raised(values: Floats, exponent: float, black: float = 0.0) -> Floats:
    """`values` in 0..1 to a positive power, after 0 has been lifted to `black`."""
    result, flat = np.empty(values.shape, np.float32), np.ascontiguousarray(values, np.float32)
    _raise(result.reshape(-1), flat.reshape(-1), f32(exponent), f32(black))
    return result


@parallel_kernel
def _raise(lane: Lane, result: Array, values: Array, exponent: float, black: float) -> None:
    for run in in_lane(lane, len(values) // _RUN + 1):
        end = min((run + 1) * _RUN, len(values))
        for at in range(run * _RUN, end, WIDTH):
            found = load(values, at, end) * (f32(1) - black) + black
            store(result, at, end, where(found > 0, powers(found, exponent), 0))
