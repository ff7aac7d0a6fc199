"""Evenly spread particles that enliven plain ground, with a dab of colour or a scroll each."""

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.fields.sizes import size_factors, size_weight, sized_name
from flowbrush.marks.guidance import Guidance
from flowbrush.marks.placement.particle_record import LOST
from flowbrush.marks.placement.particles import TimeStep, advance, sample
from flowbrush.styles.cells.params import CellParams
from flowbrush.styles.style import Marks


def track_patches(
    marks: Marks, guidance: Guidance, timestep: TimeStep, params: CellParams
) -> Marks:
    """The particles "patches", for each factor of the size mask."""
    tracked = {}
    for factor in size_factors(guidance.size_mask):
        name, spacing = sized_name("patches", factor), patch_spacing(params, guidance.unit * factor)
        patches = tracked[name] = advance(marks.get(name), timestep, spacing, name)
        # A covered patch would drift over what covers it, and crumble the patches there.
        patches["presence"][patches["state"] == LOST] = 0
    return tracked


def patches_by_size(marks: Marks, guidance: Guidance) -> dict[float, Array]:
    """For each factor, its particles, which dwindle where the size mask asks for another."""
    sizes, size_mask = {}, guidance.size_mask
    for factor in size_factors(size_mask):
        patches = sizes[factor] = marks[sized_name("patches", factor)].copy()
        if size_mask is not None:
            share = size_weight(factor, sample(size_mask, patches, guidance.shape))
            # Sharply, because a patch that stays half grown is a speck.
            patches["presence"] *= ramp(np.asarray(share), 0.47, 0.53)
    return sizes


def growth(patches: Array) -> Floats:
    """(n,), from 0 to 1: the share of its radius that each patch has as it fades in or out."""
    return patches["presence"] * (2 - patches["presence"])


def patch_spacing(params: CellParams, unit: float) -> float:
    """The spacing in the frame's pixels of the Voronoi patches that divide large regions."""
    return max(0.8 * params.cell_size * unit, 8)
