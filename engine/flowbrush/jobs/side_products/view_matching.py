"""Prepare results for a program that will put them through a view transform."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from flowbrush.jobs.events import Reporter
from flowbrush.media.colour.inverse_view import from_display
from flowbrush.media.colour.view import View
from flowbrush.media.reading.pictures import read_frame
from flowbrush.media.writing.pictures import write_linear_exr

_THREADS = 2


def undo_view(files: list[tuple[Path, Path]], view: View, report: Reporter) -> float:
    """Write each picture again as the EXR that `view` shows most like it.

    Returns by how many 8-bit levels the view misses it, leaving out one pixel in a thousand.
    """

    def convert(source: Path, target: Path) -> float:
        frame = read_frame(source, 0, View())
        linear, missed = from_display(frame.rgb, view)
        write_linear_exr(target, linear, frame.alpha)
        return float(np.percentile(missed if frame.alpha is None else missed * frame.alpha, 99.9))

    # The first conversion builds the view's lookup table, which the others reuse.
    worst = convert(*files[0])
    pool = ThreadPoolExecutor(_THREADS)
    try:
        for done, missed in enumerate(pool.map(lambda pair: convert(*pair), files[1:]), 2):
            worst = max(worst, missed)
            report({"event": "converted", "done": done, "total": len(files)})
    finally:
        pool.shutdown(cancel_futures=True)
    return worst
