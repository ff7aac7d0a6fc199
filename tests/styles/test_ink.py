"""Ink: where its lines lie, how they last, and how they leave as strokes."""

import re

import cv2
import numpy as np
import pytest

from flowbrush import UsageError, stylize, stylize_shot
from flowbrush.jobs.spec.job import Job
from flowbrush.marks.lines.curves import Curves
from flowbrush.marks.lines.following import grown
from flowbrush.marks.lines.linking import relinked
from flowbrush.marks.lines.rasterizing import rasterized
from flowbrush.marks.lines.ridges import outlines_of
from flowbrush.marks.lines.tracing import traced
from flowbrush.media.frame import Frame
from flowbrush.media.naming.stroke_files import read_strokes
from flowbrush.media.strokes import Strokes
from support.jobs import drawn
from support.layered_stage import NUMBERS, SHAPE, passes_at, save_stage, seen
from support.pictures import load

SIZE = 120, 160
WIDE = {"width": 24}


@pytest.fixture(scope="module")
def stage(tmp_path_factory):
    return save_stage(tmp_path_factory.mktemp("stage"))


@pytest.fixture
def job(stage, tmp_path):
    files = {"strokes": str(tmp_path / "out" / "s_####.svg"), "existing": "overwrite", "threads": 1}
    return Job.of(str(stage), str(tmp_path / "out" / "f_####.png"), "ink", scale=3, **files)


def disc(radius=41.3):
    """A ball before a wall. Only its picture is anti-aliased, as in a render."""
    y, x = np.indices(SIZE)
    inside = radius - np.hypot(x - 80.4, y - 60.2)
    rgb = np.dstack([0.2 + 0.6 * (inside + 0.5).clip(0, 1)] * 3).astype(np.float32)
    depth = np.where(inside > 0, 4, 9).astype(np.float32)
    return Frame(1, rgb).having(depth=depth, object_id=(inside > 0).astype(np.int32))


def inked(frame, **settings):
    return stylize(frame.rgb, "ink", passes=dict(frame.planes), **WIDE | settings)[..., 1] < 0.5


def test_a_silhouette_is_one_curve_to_a_fraction_of_a_pixel():
    curves = traced(outlines_of(disc(), SIZE, 40).silhouettes, 0.1, 0.2)
    errors = np.hypot(*(curves.smoothed(curves.points, 1.5) - (80.4, 60.2)).T) - 41.3
    assert len(curves.lengths) == 1 and curves.lengths[0] == pytest.approx(
        2 * np.pi * 41.3, rel=0.04
    )
    assert np.abs(errors).max() < 0.25


def test_a_floor_seen_edge_on_has_no_lines_although_its_depth_is_jittered():
    rows = np.indices(SIZE)[0] + 1 + np.random.default_rng(0).uniform(-0.5, 0.5, (SIZE[0], 1))
    floor = Frame(1, np.full((*SIZE, 3), 0.5, np.float32)).having(
        depth=(200 / rows).astype(np.float32)
    )
    assert not inked(floor)[4:].any()


def test_a_stroke_goes_straight_through_a_junction_and_stops_at_a_corner():
    ridges = np.zeros(SIZE, np.float32)
    ridges[30, 10:150] = ridges[30:90, 80] = ridges[90, 80:130] = 2
    lengths = np.sort(traced(cv2.GaussianBlur(ridges, (0, 0), 0.9), 0.1, 0.2).lengths)[::-1]
    assert lengths[:3] == pytest.approx([140, 60, 50], abs=5)


def test_pieces_are_parted_by_their_labels_and_joined_across_a_gap():
    points = np.float32([(x, 0) for x in [*range(40), *range(80, 43, -1)]])
    curves, labels = Curves(points, np.int32([0, 40, 77])), (points[:, 0] > 64).astype(int)
    assert sorted(relinked(curves, labels, 7, 50)[0].lengths) == [15, 64]
    assert sorted(relinked(curves, labels, 3, 50)[0].lengths) == [15, 20, 39]


def test_a_line_grows_from_where_it_was_or_from_its_middle():
    curves = Curves(np.float32([(x, y) for y in (0, 9) for x in range(41)]), np.int32([0, 41, 82]))
    old, new = grown(curves, np.arange(82) < 10, step=8).reshape(2, 41)
    assert list(np.flatnonzero(old)) == [*range(17)] and list(np.flatnonzero(new)) == [
        *range(13, 28)
    ]


def test_each_kind_has_its_switch_and_weight():
    y, x = np.indices(SIZE)
    grey = Frame(1, np.full((*SIZE, 3), 0.5, np.float32)).having(depth=np.full(SIZE, 5, np.float32))
    half = (x >= 80)[..., None]
    frames = {
        "silhouette": disc(),
        "border": grey.having(material_id=(y > 60).astype(np.int32)),
        "crease": grey.having(normal=np.where(half, [1, 0, 0], [0, 0, 1]).astype(np.float32)),
        "color_edge": Frame(
            1, np.where(half, [0.9, 0.3, 0.3], [0.2, 0.62, 0.3]).astype(np.float32)
        ),
        "shadow_edge": Frame(1, np.where(half, [0.1] * 3, [0.9] * 3).astype(np.float32)),
    }
    for kind, frame in frames.items():
        usual, heavy = (inked(frame, **{f"{kind}_weight": weight}).sum() for weight in (1, 2))
        assert heavy > 1.5 * usual > 150 and not inked(frame, **{f"{kind}s": False}).any(), kind


