"""What paint does on footage, through the Python interface."""

import functools

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import flowbrush
from known_motion import SCRIPTS, Shot, fine_texture
from painted_truth import hand_painted, painted_shot, psnr
from support.pictures import flat, scene, shot
from support.styles import any_settings

SHAPE = (135, 240)


def paint_over(frames, keys, **options):
    return list(flowbrush.stylize_shot(frames, "paint-over", keys=keys, **options))


def as_bytes(picture):
    return np.rint(picture * 255).astype(np.uint8)


def disc(centre, radius, shape=SHAPE):
    y, x = np.indices(shape)
    return (
        (radius - np.hypot(x - centre[0], y - centre[1]) + 0.5).clip(0, 1).astype("f4")[..., None]
    )


def ball_at(x, ground):
    """A textured ball of radius 30, half way down `ground`."""
    cover = disc((x, 67), 30)
    return ground * (1 - cover) + np.roll(0.2 + 0.3 * scene(SHAPE, 5), x, axis=1) * cover


@functools.cache
def filmed_and_painted(script):
    filmed = shot(script, 12)
    truth = painted_shot(filmed)
    return filmed, filmed.frames(), truth, np.mean(filmed.flicker(truth))


@pytest.mark.parametrize(
    ("script", "least"), [("move", 28), ("zoom", 30), ("pan", 30), ("light", 30)]
)
@pytest.mark.parametrize("key", [0, 5, 11])
@pytest.mark.slow
def test_paint_goes_both_ways_and_stays_on_its_surface(script, least, key):
    filmed, frames, truth, true_flicker = filmed_and_painted(script)
    results = paint_over(frames, {key: truth[key]}, follow_light=1)
    assert np.array_equal(results[key], truth[key])
    assert psnr(results, truth) > least
    assert 0.9 < fine_texture(results) / fine_texture(truth) < 1.1
    assert np.mean(filmed.flicker(results)) < true_flicker + 0.5


def test_a_picture_that_stands_still_is_the_key_in_every_frame():
    key = as_bytes(hand_painted(scene()))
    assert all(np.array_equal(each, key) for each in paint_over([as_bytes(scene())] * 5, {2: key}))


def test_grain_does_not_move_the_paint():
    filmed = shot("grain", 10)
    results = paint_over(filmed.frames(), {0: as_bytes(hand_painted(filmed.ground))})
    assert max(filmed.flicker(results)) < 0.5


@pytest.mark.slow
def test_between_two_keys_there_is_no_pop_and_no_loss_of_contrast():
    filmed = shot("pan", 25)
    frames, first, last = filmed.frames(), painted_shot(filmed, 0), painted_shot(filmed, 7)
    results = paint_over(frames, {0: first[0], 24: last[24]})
    assert np.array_equal(results[0], first[0]) and np.array_equal(results[24], last[24])
    apart = np.abs(first[12].astype(int) - last[12]).mean() / 2.55
    assert max(filmed.flicker(results)) < np.mean(filmed.flicker(first)) + 0.12 * apart
    alone = [paint_over(frames, key) for key in ({0: first[0]}, {24: last[24]})]
    for result, *each in zip(results[1:-1], alone[0][1:], alone[1][1:], strict=False):
        assert 0.93 < fine_texture([result]) / fine_texture(each) < 1.07


def test_half_way_most_places_show_one_keys_strokes_and_not_both():
    still = as_bytes(0.3 + 0.2 * scene())
    keys = [hand_painted(flat(0.5, SHAPE), seed) for seed in (0, 7)]
    middle = paint_over([still] * 31, {0: keys[0], 30: keys[1]})[15] / np.float32(255)
    found, first, second = (cv2.Laplacian(each[..., 1], cv2.CV_32F) for each in (middle, *keys))
    share = cv2.blur((found - first) * (second - first), (7, 7)) / cv2.blur(
        (second - first) ** 2, (7, 7)
    )
    assert (np.abs(share - 0.5) > 0.3).mean() > 0.65 and 0.3 < share.mean() < 0.7


def test_a_retouch_goes_over_the_input_and_is_never_copied():
    ground = 0.6 + 0.05 * scene()
    frames = [ball_at(60 + 6 * step, ground) for step in range(16)]
    spots = disc((65, 60), 5) + disc((12, 110), 5)
    results = paint_over(frames, {0: np.dstack([flat((1, 0, 0), SHAPE), spots])})
    changed = np.abs(results[-1] - frames[-1]).max(axis=2, keepdims=True)
    assert changed[disc((155, 60), 3) + disc((12, 110), 3) > 0].min() > 0.4
    assert changed[disc((155, 60), 8) + disc((12, 110), 8) == 0].max() < 0.01


def test_what_the_painter_added_is_not_copied_into_a_wake():
    frames = [ball_at(60 + 5 * step, 0.8 + 0.05 * scene()) for step in range(12)]
    sun = disc((185, 40), 14)
    last = paint_over(frames, {0: frames[0] * (1 - sun) + sun * np.float32((1, 0.9, 0))})[-1]
    yellow = (last[..., :1] - last[..., 2:]) > 0.3
    assert yellow[disc((185, 40), 12) > 0].all() and not yellow[disc((185, 40), 18) == 0].any()


def test_a_retouch_comes_back_when_what_hid_it_has_passed():
    ground = 0.5 + 0.3 * scene()
    frames = [ball_at(50 + 8 * step, ground) for step in range(18)]
    key = np.dstack([flat((1, 0, 0), SHAPE), disc((120, 67), 6)])
    results = paint_over(frames, {0: key})
    assert np.abs(results[9] - frames[9]).max() < 0.1
    assert results[-1][64:71, 117:124, 1].max() < 0.05


