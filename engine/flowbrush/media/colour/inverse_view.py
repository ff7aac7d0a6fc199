"""The scene-linear values that a view transform shows as given display values.

Views such as AgX have no exact inverse in their configs, and cannot reach strong colours at all.
So the nearest colour that the view can show is searched for, on a grid, by damped Gauss-Newton
steps through the view itself.
"""

import functools
import hashlib
from typing import Any

import numpy as np
import PyOpenColorIO as ocio

from flowbrush.arrays import Floats
from flowbrush.media.colour.table_cache import cached_table
from flowbrush.media.colour.transforms import to_display
from flowbrush.media.colour.view import View

_TABLE_VERSION = 1
"""Raise it with any change to the search, or stored tables would be used."""
_NODES = 52
_WITHIN_REACH = 12
# The search runs on asinh(value / _TOE), in which views are nearly straight, and which has a
# negative side: colours outside the working space are within the reach of some views.
_TOE, _LIMIT = np.float32(0.004), np.float32(11.5)
_CLOSE_ENOUGH = (0.05 / 255) ** 2


def from_display(display: Floats, view: View) -> tuple[Floats, Floats]:
    """The inverse of `to_display`, and by how many 8-bit levels it misses each pixel."""
    shaped = np.array(display, np.float32, order="C")
    _table(view).applyRGB(shaped)
    missed = _missed(shaped, display, view)
    # Near the edge of the view's gamut, the table interpolates nodes outside it: search there.
    near = (missed > 1) & (missed < _WITHIN_REACH)
    if near.any():
        shaped[near] = _search(display[near], shaped[near], view, steps=4)
        missed[near] = _missed(shaped[near], display[near], view)
    return _light(shaped, view), missed


def _missed(shaped: Floats, display: Floats, view: View) -> Floats:
    error = np.abs(to_display(_light(shaped, view), view) - display)
    return np.maximum(np.maximum(error[..., 0], error[..., 1]), error[..., 2]) * np.float32(255)


def _light(shaped: Floats, view: View) -> Floats:
    return np.sinh(shaped) * (_TOE * np.float32(2.0**-view.exposure))


@functools.cache
def _table(view: View) -> Any:
    key = f"{_TABLE_VERSION} {_fingerprint(view)}"
    table = ocio.Lut3DTransform(gridSize=_NODES, interpolation=ocio.INTERP_TETRAHEDRAL)
    table.setData(cached_table(key, lambda: _nodes(view)).ravel())
    return ocio.Config.CreateRaw().getProcessor(table).getDefaultCPUProcessor()


def _nodes(view: View) -> Floats:
    """(_NODES ** 3, 3): the shaped values that come nearest to a grid of display values."""
    levels = np.linspace(0, 1, _NODES, dtype=np.float32)
    wanted = np.stack(np.meshgrid(levels, levels, levels, indexing="ij"), axis=-1).reshape(-1, 3)
    greys = np.linspace(0, _LIMIT, 4096, dtype=np.float32)
    shown = to_display(_light(np.repeat(greys[:, None], 3, axis=1), view), view)[:, 1]
    response, first = np.unique(np.maximum.accumulate(shown), return_index=True)
    # Move out from grey in stages: one long step lands where the view clips, with no gradient.
    grey = wanted.mean(axis=1, keepdims=True).repeat(3, axis=1)
    found = np.interp(grey, response, greys[first]).astype(np.float32)
    for share, steps in ((0.35, 3), (0.65, 3), (0.85, 3), (1, 16)):
        found = _search(grey + (wanted - grey) * np.float32(share), found, view, steps)
    return found


def _fingerprint(view: View) -> str:
    """What the view makes of a grid of colours. Its name would not tell of an edited config."""
    levels = np.linspace(-1, _LIMIT, 24, dtype=np.float32)
    shaped = np.stack(np.meshgrid(levels, levels, levels), axis=-1).reshape(-1, 3)
    return hashlib.sha256(to_display(_light(shaped, view), view).tobytes()).hexdigest()


def _search(wanted: Floats, guess: Floats, view: View, steps: int) -> Floats:
    def shown(shaped: Floats) -> Floats:
        return to_display(_light(shaped, view), view)

    found = guess.copy()
    damping = np.full(len(wanted), 1e-3, np.float32)
    seen = shown(found)
    for _ in range(steps):
        error = np.square(wanted - seen).sum(axis=1)
        (at,) = np.nonzero((error > _CLOSE_ENOUGH) & (damping < 0.3))
        if len(at) == 0:
            break
        here, nudges = found[at], 0.02 * np.eye(3, dtype=np.float32)
        slopes = np.stack([(shown(here + nudge) - seen[at]) / 0.02 for nudge in nudges], axis=1)
        normal = slopes @ slopes.swapaxes(1, 2) + damping[at, None, None] * np.eye(3, dtype="f4")
        step = np.linalg.solve(normal, slopes @ (wanted[at] - seen[at])[..., None])[..., 0]
        tried = (here + step.clip(-1, 1)).clip(-_LIMIT, _LIMIT)
        result = shown(tried)
        better = np.square(wanted[at] - result).sum(axis=1) < error[at]
        found[at[better]], seen[at[better]] = tried[better], result[better]
        damping[at] = np.maximum(damping[at] * np.where(better, 0.3, 6), 1e-6)
    return found
