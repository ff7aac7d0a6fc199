"""Move a patch with its own surface: stretch and shear it, and hide what lies on another one.

An affine motion is fitted to the flow at the nodes of the patch's lattice, by weighted least
squares. Lengths are in pixels of the search grid.
"""

import math
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.interpolation import (
    bilinear_colour,
    bilinear_pair,
    nearest_index,
    smoothstep,
)
from flowbrush.motion.measuring import Motion
from flowbrush.styles.example.patches import (
    CENTRE,
    HIDDEN,
    LATTICE,
    MAX_SHEAR,
    MAX_SWELL,
    ROTATION,
    SHEAR,
    SWELL,
    to_frame,
)

_AGREES_WITHIN, _DIFFERS_BEYOND = 0.7, 2.0
"""Between the flow and a patch's motion, in pixels a frame."""
_FITS_WITHIN, _MISFITS_BEYOND = 5, 27
"""Between the colour that a patch was chosen for and that under a node, in Lab."""
_STEEPEST_FLOW = 0.15
"""Per pixel. A flow that changes faster has crossed over to another surface."""
_STIFFNESS = 0.02
"""Ridge regression, so that a sliver of a patch does not deform wildly."""
_REVEAL_STEP = 0.1
"""Per frame, where a hidden part has come to move with the patch again."""

