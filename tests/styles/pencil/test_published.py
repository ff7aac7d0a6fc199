import itertools

import numpy as np
import pytest

import flowbrush
from flowbrush.marks.placement.random_hash import white_noise
from flowbrush.styles.pencil.published import gabor, noise, outlines, paper
from reference import pencil
from support.pictures import flat, grating, line_angle_error, scene, shot

SHAPE = (96, 96)


def level(value):
    return np.full(SHAPE, value, np.uint8)


@pytest.mark.parametrize("seed", range(3))
def test_algorithms_1_to_3_match_the_listing(seed):
    random = np.random.default_rng(seed)
    levels = random.choice(np.uint8([0, 1, 40, 127, 128, 200, 255]), (40, 40))
    black, chances = random.random((40, 40)) < 0.4, random.random((40, 40))
    expected = pencil.added_noise(np.where(black, 0, 255), levels, chances) == 0
    assert np.array_equal(noise.adjust_to_levels(black, levels, chances), expected)


def test_darkening_only_adds_and_lightening_only_removes():
    before = noise.dither(level(128), white_noise(1, SHAPE))
    darker, lighter = (
        noise.adjust_to_levels(before, level(value), white_noise(2, SHAPE)) for value in (64, 192)
    )
    assert darker[before].all() and not lighter[~before].any()
    assert (darker.mean(), lighter.mean()) == pytest.approx((0.75, 0.25), abs=0.02)


def test_repair_dithers_again_only_where_the_tone_is_far_off():
    damaged = noise.dither(level(128), white_noise(1, SHAPE))
    damaged[10:40, 10:40] = False
    repaired = noise.repair(damaged, level(128), white_noise(2, SHAPE))
    assert repaired[13:37, 13:37].mean() == pytest.approx(0.5, abs=0.07)
    assert np.mean(repaired[50:] == damaged[50:]) > 0.99


def test_an_edge_flips_only_when_both_neighbours_disagree():
    before, now, after = np.uint8(list(itertools.product((0, 1), repeat=3))).T
    assert list(outlines.remove_flicker(now, before, after)) == [0, 0, 0, 1, 0, 1, 1, 1]


def test_a_line_that_shows_for_one_frame_is_not_drawn():
    faint = flat(1.0)
    faint[:, 100:102] = 0.8

    def darkness_of_line(*frames):
        results = list(flowbrush.stylize_shot(frames, "pencil", preset="published"))
        return 1 - results[1][:, 100:102].mean()

    assert darkness_of_line(flat(1.0), faint, flat(1.0)) < 0.3
    assert darkness_of_line(faint, faint, flat(1.0)) > 0.8


@pytest.mark.parametrize("angle", gabor.ORIENTATIONS)
def test_gabor_energy_matches_its_definition_and_finds_stripes(angle):
    image = scene(SHAPE)[..., 0].copy()
    expected = pencil.gabor_energy(image, 40, 50, angle, gabor.WAVELENGTH, gabor.SIGMA)
    assert gabor.gabor_energy(image, angle)[40, 50] == pytest.approx(expected, abs=1e-6)
    found = gabor.gabor_angles(grating(angle + 0.15, 7), fallback=0.3)
    assert line_angle_error(found[20:-20, 20:-20], angle).max() < 1e-6


def papers(step):
    flow = np.full((*SHAPE, 2), (step, 0), np.float32)
    return [
        paper.advected_paper(1, SHAPE, phase, -phase * flow, [flow] * 9)
        for phase in [*range(paper.PERIOD), 0]
    ]


@pytest.mark.parametrize("step", [0, 2])
def test_paper_moves_without_losing_contrast_or_jumping_between_periods(step):
    sheets = papers(step)
    assert [sheet.std() for sheet in sheets] == pytest.approx([1] * 11, abs=0.05)
    for before, after in itertools.pairwise(sheets):
        assert np.corrcoef(np.roll(before, step, axis=1).ravel(), after.ravel())[0, 1] > 0.97


def test_the_filter_keeps_the_tone_and_flickers_less_than_frame_by_frame():
    tone = flowbrush.stylize(flat(0.6), "pencil", preset="published").mean()
    assert tone == pytest.approx(0.6, abs=0.01)
    known = shot("light", 5)
    steady, fresh = (
        known.flicker(list(flowbrush.stylize_shot(known.frames(), "pencil", **settings)))
        for settings in ({"preset": "published"}, {"preset": "published", "coherence": 0})
    )
    assert np.mean(fresh) > 2 * np.mean(steady)
