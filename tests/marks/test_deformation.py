"""Marks on a surface that shears, swells, tears or is uncovered."""

import cv2
import numpy as np
import pytest

from flowbrush.marks.fields.temporal import steady_amount, steady_pattern
from flowbrush.marks.placement.deformation import (
    MeshShape,
    advance_deforming,
    mesh_name,
    read_mesh_row,
)
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.marks.textures.grain import paint_grain, track_grain
from flowbrush.motion.measuring import Motion
from flowbrush.motion.warping import warp
from support.pictures import exact_motion

SHAPE, SPACING = (120, 160), 14.0
ROWS, COLUMNS = np.indices(SHAPE, np.float32)
INNER = np.s_[20:-20, 20:-20]


def sideways(speed):
    """Each row moves along itself, by `speed`, (height, width)."""
    forward = np.dstack([speed, 0 * speed]).astype(np.float32)
    return Motion(-forward, forward, *np.ones((2, *SHAPE), np.float32))


def step(motion, number=1, coherence=1.0):
    return TimeStep(number, SHAPE, motion, 0, coherence)


def grains(motion, frames, *, rigid=False):
    marks, pictures = {}, []
    for number in range(frames):
        marks = track_grain(marks, "grain", step(motion if number else None, number), SPACING)
        meshes = {} if rigid else {"meshes": marks[mesh_name("grain")]}
        pictures.append(paint_grain(marks["grain"], SPACING, SHAPE, 1.5, **meshes))
    return pictures


def slip(motion, place=INNER, **options):
    *_, before, after = grains(motion, 3, **options)
    return np.abs(warp(before, motion.backward, cv2.INTER_LANCZOS4) - after)[place].mean()


def test_grain_follows_a_shear_that_rigid_pieces_cannot():
    shear = sideways((ROWS - 60) * 0.08)
    assert slip(shear) < 0.5 * slip(shear, rigid=True)


def test_grain_stays_on_its_own_side_of_a_tear():
    tear, beside = sideways((ROWS > 60) * 12.0), np.s_[50:55, 20:-20]
    assert slip(tear, beside) < 0.6 * slip(tear, beside, rigid=True)


@pytest.mark.parametrize(
    "motion",
    [sideways((ROWS - 60) * 0.08), exact_motion(SHAPE, factor=1.02)],
    ids=["shear", "zoom"],
)
def test_grain_keeps_its_size_and_contrast_however_long_the_surface_deforms(motion):
    first, *_, last = (picture[INNER] for picture in grains(motion, 60))
    assert last.std() == pytest.approx(first.std(), rel=0.1)
    for axis in (0, 1):
        fineness = [np.diff(picture, axis=axis).std() for picture in (first, last)]
        assert fineness[1] == pytest.approx(fineness[0], rel=0.15)


def test_a_mesh_stays_flat_on_a_surface_that_only_moves_and_turns():
    marks, shape = {}, MeshShape(1.4, 7)
    for number in range(4):
        motion = exact_motion(SHAPE, 1.3 - 0.4j, np.exp(0.01j)) if number else None
        marks = advance_deforming(marks, "a", step(motion, number), SPACING, shape)
    inner = np.hypot(marks["a"]["x"] - 80, marks["a"]["y"] - 60) < 25
    meshes = marks[mesh_name("a")][inner]
    assert np.abs(meshes[..., :2]).max() < 0.01 and meshes[..., 2].min() == 1


@pytest.mark.parametrize("seed", range(5))
def test_a_row_of_a_mesh_is_its_bilinear_interpolation(seed):
    random = np.random.default_rng(seed)
    mesh, found = random.random((5, 5, 3), np.float32), np.zeros((3, 30), np.float32)
    first, down = np.float32(random.uniform(-20, -10)), np.float32(random.uniform(-20, 20))
    read_mesh_row(found, mesh, np.float32(1 / 20), first, down, 30)
    nodes = np.linspace(-20, 20, 5)
    for channel in range(3):
        line = [np.interp(down, nodes, mesh[:, column, channel]) for column in range(5)]
        assert found[channel] == pytest.approx(
            np.interp(first + np.arange(30), nodes, line), abs=1e-4
        )


def test_a_steadied_amount_calms_noise_and_leaves_no_ghost():
    line, at_rest = np.float32(COLUMNS == 80), step(exact_motion(SHAPE))
    calmed = steady_amount(0.6 * line, 0.7 * line, at_rest, rate=0.25, leeway=0.2)
    assert calmed == pytest.approx(0.625 * line)
    assert not steady_amount(line, 0 * line, at_rest, rate=0.25, leeway=0.2).any()
    boiling = step(exact_motion(SHAPE), coherence=0.0)
    assert np.array_equal(steady_amount(0.6 * line, line, boiling, 0.25, 0.2), line)


def test_a_steadied_pattern_keeps_its_contrast():
    old, new = np.random.default_rng(0).normal(size=(2, *SHAPE)).astype(np.float32)
    blended = steady_pattern(old, new, step(exact_motion(SHAPE)), rate=0.3, sigma=10)
    assert blended.std() == pytest.approx(1, abs=0.03)
    assert np.corrcoef(blended.ravel(), old.ravel())[0, 1] > 0.9
