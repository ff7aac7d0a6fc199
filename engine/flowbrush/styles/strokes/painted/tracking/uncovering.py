"""Keep a moving figure from leaving a wake of strokes that follow its outline.

A place that has just been uncovered lies beside the outline, which gives it a direction, a need
for fine strokes and little room. None of that lasts, so a stroke that is born there is shaped by a
point further from the figure.
"""

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.marks.placement.particles import TimeStep, sample

_OUTLINE_REACH = 28
"""How far an outline steers the directions, in pixels of a 1080-high picture."""
_LEAST_PARTING = 1.0
"""In pixels of the motion grid a frame. Less may be an error of the flow."""
_NOISE = 5
"""A difference of 8-bit colours that says nothing of which side the figure is on."""


def offsets_from_outlines(born: Array, colours: Array, timestep: TimeStep, unit: float) -> Floats:
    """(n, 2): the x and y, in pixels, from each `born` particle to the point that shapes it.

    They are 0 except beside an outline that has just uncovered the particle. `colours` is the
    picture as (rows, columns, 3) uint8, and `unit` is as in `Frame`.
    """
    motion, shape = timestep.motion, timestep.shape
    if motion is None or not timestep.gradual:
        return np.zeros((len(born), 2), np.float32)
    # The backward flow leads onto the figure that lay here. Adding the figure's forward flow gives
    # the motion of the one relative to the other.
    scale = np.float32(np.divide(shape, shape_of(motion.backward))[::-1])
    back = sample(motion.backward, born, shape)
    parting = back + sample(motion.forward, _shifted(born, back * scale), shape)
    length = np.hypot(*parting.T)[:, None]
    offsets = parting * (length > _LEAST_PARTING) / np.maximum(length, _LEAST_PARTING)
    offsets *= np.float32(_OUTLINE_REACH * unit)
    # An estimated flow may be either thing's here, so the colours tell the figure's side.
    own = sample(colours, born, shape).astype(np.float32)
    ahead, behind = (
        np.linalg.norm(sample(colours, _shifted(born, side), shape) - own, axis=1, keepdims=True)
        for side in (offsets, -offsets)
    )
    away = offsets * (behind > 2 * ahead + _NOISE) - offsets * (ahead > 2 * behind + _NOISE)
    # Where the figure is not followed either, the flow has failed, and strokes are a still's.
    return away * ~timestep.disoccluded_under(_shifted(born, -away))[:, None]


def _shifted(particles: Array, offsets: Floats) -> Array:
    """Records of only x and y, which are the particles' plus `offsets`, (n, 2)."""
    shifted = np.empty(len(particles), [("x", "f4"), ("y", "f4")])
    shifted["x"], shifted["y"] = particles["x"] + offsets[:, 0], particles["y"] + offsets[:, 1]
    return shifted
