"""Measure speed, peak memory, a farm's shares and flicker, and print them as Markdown tables.

Time is given in Y, the time that cv2.stylization takes for the same 1080p frame in the same run.
Memory is measured on Linux and macOS.
"""

import argparse
import dataclasses
import functools
import json
import math
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import cv2
import numpy as np

import flowbrush
from flowbrush.arrays import Array, Floats, Shape
from flowbrush.cli.process import prepare_process
from flowbrush.jobs.farm.stages import run_stage
from flowbrush.jobs.job import Job
from flowbrush.jobs.linking import link_frames
from flowbrush.jobs.rendering import run_job
from flowbrush.jobs.runner import draw
from flowbrush.media.filters import grey
from flowbrush.media.frame import Frame, quantize, unit_floats
from flowbrush.media.pictures import read_frame
from flowbrush.media.view import View
from flowbrush.media.writing import choose_encoding, write_picture
from flowbrush.motion.measuring import START, Link
from flowbrush.styles.params import Params
from flowbrush.styles.registry import STYLES
from flowbrush.styles.sand.enhancement import enhance
from known_motion import SCRIPTS, Shot, fine_texture

EXAMPLE = Path(__file__).resolve().parent.parent / "examples" / "shot"
FRAMES, _TIMED_FRAMES, _FARM_FRAMES = 24, 12, 12
_SCRATCH = tempfile.TemporaryDirectory()
# A child starts with its parent's peak of memory, so a small process stands between.
_METER = (
    "import resource, subprocess, sys; status = subprocess.call(sys.argv[1:]);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss); sys.exit(status)"
)
Look = tuple[str, str]


