"""`on_ground` against its equations, written plainly, and the parts that styles give it."""

import cv2
import numpy as np
import pytest

from flowbrush.marks.finishing.parts import Coat, Glow, Parts, on_ground
from flowbrush.marks.finishing.relief import Relief
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.media.filters import gradient
from flowbrush.media.frame import Frame
from flowbrush.styles.registry import STYLES
from support.pictures import flat

SHAPE, PAPER = (23, 37), (0.9, 0.8, 0.7)


def noise(seed, *channels):
    return np.random.default_rng(seed).random((*SHAPE, *channels), np.float32)


def laid(under, coat):
    colour = np.multiply(coat.colour, under if coat.multiplies else 1)
    return under + np.atleast_3d(coat.coverage) * (colour - under)


def lit(picture, relief):
    normal = np.dstack([*(-slope for slope in gradient(relief.height)), np.ones(SHAPE)])
    normal /= np.linalg.norm(normal, axis=2, keepdims=True)
    angle, elevation = np.radians([relief.light_angle, 48])
    light = np.array([np.cos(angle), -np.sin(angle), np.tan(elevation)]) * np.cos(elevation)
    halfway = light + np.array([0, 0, 1])
    halfway /= np.linalg.norm(halfway)
    shade = 0.45 + 0.55 * (normal @ light / light[2]).clip(0)
    highlight = (relief.gloss * ((normal @ halfway).clip(0) ** 32 - halfway[2] ** 32)).clip(0, 1)
    return 1 - (1 - (picture * shade[..., None]).clip(0, 1)) * (1 - highlight[..., None])


@pytest.mark.parametrize("multiplies", [False, True])
@pytest.mark.parametrize("coverage", [0.6, noise(1), noise(2, 3)], ids=["even", "grey", "rgb"])
@pytest.mark.parametrize("colour", [(0.1, 0.2, 0.6), noise(3, 3)], ids=["plain", "varied"])
def test_lines_lie_over_the_paint_on_the_paper(colour, coverage, multiplies):
    paint, lines = Coat(noise(4, 3), noise(5), not multiplies), Coat(colour, coverage, multiplies)
    expected = laid(laid(np.array(PAPER), paint), lines)
    assert on_ground(Parts(paint, lines, paper=PAPER)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("gloss", [0.0, 0.8, 2 * noise(6)], ids=["matt", "even", "varied"])
def test_the_relief_lights_paint_and_lines(gloss):
    paint, lines = Coat(noise(4, 3)), Coat((0.1, 0.2, 0.6), noise(5))
    relief = Relief(4 * noise(7), 125, gloss)
    expected = lit(laid(paint.colour, lines), relief)
    assert on_ground(Parts(paint, lines, relief)) == pytest.approx(expected, abs=1e-4)


def test_the_glow_comes_after_the_light():
    paint, relief = Coat(noise(4, 3)), Relief(4 * noise(7), 40, 0.5)
    picture = lit(paint.colour, relief)
    expected = 1 - (1 - picture) * (1 - 0.3 * cv2.GaussianBlur(picture**2, (13, 13), 2))
    result = on_ground(Parts(paint, relief=relief, glow=Glow(0.3, 2)))
    assert result == pytest.approx(expected, abs=1e-4)


def test_the_picture_is_clipped_and_the_parts_are_left_alone():
    colours = 3 * noise(4, 3) - 1
    assert on_ground(Parts(Coat(colours))) == pytest.approx(colours.clip(0, 1), abs=1e-6)
    assert np.array_equal(colours, 3 * noise(4, 3) - 1)


@pytest.mark.parametrize(
    ("style", "preset"),
    [("pencil", "soft"), ("pencil", "published"), ("watercolor", "line-and-wash")],
)
def test_a_style_keeps_its_lines_apart_and_leaves_white_bare(style, preset):
    picture = flat(1.0, (360, 200))
    picture[:, 140:] = 0.3
    params = STYLES[style].resolve(preset, {})
    method = STYLES[style].load(params)
    features = method.analyse(Frame(1, picture), params)
    marks = method.track({}, features, TimeStep(1, (360, 200), None, 0, 1.0), params)
    parts = method.paint(marks, features, params, [])
    paint, lines = (on_ground(Parts(coat)).mean(axis=(0, 2)) for coat in (parts.paint, parts.lines))
    assert paint[:100].min() > 0.999 and paint[170:].max() < 0.9
    assert lines[135:145].min() < 0.8 and np.delete(lines, np.s_[125:155]).min() > 0.99
