"""Section 2.2 of Hiraoka, Kumano and Urahama: the iterative enhancement bilateral filter.

The weights are symmetric, so each pair of pixels is visited once. The pixel loop is innermost and
`exp` is made from the bits of a float, so that it is vectorised. Grey levels are scaled so that a
squared difference is an exponent in the units of those bits.
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, fused_kernel, in_lane, kernel, lean_kernel, parallel_kernel

# a + b m + c m^2 is within 0.18 % of 2^(m - 1) for m from 1 to 2.
_A, _B, _C = 0.681265, -0.016715, 0.337177
# Read as an integer, a float32 grows by 2^23 with each doubling. These are the bits of a weight of
# 1, and of 2^-60, which is negligible.
_OCTAVE = 2.0**23
_ONE, _NEGLIGIBLE = 127 * _OCTAVE, 67 * _OCTAVE
_BAND = 272
"""The most rows that a thread takes at a time."""
_VECTOR = 16
"""The float32 values in a cache line, and in the widest SIMD vector."""
_CHUNK = 128 * _VECTOR
"""The most pixels of a row that are weighed at a time."""
_STRIDE = _CHUNK + 3 * _VECTOR
"""Between the rows of the buffer of pair weights: a chunk, with zeros to either side."""
_GROUP = 7
"""Neighbours in a row that one loop takes together, which spares most writes to memory."""
_OUTSIDE = 1e7
"""A scaled level so far from any other that it weighs nothing."""


class _Window(NamedTuple):
    """The half of the filter's window that follows its centre in reading order."""

    exponents: Floats
    """(half-width + 1, groups, _GROUP): the spatial weights as `_power_of_two` takes them."""
    significant: Array
    """(half-width + 1, groups): True for the groups with a weight that is not negligible."""
    margin: int
    """The columns of `_OUTSIDE` that the picture needs on either side."""


class _Limits(NamedTuple):
    """The float32 range that scaled levels are clamped to."""

    low: float
    high: float


def enhance(
    levels: Floats, *, window: int, alpha: float, beta: float, passes: int, clamp: bool = True
) -> Floats:
    """Grey `levels`, 0 to 255, after `passes` of equations 1 and 2: d <- 2 d - bilateral(d).

    Weights are exp(-alpha distance^2 - beta difference^2) in a square of half-width `window`, which
    is cut off at the picture's border. The paper does not say so, but levels are clamped after each
    pass, as an 8-bit picture's are.
    """
    scale, width = np.float32(math.sqrt(beta * _OCTAVE / math.log(2))), levels.shape[1]
    half_window = _half_window(window, alpha)
    margin = half_window.margin
    scaled = np.pad(levels * scale, ((0, 0), (margin, margin)), constant_values=_OUTSIDE)
    result = scaled.copy()
    low, high = (0, 255 * scale) if clamp else (-_OUTSIDE, _OUTSIDE)
    for _ in range(passes):
        _enhance_once(result, scaled, half_window, _Limits(f32(low), f32(high)))
        scaled, result = result, scaled
    return scaled[:, margin : margin + width] / scale


def _half_window(window: int, alpha: float) -> _Window:
    """The spatial weights exp(-alpha distance^2), up to `window` pixels across and down."""
    groups = math.ceil((2 * window + 1) / _GROUP)
    down, across = np.indices((window + 1, groups * _GROUP))
    across -= window
    exponents = _ONE - alpha * (down**2 + across**2) * _OCTAVE / math.log(2)
    inside = (across <= window) & ((down > 0) | (across > 0))
    grouped = (exponents * inside).astype(np.float32).reshape(window + 1, groups, _GROUP)
    return _Window(grouped, grouped.max(axis=2) > _NEGLIGIBLE, window + 3 * _VECTOR)


