"""Bars, frames and logos, which never change, neither hide a cut nor disturb the flow."""

import numpy as np
import pytest

from flowbrush.media.bar_finding import shared_bars
from flowbrush.media.frame import Frame
from flowbrush.motion.grid import on_motion_grid
from flowbrush.motion.measuring import measure_motion
from flowbrush.motion.warping import magnitude
from support.pictures import scene

SHAPE = (180, 320)
OVERLAYS = ["letterbox", "pillarbox", "one bar", "noisy bars", "logo", "patterned frame"]


def view(seed, left=0, top=0):
    return scene((220, 460), seed)[top : top + SHAPE[0], left : left + SHAPE[1]].copy()


def overlaid(picture, overlay, number):
    chequers = (np.indices(SHAPE) // 6).sum(axis=0) % 2
    covered, paint = np.ones(SHAPE, bool), np.zeros(SHAPE)
    if overlay == "logo":
        covered[:], paint = False, chequers
        covered[10:60, 220:310] = True
        picture = 0.4 * picture
    elif overlay == "patterned frame":
        covered[25:-25, 45:-45], paint = False, chequers
    elif overlay == "pillarbox":
        covered[:, 110:-110] = False
    elif overlay == "unequal bars":
        covered[23:-45] = False
    elif overlay == "one bar":
        covered[:-40] = False
    else:
        covered[23:-23] = False
    if overlay == "white bars":
        paint += 1
    if overlay == "noisy bars":
        paint = np.random.default_rng(number).normal(0.02, 3 / 255, SHAPE).clip(0, 1)
    return np.where(covered[..., None], paint[..., None], picture).astype(np.float32)


def link(first, second, overlay=None):
    frames = (
        Frame(number, overlaid(picture, overlay, number) if overlay else picture)
        for number, picture in enumerate((first, second))
    )
    return measure_motion(*map(on_motion_grid, frames))


@pytest.mark.parametrize("overlay", OVERLAYS)
@pytest.mark.parametrize("seed", [2, 3, 4])
def test_a_cut_is_found_under_an_overlay(overlay, seed):
    assert link(view(1), view(seed), overlay).kind == "cut"


@pytest.mark.parametrize("overlay", OVERLAYS)
@pytest.mark.slow
def test_a_pan_a_whip_pan_and_a_flash_under_an_overlay_are_no_cuts(overlay):
    whip = 28 if overlay == "pillarbox" else 65
    for second in (view(1, 3), view(1, whip), (2 * view(1) + 0.1).clip(0, 1)):
        assert link(view(1), second, overlay).kind == "estimate"


@pytest.mark.parametrize("overlay", [None, *OVERLAYS])
def test_a_small_fast_thing_in_a_locked_off_shot_is_no_cut(overlay):
    first, second = view(1), view(1)
    first[30:60, 50:80], second[115:145, 235:265] = view(2)[:30, :30], view(3)[:30, :30]
    assert link(first, second, overlay).kind == "estimate"


@pytest.mark.parametrize("overlay", ["letterbox", "noisy bars", "white bars"])
def test_bars_stand_still_and_the_picture_moves_right_up_to_them(overlay):
    motion = link(view(1), view(1, 3, 2), overlay).motion
    assert not motion.backward[:23].any() and not motion.forward[-23:].any()
    assert magnitude(motion.backward[23:-23] - np.float32([3, 2])).max() < 0.1
    assert motion.backward_confidence[:23].min() == 1
    assert motion.backward_confidence[-25:-23].max() == 0


def test_bars_of_unequal_thickness_stand_still_too():
    motion = link(view(1), view(1, 3, 2), "unequal bars").motion
    assert not motion.backward[:23].any() and not motion.backward[-45:].any()
    assert magnitude(motion.backward[23:-45] - np.float32([3, 2])).max() < 0.1


def test_an_empty_world_around_a_figure_is_no_pair_of_bars():
    y, x = np.indices(SHAPE)
    first, second = (
        np.float32(np.hypot(x - middle, y - 90) < 70) * view(1)[..., 0] for middle in (158, 162)
    )
    assert shared_bars(first, second) is None
