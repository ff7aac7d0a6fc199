"""Paint that has been hidden comes back in its own place, without any pass."""

import cv2
import numpy as np
import pytest

import flowbrush
from flowbrush.media.frame import Frame
from flowbrush.styles.paint_over.key.object_labels import UNKNOWN
from flowbrush.styles.paint_over.key.painted_key import prepare
from flowbrush.styles.paint_over.lines.lifting import lifted
from flowbrush.styles.paint_over.params import PaintOverParams
from flowbrush.styles.paint_over.patch_maps import on_key
from flowbrush.styles.paint_over.sweep.block_search import halved_luma, search_blocks
from flowbrush.styles.paint_over.sweep.hidden_paint import bring_back
from flowbrush.styles.paint_over.sweep.match_costs import compare
from support.pictures import flat, scene

SHAPE = (96, 160)
PAN, FRAMES = 2, 12


@pytest.mark.parametrize("opaque", [True, False])
def test_a_word_on_a_plain_part_of_a_wall_is_whole_again_after_a_post_has_passed(opaque):
    wall = 0.4 + 0.5 * scene((96, 200))
    wall[30:66, 64:126] = 0.7
    frames = [wall[:, PAN * step :][:, :160].copy() for step in range(FRAMES)]
    for step, frame in enumerate(frames):
        frame[:, 11 * step : 11 * step + 30] = 0.25 * scene((96, 30), 5)
    word = np.zeros((96, 200), np.uint8)
    cv2.putText(word, "INN", (72, 56), cv2.FONT_HERSHEY_SIMPLEX, 0.8, 1, 2)
    cover, red = np.float32(word[:, :160, None]), flat((1, 0, 0), SHAPE)
    key = frames[0] + (red - frames[0]) * cover if opaque else np.dstack([red, cover])
    *_, last = flowbrush.stylize_shot(frames, "paint-over", keys={0: key}, cuts="none")
    found, wanted = last[..., 0] - last[..., 1] > 0.6, word[:, PAN * (FRAMES - 1) :][:, :160] > 0
    assert (found & wanted).sum() > 0.8 * (found | wanted).sum()


def test_paint_that_was_dragged_over_a_plain_backdrop_goes_back():
    frame = Frame(0, flat(0.6, SHAPE)).having(key=np.dstack([scene(SHAPE), np.ones(SHAPE, "f4")]))
    key = prepare(frame, PaintOverParams())
    patches, still = on_key(key), np.zeros((*SHAPE, 2), np.float32)
    patches.maps[8:16, 10:20, 0] += 9
    bring_back(patches, compare(key.guides, key, key.labels, still, patches, 1.0))
    assert np.abs(patches.maps - on_key(key).maps).max() < 0.1


def test_writing_is_left_to_the_patches_and_a_small_outline_is_not():
    cover = np.zeros((360, 300), np.uint8)
    cv2.putText(cover, "HELLO", (20, 60), cv2.FONT_HERSHEY_SIMPLEX, 0.9, 1, 2)
    cv2.circle(cover, (150, 250), 20, 1, 2)
    paint = cover[..., None] * np.array([0, 0, 1, 1], np.float32)
    edges_everywhere = np.float32(np.dstack(np.indices(cover.shape)) / 50)
    under, _ = lifted(paint, np.full(cover.shape, UNKNOWN, np.int32), edges_everywhere)
    assert np.array_equal(under[:100], paint[:100]) and not under[100:].any()


def test_a_drawn_line_may_be_hidden_altogether():
    cover = cv2.line(np.zeros(SHAPE, np.uint8), (60, 48), (100, 48), 1, 2)
    wall = 0.5 + 0.4 * scene(SHAPE)
    wall[48:] -= 0.25
    hidden = wall.copy()
    hidden[20:76, 30:130] = 0
    key = np.dstack([flat((1, 0, 0), SHAPE), np.float32(cover)])
    *_, last = flowbrush.stylize_shot([wall, hidden], "paint-over", keys={0: key}, cuts="none")
    assert np.abs(last - hidden).max() < 0.1


def test_a_block_is_found_off_its_plane_and_in_other_light():
    key = np.float32(scene(SHAPE))
    frame = np.roll(key, (3, -9), axis=(0, 1)) * np.float32(0.85)
    maps, light = np.zeros((25, 41, 6), np.float32), np.zeros((25, 41), np.float32)
    maps[..., 1], maps[..., 0] = np.indices((25, 41)) * 4
    maps[..., 2] = maps[..., 5] = 1
    before = maps.copy()
    search_blocks(maps, light, np.ones((25, 41), bool), halved_luma(frame), halved_luma(key))
    shift = np.median((maps - before)[4:-4, 4:-4, :2], axis=(0, 1))
    assert shift == pytest.approx((9, -3), abs=0.5)
    assert np.median(light[4:-4, 4:-4]) == pytest.approx(np.log(0.85), abs=0.02)