@parallel_kernel
def _enhance_once(
    lane: Lane, result: Array, scaled: Array, half_window: _Window, limits: _Limits
) -> None:
    """Fill `result` with one pass over `scaled`. Both are (height, width + 2 margins), float32."""
    spatial, significant, margin = half_window
    height, width, window = len(scaled), scaled.shape[1] - 2 * margin, len(spatial) - 1
    bands = 2 * ((height + 2 * _BAND - 1) // (2 * _BAND))
    for band in in_lane(lane, bands):
        top, bottom = band * height // bands, (band + 1) * height // bands
        # A ring buffer of the rows in reach: each pixel's sum of weights (its total), and of
        # weighted differences (its pull).
        sums = np.empty((window + 1, 2, scaled.shape[1]), np.float32)
        sums.fill(0)
        pairs = _aligned_zeros(_GROUP * _STRIDE)
        for y in range(max(top - window, 0), bottom):
            here = sums[y % len(sums)]
            for left in range(margin, margin + width, _CHUNK):
                # Whole vectors only. What runs over lies in the margin, and is never read.
                count = min(_CHUNK, (margin + width - left + _VECTOR - 1) // _VECTOR * _VECTOR)
                for k in range(_GROUP):
                    pairs[k * _STRIDE + _VECTOR + count : (k + 1) * _STRIDE].fill(0)
                for other in range(max(y, top), min(y + window + 1, height)):
                    there = sums[other % len(sums)]
                    for group in range(spatial.shape[1]):
                        weights, start = spatial[other - y, group], left - window + group * _GROUP
                        own, others = scaled[y, left - _GROUP :], scaled[other, start:]
                        if significant[other - y, group]:
                            _weigh(
                                pairs, here[0, left:], here[1, left:], own, others, weights, count
                            )
                            _weigh_back(
                                pairs, there[0, start:], there[1, start:], own, others, count
                            )
            if y >= top:
                totals, pulls = here[0, margin:], here[1, margin:]
                _finish_row(result[y, margin:], scaled[y, margin:], totals, pulls, width, limits)
            here.fill(0)


@kernel
def _aligned_zeros(count: int) -> Array:
    """At least `count` float32 zeros that start on a cache line, which makes writes much faster."""
    spare = np.zeros(count + _VECTOR, np.float32)
    return spare[(_VECTOR - np.int64(spare.ctypes.data) // 4 % _VECTOR) % _VECTOR :]


@lean_kernel
def _finish_row(
    result: Array, scaled: Array, totals: Array, pulls: Array, width: int, limits: _Limits
) -> None:
    """Fill a row of `result` with 2 d - bilateral(d), clamped. A pixel's own weight is 1."""
    low, high = limits
    for x in range(width):
        result[x] = min(max(scaled[x] - pulls[x] / (f32(1) + totals[x]), low), high)


@lean_kernel
def _unsigned(x: int, offset: int) -> np.uint64:
    """`x + offset`, unsigned, because the check for a negative index would stop the vectoriser."""
    return np.uint64(x) + np.uint64(offset)


@fused_kernel
def _power_of_two(exponent: float) -> float:
    """About 2^((exponent - _ONE) / _OCTAVE) in float32, and never much below 2^-60."""
    bits = np.int32(max(exponent, f32(_NEGLIGIBLE)))
    octave = np.int32(bits & 0x7F800000).view(np.float32)
    mantissa = np.int32(bits & 0x007FFFFF | 0x3F800000).view(np.float32)
    return octave * (f32(_A) + mantissa * (f32(_B) + mantissa * f32(_C)))


@fused_kernel
def _weigh(
    pairs: Array, totals: Array, pulls: Array, own: Array, others: Array, spatial: Array, count: int
) -> None:
    """Weigh each of `count` pixels against a group of `others`, and add to its total and pull.

    The weights are kept in `pairs`, a row for each place in the group. `own` starts `_GROUP` pixels
    before the first of them, and `spatial` has the group's exponents.
    """
    by_place = (spatial[0], spatial[1], spatial[2], spatial[3], spatial[4], spatial[5], spatial[6])
    for x in range(count):
        level, total, pull = own[_unsigned(x, _GROUP)], totals[x], pulls[x]
        for k in range(_GROUP):
            difference = others[_unsigned(x, k)] - level
            weight = _power_of_two(by_place[k] - difference * difference)
            pairs[_unsigned(x, k * _STRIDE + _VECTOR)] = weight
            total += weight
            pull += weight * difference
        totals[x], pulls[x] = total, pull


@fused_kernel
def _weigh_back(
    pairs: Array, totals: Array, pulls: Array, own: Array, others: Array, count: int
) -> None:
    """Add the weights that `_weigh` left in `pairs` to the totals and pulls of the `others`."""
    for x in range(count + _VECTOR):
        total, pull = f32(0), pulls[x]
        for k in range(_GROUP):
            weight = pairs[_unsigned(x, k * _STRIDE + _VECTOR - k)]
            total += weight
            pull += weight * own[_unsigned(x, _GROUP - k)]
        totals[x] += total
        pulls[x] = pull - total * others[x]
