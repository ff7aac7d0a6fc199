"""A tiny made-up shot, with enough in it for every step of a style to have work."""

import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.media.frame import Edges, Frame
from flowbrush.media.mattes import with_edges

_SHAPE, _SPEED = (144, 192), 3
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


def trial_shots(count: int) -> list[list[Frame]]:
    """`count` frames, numbered from 0: as a render with all passes and masks, and as footage."""
    return [
        [_rendered(number) for number in range(count)],
        [Frame(number, trial_picture(_SHAPE, number * _SPEED)) for number in range(count)],
    ]


def _rendered(number: int) -> Frame:
    rgb, disc = trial_picture(_SHAPE, number * _SPEED), trial_disc(_SHAPE, number * _SPEED)
    near = disc.astype(np.float32)
    y, x = np.indices(_SHAPE, np.float32)
    slope = x / np.float32(_SHAPE[1] - 1)
    frame = Frame(number, rgb, alpha=(4 * slope).clip(0, 1)).having(
        focus=near,
        depth=9 - 4 * near,
        normal=np.dstack([near, 0 * near, 1 - near]),
        object_id=disc.astype(np.int32),
        vector=np.dstack([-_SPEED * near, 0 * near] * 2),
        rest_position=np.dstack([x - np.float32(number * _SPEED), y, near]) * near[..., None],
        mask=(4 - 4 * slope).clip(0, 1),
        size_mask=1 - slope / 2,
        coherence_mask=1 - slope / 8,
    )
    return with_edges(frame, Edges(painted=True))
