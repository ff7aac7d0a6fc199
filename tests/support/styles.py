"""Call any style, giving a reference painting to those that need one."""

import functools
import tempfile
from pathlib import Path

import cv2
import numpy as np
from hypothesis import strategies as st

import flowbrush
from flowbrush.motion.measuring import START
from flowbrush.styles.registry import AUTOMATIC_STYLES, STYLES
from pipeline_steps import draw
from support.pictures import save

EVERY_METHOD = [
    (name, preset)
    for name, style in AUTOMATIC_STYLES.items()
    for preset in ("default", "published")
    if preset in style.preset_names
]
_FOLDER = tempfile.TemporaryDirectory()


def dashes(shape=(700, 900)):
    """Short strokes, from blue on the left to yellow on the right and from light to dark."""
    random = np.random.default_rng(0)
    picture = np.full((*shape, 3), 120, np.uint8)
    for x, y in random.random((shape[0] * shape[1] // 25, 2)):
        colour = np.array([40 + 190 * x, 110 + 100 * x, 230 - 190 * x]) * (1.1 - 0.9 * y)
        start = np.array([x * shape[1], y * shape[0]], int)
        end = start + random.integers((10, -3), (22, 4))
        colour += random.normal(0, 14)
        cv2.line(picture, start.tolist(), end.tolist(), colour.tolist(), 4, cv2.LINE_AA)
    return picture


@functools.cache
def painting():
    return save(Path(_FOLDER.name, "painting.png"), dashes())


def needed_by(style):
    return {s.name: painting() for s in STYLES[style].params.settings() if s.required}


def stylize(image, style, **settings):
    return flowbrush.stylize(image, style, **needed_by(style) | settings)


def stylize_shot(frames, style, **settings):
    return flowbrush.stylize_shot(frames, style, **needed_by(style) | settings)


def drawn_alone(frame, style, **settings):
    """The colours of a `Frame`, which may have passes."""
    params = STYLES[style].resolve(None, needed_by(style) | settings)
    return next(draw([(frame, START)], STYLES[style].load(params), params)).rgb


def values_of(setting):
    if setting.range:
        return (st.integers if setting.kind == "int" else st.floats)(*setting.range)
    if setting.kind == "color":
        return st.tuples(*[st.floats(0, 1)] * 3)
    return st.sampled_from(setting.choices or (False, True))


def any_settings(style):
    """A strategy over the whole range of each of a style's settings."""
    declared = [s for s in STYLES[style].params.settings() if s.kind not in ("file", "text")]
    return st.fixed_dictionaries({}, optional={s.name: values_of(s) for s in declared})
