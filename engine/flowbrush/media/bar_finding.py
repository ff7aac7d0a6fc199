"""Find a shot's black bars, and tell them from a dark picture.

Bars are flat, opaque and black, come in pairs of equal thickness, and end in a straight, sudden
edge. A frame that is too dark to show such an edge says nothing either way.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.media.bars import MOST_LIT, Bars, brightness, in_pieces, inside_bars
from flowbrush.media.frame import FAR, Frame

Item = TypeVar("Item")

_SAMPLES = 5
_SMALLEST_SIDE = 32
_THINNEST = 2
_EDGE_JITTER = 2
"""In pixels: by how much the frames of one shot may disagree."""

# Brightness, 0..1. Limited-range black that was read as full range is 0.063.
_BRIGHTEST_BLACK, _LEAST_STEP, _DRIFT = 0.1, 0.012, 0.015
_RINGING = 0.15
"""The share of an edge's contrast that compression may spill into the bar."""
_RISEN = 0.7
"""A row with less than this share of the brightness further in is still a part of the edge."""

# Shares of an edge's length.
_LEAST_SEEN, _MOST_CROSSED = 0.3, 0.05
# Shares of the frame's side.
_OFF_CENTRE, _MARGIN = 0.02, 0.05

_ASPECTS = 0.4, 4.0
"""The narrowest and the widest picture."""
_LEAST_AREA = 0.5
"""The share of the frame under which something with black all round it is an object."""