@pytest.mark.parametrize("texture", [0, 0.25])
@pytest.mark.slow
def test_an_outline_goes_with_its_figure_and_leaves_no_trail(texture):
    ground = 0.7 + texture * scene()
    frames = [ball_at(60 + 5 * step, ground) for step in range(16)]
    key = np.dstack([flat((1, 0, 0), SHAPE), disc((60, 67), 32) - disc((60, 67), 28.5)])
    last = paint_over(frames, {0: key})[-1]
    inked = np.abs(last - frames[-1]).max(axis=2, keepdims=True) > 0.2
    assert inked[disc((135, 67), 31) - disc((135, 67), 29) > 0.5].mean() > 0.8
    assert inked[disc((135, 67), 36) == 0].sum() < 5


def test_an_eye_that_closes_is_painted_closed():
    skin = np.float32((0.85, 0.65, 0.55)) + 0.1 * (scene() - 0.5)

    def face(base, opening, colour):
        picture = base.copy()
        cv2.ellipse(picture, (120, 67), (16, opening), 0, 0, 360, colour, -1)
        return cv2.GaussianBlur(picture, (0, 0), 0.7)

    frames = [face(skin, opening, (0.1, 0.1, 0.1)) for opening in (10, 10, 6, 1, 1, 6, 10, 10)]
    results = paint_over(frames, {0: face(hand_painted(skin), 10, (0, 0, 0.6))})
    heights = [(each[50:85, 120, 0] < 0.4).sum() for each in results]
    assert 1 <= heights[4] <= 6 and heights[-1] >= 18
    assert results[-1][67, 120, 2] > 0.4


def test_paint_does_not_cross_a_cut_and_a_shot_without_a_key_borrows_the_best():
    first, second = (Shot(SCRIPTS["pan"], scene(SHAPE, n), scene(), 8).frames() for n in (3, 4))
    frames = [*first[:3], *second[:3], *first[5:]]
    results = paint_over(
        frames, {0: flat((1, 0, 0), SHAPE), 5: flat((0, 0, 1), SHAPE)}, follow_light=0, fidelity=0
    )
    colours = [tuple(np.rint(each.mean(axis=(0, 1)))) for each in results]
    assert colours == [(255, 0, 0)] * 3 + [(0, 0, 255)] * 3 + [(255, 0, 0)] * 3


def test_a_larger_key_keeps_its_detail_under_scale():
    large = shot("pan", 5, (270, 480))
    truth = painted_shot(large)
    small = [cv2.resize(each, SHAPE[::-1], interpolation=cv2.INTER_AREA) for each in large.frames()]
    results = paint_over(small, {0: truth[0]}, scale=2)
    assert np.array_equal(results[0], truth[0]) and psnr(results, truth) > 29
    assert fine_texture(results[-1:]) > 0.9 * fine_texture(truth[-1:])
    assert paint_over(small, {0: truth[0]})[-1].shape == (*SHAPE, 3)


def test_a_figure_on_transparent_ground_keeps_its_alpha():
    frames = [np.dstack([ball_at(x, flat(0, SHAPE)), disc((x, 67), 30)]) for x in range(60, 100, 5)]
    key = np.dstack([hand_painted(frames[0][..., :3]), frames[0][..., 3]])
    results = paint_over(frames, {0: key})
    assert np.abs(results[0] - key)[key[..., 3] > 0].max() < 1e-4
    assert np.abs(results[-1][..., 3] - frames[-1][..., 3]).sum() < 60


def test_an_iterator_a_hold_and_a_boil():
    filmed = shot("move", 7, (72, 96))
    frames, keys = filmed.frames(), {n: painted_shot(filmed)[n] for n in (0, 3)}
    plain, held = paint_over(frames, keys), paint_over(iter(frames), keys, hold=2)
    assert np.array_equal(held, np.take(plain, [0, 0, 2, 3, 3, 5, 5], axis=0))
    boiling = paint_over(frames, keys, coherence=0)
    assert np.mean(filmed.flicker(boiling)) > 2 * np.mean(filmed.flicker(plain))


@pytest.mark.parametrize(
    ("style", "keys", "message"),
    [
        ("paint-over", None, "needs a painted frame"),
        ("paint-over", {3: flat(0.5, SHAPE)}, "key at 3 is outside the 3 frames"),
        ("paint-over", {"0": flat(0.5, SHAPE)}, "cannot be at '0'"),
        (
            "paint-over",
            {1: flat(0.5, (100, 100))},
            "key at 1 is 100x100 but the frames are 240x135",
        ),
        ("oil", {0: flat(0.5, SHAPE)}, "oil takes no keys"),
    ],
)
def test_bad_keys_are_refused(style, keys, message):
    with pytest.raises(flowbrush.UsageError, match=message):
        next(flowbrush.stylize_shot([scene()] * 3, style, keys=keys))


@settings(max_examples=25)
@given(
    st.integers(1, 40),
    st.integers(1, 40),
    st.sets(st.integers(0, 3), min_size=1),
    st.sampled_from([3, 4]),
    any_settings("paint-over"),
)
@pytest.mark.slow
def test_any_small_shot_gives_repeatable_pictures(height, width, positions, channels, values):
    random = np.random.default_rng(height)
    frames = [np.roll(random.random((height, width, channels), "f4"), n, 1) for n in range(4)]
    frames[2] = frames[1]
    keys = {n: random.random((height, width, 3 + n % 2), "f4") for n in positions}
    results = np.array(paint_over(frames, keys, **values))
    assert (
        results.shape == (4, height, width, channels) and 0 <= results.min() <= results.max() <= 1
    )
    assert np.array_equal(results, paint_over(frames, keys, **values))
