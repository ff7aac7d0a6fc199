"""Part a picture into subject and background, by their colours and along its edges.

The model is that of Rother, Kolmogorov and Blake, "GrabCut: Interactive Foreground Extraction using
Iterated Graph Cuts" (2004), with histograms of colours.
The cut is found as in Chambolle and Pock, "A First-Order Primal-Dual Algorithm for Convex Problems
with Applications to Imaging" (2011).
"""

from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import f32, lean_kernel
from flowbrush.media.filters import blur, channel_sum

_BINS = 24, 32, 32
"""For the lightness, and for the two axes of hue."""
_HUE_REACH = 0.3
"""The outermost bins take all hues beyond this."""
_MOST_ODDS = 3.0
"""The most that a pixel's colour can say, as a natural logarithm."""
_BORDER_COST, _LEAST_COST = 12.0, 0.1
"""Of a pixel of outline where the picture is flat, and the share of that which an edge leaves."""
_ROUNDS = 150


class Looks(NamedTuple):
    """A small picture as the segmentation sees it."""

    colours: Floats
    """(rows, columns, 3): lightness and hue."""
    bins: Array
    """(rows, columns) int32: each pixel's place in a histogram."""
    across: Floats
    down: Floats
    """(rows, columns): what it costs to part a pixel from the next one in that direction."""


def looks_of(rgb: Floats) -> Looks:
    # The root tells the colours of shadows apart.
    colours = cv2.cvtColor(np.sqrt(rgb.clip(0, 1)), cv2.COLOR_RGB2YCrCb)
    hues = (colours[..., 1:] - 0.5) / (2 * _HUE_REACH) + 0.5
    places = np.dstack([colours[..., 0], hues]) * np.array(_BINS, np.float32)
    indices = np.moveaxis(places.astype(np.int32), 2, 0)
    bins = np.ravel_multi_index(tuple(indices), _BINS, mode="clip").astype(np.int32)
    stressed = colours * np.array([1, 3, 3], np.float32)
    steps = [
        channel_sum(np.square(np.diff(stressed, axis=a, append=stressed.take([-1], a))))
        for a in (1, 0)
    ]
    usual = 2 * float(np.mean(steps)) + 1e-5
    across, down = (_BORDER_COST * (_LEAST_COST + np.exp(-each / usual)) for each in steps)
    return Looks(stressed, bins, across, down)


def histogram(looks: Looks, weights: Array) -> Floats:
    """The share of the weights that each bin has, smoothed a little. All 0 without weights."""
    counts = np.bincount(looks.bins.ravel(), weights.ravel(), np.prod(_BINS)).astype(np.float32)
    counts = counts.reshape(_BINS)
    for axis in range(3):
        counts = counts + 0.12 * (np.roll(counts, 1, axis) + np.roll(counts, -1, axis))
    return counts.ravel() / np.float32(max(counts.sum(), 1e-6))


def colour_odds(looks: Looks, subject: Floats, background: Floats) -> Floats:
    """(rows, columns): above 0 where a colour is likelier in the first histogram."""
    unseen = np.float32(1 / len(subject))
    odds = np.log((subject + unseen) / (background + unseen)).clip(-_MOST_ODDS, _MOST_ODDS)
    return odds.take(looks.bins)


def best_cut(looks: Looks, odds: Floats) -> Array:
    """(rows, columns) bool: the region with the most `odds`, less the cost of its outline."""
    inside = np.zeros(odds.shape, bool)
    left, top, width, height = cv2.boundingRect((blur(odds, 1.0) > 0).view(np.uint8))
    if width:
        box = slice(max(top - 4, 0), top + height + 4), slice(max(left - 4, 0), left + width + 4)
        own, across, down = (
            each[box].astype(np.float32) for each in (odds, looks.across, looks.down)
        )
        share = (odds[box] > 0).astype(np.float32)
        _relax(
            share, own, across, down, np.zeros((3, len(share) + 1, share.shape[1] + 1), np.float32)
        )
        inside[box] = share > 0.5
    return inside


@lean_kernel
def _relax(share: Array, odds: Array, across: Array, down: Array, scratch: Array) -> None:
    """Minimise the weighted total variation of `share`, less its `odds`, in place.

    `scratch` is three planes of zeros, with one more row and column: two flows and a forecast.
    """
    height, width = share.shape
    right, below, ahead = scratch[0], scratch[1], scratch[2]
    flow_step, step = f32(2.5), f32(0.05)
    for _ in range(_ROUNDS):
        for y in range(height):
            for x in range(width):
                net = right[y, x + 1] - right[y, x] + below[y + 1, x] - below[y, x]
                new = min(max(share[y, x] + step * (net + odds[y, x]), f32(0)), f32(1))
                ahead[y, x], share[y, x] = f32(2) * new - share[y, x], new
        for y in range(height):
            for x in range(width - 1):
                flow = right[y, x + 1] + flow_step * (ahead[y, x + 1] - ahead[y, x])
                right[y, x + 1] = min(max(flow, -across[y, x]), across[y, x])
        for y in range(height - 1):
            for x in range(width):
                flow = below[y + 1, x] + flow_step * (ahead[y + 1, x] - ahead[y, x])
                below[y + 1, x] = min(max(flow, -down[y, x]), down[y, x])