def samples_of(shot: Sequence[Item] | Array) -> list[Item]:
    """The few frames, spread over the shot, by which its bars are judged."""
    places = {(2 * index + 1) * len(shot) // (2 * _SAMPLES) for index in range(_SAMPLES)}
    return [shot[place] for place in sorted(places) if place < len(shot)]


def find_bars(samples: Iterable[Frame]) -> Bars | None:
    """The bars that these frames of one size agree on. Reads only two if both fill the frame."""
    seen: list[Floats] = []
    found: list[Bars] = []
    for frame in samples:
        seen.append(brightness(frame))
        if (bars := _bars_in(seen[-1], _OFF_CENTRE)) and not _is_world(frame, bars):
            found.append(bars)
        del frame  # Before the next is read: at 4K with passes it is 430 MB.
        if len(seen) == 2 and all(map(_fills_frame, seen)):
            break
    if (bars := _agreed(found)) is None or len(found) > 1:
        return bars
    return bars if all(bars.are_black(bars.strips(each)) for each in seen) else None


def shared_bars(first: Floats, second: Floats) -> Bars | None:
    """The bars that both of two grey pictures show.

    These may have any tone, which is taken from the corners, and a pair may differ in thickness.
    """
    tone = np.median([first[:2, :2], first[:2, -2:], first[-2:, :2], first[-2:, -2:]])
    earlier = _bars_in(np.abs(first - tone), off_centre=1)
    later = earlier and _bars_in(np.abs(second - tone), off_centre=1)
    return _agreed([earlier, later]) if earlier and later else None


def inside_own_bars(frame: Frame) -> Frame:
    """`inside_bars` for a frame that is judged alone."""
    return inside_bars(frame, find_bars([frame]))


def inside_first_bars(frames: Iterable[Frame]) -> Iterator[Frame]:
    """`inside_bars` for a stream that cannot be sampled: its first frame with a picture decides."""
    bars, shape = None, None

    def inside(frame: Frame) -> Frame:
        nonlocal bars, shape
        if shape is None and brightness(frame).max() > 2 * _BRIGHTEST_BLACK:
            bars, shape = find_bars([frame]), frame.shape
        return inside_bars(frame, bars if frame.shape == shape else None)

    return map(inside, frames)


def _agreed(found: list[Bars]) -> Bars | None:
    """The median of the bars that were found, if more than half of them are close to it."""
    if not found:
        return None
    usual = np.median([bars.sides for bars in found], axis=0)
    agreeing = [bars for bars in found if np.abs(bars.sides - usual).max() <= _EDGE_JITTER]
    if 2 * len(agreeing) <= len(found):
        return None
    sides = np.sort([bars.sides for bars in agreeing], axis=0)[len(agreeing) // 2].tolist()
    return Bars._make([*sides, max(bars.ceiling for bars in agreeing)])


def _fills_frame(light: Floats) -> bool:
    """Whether neither pair of opposite borders is black."""
    borders = light[[0, -1]], light[:, [0, -1]].T
    return all(np.median(pair, axis=1).max() > _BRIGHTEST_BLACK for pair in borders)


def _bars_in(light: Floats, off_centre: float) -> Bars | None:
    """`off_centre` is the share of the side by which the two bars of a pair may differ."""
    if min(light.shape) < _SMALLEST_SIDE or _fills_frame(light):
        return None
    top, bottom, upper_ceiling = _pair_of_bars(light, off_centre)
    left, right, side_ceiling = _pair_of_bars(light.T, off_centre)
    bars = Bars(top, bottom, left, right, max(upper_ceiling, side_ceiling) + _DRIFT)
    if not any(bars.sides):
        return None
    picture = bars.inside(light)
    height, width = shape_of(picture)
    if not _ASPECTS[0] <= width / height <= _ASPECTS[1]:
        return None
    if top and left:
        return bars if picture.size >= _LEAST_AREA * light.size else None
    return bars if _reaches_both_ends(picture if top else picture.T, bars.ceiling) else None


def _pair_of_bars(light: Floats, off_centre: float) -> tuple[int, int, float]:
    """The rows of the bars at the top and the bottom, and how bright their black gets; or zeros."""
    outermost = in_pieces(np.concatenate([light[:_THINNEST], light[-_THINNEST:]]))
    black, high = np.quantile(outermost, (0.5, 0.85)).tolist()
    if high > _BRIGHTEST_BLACK:
        return 0, 0, 0.0
    noise, rows = max(_LEAST_STEP, 4 * (high - black)), in_pieces(light) - np.float32(black)
    for top, bottom in itertools.product(_edges(rows, noise), _edges(rows[::-1], noise)):
        if abs(top - bottom) <= max(off_centre * len(rows), _EDGE_JITTER):
            return top, bottom, black + noise
    return 0, 0, 0.0


def _edges(rows: Floats, noise: float) -> list[int]:
    """The rows of the upper half at which a bar could end. `rows` holds brightness above black."""
    # Resampling spreads an edge over a few rows, and over more in footage that was enlarged.
    soft, half = max(2, len(rows) // 360), len(rows) // 2
    outside, inside = rows[: half - 1], rows[1 + soft : half + soft]
    dark = np.abs(outside) <= np.maximum(noise, _RINGING * inside)
    seen = ((inside > noise) & (outside <= _RINGING * inside)).mean(axis=1) >= _LEAST_SEEN
    straight = seen & (dark.mean(axis=1) >= 1 - _MOST_CROSSED)
    means, edges = rows.mean(axis=1), []
    for last in np.flatnonzero(straight & ~np.append(straight[1:], False)).tolist():
        edge = last + 1
        is_sudden = means[edge + soft] >= _RISEN * means[edge + 3 * soft]
        # A half-dark row goes with the bar, or a contour would be drawn along it.
        while edge <= last + soft and means[edge] < _RISEN * means[edge + 1]:
            edge += 1
        if is_sudden and (~dark[: last + 1]).mean() <= MOST_LIT / 2:
            edges.append(edge)
    return edges


def _reaches_both_ends(picture: Floats, ceiling: float) -> bool:
    """Whether there is something near the left and the right end. An object has black there."""
    margin = max(round(_MARGIN * picture.shape[1]), 1)
    ends = picture[:, :margin], picture[:, -margin:]
    return all(np.quantile(end.mean(axis=1), 0.9) > ceiling for end in ends)


def _is_world(frame: Frame, bars: Bars) -> bool:
    """Whether the Depth pass shows the black to be empty space around an object."""
    if frame["depth"] is None:
        return False
    empty = frame["depth"] >= FAR
    around = [strip.mean() for strip in bars.strips(empty) if strip.size]
    return bool(min(around) > 1 - MOST_LIT and bars.inside(empty).mean() < MOST_LIT)
