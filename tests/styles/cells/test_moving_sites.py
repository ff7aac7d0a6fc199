import functools

import numpy as np
import pytest

from flowbrush.marks.placement.particle_record import PARTICLE
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.marks.textures.noise_tiles import noise_tile
from flowbrush.media.frame import Frame
from flowbrush.motion.measuring import Motion
from flowbrush.motion.warping import pixel_grid, warp, warp_labels
from flowbrush.styles.cells.partitions.cells import RADIUS, TRAITS, Cells
from flowbrush.styles.cells.partitions.pieces.cutting import cut_cells
from flowbrush.styles.cells.partitions.pieces.merging import follow_leaders
from flowbrush.styles.cells.partitions.pieces.piece_features import analyse_pieces
from flowbrush.styles.cells.partitions.pieces.piece_tracking import track_pieces
from flowbrush.styles.registry import STYLES
from support.pictures import exact_motion, flat

SHAPE = (270, 480)
PARAMS = STYLES["stained-glass"].resolve(None, {"cell_size": 140, "smallest_cell": 44})
GROUND, DISC = (0.2, 0.3, 0.8), (0.9, 0.6, 0.2)


def step(marks, number, picture, motion=None, seed=0):
    features = analyse_pieces(Frame(number, picture), PARAMS)
    return track_pieces(marks, features, TimeStep(number, SHAPE, motion, seed, 1.0), PARAMS)


@functools.cache
def disc_at(x):
    return np.linalg.norm(pixel_grid(SHAPE) - (x, 135), axis=2) < 70


@functools.cache
def features_at(x):
    picture = np.float32(np.where(disc_at(x)[..., None], DISC, GROUND))
    return analyse_pieces(Frame(0, picture), PARAMS)


def swinging_disc(count):
    """Each frame's marks and disc, which crosses a plain ground to and fro at 15 px a frame."""
    marks, before = {}, None
    for number in range(count):
        x = 90 + 15 * abs(number % 40 - 20)
        now, motion = disc_at(x), None
        if before is not None:
            was, shift = disc_at(before), np.float32([x - before, 0])
            seen = np.float32(now | ~was), np.float32(was | ~now)
            motion = Motion(now[..., None] * -shift, was[..., None] * shift, *seen)
        marks = track_pieces(marks, features_at(x), TimeStep(number, SHAPE, motion, 0, 1.0), PARAMS)
        before = x
        yield marks, now


def measures(marks, disc):
    """The number of cells, how many of them are tiny, and the share on the outline's wrong side."""
    cells = cut_cells(marks, SHAPE, 0)
    areas = np.bincount(cells.diagram.label.ravel())
    wrong = (cells.each(cells.colours[:, 0]) > 0.55) != disc
    return np.array([(areas > 0).sum(), ((areas > 0) & (areas < 100)).sum(), wrong.mean()])


@pytest.mark.parametrize("count", [12, pytest.param(300, marks=pytest.mark.slow)])
def test_a_late_frame_has_the_cells_and_outlines_of_a_still(count):
    late, alone = [], []
    for number, (marks, disc) in enumerate(swinging_disc(count)):
        assert (marks["sites"]["presence"] == 1).all()
        if number >= count - 4:
            picture = np.float32(np.where(disc[..., None], DISC, GROUND))
            late.append(measures(marks, disc))
            alone.append(measures(step({}, 0, picture, seed=number), disc))
    (cells, tiny, wrong), still = np.mean(late, axis=0), np.mean(alone, axis=0)
    assert cells == pytest.approx(still[0], rel=0.2)
    assert tiny <= still[1] + 2 and wrong <= still[2] + 0.01


def test_borders_and_texture_turn_with_the_surface():
    first = step({}, 0, flat(0.5, SHAPE))
    motion = exact_motion(SHAPE, 0, np.exp(0.08j))
    second = step(first, 1, flat(0.5, SHAPE), motion)
    before, after = (cut_cells(marks, SHAPE, 4) for marks in (first, second))
    keys = [cells.each(cells.particles["key"].view(np.int32)) for cells in (before, after)]
    middle = np.s_[50:-50, 70:-70]
    assert (warp_labels(keys[0], motion.backward) == keys[1])[middle].mean() > 0.96
    old, new = (cells.pattern(noise_tile(), 2, 2, 0) for cells in (before, after))
    assert np.median(np.abs(warp(old, motion.backward) - new)[middle]) < 0.03


def test_a_merged_piece_keeps_its_texture_when_its_leader_ends():
    sites, traits = np.zeros(3, PARTICLE), np.zeros((3, TRAITS), np.float32)
    sites["x"], sites["y"], sites["key"] = (100, 160, 130), (100, 110, 170), (1, 2, 3)
    traits[:, RADIUS] = 30
    follow_leaders(sites, traits, np.zeros(3, int), moved=False)
    old = Cells.of(sites, traits, SHAPE, 0).pattern(noise_tile(), 2, 2, 0)
    sites, traits = sites[1:], traits[1:]
    sites["x"] += 5
    follow_leaders(sites, traits, np.zeros(2, int), moved=True)
    new = Cells.of(sites, traits, SHAPE, 0).pattern(noise_tile(), 2, 2, 0)
    assert np.abs(new[:, 5:] - old[:, :-5]).max() < 0.01


def test_an_edge_that_is_missed_in_one_frame_renews_no_cell():
    picture = np.float32(np.where(disc_at(200)[..., None], DISC, GROUND))
    first = step({}, 0, picture)
    second = step(first, 1, flat(GROUND, SHAPE), exact_motion(SHAPE))
    assert np.isin(first["sites"]["key"], second["sites"]["key"][second["sites"]["age"] > 0]).all()
