"""The effects that make watercolour, each on a picture that shows it alone."""

import cv2
import numpy as np
import pytest

from flowbrush import stylize
from flowbrush.media.frame import Frame
from flowbrush.styles.watercolor.abstraction import analyse
from flowbrush.styles.watercolor.params import WatercolorParams
from support.pictures import flat, scene
from support.styles import drawn_alone

SHAPE = 540, 400
DRY = {"wetness": 0, "looseness": 0, "detail": 0, "granulation": 0}


def half_blue():
    picture = flat(1, SHAPE)
    picture[:, 200:] = (0.45, 0.6, 0.85)
    return picture


def test_white_stays_bare_paper():
    picture = stylize(flat(1, SHAPE), "watercolor", paper_color="#f0e8d0")
    assert np.abs(picture - np.array([0xF0, 0xE8, 0xD0]) / 255).max() < 0.06


def test_a_dry_wash_keeps_its_hue_and_has_a_darker_rim():
    picture = stylize(half_blue(), "watercolor", **DRY)
    red, green, blue = picture[:, 260:].mean(axis=(0, 1))
    assert red + 0.05 < green < blue - 0.05
    profile = picture[..., 0].mean(axis=0)
    assert profile[198:208].min() < profile[260:].mean() - 0.05


def test_a_wet_wash_bleeds_into_the_white():
    dry, wet = (stylize(half_blue(), "watercolor", **DRY | {"wetness": w}) for w in (0, 1))
    assert wet[:, 188:195, 0].mean() < dry[:, 188:195, 0].mean() - 0.02


def test_twice_the_pigment_squares_what_a_wash_lets_through():
    thin, thick = (
        stylize(half_blue(), "watercolor", pigment=amount, paper_color="#ffffff")[:, 220:]
        for amount in (0.6, 1.2)
    )
    assert np.abs(thick - thin**2).mean() < 0.01


def test_granulation_adds_fine_texture_and_no_tone():
    smooth, rough = (
        stylize(flat(0.6, SHAPE), "watercolor", **DRY | {"granulation": amount})
        for amount in (0, 1)
    )
    fine = [np.abs(each - cv2.blur(each, (5, 5))).mean() for each in (smooth, rough)]
    assert fine[1] > 2 * fine[0] and rough.mean() == pytest.approx(smooth.mean(), abs=0.01)


def test_the_distance_loses_detail_and_what_is_near_does_not():
    depth = np.where(np.arange(400) < 300, np.float32(2), np.float32(40)) * np.ones(SHAPE, "f")
    picture = flat(0.85, SHAPE)
    picture[np.arange(540) % 40 < 12] = 0.3
    plain, deep = (
        drawn_alone(Frame(1, picture).having(depth=d), "watercolor") for d in (None, depth)
    )
    near, far = (
        np.abs(np.diff(deep[:, part], axis=0)).max(axis=0).mean()
        / np.abs(np.diff(plain[:, part], axis=0)).max(axis=0).mean()
        for part in (np.s_[:280], np.s_[320:])
    )
    assert near > 0.95 and far < 0.85


def test_the_scale_of_the_scene_does_not_change_what_is_far():
    depth = 1 + 9 * scene(SHAPE)[..., 0]
    small, large = (
        analyse(
            Frame(1, scene(SHAPE)).having(depth=depth * np.float32(k)), WatercolorParams()
        ).distance
        for k in (0.01, 100)
    )
    assert np.ptp(small) > 0.2 and np.allclose(small, large, atol=1e-3)


def test_ink_wash_is_grey():
    picture = stylize(scene(SHAPE), "watercolor", preset="ink-wash", paper_color="#ffffff")
    assert np.ptp(picture, axis=2).max() < 0.01
