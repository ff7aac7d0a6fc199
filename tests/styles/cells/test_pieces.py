"""Pieces that are cut along outlines, and faces that survive every cell style."""

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flowbrush import stylize
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.media.frame import Frame
from flowbrush.motion.measuring import Motion
from flowbrush.motion.warping import pixel_grid
from flowbrush.styles.cells.partitions.pieces.cutting import cut_cells
from flowbrush.styles.cells.partitions.pieces.merging import Mergeable, merge_cells
from flowbrush.styles.cells.partitions.pieces.snapping import rank_sites, site_rows
from flowbrush.styles.registry import STYLES
from support.pictures import flat

SHAPE = 540, 400
SKIN, GROUND = (0.9, 0.7, 0.58), (0.25, 0.4, 0.6)
RADIUS = np.linalg.norm(pixel_grid(SHAPE) - (200, 270), axis=2)


def face():
    """A head of 130 px with eyes and a mouth, and a mask of those."""
    features = np.zeros(SHAPE, np.uint8)
    for x in (177, 223):
        cv2.ellipse(features, (x, 255), (8, 4), 0, 0, 360, 1, -1)
    cv2.ellipse(features, (200, 285), (24, 14), 0, 20, 160, 1, 3)
    picture = np.float32(np.where((RADIUS < 65)[..., None], SKIN, GROUND))
    picture[features > 0] = 0.15
    return picture, features > 0


def cells_of(style, frame, **settings):
    params = STYLES[style].resolve(None, settings)
    method = STYLES[style].load(params)
    features = method.analyse(frame, params)
    marks = method.track({}, features, TimeStep(1, SHAPE, None, params.seed, 1.0), params)
    return cut_cells(marks, SHAPE, 6.0)


@settings(max_examples=10)
@given(st.integers(0, 2**31), st.integers(1, 60))
def test_labels_are_the_brute_force_argmin_of_distance_and_colour(seed, count):
    random, shape = np.random.default_rng(seed), (50, 70)
    places, radii = random.uniform(0, (69, 49), (count, 2)), random.uniform(6, 15, count)
    guide = np.stack([cv2.resize(random.random((2, 3), np.float32), (70, 50)) for _ in range(4)])
    values = guide[:, *np.rint(places).astype(int).T[::-1]].T
    sites = site_rows(places, radii, values, shape, shape)
    label = rank_sites(sites, guide).best
    apart = np.square(np.moveaxis(guide, 0, 2)[:, :, None] - values)
    unlike, step = apart[..., :3].sum(axis=3), apart[..., 3] ** 2
    costs = np.linalg.norm(pixel_grid(shape)[:, :, None] - places, axis=3) / radii
    costs += 2.2 * unlike / (unlike + 0.18**2) + 6 * step / (step + 0.28**4)
    assert np.mean(label == costs.argmin(axis=2)) > 0.99  # Islands are given away.


@pytest.mark.parametrize("style", ["stained-glass", "quilt", "tile"])
@pytest.mark.parametrize("told_by", ["colour", "object_id", "depth"])
def test_a_silhouette_is_one_unbroken_border(style, told_by):
    inside = RADIUS < 110
    passes = {"object_id": inside.astype(np.int32), "depth": np.float32(np.where(inside, 4, 9))}
    if told_by == "colour":
        frame = Frame(1, np.float32(np.where(inside[..., None], SKIN, GROUND)))
    else:
        frame = Frame(1, flat(0.5, SHAPE)).having(**{told_by: passes[told_by]})
    distance = cells_of(style, frame).diagram.distance
    assert np.percentile(distance[np.abs(RADIUS - 110) < 0.5], 97) < 2.5


@pytest.mark.parametrize("style", ["stained-glass", "quilt"])
@pytest.mark.parametrize("seed", range(3))
def test_a_face_is_one_or_two_pieces(style, seed):
    label = cells_of(style, Frame(1, face()[0]), seed=seed).diagram.label
    assert len(np.unique(label[RADIUS < 50])) <= 2


@pytest.mark.parametrize("seed", range(3))
def test_a_noses_shadow_does_not_break_up_a_face(seed):
    picture, x, y = face()[0], *np.moveaxis(pixel_grid(SHAPE), 2, 0)
    picture *= 1 - 0.2 * np.exp(-np.square((x - 200) / 9) - ((y - 264) / 40) ** 4)[..., None]
    label = cells_of("stained-glass", Frame(1, picture), seed=seed).diagram.label
    assert len(np.unique(label[RADIUS < 40])) <= 3, "its two sides, and the nose"


def leaders_of(label, guide, width, before=(-1, -1, -1)):
    cells = Mergeable(
        np.full(3, float(width)), np.zeros((3, 4), np.float32), np.array(before), np.zeros(3)
    )
    return merge_cells(label, guide, 1.0, cells)


