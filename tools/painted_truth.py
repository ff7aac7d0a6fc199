"""A stand-in for an artist's painting, and a shot painted with it whose every frame is known.

The benchmark and the tests share this.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from known_motion import Shot

_STROKES = 5000
_LENGTH, _WIDTH = 0.025, 0.009
"""Of a stroke, as shares of the picture's height."""


def hand_painted(picture: Floats, seed: int = 0) -> Floats:
    """Float RGB under strokes of random directions and tints, which cannot be had from it."""
    random, (height, width) = np.random.default_rng(seed), shape_of(picture)
    wash = cv2.resize(random.normal(0, 0.1, (3, 5, 3)), (width, height))
    tinted = (255 * (picture + wash)).clip(0, 255)
    canvas = tinted.astype(np.uint8)
    for x, y, turn, shade in random.random((_STROKES, 4)):
        start = complex(int(x * width), int(y * height))
        end = start + _LENGTH * height * np.exp(2j * np.pi * turn)
        colour = tinted[int(start.imag), int(start.real)] + 60 * (shade - 0.5)
        ends = [(round(z.real), round(z.imag)) for z in (start, end)]
        cv2.line(canvas, *ends, colour.tolist(), max(round(_WIDTH * height), 1), cv2.LINE_AA)
    return canvas.astype(np.float32) / 255


def painted_shot(shot: Shot, seed: int = 0) -> list[Array]:
    """The shot as uint8, had its two layers been painted before they were filmed."""
    ground, disc = hand_painted(shot.ground, seed), hand_painted(shot.disc, seed + 1)
    return Shot(shot.script, ground, disc, shot.length).frames()


def psnr(results: Sequence[Array], truths: Sequence[Array]) -> float:
    """The mean over the uint8 frames that differ, in dB."""
    pairs = [pair for pair in zip(results, truths, strict=True) if not np.array_equal(*pair)]
    return float(np.mean([cv2.PSNR(*pair) for pair in pairs])) if pairs else np.inf
