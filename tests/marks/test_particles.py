import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flowbrush.marks.placement.particle_record import LIVING
from flowbrush.marks.placement.particles import TimeStep, advance
from support.pictures import exact_motion

SHAPE, SPACING = (120, 160), 9.0


def run(motion, frames, coherence=1.0, seed=0, object_id=None):
    history, particles = [], None
    for number in range(frames):
        timestep = TimeStep(number, SHAPE, motion if number else None, seed, coherence, object_id)
        history.append(particles := advance(particles, timestep, SPACING, "test"))
    return history


def places(particles):
    return particles["x"] + 1j * particles["y"]


def shared(before, after):
    _, first, second = np.intersect1d(before["key"], after["key"], return_indices=True)
    return before[first], after[second]


def inner(particles, margin=15):
    x, y = particles["x"], particles["y"]
    return (x > margin) & (x < SHAPE[1] - margin) & (y > margin) & (y < SHAPE[0] - margin)


@settings(max_examples=15)
@given(st.complex_numbers(max_magnitude=6), st.floats(0.95, 1.05), st.integers(0, 99))
def test_they_stay_apart_and_leave_no_hole(shift, zoom, seed):
    particles = run(exact_motion(SHAPE, shift, zoom), 8, seed=seed)[-1]
    living = places(particles[particles["state"] == LIVING])
    distances = np.abs(living[:, None] - living) + np.eye(len(living)) * 99
    assert distances.min() >= 0.6 * SPACING - 1e-3
    y, x = np.indices(SHAPE)[:, ::3, ::3]
    assert np.abs((x + 1j * y)[..., None] - living).min(axis=2).max() < 1.4 * SPACING


def test_nothing_happens_in_a_still_picture():
    first, *_, last = run(exact_motion(SHAPE), 4)
    assert all(np.array_equal(first[name], last[name]) for name in ("x", "y", "key", "presence"))


def test_they_move_by_parts_of_a_pixel_and_turn_with_the_surface():
    factor, centre = np.exp(0.02j), 80 + 60j
    before, after = shared(*run(exact_motion(SHAPE, 0.3 - 0.7j, factor), 2))
    expected = centre + (places(before) - centre) * factor + (0.3 - 0.7j)
    assert np.abs(places(after) - expected)[inner(before)].max() < 1e-3
    assert after["angle"][inner(before)] == pytest.approx(0.02, abs=1e-3)


@pytest.mark.parametrize("zoom", [1.02, 0.98])
def test_their_number_is_bounded_and_none_pops_in_a_long_zoom(zoom):
    history = run(exact_motion(SHAPE, factor=zoom), 300)
    counts = np.array([len(particles) for particles in history]) / len(history[0])
    assert counts.min() > 0.85 and counts.max() < 1.5
    before, after = history[-2:]
    gone, new = ~np.isin(before["key"], after["key"]), ~np.isin(after["key"], before["key"])
    assert (before["presence"][gone & inner(before)] < 0.21).all()
    assert (after["presence"][new] < 0.21).all()
    assert (np.diff(after["age"]) <= 0).all(), "oldest first"


def test_flow_that_cannot_be_trusted_renews_them_and_does_not_drag_them():
    motion = exact_motion(SHAPE, 5)
    history = run(dataclasses.replace(motion, forward_confidence=motion.forward_confidence * 0), 7)
    before, after = shared(history[0], history[2])
    assert np.array_equal(places(before)[inner(before)], places(after)[inner(before)])
    assert not np.isin(history[0]["key"][inner(history[0])], history[-1]["key"]).any()


def test_one_that_strays_off_its_object_is_replaced():
    halves = (np.indices(SHAPE)[1] > 80).astype(np.int32)
    particles = run(exact_motion(SHAPE, 3), 10, object_id=halves)[-1]
    living = particles[particles["state"] == LIVING]
    assert (living["owner"][living["x"] > 83] == 1).all()


@pytest.mark.parametrize("coherence", [0.0, 0.3, 0.8])
def test_coherence_is_the_share_that_lasts(coherence):
    before, after = run(exact_motion(SHAPE), 2, coherence)
    assert len(shared(before, after)[0]) / len(before) == pytest.approx(coherence, abs=0.08)
    assert after["presence"].min() == 1
