import cv2
import numpy as np
import pytest

from flowbrush import stylize, stylize_shot
from flowbrush.styles.sand.enhancement import enhance
from flowbrush.styles.sand.flow_filter import flow_filter
from reference import sand
from support.pictures import flat, grating, scene, shot


@pytest.mark.parametrize(
    ("shape", "window", "alpha", "beta"),
    [
        ((150, 40), 10, 0.01, 0.01),
        ((6, 2100), 10, 0.001, 0.001),
        ((30, 30), 3, 0.1, 0.1),
        ((30, 30), 12, 0.01, 0.0001),
        ((1, 1), 10, 0.01, 0.01),
    ],
)
def test_one_pass_is_within_a_twentieth_of_a_grey_level(shape, window, alpha, beta):
    noise = np.random.default_rng(0).normal(0, 12, shape)
    levels = (scene(shape)[..., 0] * 255 + noise).clip(0, 255).astype(np.float32)
    fast = enhance(levels, window=window, alpha=alpha, beta=beta, passes=1, clamp=False)
    error = fast - sand.enhanced(levels, window, alpha, beta)
    assert np.abs(error).max() < 0.05


@pytest.mark.parametrize("contrast", [10, 20, 25, 30, 40])
def test_a_lone_speck_is_as_accurate(contrast):
    levels = np.full((25, 25), 100, np.float32)
    levels[12, 12] += contrast
    fast = enhance(levels, window=10, alpha=0.01, beta=0.01, passes=1)
    assert np.abs(fast - sand.enhanced(levels, 10, 0.01, 0.01)).max() < 0.05


def pattern(window=10, beta=0.01, passes=20):
    """What the iteration adds to a faintly mottled grey."""
    noise = np.random.default_rng(0).normal(0, 6, (200, 200)).astype(np.float32)
    levels = 128 + cv2.GaussianBlur(noise, (0, 0), 3)
    return enhance(levels, window=window, alpha=0.01, beta=beta, passes=passes) - levels


def test_more_passes_make_the_pattern_plainer():
    assert (np.diff([pattern(passes=passes).std() for passes in (5, 10, 15, 20)]) > 0).all()


def test_a_smaller_window_narrows_the_stripes():
    crossings = [(np.diff(pattern(window) > 0) != 0).mean() for window in (3, 6, 9, 12)]
    assert (np.diff(crossings) < 0).all()


def test_a_smaller_beta_gives_more_contrast():
    assert (np.diff([pattern(beta=beta).std() for beta in (0.1, 0.01, 0.001)]) > 0).all()


def test_the_flow_filter_smooths_along_stripes_and_strengthens_them():
    stripes = 0.5 + 0.3 * (grating(0, 9) - 0.5)
    noisy = stripes + np.random.default_rng(0).normal(0, 0.02, stripes.shape).astype(np.float32)
    smooth = flow_filter(noisy, 3, 1.3)
    assert np.diff(smooth, axis=1).std() < 0.4 * np.diff(noisy, axis=1).std()
    assert smooth.mean(axis=1).std() > stripes.mean(axis=1).std()


def test_published_is_grey_and_the_default_is_warm():
    assert np.ptp(stylize(scene(), "sand", preset="published"), axis=2).max() == 0
    red, green, blue = stylize(scene(), "sand").mean(axis=(0, 1))
    assert red > green + 0.05 > blue + 0.15


def test_coloured_sand_takes_the_pictures_hue():
    red, _, blue = stylize(flat((0.2, 0.4, 0.9)), "sand", preset="colored").mean(axis=(0, 1))
    assert blue > red + 0.2


def test_a_flat_area_gets_grains_and_furrows_at_the_furrow_angle():
    picture = stylize(flat(0.5, (540, 540)), "sand", furrow_angle=90)[..., 1]
    smooth = cv2.GaussianBlur(picture, (0, 0), 2.5)
    assert (picture - smooth).std() > 0.03
    assert np.diff(smooth, axis=1).std() > 2 * np.diff(smooth, axis=0).std()


@pytest.mark.slow
def test_sensor_noise_boils_in_the_papers_filter_but_not_in_the_default():
    known = shot("grain", 3, (540, 400))
    ours, theirs = (
        np.mean(known.flicker(list(stylize_shot(known.frames(), "sand", preset=preset))))
        for preset in ("default", "published")
    )
    assert ours < 1.5 and theirs > 2 * ours
