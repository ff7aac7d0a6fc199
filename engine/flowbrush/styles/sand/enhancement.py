"""Section 2.2: the iterated enhancement bilateral filter, on grey levels from 0 to 255.

Two pixels weigh each other alike, so each pair is visited once. The pixel loop is innermost and
`exp` is made from the bits of a float, so that it is vectorised.
"""

import math

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, fused_kernel, in_lane, kernel, lean_kernel, parallel_kernel

# a + b m + c m^2 is within 0.18 % of 2^(m - 1) for m from 1 to 2.
_A, _B, _C = 0.681265, -0.016715, 0.337177
# A float32 counts octaves in units of 2^23, from 127. Below 2^-60 a weight is as good as nothing.
_OCTAVE = 2.0**23
_ONE, _NOTHING = 127 * _OCTAVE, 67 * _OCTAVE
_BAND = 272
_LANES = 16
_CHUNK = 128 * _LANES
_STRIDE = _CHUNK + 3 * _LANES
_GROUP = 7
"""Neighbours in a row that one loop takes together, which spares most writes to memory."""
_OUTSIDE = 1e7
"""A scaled level so far from any other that it weighs nothing."""


def enhance(
    levels: Floats, *, window: int, alpha: float, beta: float, passes: int, clamp: bool = True
) -> Floats:
    """Equations 1 and 2, d <- 2 d - bilateral(d), `passes` times.

    The window is cut off at the picture's border. The paper does not say so, but levels are clamped
    after each pass, as an 8-bit picture's are.
    """
    root, width = np.float32(math.sqrt(beta * _OCTAVE / math.log(2))), levels.shape[1]
    margin = window + 3 * _LANES
    scaled = np.pad(levels * root, ((0, 0), (margin, margin)), constant_values=_OUTSIDE)
    result, spatial = scaled.copy(), _spatial_weights(window, alpha)
    low, high = (0, 255 * root) if clamp else (-_OUTSIDE, _OUTSIDE)
    for _ in range(passes):
        _enhance(
            result, scaled, spatial, spatial.max(axis=2) > _NOTHING, margin, f32(low), f32(high)
        )
        scaled, result = result, scaled
    return scaled[:, margin : margin + width] / root


def _spatial_weights(window: int, alpha: float) -> Floats:
    """Exponents for the later half of the window, by row, group and place in the group."""
    groups = math.ceil((2 * window + 1) / _GROUP)
    down, across = np.indices((window + 1, groups * _GROUP))
    across -= window
    exponents = _ONE - alpha * (down**2 + across**2) * _OCTAVE / math.log(2)
    wanted = (across <= window) & ((down > 0) | (across > 0))
    return (exponents * wanted).astype(np.float32).reshape(window + 1, groups, _GROUP)


@parallel_kernel
def _enhance(
    lane: Lane,
    result: Array,
    scaled: Array,
    spatial: Array,
    wanted: Array,
    margin: int,
    low: float,
    high: float,
) -> None:
    height, width, window = len(scaled), scaled.shape[1] - 2 * margin, len(spatial) - 1
    bands = 2 * ((height + 2 * _BAND - 1) // (2 * _BAND))
    for band in in_lane(lane, bands):
        top, bottom = band * height // bands, (band + 1) * height // bands
        # For the rows in reach, each pixel's sum of weights and of weighted differences.
        sums = np.empty((window + 1, 2, scaled.shape[1]), np.float32)
        sums.fill(0)
        pairs = _aligned_zeros(_GROUP * _STRIDE)
        for y in range(max(top - window, 0), bottom):
            here = sums[y % len(sums)]
            for left in range(margin, margin + width, _CHUNK):
                # Whole vectors only. What runs over lies in the margin, and is never read.
                count = min(_CHUNK, (margin + width - left + _LANES - 1) // _LANES * _LANES)
                for k in range(_GROUP):
                    pairs[k * _STRIDE + _LANES + count : (k + 1) * _STRIDE].fill(0)
                for other in range(max(y, top), min(y + window + 1, height)):
                    there = sums[other % len(sums)]
                    for group in range(spatial.shape[1]):
                        weights, start = spatial[other - y, group], left - window + group * _GROUP
                        own, others = scaled[y, left - _GROUP :], scaled[other, start:]
                        if wanted[other - y, group]:
                            _weigh(
                                pairs, here[0, left:], here[1, left:], own, others, weights, count
                            )
                            _give_back(
                                pairs, there[0, start:], there[1, start:], own, others, count
                            )
            if y >= top:
                _finish_row(
                    result[y, margin:],
                    scaled[y, margin:],
                    here[0, margin:],
                    here[1, margin:],
                    width,
                    low,
                    high,
                )
            here.fill(0)


@kernel
def _aligned_zeros(count: int) -> Array:
    """Whole vectors are written much faster when they do not straddle cache lines."""
    spare = np.zeros(count + _LANES, np.float32)
    return spare[(_LANES - np.int64(spare.ctypes.data) // 4 % _LANES) % _LANES :]


@lean_kernel
def _finish_row(
    result: Array, scaled: Array, totals: Array, pulls: Array, width: int, low: float, high: float
) -> None:
    for x in range(width):
        result[x] = min(max(scaled[x] - pulls[x] / (f32(1) + totals[x]), low), high)


@lean_kernel
def _at(x: int, offset: int) -> np.uint64:
    """An index that cannot be negative. Checking for one would stop the vectoriser."""
    return np.uint64(x) + np.uint64(offset)


@fused_kernel
def _power_of_two(exponent: float) -> float:
    """`exponent` is in the units of a float's bits: an octave, and a part of one."""
    bits = np.int32(max(exponent, f32(_NOTHING)))
    octave = np.int32(bits & 0x7F800000).view(np.float32)
    part = np.int32(bits & 0x007FFFFF | 0x3F800000).view(np.float32)
    return octave * (f32(_A) + part * (f32(_B) + part * f32(_C)))


@fused_kernel
def _weigh(
    pairs: Array, totals: Array, pulls: Array, own: Array, others: Array, spatial: Array, count: int
) -> None:
    """Weigh each of `count` pixels against a group of others. `own` starts a group early."""
    near = (spatial[0], spatial[1], spatial[2], spatial[3], spatial[4], spatial[5], spatial[6])
    for x in range(count):
        level, total, pull = own[_at(x, _GROUP)], totals[x], pulls[x]
        for k in range(_GROUP):
            difference = others[_at(x, k)] - level
            weight = _power_of_two(near[k] - difference * difference)
            pairs[_at(x, k * _STRIDE + _LANES)] = weight
            total += weight
            pull += weight * difference
        totals[x], pulls[x] = total, pull


@fused_kernel
def _give_back(
    pairs: Array, totals: Array, pulls: Array, own: Array, others: Array, count: int
) -> None:
    """Add the same weights to the other pixel of each pair."""
    for x in range(count + _LANES):
        total, pull = f32(0), pulls[x]
        for k in range(_GROUP):
            weight = pairs[_at(x, k * _STRIDE + _LANES - k)]
            total += weight
            pull += weight * own[_at(x, _GROUP - k)]
        totals[x] += total
        pulls[x] = pull - total * others[x]
