"""What a new user waits for: the first preview in Blender, and the command's first jobs."""

import importlib.util
import os
import shutil
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.artist import PROFILE, measured
from benchmarks.contenders import FLOWBRUSH, Contender
from benchmarks.material import saved, shot_of
from benchmarks.tables import heading, row


def report_start_up(contenders: list[Contender], pictures: list[Path]) -> None:
    if importlib.util.find_spec("bpy"):
        heading("From Preview to its picture, after the render", "", "s")
        _first_previews()
    heading("Start-up: each style after those above it", "", "compiling, s", "warm start, s")
    frames = shot_of(pictures, "move", 270, 3).frames()
    with saved(frames) as paths, tempfile.TemporaryDirectory() as folder:
        for contender in contenders:
            (_, cold), (start, warm) = (_timed(contender.call(paths), folder) for _ in range(2))
            row(contender.name, f"{max(cold - warm, 0):.1f}", f"{start:.2f}")
        listing = statistics.median(_timed([*FLOWBRUSH, "styles"], folder)[1] for _ in range(5))
    row("`flowbrush styles`, whole", "", f"{listing:.2f}")


def _first_previews() -> None:
    def timed(title: str, kernels: str, *, is_fresh: bool, pause: int = 0) -> None:
        figures = measured("first_preview", pause, NUMBA_CACHE_DIR=kernels)
        for folder in list(PROFILE.rglob("__pycache__")) if is_fresh else ():
            shutil.rmtree(folder, ignore_errors=True)
        ((_, seconds),) = figures
        row(title, f"{seconds:.1f}")

    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        timed("fresh install, pressed at once", first, is_fresh=True)
        timed("fresh install, pressed after 10 s", second, is_fresh=True, pause=10)
        timed("in any later Blender", second, is_fresh=False)


def _timed(call: list[str], folder: str) -> tuple[float, float]:
    """The seconds to the first line, and to the end. Compiled kernels are kept in `folder`."""
    environment = os.environ | {"NUMBA_CACHE_DIR": folder}
    started = time.perf_counter()
    with subprocess.Popen(call, stdout=subprocess.PIPE, cwd=folder, env=environment) as process:
        times = [time.perf_counter() - started for _ in process.stdout or ()]
    if process.returncode:
        raise SystemExit("A job failed, so nothing was measured.")
    return times[0], time.perf_counter() - started
