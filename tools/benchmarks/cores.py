"""How much of a job has to be done in order, and what a second core gains."""

import cProfile
import functools
import math
import pstats
import time
from pathlib import Path

import cv2

from benchmarks.contenders import Contender
from benchmarks.material import saved, shot_of
from benchmarks.tables import heading, row
from flowbrush.jobs.pipeline.memory_budget import budget_on, pixels_in_work, worker_count
from flowbrush.jobs.pipeline.painter import Painter
from flowbrush.jobs.pipeline.tracking import Analysed, Tracker
from flowbrush.kernels import limit_threads, parallel_kernel, thread_count
from flowbrush.media.frame import Frame, unit_floats
from flowbrush.styles.params import Params
from flowbrush.styles.registry import STYLES
from flowbrush.system.machine import Memory
from pipeline_steps import link_frames

_FRAMES, _TRACKED = 12, 6
_PREDICTED_FOR = 16
_MACHINES = [(16, free, math.inf) for free in (8, 16, 32, 64)]
_MACHINES += [(64, 64, math.inf), (64, 256, math.inf), (64, 256, 4), (64, 256, 16)]
"""Cores, free gigabytes, and those that a container allows."""
_JOBS = {
    "1080p": (1080, 1),
    "4K": (2160, 1),
    "1080p, 3 layers": (1080, 3),
    "4K, 3 layers": (2160, 3),
}


def report_cores(contenders: list[Contender], pictures: list[Path]) -> None:
    shot = shot_of(pictures, "move", 1080, _FRAMES).frames()
    frames = [Frame(number, unit_floats(each)) for number, each in enumerate(shot[:_TRACKED], 1)]
    linked = list(link_frames(frames, "estimate", Params()))
    columns = "1 core, s", "2 cores, s", "speed-up", "`track`", "serial", "predicted for 16"
    heading("Cores", "", *columns)
    with saved(shot) as paths:
        for each in contenders:
            tracking, serial = _tracking_seconds(each, linked)
            one, two = (each.run(paths, f"--threads={count}").seconds for count in (1, 2))
            # Amdahl's law.
            predicted = one / (serial + (one - serial) / _PREDICTED_FOR)
            shares = f"{tracking / one:.0%}", f"{serial / one:.0%}"
            row(
                each.name,
                f"{one:.2f}",
                f"{two:.2f}",
                f"{one / two:.2f}",
                *shares,
                f"{predicted:.1f}",
            )
    report_workers()


def report_workers() -> None:
    heading("Workers, predicted for other machines", "", "budget, GB", *_JOBS)
    for cores, free, limit in _MACHINES:
        budget = budget_on(Memory(math.inf, free * 1e9, limit * 1e9), cores, cores)
        sizes = (pixels_in_work(rows**2 * 16 // 9, n, n > 1) for rows, n in _JOBS.values())
        container = f", in a container of {limit} GB" * (limit < math.inf)
        counts = (str(worker_count(cores, pixels, budget)) for pixels in sizes)
        row(f"{cores} cores, {free} GB free{container}", f"{budget / 1e9:.1f}", *counts)


def _tracking_seconds(contender: Contender, linked: list) -> tuple[float, float]:
    """For a frame on one thread: all of `track`, and what of it lies outside parallel kernels."""
    style = STYLES[contender.style]
    params = style.resolve(contender.preset, contender.settings)
    method, threads, profile = style.load(params), thread_count(), cProfile.Profile()
    tracker, seconds = Tracker(Painter(method, params)), 0.0
    limit_threads(1)
    cv2.setNumThreads(1)
    for index, (frame, link) in enumerate(linked):
        analysed = Analysed.of(frame, method.analyse(frame, params))
        follow = functools.partial(tracker.follow, analysed, link)
        started = time.perf_counter()
        # The first two frames load the kernels.
        profile.runcall(follow) if index > 1 else follow()
        seconds += (time.perf_counter() - started) * (index > 1)
    limit_threads(threads)
    cv2.setNumThreads(threads)
    wrapper = parallel_kernel(lambda lane: None).__code__
    place = wrapper.co_filename, wrapper.co_firstlineno, wrapper.co_name
    calls = pstats.Stats(profile).stats  # type: ignore[attr-defined]
    in_parallel = calls[place][3] if place in calls else 0.0
    return seconds / (len(linked) - 2), (seconds - in_parallel) / (len(linked) - 2)
