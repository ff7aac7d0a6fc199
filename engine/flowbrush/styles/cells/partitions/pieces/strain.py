"""The affine motion of each cell, by which its borders and its texture stretch with the surface.

A cell's *material* offsets are those that its points had from the site when it was born. A pixel's
offset z, as a complex number, leads to them by exp(-i angle) ((1 + SQUEEZE) z + SHEAR conj(z)).
"""

import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.kernels import kernel
from flowbrush.kernels.interpolation import bilinear, bilinear_pair
from flowbrush.motion.measuring import Motion

# The columns of the (n, STRAINS) float32 strains, which are all 0 for a newborn. SHEAR and ANCHOR
# are each the first of two. ANCHOR is the site's place in its texture, in material pixels.
SQUEEZE, SHEAR, ANCHOR, STRAINS = 0, 1, 3, 5
_MOST_SCALE = 1.11
_MOST_SHEAR = 0.13
"""Of the scale. A circle then is 1.3 times as long as it is wide."""

_PROBES = np.array(
    [0, *(0.5 * np.exp(2j * np.pi * np.arange(6) / 6)), *np.exp(2j * np.pi * np.arange(10) / 10)]
)
"""Where the flow is read, as complex numbers in arms from the site."""
_REFITS = 3
_LEAST_RELIABILITY = 0.02
_STIFFNESS = 0.05
"""The weight of the guess that a cell is rigid, against 1 for each probe."""
_MOST_GRADIENT = 0.3
"""A flow that changes faster, for each pixel, is taken to be wrong."""


def affine_motion(
    sites: Array, arms: Floats, motion: Motion, shape: Shape
) -> tuple[Array, Array, Array]:
    """Fit the flow within the (n,) `arms`, in pixels, of the previous frame's sites.

    Returns three of (n,) complex: the step in the frame's pixels, and `turn` and `shear`, by which
    an offset z becomes z + turn z + shear conj(z).
    """
    rows, columns = motion.forward_confidence.shape
    scale_x, scale_y = columns / shape[1], rows / shape[0]
    discs = np.stack(
        [(sites["x"] + 0.5) * scale_x - 0.5, (sites["y"] + 0.5) * scale_y - 0.5, arms * scale_y], 1
    )
    fits = np.empty((len(sites), 3), np.complex128)
    _fit(fits, discs.astype(np.float32), motion.forward, motion.forward_confidence, _PROBES)
    step, turn, shear = fits.T
    excess = np.maximum((np.abs(turn) + np.abs(shear)) / _MOST_GRADIENT, 1)
    return step.real / scale_x + 1j * step.imag / scale_y, turn / excess, shear / excess


@kernel
def _fit(fits: Array, discs: Array, flow: Array, confidence: Array, probes: Array) -> None:
    """Fill the (n, 3) `fits` by reweighted least squares, which ignores another object's flow.

    `discs` is (n, 3): x, y and the arm, in the flow's pixels.
    """
    steps, reliability = np.empty_like(probes), np.empty(len(probes))
    for index in range(len(discs)):
        x, y, arm = discs[index, 0], discs[index, 1], discs[index, 2]
        for at in range(len(probes)):
            column, row = x + arm * probes[at].real, y + arm * probes[at].imag
            dx, dy = bilinear_pair(flow, column, row)
            steps[at], reliability[at] = (
                complex(dx, dy),
                bilinear(confidence, column, row) + _LEAST_RELIABILITY,
            )
        step, turn, shear = steps[0], 0j, 0j
        # A site that is about to be hidden goes with the part of its cell that stays in view.
        for at in range(1, len(probes) if reliability[0] < 0.5 else 0):
            if reliability[at] > 0.5:
                step = steps[at]
                break
        for refit in range(_REFITS):
            tolerance = (0.3 + 0.1 * arm) / (1 + refit)
            total, norm, place, square, mean, with_z, with_conj = 0.0, 0.0, 0j, 0j, 0j, 0j, 0j
            for at in range(len(probes)):
                z, moved = probes[at], steps[at] - step
                error = moved - turn * z - shear * z.conjugate()
                weight = reliability[at] / (1 + (error.real**2 + error.imag**2) / tolerance**2) ** 2
                total += weight
                norm += weight * (z.real**2 + z.imag**2)
                place += weight * z
                square += weight * z * z
                mean += weight * moved
                with_z += weight * moved * z
                with_conj += weight * moved * z.conjugate()
            place, mean = place * (1 / total), mean * (1 / total)
            norm += _STIFFNESS - total * (place.real**2 + place.imag**2)
            square -= total * place * place
            with_z -= total * mean * place
            with_conj -= total * mean * place.conjugate()
            inverse = 1 / (norm**2 - square.real**2 - square.imag**2)
            turn = (norm * with_conj - square.conjugate() * with_z) * inverse
            shear = (norm * with_z - square * with_conj) * inverse
            step += mean - turn * place - shear * place.conjugate()
        fits[index, 0], fits[index, 1], fits[index, 2] = step, turn * (1 / arm), shear * (1 / arm)