def filling(path: Path, shape: Shape) -> Floats:
    """The middle of a picture, cut and resized to `shape`."""
    rgb = read_frame(path, 1, View()).rgb
    scale = min(rgb.shape[0] / shape[0], rgb.shape[1] / shape[1])
    top, left = (round(rgb.shape[axis] - shape[axis] * scale) // 2 for axis in (0, 1))
    rgb = rgb[top : rgb.shape[0] - top, left : rgb.shape[1] - left]
    method = cv2.INTER_AREA if scale > 1 else cv2.INTER_CUBIC
    return cv2.resize(rgb, shape[::-1], interpolation=method).clip(0, 1)


@functools.cache
def painting() -> Path:
    """A reference for the styles that need one: the example, in our own oil."""
    path = Path(_SCRATCH.name, "painting.png")
    rgb = flowbrush.stylize(filling(EXAMPLE / "shot_0012.exr", (1080, 1440)), "oil")
    write_picture(path, rgb, None, choose_encoding(".png"))
    return path


def needed_by(look: Look) -> dict[str, Path]:
    return {s.name: painting() for s in STYLES[look[0]].params.settings() if s.required}


def yardstick(frame: Path) -> float:
    picture = cv2.imread(str(frame))
    times = []
    for _ in range(3):
        started = time.perf_counter()
        cv2.stylization(picture)
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def time_job(folder: Path, look: Look, frames: str) -> tuple[float, float]:
    """Seconds per frame from the start of the work, PNG to PNG, and peak memory in MB."""
    with tempfile.TemporaryDirectory() as output:
        call = [sys.executable, "-m", "flowbrush", "render", str(folder), "-o", output]
        call += ["--style", look[0], "--preset", look[1], "--frames", frames, "--progress", "json"]
        call += [f"--set={name}={value}" for name, value in needed_by(look).items()]
        finished = subprocess.run(
            [sys.executable, "-c", _METER, *call], stdout=subprocess.PIPE, check=False
        )
    if finished.returncode:
        sys.exit(f"{look[0]} failed, so nothing was measured.")
    *events, peak = map(json.loads, finished.stdout.splitlines())
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return events[-1]["seconds"] / events[-1]["written"], megabytes


@contextmanager
def saved(shot: Shot) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        for number, frame in enumerate(shot.frames(), 1):
            cv2.imwrite(f"{folder}/{number:04}.png", frame[..., ::-1])
        yield Path(folder)


def report_farm(looks: list[Look], pictures: list[Path]) -> None:
    prepare_process()
    ground, disc = (filling(path, (1080, 1920)) for path in pictures)
    with saved(Shot(SCRIPTS["move"], ground, disc, _FARM_FRAMES)) as folder:
        print("\n| style | sequential share | farm's work | 8 workers | 64 workers | MB a frame |")
        print("|---" * 6 + "|")
        for style, preset in looks:
            with tempfile.TemporaryDirectory() as output:
                # Tracking ends at the last chunk's start, so that is made the last frame.
                job = Job(str(folder), output, style, preset, needed_by((style, preset)))
                job = dataclasses.replace(job, chunk=_FARM_FRAMES - 1, existing="overwrite")
                share, work, megabytes = farm_figures(job)
            gains = [f"{1 / (share + (work - share) / workers):.1f}" for workers in (8, 64)]
            cells = f"{share:.1%}", f"{work:.2f}", *gains, f"{megabytes:.0f}"
            print(f"| {style} | {' | '.join(cells)} |", flush=True)


def farm_figures(job: Job) -> tuple[float, float, float]:
    """The processor time of `track` and of all stages, over a single run's; and the most disk."""

    def seconds(work: Callable[[], object]) -> float:
        started = time.process_time()
        work()
        return time.process_time() - started

    single = dataclasses.replace(job, output=f"{job.output}/single")
    run_job(dataclasses.replace(single, frames="1-2"), lambda _: None)  # compiles
    whole = seconds(lambda: run_job(single, lambda _: None))
    analysing = seconds(lambda: list(run_stage(job, "analyse")))
    stored = sum(path.stat().st_size for path in Path(job.output).rglob("*.zip"))
    tracking = seconds(lambda: list(run_stage(job, "track")))
    painting = seconds(lambda: list(run_stage(job, "paint")))
    return tracking / whole, (analysing + tracking + painting) / whole, stored / 1e6 / _FARM_FRAMES


def report_speed(looks: list[Look], pictures: list[Path]) -> None:
    ground, disc = (filling(path, (1080, 1920)) for path in pictures)
    with saved(Shot(SCRIPTS["move"], ground, disc, _TIMED_FRAMES)) as folder:
        print(f"Y = {(y := yardstick(folder / '0001.png')):.2f} s\n")
        print("| style | preset | s per frame | Y | peak MB |\n|---|---|---|---|---|")
        for look in looks:
            time_job(folder, look, "1-2")  # compiles
            seconds, megabytes = time_job(folder, look, f"1-{_TIMED_FRAMES}")
            print(f"| {' | '.join(look)} | {seconds:.2f} | {seconds / y:.2f} | {megabytes:.0f} |")


def report_memory(looks: list[Look], pictures: list[Path]) -> None:
    ground, disc = (filling(path, (2160, 3840)) for path in pictures)
    with saved(Shot(SCRIPTS["move"], ground, disc, 3)) as folder:
        print("\n| style | preset | s per 4K frame | peak MB |\n|---|---|---|---|")
        for look in looks:
            seconds, megabytes = time_job(folder, look, "1-3")
            print(f"| {' | '.join(look)} | {seconds:.1f} | {megabytes:.0f} |", flush=True)


def report_sand_kernel(picture: Path) -> None:
    levels = grey(filling(picture, (1080, 1920))) * np.float32(255)
    enhance(levels, window=10, alpha=0.01, beta=0.01, passes=1)  # compiles
    started = time.perf_counter()
    enhance(levels, window=10, alpha=0.01, beta=0.01, passes=20)
    ours = time.perf_counter() - started
    for _ in range(20):
        cv2.bilateralFilter(levels, 21, 50**0.5, 50**0.5)
    theirs = time.perf_counter() - started - ours
    print(
        f"\nSand's filter takes {ours:.2f} s for 20 passes at w = 10 and 1080p. 20 calls of\n"
        f"`cv2.bilateralFilter` (float, diameter 21) take {theirs:.2f} s, "
        f"{theirs / ours:.1f} times as long."
    )


def report_flicker(looks: list[Look], pictures: list[Path]) -> None:
    ground, disc = (filling(path, (540, 960)) for path in pictures)
    figures: dict[Look, list[tuple[float, float, float, float]]] = {look: [] for look in looks}
    for script in SCRIPTS.values():
        shot = Shot(script, ground, disc, FRAMES)
        frames = [Frame(n, unit_floats(picture)) for n, picture in enumerate(shot.frames(), 1)]
        # Motion is the same for every style, and takes as long as some of them.
        linked = list(link_frames(frames, "estimate", Params()))
        for look in looks:
            figures[look].append(steadiness(shot, linked, look))

    print(f"\n| style | preset | {' | '.join(SCRIPTS)} | worst | gain | detail |")
    print("|---" * (5 + len(SCRIPTS)) + "|")
    for look, rows in figures.items():
        flicker, worst, gain, detail = np.transpose(rows)
        cells = [*look, *(f"{value:.2f}" for value in (*flicker, worst.max())), f"{gain.min():.1f}"]
        print(f"| {' | '.join(cells)} | {detail.min():.2f} to {detail.max():.2f} |")


def steadiness(
    shot: Shot, linked: list[tuple[Frame, Link]], look: Look
) -> tuple[float, float, float, float]:
    """Flicker, worst frame, gain and detail."""

    def drawn(frames: list[tuple[Frame, Link]], coherence: float) -> list[Array]:
        params = STYLES[look[0]].resolve(look[1], {"coherence": coherence, **needed_by(look)})
        results = draw(frames, STYLES[look[0]].load(params), params)
        return [quantize(result.rgb, np.dtype(np.uint8)) for result in results]

    late = FRAMES // 3
    steady, fresh = drawn(linked, 1), drawn([(frame, START) for frame, _ in linked[-late:]], 0)
    errors = shot.flicker(steady)
    flicker = float(np.mean(errors))
    gain = float(np.mean(shot.flicker(fresh))) / flicker if flicker > 1e-3 else math.inf
    return flicker, max(errors), gain, fine_texture(steady[-late:]) / fine_texture(fresh)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    everything = ["pencil:published", *STYLES]
    parser.add_argument("looks", nargs="*", metavar="STYLE[:PRESET]", default=everything)
    parser.add_argument("--only", choices=("speed", "memory", "farm", "flicker"))
    parser.add_argument(
        "--pictures",
        nargs=2,
        type=Path,
        metavar=("GROUND", "DISC"),
        default=[EXAMPLE / "shot_0001.exr", EXAMPLE / "shot_0024.exr"],
    )
    options = parser.parse_args()
    looks = [
        (look.partition(":")[0], look.partition(":")[2] or "default") for look in options.looks
    ]
    if options.only in (None, "speed"):
        report_speed(looks, options.pictures)
        if "sand" in options.looks:
            report_sand_kernel(options.pictures[0])
    if options.only in (None, "memory"):
        report_memory(looks, options.pictures)
    if options.only in (None, "farm"):
        report_farm([look for look in looks if look[1] == "default"], options.pictures)
    if options.only in (None, "flicker"):
        report_flicker(looks, options.pictures)


if __name__ == "__main__":
    main()
