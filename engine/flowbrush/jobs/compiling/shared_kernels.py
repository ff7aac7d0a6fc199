"""Run as a process, this compiles into the cache the shared kernels that a job reaches last.

Its arguments are the name of a part, and the folder of claims.
"""

import gc
import os
import sys
from functools import partial
from pathlib import Path

import numpy as np

from flowbrush.jobs.compiling.claims import claim_or_wait
from flowbrush.kernels.kernel_cache import on_miss
from flowbrush.marks.finishing.parts import BLACK, Coat, Parts, on_ground
from flowbrush.marks.placement.anchors import find_anchors
from flowbrush.marks.placement.particle_record import PARTICLE
from flowbrush.marks.placement.particles import TimeStep, advect
from flowbrush.marks.placement.rest_surface import rest_surface
from flowbrush.marks.textures.grain import paint_grain
from flowbrush.marks.window_mean import window_mean
from flowbrush.motion.measuring import Motion
from flowbrush.motion.warping import warp_bicubic
from flowbrush.processes.lifeline import Lifeline, exit_at_once

_SHAPE = 8, 8


def _anchors() -> None:
    """They take as long as all else that a first picture needs."""
    rest = np.dstack([*np.indices(_SHAPE, np.float32), np.ones(_SHAPE, np.float32)])
    find_anchors(rest_surface(rest, None), 4.0, 0)


def _painting() -> None:
    """From the last step back, so that this process and the job meet in the middle."""
    plane = np.zeros(_SHAPE, np.float32)
    on_ground(Parts(Coat(BLACK, plane)))
    warp_bicubic(plane, np.zeros((*_SHAPE, 2), np.float32))
    paint_grain(np.zeros(1, PARTICLE), 4.0, _SHAPE, 1.0)


def _anchored() -> None:
    if hasattr(os, "nice"):
        os.nice(4)  # On two cores, the job and the anchors come first.
    _painting()
    window_mean({"marks": np.zeros(1, PARTICLE)}, TimeStep(1, _SHAPE, None, 0, 1.0))


def _carried() -> None:
    _painting()
    plane, flow = np.zeros(_SHAPE, np.float32), np.zeros((*_SHAPE, 2), np.float32)
    timestep = TimeStep(1, _SHAPE, Motion(flow, flow, plane, plane), 0, 1.0)
    advect(np.zeros(1, PARTICLE), timestep, 4.0, "")


if __name__ == "__main__":
    gc.disable()  # It would take a tenth of this short life.
    Lifeline(exit_at_once)
    part, claims = sys.argv[1:]
    on_miss.append(partial(claim_or_wait, Path(claims)))
    {"anchors": _anchors, "anchored": _anchored, "carried": _carried}[part]()
