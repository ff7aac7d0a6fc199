"""The kernels that stand in for a library's call, against that call or a plain formula."""

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowbrush.kernels.interpolation import atan2_turns, ramp
from flowbrush.marks.analysis.bilateral import COLOUR_SIGMA, RADIUS, flattened
from flowbrush.marks.fields.directions import tangents
from flowbrush.media.filters import blur, resize
from flowbrush.motion.warping import warp_bicubic
from support.pictures import line_angle_error, scene

sides = st.integers(1, 70)


def noise(*shape):
    return np.random.default_rng(0).random(shape, np.float32)


@given(sides, sides, st.sampled_from([(), (2,), (3,)]), st.floats(0.1, 4.9))
def test_blur_is_opencvs(height, width, channels, sigma):
    image, size = noise(height, width, *channels), 2 * int(np.ceil(3 * sigma)) + 1
    assert np.allclose(blur(image, sigma), cv2.GaussianBlur(image, (size, size), sigma), atol=1e-5)


@given(sides, sides, st.sampled_from([(), (2,), (3,)]), st.floats(0, 1), st.floats(0, 1))
def test_averaging_down_is_opencvs(height, width, channels, down, across):
    image, shape = (
        noise(height, width, *channels),
        (int(height * down) or 1, int(width * across) or 1),
    )
    wanted = cv2.resize(image, shape[::-1], interpolation=cv2.INTER_AREA)
    assert np.allclose(resize(image, shape), wanted, atol=2e-3)


@pytest.mark.parametrize("shape", [(40, 300), (3, 2)])
def test_flattening_is_opencvs_bilateral_filter(shape):
    picture = scene((40, 300))[: shape[0], : shape[1]] + 0.1 * noise(*shape, 3)
    wanted = cv2.bilateralFilter(picture, 2 * RADIUS + 1, COLOUR_SIGMA, RADIUS)
    error = np.abs(flattened(picture) - wanted)
    assert error.mean() < 0.001 and error.max() < 0.02


def test_splines_follow_a_quadratic_exactly_along_any_flow():
    def surface(x, y):
        return 0.01 * x * x - 0.02 * x * y + 0.3 * y

    y, x = np.indices((30, 50), np.float32)
    flow = blur(12 * noise(30, 50, 2) - 6, 0.8).clip(-3, 3)
    error = warp_bicubic(surface(x, y), flow) - surface(x + flow[..., 0], y + flow[..., 1])
    assert np.abs(error[5:-5, 5:-5]).max() < 1e-4


@given(sides, sides)
def test_splines_repeat_the_border(height, width):
    image, far = noise(height, width), np.full((height, width, 2), 99, np.float32)
    assert (warp_bicubic(image, far) == image[-1, -1]).all()
    assert (warp_bicubic(image, -far) == image[0, 0]).all()


@given(st.floats(0.001, 0.999))
def test_turn_of_is_atan2(turn):
    angle = 2 * np.pi * turn
    assert atan2_turns(3 * np.cos(angle), 3 * np.sin(angle)) == pytest.approx(turn, abs=3e-4)


def test_tangents_halve_every_angle_and_are_unit_even_without_a_direction():
    angles = np.linspace(0, np.pi, 64, endpoint=False)[None]
    field = np.dstack([np.cos(2 * angles), np.sin(2 * angles)]).astype(np.float32)
    x, y = cv2.split(tangents(0.01 * field, (1, 64)))
    assert line_angle_error(np.arctan2(y, x), angles).max() < 1e-5
    assert np.linalg.norm(tangents(0 * field, (1, 64)), axis=2) == pytest.approx(1)


def test_ramp_runs_either_way_and_leaves_its_input():
    values = np.array([0, 1, 1.5, 2, 3], np.float32)
    assert ramp(values, 1, 2).tolist() == [0, 0, 0.5, 1, 1] == ramp(values, 2, 1).tolist()[::-1]
    assert values[2] == 1.5
