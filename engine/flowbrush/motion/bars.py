"""Letterbox and pillarbox bars. They stand still, and their edges would hold back the flow."""

import numpy as np

from flowbrush.arrays import Floats, Shape, shape_of

Window = tuple[slice, slice]
"""Rows and columns."""

_SAMPLES = 160
"""About how many pixels of each line are looked at."""
_TOLERANCE, _MOST_NOISE = 1.5 / 255, 0.03
_PLAIN_SHARE = 0.75
"""Of a line in a bar. The rest may be a logo or a subtitle."""
_EDGE_WIDTH, _PLAIN_SHARE_INSIDE = 3, 0.4
"""So many lines inside a bar's edge, at most this share still has its tone."""
_MOST_CHANGE = 0.1
_LEAST_PICTURE = 0.2
"""A share of the side."""


def inside_bars(first: Floats, second: Floats) -> Window:
    """What of two grey pictures lies between bars on opposite sides, or else the whole."""
    return _between_bars(first, second), _between_bars(first.T, second.T)


def with_bars(field: Floats, window: Window, shape: Shape, value: float) -> Floats:
    """A `field` that covers `window`, extended to `shape` with `value`."""
    if shape_of(field) == shape:
        return field
    whole = np.full((*shape, *field.shape[2:]), value, np.float32)
    whole[window] = field
    return whole


def _between_bars(first: Floats, second: Floats) -> slice:
    """The rows between a bar at the top and one of the same tone at the bottom."""
    height, width = first.shape
    whole, step = slice(0, height), max(width // _SAMPLES, 1)
    outermost = first[[0, -1], ::step]
    tone = np.median(outermost)
    noise = np.median(np.abs(outermost - tone))
    if noise > _MOST_NOISE:
        return whole
    lines = np.stack([first[:, ::step], second[:, ::step]])
    # Noise on black is clipped, which leaves the median at nothing.
    tolerance = _TOLERANCE + min(2 * np.quantile(np.abs(outermost - tone), 0.75), 2 * _MOST_NOISE)
    plain = (np.abs(lines - tone) <= tolerance).mean(axis=2)
    unchanged = np.abs(lines[0] - lines[1]).max(axis=1) < _MOST_CHANGE + tolerance
    pictured = np.flatnonzero((plain.min(axis=0) < _PLAIN_SHARE) | ~unchanged)
    if len(pictured) < max(_LEAST_PICTURE * height, 2 * _EDGE_WIDTH):
        return whole
    top, bottom = int(pictured[0]), int(pictured[-1]) + 1
    # An empty world around a figure is plain too, but it does not end in a straight line.
    straight = plain[:, [top + _EDGE_WIDTH, bottom - 1 - _EDGE_WIDTH]].max() < _PLAIN_SHARE_INSIDE
    return slice(top, bottom) if top > 0 and bottom < height and straight else whole
