"""What a user waits for before the work begins."""

import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.contenders import FLOWBRUSH, Contender
from benchmarks.material import saved, shot_of
from benchmarks.tables import heading, row


def report_start_up(contenders: list[Contender], pictures: list[Path]) -> None:
    heading("Start-up", "", "first compile, s", "warm start, s")
    with saved(shot_of(pictures, "move", 270, 3).frames()) as paths:
        for contender in contenders:
            with tempfile.TemporaryDirectory() as folder:
                (_, cold), (start, warm) = (_timed(contender.call(paths), folder) for _ in range(2))
            row(contender.name, f"{cold - warm:.1f}", f"{start:.2f}")
    with tempfile.TemporaryDirectory() as folder:
        listing = statistics.median(_timed([*FLOWBRUSH, "styles"], folder)[1] for _ in range(5))
    row("`flowbrush styles`, whole", "", f"{listing:.2f}")


def _timed(call: list[str], folder: str) -> tuple[float, float]:
    """The seconds to the first line, and to the end. Compiled kernels are kept in `folder`."""
    environment = os.environ | {"NUMBA_CACHE_DIR": folder}
    started = time.perf_counter()
    with subprocess.Popen(call, stdout=subprocess.PIPE, cwd=folder, env=environment) as process:
        times = [time.perf_counter() - started for _ in process.stdout or ()]
    if process.returncode:
        raise SystemExit("A job failed, so nothing was measured.")
    return times[0], time.perf_counter() - started
