"""Move patches with their surfaces, and hide the parts that come to lie on something else.

Each patch rides on a particle and has a mesh, whose weights say which of its parts show. Lengths
are in pixels of the search grid.
"""

import math

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.kernels.interpolation import bilinear_colour, smoothstep
from flowbrush.marks.placement.deformation import WEIGHT, Meshed, MeshShape, deform
from flowbrush.marks.placement.particle_record import LOST
from flowbrush.marks.placement.particles import TimeStep, advance, inherit
from flowbrush.styles.example.synthesis.patch_rows import (
    CENTRE,
    COLUMNS,
    MESH,
    NODES,
    OPACITY,
    ROTATION,
    WHOLE_WEIGHT,
)

_FITS_WITHIN, _MISFITS_BEYOND = 5, 27
"""In Lab, between the colour that a patch was chosen for and that under a node."""
_RADII = np.hypot(*np.meshgrid(*[np.linspace(-1, 1, NODES)] * 2))
_WEIGHTS = MESH + WEIGHT + 3 * np.flatnonzero(_RADII < 1.2)
"""The columns with the weights of the nodes that a round patch reaches."""


def carry_patches(
    before: tuple[Array | None, Floats],
    timestep: TimeStep,
    name: str,
    *,
    spacing: float,
    radius: float,
    zoom: float,
) -> tuple[Array, Floats]:
    """A level's particles and their rows in the new frame, from those `before` it.

    A row begins with a patch of the outer `radius`. Gaps get new particles, whose rows hold only a
    centre. `zoom` is the frame's pixels per pixel of the search grid.
    """
    earlier, earlier_rows = before
    particles = advance(earlier, timestep, spacing * zoom, name)
    # Patches do not fade in, and a lost one ends at once where no motion is known.
    particles["presence"][particles["age"] == 0] = 1
    particles["presence"][(particles["state"] == LOST) & timestep.disoccluded_under(particles)] = 0
    rows = inherit(earlier_rows, particles, earlier_rows.shape[1])
    rows[:, ROTATION] = particles["angle"]
    for axis, place in enumerate("xy"):
        rows[:, CENTRE + axis] = (particles[place] + 0.5) / zoom - 0.5
    if earlier is not None and timestep.motion is not None:
        to_frame = np.tile(np.array([zoom, zoom, 1], np.float32), NODES**2)
        was_laid, laid = np.flatnonzero(earlier_rows[:, OPACITY]), np.flatnonzero(rows[:, OPACITY])
        meshes = (earlier_rows[was_laid, MESH:COLUMNS] * to_frame).reshape(-1, NODES, NODES, 3)
        shape = MeshShape(radius / spacing, NODES)
        meshes = deform(
            Meshed(earlier, was_laid, meshes), particles, laid, timestep, spacing * zoom, shape
        )
        rows[laid, MESH:COLUMNS] = meshes.reshape(-1, len(to_frame)) / to_frame
    return particles, rows


def is_torn(patches: Floats) -> Array:
    """(n,) bool: which of the laid `patches` are partly hidden."""
    return (patches[:, OPACITY] > 0) & (patches[:, _WEIGHTS].min(axis=1) < WHOLE_WEIGHT)


@parallel_kernel
def hide_misfits(
    lane: Lane, patches: Array, rows: Array, colours: Array, radius: float, lab: Array
) -> None:
    """Hide the parts of `patches[rows]` that lie where `lab` is unlike their (n, 3) `colours`."""
    pitch = radius / (NODES // 2)
    for index in in_lane(lane, len(rows)):
        patch = patches[rows[index]]
        left, top = patch[CENTRE] - radius, patch[CENTRE + 1] - radius
        for node in range(NODES**2):
            found = bilinear_colour(lab, left + node % NODES * pitch, top + node // NODES * pitch)
            squared = f32(0)
            for channel in range(3):
                squared += (found[channel] - colours[index, channel]) ** 2
            column = MESH + 3 * node + WEIGHT
            fit = smoothstep(math.sqrt(squared), _MISFITS_BEYOND, _FITS_WITHIN)
            patch[column] = min(patch[column], fit)
