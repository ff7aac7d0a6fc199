"""What a focus costs in time, and how steady the marks are with one."""

import tempfile
import time
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from benchmarks.contenders import Contender
from benchmarks.material import rendered, saved, shot_of
from benchmarks.tables import heading, row
from flowbrush.arrays import Array
from flowbrush.jobs.running.run_job import run_job
from flowbrush.jobs.spec.job import Job
from known_motion import Shot

_FRAMES, _TIMED_FRAMES = 9, 4
_SNAIL = "1,2,3,4,5,6,7"
"""Its object indices in the example."""


def report_focus(contenders: list[Contender], pictures: list[Path]) -> None:
    shot = shot_of(pictures, "move", 540, _FRAMES)
    large = shot_of(pictures, "move", 1080, _TIMED_FRAMES).frames()
    started = time.process_time()
    cv2.stylization(large[0])
    yardstick = time.process_time() - started
    columns = "footage, s", "with a mark", "a render, s", "with objects", "flicker", "worst", "gain"
    heading(f"Focus, in CPU seconds, where Y = {yardstick:.2f} s", "", *columns)
    with (
        saved(shot.frames()) as small,
        saved(large) as footage,
        saved([_rough_mark(shot)]) as (mark,),
        rendered(1080, _TIMED_FRAMES) as render,
    ):
        for each in contenders:
            marked = {"focus": str(mark)}
            errors = shot.flicker(_drawn(each, small, **marked)[0])
            late = f"{_FRAMES - 2}-{_FRAMES}"
            alone = _drawn(each, small, settings={"coherence": 0}, frames=late, **marked)[0]
            times = []
            for paths, focus in ((footage, marked), (render, {"focus_objects": _SNAIL})):
                _drawn(each, paths, frames="1-2", scale=0.25, **focus)  # compiles
                runs = [[_drawn(each, paths, **how)[1] for how in ({}, focus)] for _ in range(2)]
                plain, focused = np.min(runs, axis=0)
                times += [f"{plain:.2f}", f"{focused - plain:+.2f}"]
            flicker, gain = np.mean(errors), np.mean(shot.flicker(alone)) / np.mean(errors)
            row(each.name, *times, f"{flicker:.2f}", f"{max(errors):.2f}", f"{gain:.1f}")


def _rough_mark(shot: Shot) -> Array:
    """A circle about the middle of the picture, which is near the disc on the first frame."""
    mark = np.zeros((shot.height, shot.width, 3), np.uint8)
    return cv2.circle(mark, (shot.width // 2, shot.height // 2), shot.height // 3, (255,) * 3, -1)


def _drawn(contender: Contender, paths: list[Path], **options: Any) -> tuple[list[Array], float]:
    """The results, and the CPU seconds for each."""
    settings = {name: str(path) for name, path in contender.settings.items()}
    options |= {"settings": settings | options.get("settings", {}), "threads": 1}
    with tempfile.TemporaryDirectory() as folder:
        started = time.process_time()
        run_job(Job.of(str(paths[0].parent), folder, contender.style, **options), lambda _: None)
        seconds, written = time.process_time() - started, sorted(Path(folder).glob("*.png"))
        return [cv2.imread(str(path)) for path in written], seconds / len(written)
