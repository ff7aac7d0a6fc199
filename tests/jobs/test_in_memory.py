import itertools
import tracemalloc

import numpy as np
import pytest

from flowbrush import FlowbrushError, UsageError, stylize, stylize_shot
from support.pictures import scene, shot


@pytest.mark.parametrize(("dtype", "white"), [("uint8", 255), ("uint16", 65535), ("float64", 1)])
def test_the_result_has_the_pictures_dtype_and_the_same_look(dtype, white):
    picture = np.rint(scene() * 255) / 255
    result = stylize((picture * white + 1e-9).astype(dtype), "pencil")
    assert result.dtype == dtype
    assert np.abs(result / white - stylize(picture, "pencil")).max() < 0.003


def test_grey_gives_rgb():
    assert stylize(scene()[..., 0], "pencil").shape == (135, 240, 3)


@pytest.mark.parametrize(
    "bad", [np.zeros(5), np.zeros((4, 4, 5)), np.zeros((0, 4)), [[1]], "a.png"]
)
def test_what_is_no_picture_is_refused(bad):
    with pytest.raises(UsageError, match="A picture cannot"):
        stylize(bad, "pencil")


def test_settings_are_checked_before_any_frame_is_asked_for():
    with pytest.raises(UsageError, match="darkness"):
        stylize_shot([], "pencil", darkness=9)


def test_a_frame_of_another_size_is_named():
    with pytest.raises(FlowbrushError, match="Frame 2 is 30x20"):
        list(stylize_shot([scene(), scene((20, 30))], "pencil"))


@pytest.mark.parametrize("preset", ["default", "published"])
@pytest.mark.slow
@pytest.mark.own_flow
def test_an_endless_shot_streams_in_constant_memory(preset):
    picture = scene((60, 80))
    frames = (np.roll(picture, step, axis=1) for step in itertools.count())
    results = stylize_shot(frames, "pencil", preset=preset)
    next(results), next(results)
    tracemalloc.start()
    used = [tracemalloc.get_traced_memory()[0] for _ in itertools.islice(results, 80)]
    tracemalloc.stop()
    assert max(used[60:]) < 1.2 * max(used[:20])


def test_a_cut_starts_from_no_marks_and_ends_a_hold():
    second = scene(seed=9)
    results = list(stylize_shot([scene(seed=1), second, second], "pencil", hold=3))
    other_start = list(stylize_shot([scene(seed=2), second], "pencil"))
    assert np.array_equal(results[1], other_start[1]) and np.array_equal(results[1], results[2])


def test_held_drawings_are_those_of_the_unheld_shot():
    frames = shot("move", 5).frames()
    ones, twos = (list(stylize_shot(frames, "pencil", hold=hold)) for hold in (1, 2))
    assert np.array_equal(twos, [ones[index] for index in (0, 0, 2, 2, 4)])


def test_less_coherence_boils_more():
    changes = [
        np.abs(np.diff(list(stylize_shot([scene()] * 3, "pencil", coherence=c)), axis=0)).mean()
        for c in (1, 0.8, 0.4, 0)
    ]
    assert changes[0] == 0 and (np.diff(changes) > 0).all()


def test_a_cut_ends_a_hold_without_coherence_too():
    first, second = stylize_shot([scene(seed=1), scene(seed=9)], "pencil", hold=4, coherence=0)
    assert not np.array_equal(first, second)
