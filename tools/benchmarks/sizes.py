"""Time, memory and flicker of whole jobs, at three sizes."""

import functools
import statistics
import time
from pathlib import Path

import cv2
import numpy as np

from benchmarks.contenders import Contender
from benchmarks.material import filling, rendered, saved, shot_of, soft_mask
from benchmarks.tables import heading, row
from flowbrush.arrays import Array
from flowbrush.media.filters import grey
from flowbrush.styles.registry import STYLES
from flowbrush.styles.sand.enhancement import enhance

# By height, how many frames a style and a peer draw. No frame of a peer depends on another.
LENGTHS = {540: (24, 4), 1080: (24, 3), 2160: (4, 2)}
_SCORED_FRAMES = 3


def report_size(height: int, contenders: list[Contender], pictures: list[Path]) -> None:
    ours, theirs = LENGTHS[height]
    shot = shot_of(pictures, "move", height, ours)
    frames, figures = shot.frames(), {}
    yardsticks: list[float] = []
    with saved(frames) as paths:
        for contender in contenders:
            if not contender.is_peer:
                _compile(contender, tuple(pictures))
            # Between the others, because a shared machine's speed drifts.
            if height <= 1080 or not yardsticks:
                yardsticks.append(yardstick(frames[0]))
            results, seconds, megabytes = contender.run(
                paths[-theirs:] if contender.is_peer else paths
            )
            figures[contender] = (
                seconds,
                megabytes,
                np.mean(shot.flicker(results[-_SCORED_FRAMES:])),
            )
    y = statistics.median(yardsticks)
    title = f"{shot.width}x{height}, where Y = {y:.2f} s"
    heading(title, "", "s per frame", "Y", "peak MB", "flicker")
    for contender, (seconds, megabytes, flicker) in figures.items():
        row(
            contender.name,
            f"{seconds:.2f}",
            f"{seconds / y:.2f}",
            f"{megabytes:.0f}",
            f"{flicker:.2f}",
        )


def report_heaviest(contenders: list[Contender]) -> None:
    heading("3840x2160 with passes, alpha and a mask", "", "peak MB")
    with rendered(2160, 3) as paths:
        for each in contenders:
            edge = [] if STYLES[each.style].keyed else ["--edge=painted"]
            row(each.name, f"{each.run(paths, f'--mask={soft_mask()}', *edge).megabytes:.0f}")


@functools.cache
def _compile(contender: Contender, pictures: tuple[Path, ...]) -> None:
    with saved(shot_of(pictures, "move", 270, 3).frames()) as paths:
        contender.run(paths)


def yardstick(picture: Array) -> float:
    started = time.perf_counter()
    cv2.stylization(picture)
    return time.perf_counter() - started


def report_sand_kernel(picture: Path) -> None:
    levels = grey(filling(picture, (1080, 1920))) * np.float32(255)
    enhance(levels, window=10, alpha=0.01, beta=0.01, passes=1)  # compiles
    started = time.perf_counter()
    enhance(levels, window=10, alpha=0.01, beta=0.01, passes=20)
    ours = time.perf_counter() - started
    for _ in range(20):
        cv2.bilateralFilter(levels, 21, 50**0.5, 50**0.5)
    theirs = time.perf_counter() - started - ours
    heading("20 passes of sand's filter, at w = 10 and 1080p", "", "s")
    row("Flowbrush", f"{ours:.2f}")
    row("`cv2.bilateralFilter`, float, diameter 21", f"{theirs:.2f}")
