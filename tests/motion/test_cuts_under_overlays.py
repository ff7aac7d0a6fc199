"""What stays put over a dark or a bright film neither hides a cut nor makes one."""

import cv2
import numpy as np
import pytest

from flowbrush.media.frame import Frame
from flowbrush.motion.grid import on_motion_grid
from flowbrush.motion.measuring import measure_motion
from support.pictures import scene

SHAPE = (180, 320)
OVERLAYS = ["logo", "large logo", "translucent logo", "subtitles", "timecode", "hud", "sidebar"]


def view(seed, left=0):
    return scene((220, 460), seed)[: SHAPE[0], left : left + SHAPE[1]].copy()


def opacity_of(overlay, number):
    cover = np.zeros(SHAPE, np.uint8)

    def write(text, corner, size, thickness=1):
        cv2.putText(cover, text, corner, cv2.FONT_HERSHEY_SIMPLEX, size, 255, thickness)

    if overlay == "logo":
        cover[8:52, 232:310] = 255
    elif overlay == "large logo":
        write("TV1", (160, 80), 2.6, 12)
    elif overlay == "translucent logo":
        write("TV1", (90, 120), 2.6, 12)
        cover //= 2
    elif overlay == "subtitles":
        write("Where were you then?", (30, 145), 0.75, 2)
        write("I was never there.", (50, 170), 0.75, 2)
    elif overlay == "timecode":
        write(f"01:02:13:{19 + number}", (70, 35), 0.9, 2)
    elif overlay == "hud":
        cv2.rectangle(cover, (10, 10), (309, 169), 255)
        cv2.circle(cover, (160, 90), 25, 255)
        write("REC 4K", (18, 32), 0.6)
    else:
        cover[:, 225:] = cover[130:] = 255
    return cover[..., None] / np.float32(255)


def kind_of(first, second, overlay, gain):
    frames = (
        Frame(n, (gain * each + opacity_of(overlay, n) * (1 - gain * each)).astype(np.float32))
        for n, each in enumerate((first, second))
    )
    return measure_motion(*map(on_motion_grid, frames)).kind


@pytest.mark.parametrize("gain", [0.12, 1])
@pytest.mark.parametrize("overlay", OVERLAYS)
def test_a_cut_is_found(overlay, gain):
    assert kind_of(view(1), view(2), overlay, gain) == "cut"


@pytest.mark.parametrize("overlay", OVERLAYS)
def test_a_fast_pan_a_flash_and_a_fade_in_a_dark_film_are_no_cuts(overlay):
    for second in (view(1, 40), (2 * view(1) + 0.1).clip(0, 1), 0.6 * view(1)):
        assert kind_of(view(1), second, overlay, 0.2) == "estimate"


def test_a_hand_that_enters_a_plain_set_as_the_light_flickers_is_no_cut():
    first = np.full((*SHAPE, 3), 0.6, np.float32)
    for left in (50, 150, 250):
        first[90:160, left : left + 16] = 0.3
    second = first + 0.02
    second[:60, 40:100] = view(2)[:60, :60]
    assert kind_of(first, second, "timecode", 1) == "estimate"


def test_something_that_passes_close_to_a_locked_off_camera_is_no_cut():
    first, second = view(1), view(1)
    first[:, 70:190] = second[:, 130:250] = 0.3 * cv2.blur(view(2), (25, 3))[:, :120]
    assert kind_of(first, second, "timecode", 1) == "estimate"
