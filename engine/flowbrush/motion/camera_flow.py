"""The flow that a camera's own move gives to things that stand still, at any depth.

The model is the motion field of Longuet-Higgins and Prazdny, "The Interpretation of a Moving
Retinal Image" (1980), with a zoom and an unknown focal length.
"""

import math

import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.motion.warping import pixel_grid

_SAMPLES, _ROUNDS = 4000, 8
_RIDGE = 1e-6
"""Keeps the terms small that the samples do not decide, as when they all lie on one plane."""
_LEAST_ERROR = 0.05
"""In pixels. No sample counts as better than this."""


def camera_flow(flow: Floats, trusted: Array, nearness: Floats, wanted: Array) -> Floats:
    """(count, 2): the flow at the `wanted` pixels, fitted to most of the `trusted` ones.

    `flow` is (rows, columns, 2), and the others (rows, columns). `nearness` is 1 / depth, in any
    unit, or 0 throughout. With nothing to fit it to, the camera stands still.
    """
    shape, chosen = shape_of(flow), np.flatnonzero(trusted)
    if not len(chosen) or not wanted.any():
        return np.zeros((np.count_nonzero(wanted), 2), np.float32)
    chosen = chosen[:: math.ceil(len(chosen) / _SAMPLES)]
    nearness = nearness.ravel() / max(float(nearness.ravel()[chosen].mean()), 1e-9)
    terms, seen = _terms(shape, nearness, chosen), flow.reshape(-1, 2)[chosen]
    weights = np.ones(len(chosen))
    for _ in range(_ROUNDS):
        weighted = (terms * weights[:, None, None]).reshape(-1, terms.shape[2])
        square = weighted.T @ terms.reshape(weighted.shape)
        square += _RIDGE * weights.sum() * np.eye(len(square))
        camera = np.linalg.solve(square, weighted.T @ seen.ravel())
        errors = np.linalg.norm(terms @ camera - seen, axis=1)
        weights = 1 / (errors**2 + max(float(np.median(errors)), _LEAST_ERROR) ** 2)
    return (_terms(shape, nearness, np.flatnonzero(wanted)) @ camera).astype(np.float32)


def _terms(shape: Shape, nearness: Array, pixels: Array) -> Array:
    """(count, 2, 9): what a pan, tilt, zoom, roll, two keystones and a move do to each pixel."""
    places = pixel_grid(shape).reshape(-1, 2)[pixels].astype(np.float64)
    x, y = ((places - np.array(shape[::-1]) / 2) / max(shape)).T
    near, one, nil = nearness[pixels], np.ones_like(x), np.zeros_like(x)
    across = one, nil, x, y, x * x, x * y, near, nil, near * x
    down = nil, one, y, -x, x * y, y * y, nil, near, near * y
    return np.stack([np.stack(across, axis=1), np.stack(down, axis=1)], axis=1)
