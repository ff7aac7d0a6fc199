"""Carry dashes from frame to frame by the motion. A hidden one moves with its neighbours."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.marks.guides.dashes import REACH, distances, under
from flowbrush.motion.measuring import Motion

_WINDOW = np.mgrid[-3:4, -3:4].reshape(2, -1).T / 100
"""(49, 2): where the flow is read around a dash, in heights of the frame."""
_OTHER_MOTION = 0.004
"""In heights: flow that differs by so much from a dash's own is that of another thing."""
_OTHER_COLOUR, _COLOUR_RATE = 0.15, 0.15
"""The distance in RGB from which a dash is hidden, and how fast it takes on a change of light."""
_FADE_STEP = 0.15


class Seen(NamedTuple):
    """A small frame."""

    colours: Floats
    object_id: Array | None


def followed(
    dashes: Array, start: Seen, steps: Iterable[tuple[Motion, Seen]], width: float
) -> Iterator[Array]:
    """The dashes after each of the `steps`, in a frame of this `width`."""
    kinship = 1 / (np.square(distances(dashes) / REACH) + 0.01) ** 2
    colours = under(start.colours, dashes["x"], dashes["y"], width)
    shows = np.ones(len(dashes), bool)
    for motion, seen in steps:
        moves, trust = _moves(dashes, motion, width)
        shares = kinship * (trust * shows + 1e-9)
        common = shares @ moves / shares.sum(axis=1, keepdims=True)
        dashes = _moved(dashes, np.where((shows & (trust > 0.2))[:, None], moves, common))
        x, y = dashes["x"], dashes["y"]
        shows = (x >= 0) & (x < width) & (y >= 0) & (y < 1)
        if seen.object_id is not None and seen.object_id.any():
            # A hidden dash still guides what shows of its object.
            shows &= under(seen.object_id, x, y, width) == dashes["owner"]
        else:
            change = under(seen.colours, x, y, width) - colours
            # A fade or a flash changes them all alike.
            common = np.median(change[shows], axis=0) if shows.any() else 0
            shows &= np.linalg.norm(change - common, axis=1) < _OTHER_COLOUR
            colours = colours + change * (_COLOUR_RATE * shows[:, None])
            dashes["presence"] = (dashes["presence"] + _FADE_STEP * (2 * shows - 1)).clip(0, 1)
        yield dashes


def _moves(dashes: Array, motion: Motion, width: float) -> tuple[Array, Array]:
    """(n, 6): the flow's x and y at each dash, and their slopes. Also (n,) confidences."""
    x, y = dashes["x"][:, None] + _WINDOW[:, 0], dashes["y"][:, None] + _WINDOW[:, 1]
    flow = under(motion.forward, x, y, width) / len(motion.forward)
    trust, middle = under(motion.forward_confidence, x, y, width), len(_WINDOW) // 2
    terms = np.column_stack([np.ones(len(_WINDOW)), _WINDOW])
    fit = np.zeros((len(dashes), 3, 2))
    fit[:, 0] = flow[:, middle]
    for _ in range(3):
        missed = np.square((flow - terms @ fit) / _OTHER_MOTION).sum(axis=2)
        weighted = terms.T * ((trust + 1e-3) / (1 + missed) ** 2)[:, None]
        fit = np.linalg.solve(weighted @ terms + np.diag([1e-9, 1e-5, 1e-5]), weighted @ flow)
    return fit.reshape(-1, 6), trust[:, middle]


def _moved(dashes: Array, moves: Array) -> Array:
    (dx, dy, xx, xy, yx, yy), moved = moves.T, dashes.copy()
    cos, sin = np.cos(dashes["angle"]), np.sin(dashes["angle"])
    moved["x"], moved["y"] = dashes["x"] + dx, dashes["y"] + dy
    moved["angle"] = np.arctan2(sin + xy * cos + yy * sin, cos + xx * cos + yx * sin)
    moved["reach"] = np.minimum(dashes["reach"] * (1 + (xx + yy) / 2).clip(0.9, 1.1), 2 * REACH)
    return moved