def deform(strains: Floats, turn: Array, shear: Array) -> tuple[Array, Array]:
    """Add an `affine_motion` to `strains` in place, up to the limits, beyond which a texture slips.

    Returns two of (n,): each cell's rotation in radians, and the factor by which its width grew.
    """
    area = np.abs(1 + turn) ** 2 - np.abs(shear) ** 2
    back, back_shear = np.conj(1 + turn) / area, -shear / area
    scale, old = 1 + strains[:, SQUEEZE], strains[:, SHEAR] + 1j * strains[:, SHEAR + 1]
    similar = scale * back + old * np.conj(back_shear)
    ratio = (scale * back_shear + old * np.conj(back)) / similar
    # The texture starts to slip well before the limit, or all cells of a zoom would start at once.
    used, change = np.log(scale) / np.log(_MOST_SCALE), np.abs(similar) / scale
    followed = 1 - np.maximum(used * np.sign(change - 1), 0) ** 2
    scale = (scale * change**followed).clip(1 / _MOST_SCALE, _MOST_SCALE)
    new = scale * ratio / np.maximum(np.abs(ratio) / _MOST_SHEAR, 1)
    strains[:, SQUEEZE], strains[:, SHEAR], strains[:, SHEAR + 1] = scale - 1, new.real, new.imag
    return -np.angle(similar), np.sqrt(area)


def stretches(strains: Floats) -> Floats:
    """(n, 2, 2): the symmetric matrices that undo each cell's stretch, but not its rotation."""
    scale, along, across = 1 + strains[:, SQUEEZE], strains[:, SHEAR], strains[:, SHEAR + 1]
    return np.stack([scale + along, across, across, scale - along], axis=1).reshape(-1, 2, 2)


def metrics(strains: Floats) -> Floats:
    """(n, 3): xx, xy and yy of each site's squared distance, with a determinant of 1."""
    scale, along, across = 1 + strains[:, SQUEEZE], strains[:, SHEAR], strains[:, SHEAR + 1]
    sheared = along**2 + across**2
    mean, twice = scale**2 + sheared, 2 * scale
    form = np.stack([mean + twice * along, twice * across, mean - twice * along], axis=1)
    return form / (scale**2 - sheared)[:, None]


def moved_anchors(strains: Floats, angles: Floats, shifts: Array) -> Floats:
    """A copy of `strains` whose textures stay put when the sites go by (n,) complex `shifts`."""
    shear = strains[:, SHEAR] + 1j * strains[:, SHEAR + 1]
    material = np.exp(-1j * angles) * ((1 + strains[:, SQUEEZE]) * shifts + shear * np.conj(shifts))
    moved = strains.copy()
    moved[:, ANCHOR] += material.real
    moved[:, ANCHOR + 1] += material.imag
    return moved