_ACROSS = np.linspace(-1, 1, LATTICE, dtype=np.float32)
_RADII = np.hypot(*np.meshgrid(_ACROSS, _ACROSS)).ravel()
_NODES = np.argsort(_RADII, kind="stable")[: np.count_nonzero(_RADII < 1.2)]
"""The flat indices of the nodes that a round patch reaches, from the centre outward."""
_US, _VS = _ACROSS[_NODES % LATTICE], _ACROSS[_NODES // LATTICE]
_COUNT = len(_NODES)


class _Flow(NamedTuple):
    """One direction of a `Motion`."""

    vectors: Floats
    confidence: Floats
    scale_x: float
    """The flow's pixels per pixel of the search grid."""
    scale_y: float


def deform(patches: Floats, radius: float, motion: Motion, extent: tuple[float, float]) -> Floats:
    """Move (n, COLUMNS) patches of the outer `radius` into the next frame, in place.

    `extent` is the frame's height and width. Returns (n,), from 0 to 1: the share of each patch
    that could be followed. What lies beyond the picture counts as followed.
    """
    scale_y, scale_x = np.divide(motion.forward.shape[:2], extent).astype(np.float32)
    forward = _Flow(motion.forward, motion.forward_confidence, scale_x, scale_y)
    backward = _Flow(motion.backward, motion.backward_confidence, scale_x, scale_y)
    followed = np.empty(len(patches), np.float32)
    _deform_all(patches, followed, f32(radius), forward, backward)
    return followed


def hide_misfits(patches: Floats, rows: Array, colours: Floats, radius: float, lab: Floats) -> None:
    """Hide the parts of `patches[rows]` that lie where `lab` is unlike their (n, 3) `colours`."""
    _hide_misfits(patches, rows, colours, f32(radius), lab)


@parallel_kernel
def _hide_misfits(
    lane: Lane, patches: Array, rows: Array, colours: Array, radius: float, lab: Array
) -> None:
    """Hide the nodes of the patches in `rows` where the frame's `lab` is unlike their `colours`."""
    for index in in_lane(lane, len(rows)):
        patch, colour = patches[rows[index]], colours[index]
        xu, xv, yu, yv = to_frame(patch)
        for i in range(_COUNT):
            x = patch[CENTRE] + radius * (xu * _US[i] + xv * _VS[i])
            y = patch[CENTRE + 1] + radius * (yu * _US[i] + yv * _VS[i])
            found = bilinear_colour(lab, x, y)
            squared = f32(0)
            for channel in range(3):
                squared += (found[channel] - colour[channel]) ** 2
            misfit = smoothstep(math.sqrt(squared), _FITS_WITHIN, _MISFITS_BEYOND)
            patch[HIDDEN + _NODES[i]] = max(patch[HIDDEN + _NODES[i]], misfit)


@parallel_kernel
def _deform_all(
    lane: Lane, patches: Array, followed: Array, radius: float, forward: _Flow, backward: _Flow
) -> None:
    """Fit, apply and mask the motion of each patch, and fill `followed`."""
    # For each node: its x and y, the flow there, and the flow's confidence.
    nodes = np.empty((_COUNT, 5), np.float32)
    for index in in_lane(lane, len(patches)):
        patch = patches[index]
        xu, xv, yu, yv = to_frame(patch)
        for i in range(_COUNT):
            x = patch[CENTRE] + radius * (xu * _US[i] + xv * _VS[i])
            y = patch[CENTRE + 1] + radius * (yu * _US[i] + yv * _VS[i])
            nodes[i, 0], nodes[i, 1] = x, y
            nodes[i, 2], nodes[i, 3], nodes[i, 4] = _flow_at(forward, x, y)
        # The first guess is the flow nearest to the centre that is the patch's own.
        first, most = 0, f32(0)
        for i in range(_COUNT):
            weight = nodes[i, 4] * (f32(1) - patch[HIDDEN + _NODES[i]])
            if weight > most + f32(0.3):
                first, most = i, weight
        step: tuple[float, ...] = nodes[first, 2], f32(0), f32(0), nodes[first, 3], f32(0), f32(0)
        for slack in (f32(_STEEPEST_FLOW) * radius, f32(0)):
            step = _refit(step, nodes, patch, f32(_DIFFERS_BEYOND) + slack)
        followed[index] = _mask(patch, step, nodes, backward)
        patch[CENTRE] += step[0]
        patch[CENTRE + 1] += step[3]
        # Rounding would change a patch that stands still.
        if not (step[1] or step[2] or step[4] or step[5]):
            continue
        _set_shape(
            patch,
            xu + step[1] / radius,
            xv + step[2] / radius,
            yu + step[4] / radius,
            yv + step[5] / radius,
        )


@lean_kernel
def _flow_at(flow: _Flow, x: float, y: float) -> tuple[float, float, float]:
    """The flow's x and y at a point, and its confidence, which is -1 beyond the picture.

    A point that leaves the picture cannot be checked, and its flow is the best guess.
    """
    height, width = flow.confidence.shape
    x, y = (x + f32(0.5)) * flow.scale_x - f32(0.5), (y + f32(0.5)) * flow.scale_y - f32(0.5)
    dx, dy = bilinear_pair(flow.vectors, x, y)
    confidence = flow.confidence[nearest_index(height, y), nearest_index(width, x)]
    if min(x, y, x + dx, y + dy) < 0 or max(x, x + dx) > width - 1 or max(y, y + dy) > height - 1:
        confidence = f32(-1)
    return dx / flow.scale_x, dy / flow.scale_y, confidence


@lean_kernel
def _step_of(step: tuple[float, ...], node: int) -> tuple[float, float]:
    """How far a node moves. `step` is x's constant and its slopes along u and v, and then y's."""
    u, v = _US[node], _VS[node]
    return step[0] + step[1] * u + step[2] * v, step[3] + step[4] * u + step[5] * v


@lean_kernel
def _refit(
    step: tuple[float, ...], nodes: Array, patch: Array, tolerance: float
) -> tuple[float, ...]:
    """`step` corrected by the visible nodes whose flow is within `tolerance` of it."""
    falloff = f32(1) / (tolerance * tolerance)
    total, su, sv, uu, uv, vv = f32(1e-3), f32(0), f32(0), f32(0), f32(0), f32(0)
    sx, xu, xv, sy, yu, yv = f32(0), f32(0), f32(0), f32(0), f32(0), f32(0)
    for i in range(_COUNT):
        dx, dy = _step_of(step, i)
        u, v, dx, dy = _US[i], _VS[i], nodes[i, 2] - dx, nodes[i, 3] - dy
        # Tukey's biweight.
        near = max(f32(1) - (dx * dx + dy * dy) * falloff, f32(0))
        weight = near * near * max(nodes[i, 4], f32(0.02)) * (f32(1) - patch[HIDDEN + _NODES[i]])
        total, su, sv = total + weight, su + weight * u, sv + weight * v
        uu, uv, vv = uu + weight * u * u, uv + weight * u * v, vv + weight * v * v
        sx, xu, xv = sx + weight * dx, xu + weight * dx * u, xv + weight * dx * v
        sy, yu, yv = sy + weight * dy, yu + weight * dy * u, yv + weight * dy * v
    u, v, ridge = su / total, sv / total, f32(_STIFFNESS) * total
    uu, uv, vv = uu - su * u + ridge, uv - su * v, vv - sv * v + ridge
    xu, xv, yu, yv = xu - sx * u, xv - sx * v, yu - sy * u, yv - sy * v
    determinant = uu * vv - uv * uv
    xu, xv = (xu * vv - xv * uv) / determinant, (xv * uu - xu * uv) / determinant
    yu, yv = (yu * vv - yv * uv) / determinant, (yv * uu - yu * uv) / determinant
    dx, dy = sx / total - xu * u - xv * v, sy / total - yu * u - yv * v
    return step[0] + dx, step[1] + xu, step[2] + xv, step[3] + dy, step[4] + yu, step[5] + yv


@lean_kernel
def _mask(patch: Array, step: tuple[float, ...], nodes: Array, backward: _Flow) -> float:
    """Hide the nodes that lie on, or arrive under, a surface that moves in another way.

    Returns the share of the nodes that are visible and were followed.
    """
    followed = f32(0)
    for i in range(_COUNT):
        dx, dy = _step_of(step, i)
        before, hidden = nodes[i, 4], patch[HIDDEN + _NODES[i]]
        left = _differs(nodes[i, 2] - dx, nodes[i, 3] - dy)
        # Most nodes pass the forward-backward check, which leaves nothing to look up.
        if before == 1 and left == 0 and hidden == 0:
            followed += f32(1)
            continue
        back_x, back_y, after = _flow_at(backward, nodes[i, 0] + dx, nodes[i, 1] + dy)
        arrived = _differs(back_x + dx, back_y + dy)
        foreign = max(left * before, arrived * after, f32(0))
        # What is uncovered, and moves with the patch, shows it at once.
        uncovered = (f32(1) - abs(after)) * (f32(1) - arrived)
        revealed = f32(_REVEAL_STEP) * max(after, f32(0)) * (f32(1) - arrived)
        hidden = min(max(hidden + foreign - revealed, f32(0)), f32(1) - uncovered)
        patch[HIDDEN + _NODES[i]] = hidden
        followed += (f32(1) - hidden) * abs(before)
    return followed / f32(_COUNT)


@lean_kernel
def _differs(dx: float, dy: float) -> float:
    """From 0 to 1: how surely a difference of two flows is that of two surfaces."""
    return smoothstep(math.sqrt(dx * dx + dy * dy), _AGREES_WITHIN, _DIFFERS_BEYOND)


@lean_kernel
def _set_shape(patch: Array, xu: float, xv: float, yu: float, yv: float) -> None:
    """Store a matrix like that of `to_frame`, by polar decomposition, within the limits."""
    rotation = math.atan2(yu - xv, xu + yv)
    cos, sin = math.cos(rotation), math.sin(rotation)
    uu, uv, vv = cos * xu + sin * yu, cos * xv + sin * yv, cos * yv - sin * xv
    kept = MAX_SHEAR / max(math.hypot((uu - vv) / 2, uv), MAX_SHEAR)
    patch[ROTATION] = rotation
    patch[SWELL] = min(max((uu + vv) / 2 - 1, -MAX_SWELL), MAX_SWELL)
    patch[SHEAR], patch[SHEAR + 1] = kept * (uu - vv) / 2, kept * uv
