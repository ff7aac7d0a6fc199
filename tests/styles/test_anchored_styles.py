"""Styles whose marks are anchored to the surface draw each frame from its few neighbours alone."""

import math
from dataclasses import replace

import cv2
import numpy as np
import pytest

from flowbrush.jobs.pipeline.drawing import draw
from flowbrush.jobs.pipeline.painter import Painter
from flowbrush.jobs.pipeline.shot import Shot
from flowbrush.motion.warping import pixel_grid
from flowbrush.styles.registry import STYLES
from known_motion import fine_texture
from support.surfaces import SHAPE, Camera, shot_of

ANCHORED = [name for name, style in STYLES.items() if style.anchors]


def there_and_back(number):
    """Frame 9 repeats frame 1."""
    swing = 1 - math.cos(math.tau * (number - 1) / 8)
    return Camera(x=0.12 * swing, height=4 - 0.1 * swing, pitch=0.6, roll=0.03 * swing)


FRAMES = shot_of(there_and_back, range(1, 10))


def drawn(style, wanted=None, frames=FRAMES, motion="surface", hold=1, cuts=(), **settings):
    params = STYLES[style].resolve(None, settings)
    shot = Shot.in_memory(frames, motion=motion, cuts=list(cuts))
    results = draw(shot, Painter(STYLES[style].load(params), params, hold), wanted)
    return {result.done.number: result.rgb for result in results}


def apart(one, other):
    return np.abs(one - other).mean()


def flicker(results, number):
    places = pixel_grid(SHAPE) + FRAMES[number - 1]["vector"][..., :2] * np.float32([1, -1])
    moved = cv2.remap(results[number - 1], places, None, cv2.INTER_LANCZOS4)
    return apart(moved[12:-12, 12:-12], results[number][12:-12, 12:-12])


@pytest.mark.parametrize("style", ANCHORED)
def test_a_frame_drawn_alone_is_the_shots_frame_and_a_loop_closes(style):
    shot, other_seed = drawn(style), drawn(style, [9], seed=1)[9]
    assert np.array_equal(drawn(style, [5], FRAMES[2:7])[5], shot[5])
    assert apart(shot[1], shot[9]) < 0.1 * apart(shot[9], other_seed)

    fresh = drawn(style, [3, 4], coherence=0)
    assert flicker(shot, 4) < flicker(fresh, 4) / 2.5
    carried = drawn(style, [1], motion="pass")
    levels = [[(each[1] * 255).astype(np.uint8)] for each in (shot, carried)]
    assert 0.8 < fine_texture(levels[0]) / fine_texture(levels[1]) < 1.2


@pytest.mark.parametrize("style", ["pencil", "oil"])
def test_coherence_renews_marks_by_the_frame_number(style):
    still = shot_of(lambda _: Camera(), range(1, 8))
    changes = []
    for coherence in (1, 0.8, 0.4, 0):
        pair = drawn(style, [4, 5], still, coherence=coherence)
        assert np.array_equal(drawn(style, [5], still, coherence=coherence)[5], pair[5])
        changes.append(apart(pair[4], pair[5]))
    assert changes[0] < 1e-4 and changes == sorted(changes) and changes[1] > 0.2 * changes[3]


def test_a_hold_is_counted_from_frame_1_and_ends_at_a_cut():
    shot = drawn("sand", hold=3, cuts=[6])
    assert [n for n in range(2, 10) if apart(shot[n], shot[n - 1]) > 0] == [4, 6, 7]
    assert np.array_equal(drawn("sand", [3], hold=3)[3], shot[1])


def test_beside_a_cut_only_the_frames_of_the_same_shot_steady_a_drawing():
    def darkened(numbers):
        frames = [replace(f, rgb=f.rgb / 2) if f.number in numbers else f for f in FRAMES]
        return drawn("sand", [6], frames, cuts=[6])[6]

    assert np.array_equal(darkened([4, 5]), darkened([]))
    assert not np.array_equal(darkened([8]), darkened([]))