@pytest.mark.parametrize("motion", ["pass", "surface"])
def test_strokes_keep_their_ids_and_move_with_their_objects(job, tmp_path, motion):
    drawn(job, motion=motion, frames="2-3")
    before, after = (
        {
            each.id: np.concatenate(each.pieces)[:, :2]
            for each in read_strokes(tmp_path / "out" / f"s_{n:04}.svg")[1]
        }
        for n in (2, 3)
    )
    lasting = sum(len(after[name]) for name in after.keys() & before.keys())
    assert lasting > 0.8 * sum(map(len, after.values()))
    # The post's two sides are the tallest strokes. It moves by 6 pixels, at three times the size.
    for name in sorted(after, key=lambda name: np.ptp(after[name][:, 1]))[-2:]:
        assert np.median(after[name][:, 0]) - np.median(before[name][:, 0]) == pytest.approx(
            -18, abs=0.5
        )


def test_the_svg_is_the_picture_and_knows_the_depth(job, tmp_path):
    drawn(job, frames="1", settings=WIDE | {"gaps": 0.4})
    path, picture = tmp_path / "out" / "s_0001.svg", load(tmp_path / "out" / "f_0001.png")[..., 1]
    filled = np.zeros(np.multiply(picture.shape, 4), np.uint8)
    for outline in re.findall(
        r"M([^Z]*)Z", " ".join(re.findall(r' d="([^"]*)"', path.read_text()))
    ):
        corners = np.float32(
            re.findall(r"(-?[\d.]+),(-?[\d.]+)", re.sub(r"A\S+ 0 0 1", " ", outline))
        )
        cv2.fillPoly(filled, [np.int32(corners * 4)], 255)
    theirs, ours = (
        cv2.resize(filled, picture.shape[::-1], interpolation=cv2.INTER_AREA) > 127,
        picture < 130,
    )
    assert (theirs & ours).sum() > 0.85 * (theirs | ours).sum()
    shape, strokes = read_strokes(path)
    depths = {point[3] for each in strokes for piece in each.pieces for point in piece}
    assert shape == picture.shape and {2, 4, 6} <= depths
    path.unlink()
    assert drawn(job, frames="1", settings=WIDE | {"gaps": 0.4}, existing="resume") == [1]
    with pytest.raises(UsageError, match="use the style ink"):
        job.changed(style="oil")


def test_a_silhouette_is_drawn_within_the_nearer_thing():
    depth = np.full((108, 120), 9, np.float32)
    depth[:, 60:] = 3
    even = {"preset": "technical", "width": 40, "by_depth": 0, "paper_color": (1, 1, 1)}
    row = stylize(np.full((108, 120, 3), 0.5, np.float32), "ink", passes={"depth": depth}, **even)[
        54, :, 1
    ]
    assert np.flatnonzero(row < 0.5).tolist() == [60, 61, 62, 63]


def test_a_silhouette_that_slides_off_its_surface_is_whole_at_once():
    depths = np.full((2, 216, 120), 9, np.float32)
    depths[0, :, 60:] = depths[1, :, 70:] = 3
    pictures = np.full((2, 216, 120, 3), 0.5, np.float32)
    _, late = stylize_shot(pictures, "ink", passes={"depth": depths}, preset="technical", width=20)
    assert (late[10:-10, 68:78, 1].min(axis=1) < 0.3).all()


def test_faint_strokes_add_up_where_they_cross_and_one_does_not_with_itself():
    def darkest(starts):
        points, count = np.float32([[2, 5], [9, 5], [9, 5], [2, 5]]), len(starts) - 1
        rest = np.zeros((4, 3), np.float32), np.zeros(4), points, np.arange(count)
        strokes = Strokes(points, np.int32(starts), np.full(4, 0.2, np.float32), *rest)
        return rasterized(strokes, (10, 12), False)[0].max()

    assert darkest([0, 2, 4]) == pytest.approx(1 - (1 - darkest([0, 4])) ** 2)


def test_the_strokes_of_a_held_layer_go_where_its_drawing_does(job, tmp_path):
    drawn(job, frames="1-2", objects="Hero*", hold=2, edge="painted")
    first, second = (
        np.concatenate(
            [
                piece
                for each in read_strokes(tmp_path / "out" / f"s_{n:04}.svg")[1]
                for piece in each.pieces
            ]
        )
        for n in (1, 2)
    )
    assert second[:, :2].min(axis=0) - first[:, :2].min(axis=0) == pytest.approx((-6, 0), abs=1)


def test_the_lines_lie_on_paper_on_the_source_on_nothing_or_on_a_layer():
    rgb, passes = passes_at(NUMBERS[0])
    passes, even = {"depth": passes["depth"]}, {"preset": "technical", "settings": WIDE}
    paper, source, clear = (
        stylize(rgb, "ink", passes=passes, preset="technical", ground=ground, **WIDE)
        for ground in ("paper", "source", "transparent")
    )
    bare, hero = paper[..., 1] > 0.979, seen("Hero_Body", 1)
    assert np.allclose(source[bare], rgb[bare], atol=2e-3) and clear[bare, 3].max() < 2e-3
    rim = hero & ~(np.roll(hero, 1, axis=1) & np.roll(hero, -1, axis=1))
    assert clear[rim, 3].mean() > 0.5 and clear.shape == (*SHAPE, 4)
    even["settings"] = WIDE | {"ground": "transparent"}
    over = stylize(rgb, layers=[{"style": "sand"}, {"style": "ink", **even}], passes=passes)
    below, alpha = stylize(rgb, "sand", passes=passes), clear[..., 3:]
    assert np.allclose(over, below + alpha * (clear[..., :3] - below), atol=5e-3)
