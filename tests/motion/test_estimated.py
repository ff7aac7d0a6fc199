import dataclasses

import cv2
import numpy as np
import pytest

from flowbrush.media.frame import Frame
from flowbrush.motion.estimation.median import medians_of
from flowbrush.motion.grid import on_motion_grid
from flowbrush.motion.measuring import measure_motion
from flowbrush.motion.warping import magnitude, pixel_grid
from known_motion import Drift, Script, Shot
from support.pictures import as_frames, flat, scene, shot

SHAPE = (270, 480)


def link(first, second, quality="normal"):
    pair = on_motion_grid(Frame(1, first)), on_motion_grid(Frame(2, second))
    return measure_motion(*pair, quality=quality)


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


def limb_over_wall(step):
    """Two frames of a red limb, 24 pixels wide, that moves `step` to the right."""
    limb = scene(SHAPE, 3)[:, :24] * np.float32([0.4, 0.2, 0.2]) + np.float32([0.6, 0, 0])
    frames = scene(SHAPE), scene(SHAPE)
    for frame, left in zip(frames, (200, 200 + step), strict=True):
        frame[40:230, left : left + 24] = limb[40:230]
    return frames


@pytest.mark.parametrize("quality", ["normal", "fine"])
def test_a_limb_that_moves_by_more_than_its_width_is_followed_up_to_its_edges(quality):
    motion = link(*limb_over_wall(36), quality).motion
    limb, beside = np.s_[44:226, 238:258], np.s_[44:226, 263:275]
    assert (magnitude(motion.backward[limb] - np.float32([-36, 0])) < 0.5).mean() > 0.9
    assert motion.backward_confidence[limb].mean() > 0.8
    assert (magnitude(motion.backward[beside]) < 0.5).mean() > 0.95


def test_a_disocclusion_has_the_flow_of_the_background_and_no_confidence():
    motion = link(*limb_over_wall(14)).motion
    uncovered = np.s_[44:226, 202:212]
    assert (magnitude(motion.backward[uncovered]) < 1).mean() > 0.8
    assert motion.backward_confidence[uncovered].mean() < 0.2


def test_a_dark_shot_is_followed_like_a_bright_one():
    first, second = (0.15 * frame for frame in limb_over_wall(36))
    flow = link(first, second).motion.backward[44:226, 238:258]
    assert (magnitude(flow - np.float32([-36, 0])) < 0.5).mean() > 0.9


@pytest.mark.parametrize("shape", [(1, 1), (3, 50), (4, 4), (5, 7), (9, 300), (300, 17), (41, 43)])
@pytest.mark.parametrize("quality", ["normal", "fine"])
def test_any_size_of_picture_gives_finite_motion(shape, quality):
    first, second = np.random.default_rng(0).random((2, *shape, 3), np.float32)
    pair = on_motion_grid(Frame(1, first)), on_motion_grid(Frame(2, second))
    motion = measure_motion(*pair, find_cuts=False, quality=quality).motion
    assert all(
        field.shape[:2] == shape and field.dtype == np.float32 and np.isfinite(field).all()
        for field in dataclasses.astuple(motion)
    )


@pytest.mark.parametrize("shape", [(2, 3), (9, 16), (200, 333)])
def test_the_median_of_a_flow_is_opencvs(shape):
    planes = np.random.default_rng(0).random((2, *shape), np.float32)
    planes[1] = planes[1].round()
    assert np.array_equal(medians_of(planes), [cv2.medianBlur(each, 5) for each in planes])
