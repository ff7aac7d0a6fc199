"""Run as a process, this compiles into the cache the shared kernels that a job reaches last."""

import numpy as np

from flowbrush.marks.grain import paint_grain
from flowbrush.marks.particles import Moment, carry
from flowbrush.marks.records import PARTICLE
from flowbrush.marks.relief import lit
from flowbrush.motion.measuring import Motion
from flowbrush.motion.warping import warp_finely


def main() -> None:
    """In the order in which a job needs them."""
    shape, particles = (8, 8), np.zeros(1, PARTICLE)
    plane, flow = np.zeros(shape, np.float32), np.zeros((*shape, 2), np.float32)
    warp_finely(plane, flow)
    paint_grain(particles, 4.0, shape, 1.0)
    lit(np.zeros((*shape, 3), np.float32), plane, 0.0, 0.0)
    carry(particles, Moment(1, shape, Motion(flow, flow, plane, plane), 0, 1.0), 4.0, "")


if __name__ == "__main__":
    main()
