"""How each place has just moved, and for how long it has been seen, which painting asks."""

import cv2
import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.media.filters import reduced_shape, resize
from flowbrush.motion.warping import rescale_flow, warp

SETTLING_FRAMES = 4
"""Over how many frames a new stroke fades in on a place that was seen before it."""


def track_steps(before: Floats | None, timestep: TimeStep) -> Floats:
    """(rows, columns, 3): each place's latest step along x and y, and the frames it has been seen.

    Steps are in the frame's pixels. The count is 0 at a disocclusion, and stops at
    `SETTLING_FRAMES`. The grid is half that of the motion, to keep the marks small. `before` is the
    previous frame's result.
    """
    motion, (height, width) = timestep.motion, timestep.shape
    if before is None or motion is None:
        return np.zeros((1, 1, 3), np.float32)
    grid = reduced_shape(shape_of(motion.backward), 2)
    backward = rescale_flow(motion.backward, grid)
    seen = warp(resize(np.ascontiguousarray(before[..., 2]), grid), backward) + 1
    # Strokes that are renewed on purpose do not fade in.
    most = np.where(np.equal(timestep.coherence_on(grid), 1), np.float32(SETTLING_FRAMES), 1)
    seen = np.minimum(seen, most, dtype=np.float32) * resize(motion.backward_confidence, grid)
    steps = cv2.transform(backward, np.diag([-width / grid[1], -height / grid[0]]))
    return cv2.merge([steps, seen])
