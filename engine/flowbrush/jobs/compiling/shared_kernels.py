"""Run as a process, this compiles into the cache the shared kernels that a job reaches last."""

import numpy as np

from flowbrush.marks.finishing.parts import BLACK, Coat, Parts, on_ground
from flowbrush.marks.placement.particle_record import PARTICLE
from flowbrush.marks.placement.particles import TimeStep, advect
from flowbrush.marks.textures.grain import paint_grain
from flowbrush.motion.measuring import Motion
from flowbrush.motion.warping import warp_bicubic
from flowbrush.processes.lifeline import Lifeline, exit_at_once


def main() -> None:
    """Call each kernel on tiny arrays, in the order in which a job needs them."""
    shape, particles = (8, 8), np.zeros(1, PARTICLE)
    plane, flow = np.zeros(shape, np.float32), np.zeros((*shape, 2), np.float32)
    warp_bicubic(plane, flow)
    paint_grain(particles, 4.0, shape, 1.0)
    on_ground(Parts(Coat(BLACK, plane)))
    advect(particles, TimeStep(1, shape, Motion(flow, flow, plane, plane), 0, 1.0), 4.0, "")


if __name__ == "__main__":
    Lifeline(exit_at_once)
    main()
