"""The picture that shows where paint had to be guessed."""

from dataclasses import replace

import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.jobs.pipeline.cutting_out import on_source
from flowbrush.marks.finishing.parts import Coat, Parts
from flowbrush.media.filters import grey, resize, rgb_of

_RED = np.array([1.0, 0.1, 0.1], np.float32)


def guess_picture(rgb: Floats, guessed: Floats) -> Floats:
    """(height, width, 3): the result in grey, and red where it was guessed."""
    plain = rgb_of(0.2 + 0.6 * grey(rgb))
    return plain + (_RED - plain) * rgb_of(0.7 * resize(guessed, shape_of(rgb)))


def with_guesses_shown(parts: Parts) -> Parts:
    """Paint-over's `parts`, with their `guess_picture` in place of the paint."""
    assert parts.ground is not None and parts.guessed is not None
    rgb, _ = on_source(parts.paint, parts.ground)
    return replace(parts, paint=Coat(guess_picture(rgb, parts.guessed)))