@pytest.mark.parametrize(
    ("step", "size", "before", "pieces"),
    [
        (0.0, 99, (-1, -1, -1), 1),
        (0.1, 99, (-1, -1, -1), 2),  # an outline
        (0.0, 45, (-1, -1, -1), 2),  # too wide for one piece
        (0.0, 0, (-1, -1, -1), 3),
        (0.036, 99, (-1, -1, -1), 1),
        (0.036, 99, (0, 0, 2), 2),  # two old pieces stay apart
        (0.044, 99, (-1, -1, -1), 2),
        (0.044, 99, (0, 0, 0), 1),  # an old piece stays whole
    ],
)
def test_cells_merge_across_weak_borders(step, size, before, pieces):
    label = np.tile(np.arange(60, dtype=np.int32) // 20, (20, 1))
    guide = np.zeros((4, 20, 60), np.float32)
    guide[0, :, 40:] = step
    leaders = leaders_of(label, guide, size, before)
    assert len(set(leaders)) == pieces and (leaders[leaders] == leaders).all()


def test_a_piece_that_is_full_still_takes_in_an_island():
    label, guide = np.zeros((60, 60), np.int32), np.zeros((4, 60, 60), np.float32)
    label[20:30, 20:30], label[:, 55:] = 1, 2
    assert leaders_of(label, guide, 50).tolist() == [0, 0, 2]


def test_a_piece_does_not_leak_through_a_gap_in_an_outline():
    label, guide = np.zeros((60, 40), np.int32), np.zeros((4, 60, 40), np.float32)
    label[:50, 20:], label[50:, 20:] = 1, 2
    guide[0, :50, 20:] = np.linspace(0.3, 0, 50)[:, None]
    guide[0, 50:, 20:] = 0.005
    leaders = leaders_of(label, guide, 99, (-1, 1, 1))
    assert leaders[0] != leaders[1] == leaders[2]


@pytest.mark.parametrize(
    "style", ["stained-glass", "quilt", "tile", "beads", "bubbles", "cloisonne", "color-sketch"]
)
def test_eyes_and_mouth_are_far_darker_than_the_face(style):
    picture, features = face()
    light = stylize(picture, style).mean(axis=2)
    assert light[features].mean() < 0.65 * light[(RADIUS < 50) & ~features].mean()


@pytest.mark.parametrize("style", ["stained-glass", "quilt", "cloisonne"])
@pytest.mark.slow
def test_no_piece_spills_onto_the_ground_that_a_figure_uncovers(style):
    params = STYLES[style].resolve(None, {})
    method, marks, was = STYLES[style].load(params), {}, None
    for number in range(8):
        figure = np.linalg.norm(pixel_grid(SHAPE) - (110 + 22 * number, 270), axis=2) < 105
        motion, shift = None, np.float32([22, 0])
        if was is not None:
            seen = np.float32(figure | ~was), np.float32(was | ~figure)
            motion = Motion(figure[..., None] * -shift, was[..., None] * shift, *seen)
        frame = Frame(number, np.float32(np.where(figure[..., None], SKIN, GROUND)))
        features, was = method.analyse(frame, params), figure
        marks = method.track(marks, features, TimeStep(number, SHAPE, motion, 0, 1.0), params)
        cells = cut_cells(marks, SHAPE, 1.0)
        wrong = np.uint8((cells.each(cells.colours[:, 0]) > 0.6) != figure)
        assert not cv2.erode(wrong, np.ones((11, 11))).any()


def test_tiles_lie_in_rows_along_an_outline():
    picture = np.float32(np.where((RADIUS < 110)[..., None], SKIN, GROUND))
    sites = cells_of("tile", Frame(1, picture)).particles
    away = np.abs(np.hypot(sites["x"] - 200, sites["y"] - 270) - 110)
    first_row, between_rows = (np.sum(np.abs(away - at) < 2) for at in (5.6, 11.8))
    assert first_row > 80 and between_rows < 0.2 * first_row


def test_a_quilts_patch_keeps_its_hue_whatever_the_picture_has_within_it():
    wave = np.sin(np.arange(400) * np.pi / 8, dtype=np.float32)
    picture = flat(0.5, SHAPE) + wave[:, None] * np.float32([0.04, -0.013, -0.04])
    quilt = stylize(picture, "quilt", prints=0, stitches=0, texture=0)
    assert abs(np.mean((quilt[..., 0] - quilt[..., 2]) * wave)) < 0.1 * 0.04


def test_the_sketch_puts_no_ink_on_a_shaded_ball():
    shading = np.sqrt(np.maximum(1 - np.square(RADIUS / 150), 0))[..., None]
    picture = np.float32(np.where(shading > 0, (0.2 + 0.8 * shading) * SKIN, 1))
    inked, plain = (stylize(picture, "color-sketch", outline=amount) for amount in (1, 0))
    ink = (plain - inked).max(axis=2)
    assert ink[RADIUS < 132].max() < 0.1 and ink[np.abs(RADIUS - 150) < 4].max() > 0.3


@pytest.mark.parametrize("seed", range(4))
def test_scrolls_keep_off_a_face(seed):
    picture = face()[0]
    with_scrolls, without = (
        stylize(picture, "cloisonne", scrolls=each, seed=seed) for each in (0.5, 0)
    )
    changed = np.abs(with_scrolls - without).max(axis=2) > 0.1
    assert changed[RADIUS < 60].mean() < 0.005 and changed[RADIUS > 150].mean() > 0.05
