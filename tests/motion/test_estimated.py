import dataclasses

import numpy as np
import pytest

from flowbrush.media.frame import Frame
from flowbrush.motion.grid import on_motion_grid
from flowbrush.motion.measuring import measure_motion
from flowbrush.motion.warping import magnitude, pixel_grid
from known_motion import Drift, Script, Shot
from support.pictures import as_frames, flat, scene, shot

SHAPE = (270, 480)


def link(first, second):
    return measure_motion(on_motion_grid(Frame(1, first)), on_motion_grid(Frame(2, second)))


def motion_of(known):
    return measure_motion(*map(on_motion_grid, as_frames(known.frames()))).motion


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [("still", 0), ("light", 0), ("grain", 0.02), ("pan", 0.05), ("zoom", 0.05), ("move", 0.1)],
)
def test_flow_is_within_a_fraction_of_a_pixel(name, tolerance):
    known = shot(name, 2, SHAPE)
    motion = motion_of(known)
    places, seen = known.origins(1)
    found = pixel_grid(SHAPE) + motion.backward
    assert np.abs(found[..., 0] + 1j * found[..., 1] - places)[seen].mean() <= tolerance + 1e-9
    assert motion.backward_confidence[seen].mean() > 0.97


def test_an_empty_sky_follows_the_camera():
    ground = scene(SHAPE)
    ground[:120] = 0.7
    motion = motion_of(Shot(Script(Drift(6 + 0j)), ground, ground, 2))
    assert magnitude(motion.forward[:80] - np.float32([3, 0])).mean() < 0.15


def test_what_a_moving_disc_uncovers_and_what_enters_is_not_trusted():
    known = Shot(Script(Drift(-8 + 0j), disc=Drift(20 + 0j)), scene(SHAPE, 1), scene(SHAPE, 2), 2)
    motion = motion_of(known)
    behind, ahead = np.s_[115:155, 150:157], np.s_[115:155, 314:321]
    assert (
        motion.backward_confidence[behind].mean() < 0.4
        and motion.forward_confidence[ahead].mean() < 0.4
    )
    assert (
        motion.backward_confidence[:, -3:].max() == 0
        and motion.forward_confidence[:, :3].max() == 0
    )


def test_a_patch_that_changes_altogether_is_not_trusted():
    first, second = scene(SHAPE), scene(SHAPE)
    second[100:180, 200:300] = 1 - scene(SHAPE, 5)[100:180, 200:300]
    backward_confidence = link(first, second).motion.backward_confidence
    assert (
        backward_confidence[110:170, 210:290].mean() < 0.4 < 0.95 < backward_confidence[:80].mean()
    )


@pytest.mark.parametrize("seed", range(1, 6))
def test_another_scene_is_a_cut(seed):
    assert link(scene(SHAPE), scene(SHAPE, seed)).kind == "cut"


def test_a_flash_a_whip_pan_and_an_empty_picture_are_no_cuts():
    wide = scene((270, 620))
    first = wide[:, :480].copy()
    assert link(first, (first * 2 + 0.1).clip(0, 1)).kind == "estimate"
    assert link(first, wide[:, 140:].copy()).kind == "estimate"
    assert link(flat(0.2), flat(0.25)).kind == "estimate"


def test_large_frames_are_measured_on_a_coarser_grid():
    picture = scene((1080, 1920))
    motion = link(picture, np.roll(picture, 6, axis=1)).motion
    assert motion.forward.shape == (540, 960, 2)
    assert np.median(motion.forward, axis=(0, 1)) == pytest.approx([3, 0], abs=0.02)


def test_colour_hidden_by_alpha_has_no_say():
    frame = Frame(1, scene(), alpha=np.zeros((135, 240), np.float32))
    other = dataclasses.replace(frame, rgb=scene(seed=3))
    assert np.array_equal(on_motion_grid(frame).grey, on_motion_grid(other).grey)
