"""Prepare results for a program that will put them through a view transform."""

import threading
from pathlib import Path

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.jobs.events import Reporter
from flowbrush.jobs.pipeline.memory_budget import use_memory
from flowbrush.jobs.pipeline.workers import Workers, use_threads
from flowbrush.media.colour.inverse_view import from_display
from flowbrush.media.colour.view import View
from flowbrush.media.frame import unit_floats
from flowbrush.media.reading.pictures import read_frame, read_header, read_levels
from flowbrush.media.writing.pictures import write_linear_exr

_SAMPLED = np.s_[::3, ::3]
"""The pixels by which the miss is judged."""
_SMALL_PICTURE = 100_000
"""Up to this many pixels, all are."""
_LEAST_MISS = 0.001
"""Tells black from a colour that is not yet known."""


def undo_view(
    files: list[tuple[Path, Path]],
    view: View,
    report: Reporter,
    threads: int | None = None,
    memory: float | None = None,
) -> float:
    """Write each picture again as the EXR that `view` shows most like it.

    Returns by how many 8-bit levels the view misses it, leaving out one pixel in a thousand.
    """
    use_threads(threads)
    if memory:  # Otherwise it stays that of the job which has drawn the pictures.
        use_memory(memory)
    header, colours = read_header(files[0][0]), _MatchedColours(view)

    def convert(pair: tuple[Path, Path]) -> float:
        if header.pixel_type == "uint8":
            levels = read_levels(pair[0])
            linear, missed = colours.of(levels)
            alpha = unit_floats(levels[..., 3]) if levels.shape[2] == 4 else None
        else:
            frame = read_frame(pair[0], 0, View())
            (linear, missed), alpha = from_display(frame.rgb, view), frame.alpha
        write_linear_exr(pair[1], linear, alpha)
        judged = _SAMPLED if missed.size > _SMALL_PICTURE else np.s_[:, :]
        weights = np.float32(1) if alpha is None else alpha[judged]
        return float(np.percentile(missed[judged].astype(np.float32) * weights, 99.9))

    worst = 0.0
    with Workers(None, header.shape) as workers:
        for done, missed in enumerate(workers.map(convert, files), 1):
            worst = max(worst, missed)
            report({"event": "converted", "done": done, "total": len(files)})
    return worst


class _MatchedColours:
    """`from_display` for 8-bit pictures. A shot has few colours, and each is searched for once."""

    def __init__(self, view: View) -> None:
        self._view, self._lock = view, threading.Lock()
        # Four half floats for each colour: its light and its miss. 0 is not yet known.
        self._table = np.zeros(1 << 24, np.uint64)

    def of(self, levels: Array) -> tuple[Array, Array]:
        """As `from_display`, but in half floats, for (height, width, 3 or 4) uint8."""
        colours = np.zeros(levels.shape[:2], np.intp)
        channels = colours.view(np.uint8).reshape(*colours.shape, -1)
        for channel in range(3):
            channels[..., channel] = levels[..., channel]
        found = self._table.take(colours)
        if len(unknown := np.flatnonzero(found == 0)):
            wanted = colours.take(unknown)
            with self._lock:
                self._learn(wanted)
            found.put(unknown, self._table.take(wanted))
        halves = found.view(np.float16).reshape(*colours.shape, 4)
        return halves[..., :3], halves[..., 3]

    def _learn(self, colours: Array) -> None:
        is_wanted = np.zeros(len(self._table), np.bool_)
        is_wanted[colours[self._table.take(colours) == 0]] = True
        if len(new := np.flatnonzero(is_wanted)):
            display: Floats = unit_floats(new.view(np.uint8).reshape(len(new), -1)[:, :3])
            linear, missed = from_display(display, self._view)
            entries = np.column_stack([linear, np.maximum(missed, _LEAST_MISS)]).astype(np.float16)
            self._table[new] = entries.view(np.uint64)[:, 0]
