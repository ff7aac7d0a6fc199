"""What changes in a locked-off shot is no cut, and no reason to drop a true Vector pass."""

import numpy as np
import pytest

from flowbrush.media.frame import Frame
from flowbrush.motion.grid import on_motion_grid
from flowbrush.motion.measuring import measure_motion
from flowbrush.motion.vector_pass import explains_pictures
from flowbrush.motion.warping import warp
from support.pictures import scene

SHAPE = 180, 320


def turning_ball(number, step, vector_gain=1):
    """A ball with a few spots, lit from the side, turns by `step` radians a frame before a set."""
    radius = 80
    y, x = (np.indices(SHAPE, np.float32) - np.float32([90, 160])[:, None, None]) / radius
    on_ball, girth = np.hypot(x, y) < 1, np.sqrt((1 - y * y).clip(1e-6))
    longitude = np.arcsin((x / girth).clip(-1, 1))
    spots = np.sin(9 * (longitude - number * step)) * np.sin(11 * y) > 0.75
    paint = np.where(spots, 0.5, 0.9) * (0.55 + 0.4 * x)
    rgb = np.where(on_ball[..., None], paint[..., None], scene(SHAPE))
    vector = np.zeros((*SHAPE, 4), np.float32)
    vector[..., 0] = girth * np.sin(longitude - step) - x
    vector[..., 2] = x - girth * np.sin(longitude + step)
    vector *= on_ball[..., None] * np.float32(radius * vector_gain)
    return on_motion_grid(Frame(number, np.float32(rgb)).having(vector=vector))


def test_the_pass_of_a_turning_figure_is_used_although_its_shading_stays():
    assert measure_motion(turning_ball(1, 0.25), turning_ball(2, 0.25)).kind == "pass"


@pytest.mark.parametrize("gain", [-1, 0.5])
def test_a_wrong_pass_of_a_turning_figure_is_not(gain):
    link = measure_motion(turning_ball(1, 0.25, gain), turning_ball(2, 0.25, gain))
    assert "disagrees" in link.reason


def test_a_large_figure_that_shows_another_side_is_no_cut():
    y, x = np.indices(SHAPE)
    figure = np.hypot(x - 160, y - 90)[..., None] < 80
    frames = (Frame(n, np.where(figure, scene(SHAPE, n), scene(SHAPE))) for n in (1, 2))
    assert measure_motion(*map(on_motion_grid, frames)).kind == "estimate"


def test_a_slight_shimmer_does_not_refute_a_pass_of_zeros():
    picture, at_rest = scene(SHAPE)[..., 1].copy(), np.zeros((*SHAPE, 2), np.float32)
    assert explains_pictures(at_rest, picture, warp(picture, at_rest + np.float32([0.15, 0])))


def test_nor_does_a_glint_that_moves():
    y, x = np.indices((540, 960), np.float32)
    before, now = (0.4 + 0.5 * np.exp(-((x - at) ** 2 + (y - 90) ** 2) / 4) for at in (100, 101.5))
    assert explains_pictures(np.zeros((540, 960, 2), np.float32), before, now)
