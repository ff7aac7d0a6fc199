"""The mean of a few frames' anchors and planes, on a floor that slides at a known speed."""

import dataclasses

import numpy as np

from flowbrush.marks.placement.particle_record import PARTICLE
from flowbrush.marks.placement.particles import TimeStep, anchors_in, traits_name
from flowbrush.marks.placement.rest_surface import rest_surface
from flowbrush.marks.textures.lic import convolution_within
from flowbrush.marks.window_mean import Nearby, leeway_name, window_mean
from flowbrush.motion.measuring import Motion

SHAPE = 60, 120
SPEED = 3
"""Pixels to the right in each frame."""


def tracked(number, noise=0.0, has_rest=True):
    y, x = np.indices(SHAPE)
    rest = np.dstack([x - SPEED * number, y, 0 * x + 9]) * has_rest
    rest = rest + np.random.default_rng(number).normal(0, noise, rest.shape) * (1, 1, 0)
    timestep = TimeStep(number, SHAPE, None, seed=0, coherence=1)
    surface = rest_surface(np.float32(rest), None)
    return {"dots": anchors_in(dataclasses.replace(timestep, surface=surface), 6, "a")}, timestep


def mean_at(number, frame_at, speed=SPEED):
    def nearby(other):
        flow = np.full((*SHAPE, 2), (speed * (number - other), 0), np.float32)
        return Nearby(*frame_at(other), Motion(-flow, flow, *np.ones((2, *SHAPE), np.float32)))

    return window_mean(*frame_at(number), [nearby(number + each) for each in (-1, 1, -2, 2)])


def slips(before, after, speed=SPEED):
    """How far each plain anchor is off the motion, in pixels."""
    before, after = (each[each["presence"] > 0.5] for each in (before["dots"], after["dots"]))
    after = after[np.abs(after["x"] - 60) < 40]
    _, old, new = np.intersect1d(before["key"], after["key"], return_indices=True)
    assert len(new) > 0.9 * len(after) > 30
    return np.hypot(after["x"][new] - before["x"][old] - speed, after["y"][new] - before["y"][old])


def test_the_mean_trembles_far_less_than_a_frames_own_anchors():
    own = slips(*(tracked(number, noise=0.15)[0] for number in (5, 6)))
    mean = slips(*(mean_at(number, lambda n: tracked(n, noise=0.15)) for number in (5, 6)))
    assert np.median(mean) < np.median(own) / 3


def test_without_a_rest_position_marks_follow_the_motion_in_turns_or_stay_with_it():
    for speed, share in ((SPEED, 0.8), (0, 1)):
        means = [mean_at(n, lambda n: tracked(n, has_rest=False), speed) for n in (5, 6)]
        assert abs((slips(*means, speed) < 0.01).mean() - share) < 0.12


def test_a_flash_is_neither_dimmed_nor_spread_to_its_neighbours():
    def frame_at(number):
        dot, level = np.zeros(1, PARTICLE), 1.0 if number == 5 else 0.0
        dot["x"], dot["y"], dot["presence"], dot["spread"] = 50 + SPEED * number, 30, 1, 5
        marks = {"dot": dot, traits_name("dot"): np.full((1, 2), level, np.float32)}
        marks |= {leeway_name("dot"): np.float32([0.05, 9]), "tone": np.full(SHAPE, level, "f")}
        return marks, TimeStep(number, SHAPE, None, seed=0, coherence=1)

    for number, traits, tone in ((5, (0.95, 0.2), 0.9), (6, (0.05, 0.2), 0)):
        mean = mean_at(number, frame_at)
        assert np.allclose(mean[traits_name("dot")], traits) and np.allclose(mean["tone"], tone)


def test_streaks_take_nothing_from_another_object_and_keep_their_variance():
    noise = np.random.default_rng(0).normal(size=(400, 40)).astype(np.float32)
    along, owners = np.zeros((400, 40, 2), np.float32), np.zeros((400, 40), np.int32)
    along[..., 0], owners[:, 30:] = 1, 1
    streaks = convolution_within(noise, along, owners, 8, 1)
    noise[:, 30:] = 0
    assert np.array_equal(convolution_within(noise, along, owners, 8, 1)[:, :30], streaks[:, :30])
    assert np.allclose(streaks[:, [0, 29]].std(axis=0) / streaks[:, 15].std(), 1, atol=0.15)
