"""What holds for any style, so that a new one is tested by being registered."""

import functools
import subprocess
import sys

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flowbrush.styles.registry import AUTOMATIC_STYLES, STYLES
from known_motion import fine_texture
from support.pictures import scene, shot
from support.styles import any_settings, stylize, stylize_shot

every_style = pytest.mark.parametrize("style", AUTOMATIC_STYLES)


@every_style
@settings(max_examples=25)
@given(st.data())
@pytest.mark.slow
def test_any_settings_on_any_small_shot_give_a_repeatable_picture(style, data):
    chosen = data.draw(any_settings(style))
    shape = data.draw(st.tuples(st.integers(1, 70), st.integers(1, 70), st.sampled_from([3, 4])))
    picture = np.random.default_rng(1).random(shape, np.float32)
    picture = data.draw(st.sampled_from([0, 1, 1, 9])) * picture
    frames = [picture, np.roll(picture, 1, axis=1)]
    first, second = (np.stack(list(stylize_shot(frames, style, **chosen))) for _ in range(2))
    channels = 4 if chosen.get("ground") == "transparent" else shape[2]
    assert first.shape == (2, *shape[:2], channels) and first.min() >= 0 and first.max() <= 1
    assert np.array_equal(first, second)


@every_style
@pytest.mark.slow
def test_every_preset_and_seed_gives_a_picture_of_its_own(style):
    picture = scene((270, 360))
    # A preset without changes is a name for the default.
    names = ["default", *filter(STYLES[style].presets.get, STYLES[style].presets)]
    results = [stylize(picture, style, preset=name) for name in names]
    results.append(stylize(picture, style, seed=1))
    assert "published" in STYLES[style].presets or style in ("watercolor", "ink")
    assert len({result.tobytes() for result in results}) == len(results)


@every_style
def test_a_still_shot_gives_identical_frames(style):
    first, *others = stylize_shot([scene()] * 4, style)
    assert all(np.array_equal(first, other) for other in others)
    assert np.array_equal(first, stylize(scene(), style))


@functools.cache
def known_shot(name):
    known = shot(name, 14 if name == "zoom" else 6, (540, 400))
    return known, known.frames()


@every_style
@pytest.mark.slow
@pytest.mark.parametrize("name", ["grain", "move", "zoom"])
def test_marks_are_steady_and_keep_their_texture(style, name):
    known, frames = known_shot(name)
    steady = list(stylize_shot(frames, style))
    fresh = list(stylize_shot(frames[-3:], style, coherence=0))
    errors = known.flicker(steady)
    flicker = np.mean(errors)
    assert flicker <= 3 and (flicker <= 1 or np.mean(known.flicker(fresh)) >= 4 * flicker)
    assert max(errors) <= 1.5 * flicker + 0.3
    assert fine_texture(steady[-3:]) == pytest.approx(fine_texture(fresh), rel=0.1)


@every_style
@pytest.mark.slow
def test_half_the_size_looks_alike(style):
    large = scene((1080, 720))
    small = cv2.resize(large, (360, 540), interpolation=cv2.INTER_AREA)
    tones = [
        cv2.resize(stylize(picture, style), (12, 18), interpolation=cv2.INTER_AREA)
        for picture in (large, small)
    ]
    assert np.abs(tones[0] - tones[1]).mean() < 0.04


@every_style
def test_alpha_is_kept_and_colour_under_it_has_no_influence(style):
    alpha = np.zeros((135, 240, 1), np.float32)
    alpha[30:100, 60:180] = 1
    first, second = (
        stylize(np.dstack([np.where(alpha > 0, scene(), hidden), alpha]), style)
        for hidden in (np.float32(0), scene(seed=4))
    )
    assert np.array_equal(first[..., 3:], alpha)
    assert np.allclose(first * alpha, second * alpha, atol=1e-4)


def test_declarations_and_jobs_load_no_heavy_library():
    code = (
        "import sys, flowbrush.cli.main as cli; cli.main(['styles', '--json']);"
        "sys.exit(any(name in sys.modules for name in ('numpy', 'cv2', 'OpenImageIO')))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


@every_style
@pytest.mark.slow
def test_scale_2_draws_the_same_picture_sharper_than_enlarging_would(style):
    picture = scene((540, 360))
    # Each size has pieces of its own, whose chance tints are not the picture.
    plain = {s.name: 0 for s in STYLES[style].params.settings() if s.name == "color_variation"}
    small, large = (stylize(picture, style, scale=scale, **plain) for scale in (1, 2))
    enlarged = cv2.resize(small, (720, 1080), interpolation=cv2.INTER_CUBIC)
    assert large.shape == enlarged.shape
    assert np.abs(cv2.blur(large - enlarged, (150, 150))).mean() < 0.03
    assert fine_texture([large]) > 1.3 * fine_texture([enlarged])
