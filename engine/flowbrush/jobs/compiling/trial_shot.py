"""A tiny made-up shot, with enough in it for every step of a style to have work."""

import numpy as np

from flowbrush.arrays import Array, Floats, Shape

_DISC_RADIUS = 0.3
"""In heights of the picture."""


def trial_disc(shape: Shape, shift: int) -> Array:
    """(height, width) bool: a disc that lies `shift` pixels to the right of the middle."""
    y, x = np.indices(shape)
    return np.hypot(x - shape[1] / 2 - shift, y - shape[0] / 2) < _DISC_RADIUS * shape[0]


def trial_picture(shape: Shape, shift: int) -> Floats:
    """(height, width, 3) in 0..1: the dark, mottled disc on a light, chequered ground."""
    y, x = np.indices(shape)
    ground = 0.7 + 0.2 * np.sign(np.sin(x / 9) * np.sin(y / 7))
    disc = 0.25 + 0.2 * np.sin((x - shift) / 3) * np.sin(y / 4)
    tone = np.where(trial_disc(shape, shift), disc, ground)
    return np.dstack([tone, tone * 0.9, 0.5 * (tone + y / shape[0])]).astype(np.float32)
