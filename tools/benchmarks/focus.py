"""What a focus costs in time, and how steady the marks are with one."""

import statistics
from pathlib import Path

import cv2
import numpy as np

from benchmarks.contenders import Contender
from benchmarks.material import saved, shot_of
from benchmarks.sizes import yardstick
from benchmarks.tables import heading, row
from flowbrush.arrays import Array
from known_motion import Shot

_FRAMES, _TIMED_FRAMES, _RUNS = 9, 16, 2


def report_focus(contenders: list[Contender], pictures: list[Path]) -> None:
    shot = shot_of(pictures, "move", 540, _FRAMES)
    large = shot_of(pictures, "move", 1080, _TIMED_FRAMES)
    columns = "no focus, Y", "with a mask", "with a mark", "flicker", "worst", "gain"
    heading("Focus", "", *columns)
    with (
        saved(shot.frames()) as small,
        saved(frames := large.frames()) as footage,
        saved([_rough_mark(large)]) as (mark,),
    ):
        marked = f"--focus={mark}", "--focus-as=marks"
        ways = (), (f"--focus={mark}", "--focus-as=mask"), marked
        for each in contenders:
            errors = shot.flicker(each.run(small, *marked).results)
            alone = shot.flicker(each.run(small, *marked, "--coherence=0").results)
            y = statistics.median(yardstick(frames[0]) for _ in range(3))
            runs = [[each.run(footage, *way).seconds for way in ways] for _ in range(_RUNS)]
            plain, *focused = np.min(runs, axis=0) / y
            times = f"{plain:.2f}", *(f"{time - plain:+.3f}" for time in focused)
            flicker, gain = np.mean(errors), np.mean(alone) / np.mean(errors)
            row(each.name, *times, f"{flicker:.2f}", f"{max(errors):.2f}", f"{gain:.1f}")


def _rough_mark(shot: Shot) -> Array:
    """A circle about the middle of the picture, which is near the disc on the first frame."""
    mark = np.zeros((shot.height, shot.width, 3), np.uint8)
    return cv2.circle(mark, (shot.width // 2, shot.height // 2), shot.height // 3, (255,) * 3, -1)
