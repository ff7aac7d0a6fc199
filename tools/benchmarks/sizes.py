"""Time, memory and flicker of whole jobs, at three sizes, on a render, and in layers."""

import functools
import statistics
import time
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from benchmarks.contenders import Contender
from benchmarks.material import (
    as_render,
    filling,
    rendered,
    saved,
    shot_of,
    soft_mask,
    three_layers,
)
from benchmarks.tables import heading, row
from flowbrush.arrays import Array
from flowbrush.jobs.spec.looks import load_look, shipped_looks
from flowbrush.media.filters import grey
from flowbrush.styles.registry import STYLES
from flowbrush.styles.sand.enhancement import enhance
from known_motion import Shot

# By height, how many frames a style and a peer draw. No frame of a peer depends on another.
LENGTHS = {540: (24, 4), 1080: (24, 3), 2160: (4, 2)}
_SCORED_FRAMES = 3


class _Figures(NamedTuple):
    seconds: float
    megabytes: float
    flicker: float


def report_sizes(heights: list[int], contenders: list[Contender], pictures: list[Path]) -> None:
    """A table for each height. Peers and styles take turns, so they share its Y."""
    seconds = {height: _report_size(height, contenders, pictures) for height in heights}
    if 540 in seconds and 1080 in seconds:
        heading("The time at 540p, as a share of that at 1080p", "", "%")
        for each in contenders:
            row(each.name, f"{100 * seconds[540][each] / seconds[1080][each]:.0f}")


def _report_size(
    height: int, contenders: list[Contender], pictures: list[Path]
) -> dict[Contender, float]:
    shot = shot_of(pictures, "move", height, LENGTHS[height][0])
    with saved(frames := shot.frames()) as paths:
        figures = _report(f"{shot.width}x{height}", shot, frames[0], paths, contenders, pictures)
    return {contender: each.seconds for contender, each in figures.items()}


def report_surface(contenders: list[Contender], pictures: list[Path]) -> None:
    shot = shot_of(pictures, "move", 1080, LENGTHS[1080][0])
    anchored = [each for each in contenders if each.can_anchor]
    with as_render(shot, frames := shot.frames()) as paths:
        title = "A 1920x1080 render with `--motion surface`"
        _report(title, shot, frames[0], paths, anchored, pictures, "--motion=surface")


def report_looks(pictures: list[Path]) -> None:
    """Each finds its subject, which is a part of its time."""
    files = {**shipped_looks(), "storybook with chalk": three_layers()}
    looks = [
        Contender(f"{name}, layers: {len(load_look(path)['layers'])}", path)
        for name, path in files.items()
    ]
    shot = shot_of(pictures, "move", 1080, LENGTHS[1080][0])
    with saved(frames := shot.frames()) as paths:
        _report("Looks at 1920x1080", shot, frames[0], paths, looks, pictures)


def _report(
    title: str,
    shot: Shot,
    first: Array,
    paths: list[Path],
    contenders: list[Contender],
    pictures: list[Path],
    *options: str,
) -> dict[Contender, _Figures]:
    figures, yardsticks = {}, list[float]()
    for contender in contenders:
        if not contender.is_peer:
            _compile(contender, tuple(pictures), *options)
        # Between the others, because a shared machine's speed drifts.
        if shot.height <= 1080 or not yardsticks:
            yardsticks.append(yardstick(first))
        own = paths[-LENGTHS[shot.height][1] :] if contender.is_peer else paths
        results, seconds, megabytes = contender.run(own, *options)
        flicker = float(np.mean(shot.flicker(results[-_SCORED_FRAMES:])))
        figures[contender] = _Figures(seconds, megabytes, flicker)
    if not figures:
        return figures
    y = statistics.median(yardsticks)
    heading(f"{title}, where Y = {y:.2f} s", "", "s per frame", "Y", "peak MB", "flicker")
    for contender, (seconds, megabytes, flicker) in figures.items():
        cells = f"{seconds:.2f}", f"{seconds / y:.2f}", f"{megabytes:.0f}", f"{flicker:.2f}"
        row(contender.name, *cells)
    return figures


def report_heaviest(contenders: list[Contender]) -> None:
    heading("3840x2160 with passes, alpha and a mask", "", "peak MB")
    with rendered(2160, 3) as paths:
        for each in contenders:
            edge = [] if STYLES[each.style].keyed else ["--edge=painted"]
            row(each.name, f"{each.run(paths, f'--mask={soft_mask()}', *edge).megabytes:.0f}")


@functools.cache
def _compile(contender: Contender, pictures: tuple[Path, ...], *options: str) -> None:
    """With `options`, on a render. A subject is only found in a few more frames."""
    shot = shot_of(pictures, "move", 270, 8 if contender.look else 3)
    with as_render(shot, shot.frames()) if options else saved(shot.frames()) as paths:
        contender.run(paths, *options)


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
