"""A key's drawn lines stay whole, keep to their edge, and go behind what passes them."""

import cv2
import numpy as np
import pytest

import flowbrush
from flowbrush.styles.paint_over.lines.lifting import lifted
from painted_truth import hand_painted
from support.pictures import flat, scene

SHAPE = (96, 160)
Y, X = np.indices(SHAPE)
NO_IDS = np.full(SHAPE, -1, np.int32)


def paint_over(frames, keys):
    return list(flowbrush.stylize_shot(frames, "paint-over", keys=keys, cuts="none"))


def oval(half_width, grown=0.0):
    """(height, width, 1): the cover of an oval in the middle."""
    radius = np.hypot((X - 80) / (half_width + grown), (Y - 48) / (32 + grown))
    return np.float32((1 - radius) * half_width + 0.5).clip(0, 1)[..., None]


def key_with(line, opaque, inside=0):
    if not opaque:
        return np.dstack([flat(0.0, SHAPE), line])
    colours = flat((0.6, 0.9, 0.7), SHAPE) + inside * np.float32((0.4, -0.2, -0.3))
    return np.dstack([colours * (1 - line), np.ones(SHAPE, np.float32)])


def inked(picture):
    return picture[..., :3].max(axis=2) < 0.25


@pytest.mark.parametrize("opaque", [True, False])
def test_the_ink_over_the_paint_under_it_is_the_key(opaque):
    key = key_with(oval(24, 1.5) - oval(24, -1.5), opaque, oval(24))
    under, lines = lifted(key, NO_IDS, oval(24).repeat(3, axis=2))
    assert not (inked(under) & (under[..., 3] > 0.1)).any()
    assert np.allclose(lines.ink + (1 - lines.ink[..., 3:]) * under, key, atol=1e-5)


def test_brushwork_hatching_and_writing_stay_in_the_paint():
    writing = cv2.putText(np.full((*SHAPE, 3), 255, np.uint8), "WORD", (30, 60), 0, 1, 0, 2) / 255
    edges_everywhere = np.float32(np.dstack([X, Y, X]) / 50)
    hatching = flat(1.0, SHAPE) * ((X + Y) % 5 > 1)[..., None]
    for colours in (hand_painted(scene(SHAPE)), hatching, writing):
        key = np.dstack([colours, np.ones(SHAPE)]).astype(np.float32)
        assert lifted(key, NO_IDS, edges_everywhere)[1] is None


def test_a_line_on_a_plain_surface_stays_in_the_paint():
    assert (
        lifted(key_with(oval(24, 1.5) - oval(24, -1.5), True), NO_IDS, flat(0.5, SHAPE))[1] is None
    )


@pytest.mark.parametrize("opaque", [True, False])
def test_an_outline_stays_one_line_on_the_edge_of_a_thing_that_turns(opaque):
    ground, fur = 0.3 + 0.2 * scene(SHAPE), 0.7 + 0.25 * scene(SHAPE, 5)
    frames = [
        ground + (np.roll(fur, -step, axis=1) - ground) * oval(24 + step) for step in range(11)
    ]
    key = key_with(oval(24, 1.5) - oval(24, -1.5), opaque, oval(24))
    line = inked(paint_over(frames, {0: key})[-1])
    assert not line[(oval(34, 4) - oval(34, -4))[..., 0] == 0].any()
    # One piece, that parts the inside from the outside.
    assert cv2.connectedComponents(np.uint8(line))[0] == 2
    assert cv2.connectedComponents(np.uint8(~line), connectivity=4)[0] == 3


def test_a_line_goes_behind_a_post_and_is_not_swept_along():
    wall, wood = 0.6 + 0.3 * scene(SHAPE), np.float32((0.7, 0.3, 0.1)) + 0.1 * scene(SHAPE, 5)
    wall[48:] -= 0.25
    posts = [(np.abs(X - 12 - 6 * step) < 10)[..., None] for step in range(20)]
    frames = [np.where(post, np.roll(wood, 6 * n, axis=1), wall) for n, post in enumerate(posts)]
    line = (np.abs(Y - 48) < 2) & (np.abs(X - 70) < 30)
    results = paint_over(frames, {0: key_with(np.float32(line[..., None]), False)})
    assert not inked(results[10])[:, 67:78].any()
    assert (inked(results[-1]) != line).sum() < 0.1 * line.sum()


def test_lines_that_stand_still_are_the_key_in_every_frame():
    key = key_with(np.maximum(oval(24, 1.5) - oval(24, -1.5), (Y == 48)[..., None]), True, oval(24))
    for result in paint_over(
        [0.3 * scene(SHAPE) + 0.3 * oval(24) + np.float32(0.3) * (Y > 48)[..., None]] * 3, {1: key}
    ):
        assert np.abs(result - key[..., :3]).max() < 0.01
