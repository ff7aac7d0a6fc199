import numpy as np
import pytest
from flowbrush.styles.cells.partitions.pieces.strain import STRAINS, deform, metrics, stretches

from flowbrush.marks.placement.particles import TimeStep
from flowbrush.marks.textures.noise_tiles import noise_tile
from flowbrush.media.frame import Frame
from flowbrush.motion.measuring import Motion
from flowbrush.motion.warping import pixel_grid, warp, warp_labels
from flowbrush.styles.cells.partitions.cells import RETIRED, SHOWN
from flowbrush.styles.cells.partitions.geometry.voronoi import weighted_voronoi
from flowbrush.styles.cells.partitions.pieces.cutting import cut_cells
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


def disc_at(x):
    return np.linalg.norm(pixel_grid(SHAPE) - (x, 135), axis=2) < 70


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
        picture = np.float32(np.where(now[..., None], DISC, GROUND))
        marks = step(marks, number, picture, motion)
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
        assert (marks["traits"][:, SHOWN] == 1 - marks["traits"][:, RETIRED]).all()
        if number >= count - 4:
            picture = np.float32(np.where(disc[..., None], DISC, GROUND))
            late.append(measures(marks, disc))
            alone.append(measures(step({}, 0, picture, seed=number), disc))
    (cells, tiny, wrong), still = np.mean(late, axis=0), np.mean(alone, axis=0)
    assert cells == pytest.approx(still[0], rel=0.2)
    assert tiny <= still[1] + 2 and wrong <= still[2] + 0.01


def test_borders_and_texture_shear_with_the_surface():
    forward = (pixel_grid(SHAPE)[..., ::-1] - 135) * np.float32([0.08, 0])
    first = step({}, 0, flat(0.5, SHAPE))
    motion = Motion(-forward, forward, *np.ones((2, *SHAPE), np.float32))
    second = step(first, 1, flat(0.5, SHAPE), motion)
    before, after = (cut_cells(marks, SHAPE, 4) for marks in (first, second))
    keys = [cells.each(cells.particles["key"].view(np.int32)) for cells in (before, after)]
    middle = np.s_[50:-50, 70:-70]
    assert (warp_labels(keys[0], -forward) == keys[1])[middle].mean() > 0.96
    old, new = (cells.pattern(noise_tile(), 2, 2, 0) for cells in (before, after))
    assert np.median(np.abs(warp(old, -forward) - new)[middle]) < 0.03


def test_a_cell_that_replaces_another_keeps_its_texture_in_place():
    first = step({}, 0, flat(0.5, SHAPE))
    # With the flow in doubt and another colour, every site counts as hidden.
    lost = Motion(*np.zeros((2, *SHAPE, 2), np.float32), *np.zeros((2, *SHAPE), np.float32))
    second = step(first, 1, flat((0.62, 0.47, 0.5), SHAPE), lost)
    old, new = (cut_cells(m, SHAPE, 0).pattern(noise_tile(), 2, 2, 0) for m in (first, second))
    assert (second["sites"]["age"] == 0).mean() > 0.8 and np.mean(np.abs(old - new) < 0.01) > 0.3


def test_stretch_is_limited():
    strains = np.zeros((1, STRAINS), np.float32)
    for _ in range(200):
        deform(strains, np.array([0.02 + 0.01j]), np.array([0.05j]))
    longer, shorter = np.linalg.svd(stretches(strains)[0], compute_uv=False)
    assert longer / shorter < 1.31 and 0.8 < (longer + shorter) / 2 < 1.25


def test_labels_are_the_brute_force_argmin_under_each_sites_metric():
    random = np.random.default_rng(0)
    x, y, weights = random.uniform((0, 0, 3), (480, 270, 20), (150, 3)).T
    forms = metrics(np.float32(random.uniform(-0.14, 0.14, (150, STRAINS))))
    dx, dy = pixel_grid(SHAPE)[..., :1] - x, pixel_grid(SHAPE)[..., 1:] - y
    costs = (forms[:, 0] * dx**2 + 2 * forms[:, 1] * dx * dy + forms[:, 2] * dy**2) / weights**2
    label = weighted_voronoi(x, y, weights, SHAPE, 0, forms).label
    assert np.allclose(np.take_along_axis(costs, label[..., None], 2)[..., 0], costs.min(2), 1e-4)


def test_an_edge_that_is_missed_in_one_frame_renews_no_cell():
    picture = np.float32(np.where(disc_at(200)[..., None], DISC, GROUND))
    first = step({}, 0, picture)
    second = step(first, 1, flat(GROUND, SHAPE), exact_motion(SHAPE))
    assert np.isin(first["sites"]["key"], second["sites"]["key"][second["sites"]["age"] > 0]).all()
