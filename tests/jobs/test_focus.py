"""Where a focus comes from, and what the styles make of it."""

import json
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest

from flowbrush import FlowbrushError, UsageError, stylize, stylize_shot
from flowbrush.jobs.inputs import carried_masks
from flowbrush.jobs.running.plan import make_plan
from flowbrush.jobs.spec.job import Job
from flowbrush.marks.analysis.masses import without_texture
from flowbrush.styles.registry import AUTOMATIC_STYLES
from support.jobs import drawn, interrupt, notes, on_farm, results
from support.layered_stage import NUMBERS, save_stage, seen
from support.pictures import load_folder, save, save_sequence, scene

SHAPE = 90, 160


@pytest.fixture(scope="module")
def stage(tmp_path_factory):
    return save_stage(tmp_path_factory.mktemp("stage"))


@pytest.fixture
def job(stage, tmp_path):
    return Job.of(str(stage), str(tmp_path / "out"), "pencil", existing="overwrite", threads=1)


def maps_of(job, **changes):
    inputs = make_plan(job.changed(**changes)).inputs
    return {frame.number: frame["focus"] for frame in inputs.frames(inputs.numbers)}


def overlap(mask, truth):
    return ((mask > 0.5) & truth).sum() / ((mask > 0.5) | truth).sum()


def footage(count, post=False):
    """A red ball that rolls over green, and its true masks. The post hides it for a while."""
    y, x = np.indices(SHAPE)
    ground, ball = (
        (0.4 + 0.6 * scene((90, 260), n)) * tint
        for n, tint in enumerate(([0.3, 0.8, 0.3], [1, 0.3, 0.2]))
    )
    for step in range(count):
        inside = np.hypot(x - 40 - 5 * step, y - 45) < 15
        picture = np.where(inside[..., None], ball[y, x - 5 * step + 80], ground[y, x])
        picture[:, 66:98] = (0.2, 0.2, 0.7) if post else picture[:, 66:98]
        yield (picture * 255).astype(np.uint8), inside & ~(post & (x >= 66) & (x < 98))


def rough_mark():
    mark = np.zeros(SHAPE, np.uint8)
    mark[28:60, 23:56] = 255
    return mark


def detail(picture):
    light = picture.astype(np.float32).mean(axis=2)
    return light - cv2.GaussianBlur(light, (0, 0), 1.5)


@pytest.mark.parametrize("style", AUTOMATIC_STYLES)
def test_every_style_spends_its_detail_on_the_subject(style, tmp_path):
    shape, random = (180, 240), np.random.default_rng(0)
    leaves = cv2.GaussianBlur(random.standard_normal(shape), (0, 0), 1.2)
    picture = (0.3 + 0.4 * scene(shape) + 0.5 * leaves[..., None]).clip(0, 1).astype(np.float32)
    subject = np.indices(shape)[1] < 120
    more = (
        {"reference": str(save(tmp_path / "a.png", scene((135, 240), 3)))}
        if style == "example"
        else {}
    )
    even, focused = (
        detail(stylize(picture, style, **more, **how))
        for how in ({}, {"focus": subject, "focus_strength": 1})
    )

    def following(result, columns):
        if not result[:, columns].any():  # Ink leaves bare paper.
            return 0
        return np.corrcoef(result[:, columns].ravel(), detail(picture)[:, columns].ravel())[0, 1]

    inside, outside = slice(110), slice(130, None)
    assert following(focused, inside) > following(even, inside) - 0.1
    assert following(focused, outside) < 0.6 * following(even, outside) + 0.03


def test_texture_goes_and_what_stands_out_stays():
    fur = cv2.GaussianBlur(np.random.default_rng(0).standard_normal((200, 200)), (0, 0), 1.5)
    picture = np.dstack([0.6 + 0.25 * fur] * 3).astype(np.float32)
    cv2.circle(picture, (100, 100), 5, (0.05,) * 3, -1)
    plain = without_texture(picture, 1.0)
    assert (
        detail(plain)[:60].std() < 0.3 * detail(picture)[:60].std() and plain[100, 100].max() < 0.1
    )


def test_no_strength_is_no_focus_and_a_shot_drawn_without_one_is_not_taken_for_it(job, tmp_path):
    drawn(job, frames="1")
    even = load_folder(tmp_path / "out")
    with pytest.raises(FlowbrushError, match="other settings"):
        drawn(job, frames="1", focus="auto", existing="resume")
    drawn(job, frames="1", focus="auto", focus_strength=0)
    assert np.array_equal(load_folder(tmp_path / "out"), even)


def test_objects_and_what_moves_by_itself(job):
    for how in ({"focus_objects": "Hero*"}, {"focus": "auto"}):
        assert np.array_equal(maps_of(job, **how)[2], seen("Hero_Body", 2))
    assert "focus: what moves by itself, which is 1 of the objects" in notes(job, frames="1", **how)
    with pytest.raises(UsageError, match="did you mean 'Post'"):
        maps_of(job, focus_objects="Pots")


def test_auto_goes_by_blenders_notes(job, tmp_path):
    kept = save_stage(tmp_path / "kept")
    for known, subject in (
        ({"characters": ["Post"], "focus_distance": {"1": 12}}, "Post"),
        ({"characters": [], "focus_distance": {"1": 12}}, "Wall"),
    ):
        (kept / "scene.json").write_text(json.dumps({"version": 1, **known}))
        assert overlap(maps_of(job, input=str(kept), focus="auto")[1], seen(subject, 1)) > 0.95
    (kept / "scene.json").write_text(json.dumps({"version": 1, "characters": []}))
    near = maps_of(job, input=str(kept), focus="auto")[1]
    assert near[seen("Wall", 1)].mean() < near[seen("Post", 1)].mean() <= 0.5


def test_a_focus_pull_is_smooth(job):
    maps = maps_of(job, focus="depth", animation={"focus_distance": {1: 6, 6: 12}})
    hero, wall = (
        [np.median(maps[n][seen(name, n)]) for n in NUMBERS] for name in ("Hero_Body", "Wall")
    )
    assert (hero[0], hero[-1], wall[0], wall[-1]) == pytest.approx((1, 0, 0, 1), abs=1e-3)
    assert all(np.diff(hero) < 1e-3) and np.abs(np.diff([hero, wall])).max() < 0.7
    with pytest.raises(UsageError, match="--focus-distance"):
        maps_of(job, focus="depth")


def test_an_anchored_frame_with_a_focus_is_the_shots_frame(job, tmp_path):
    job = job.changed(focus="auto", animation={"focus_strength": {1: 0.2, 6: 1}})
    drawn(job)
    drawn(job, frames="4", output=str(tmp_path / "alone"))
    assert results(tmp_path / "alone") == {4: results(tmp_path / "out")[4]}


def test_a_rough_mark_is_fitted_carried_and_found_again():
    pictures, truths = zip(*footage(18, post=True), strict=True)
    maps = list(stylize_shot(pictures, "pencil", focus={0: rough_mark()}, show_focus=True))
    whole = [
        overlap(a[..., 0] / 255, b) for a, b in zip(maps, truths, strict=True) if b.sum() > 350
    ]
    assert overlap(rough_mark(), truths[0]) < 0.7 and min(truth.sum() for truth in truths) < 20
    assert len(whole) > 8 and min(whole) > 0.85


def test_the_job_names_the_frames_on_which_the_subject_is_hidden(job, tmp_path):
    pictures, truths = zip(*footage(14, post=True), strict=True)
    shot, mark = save_sequence(tmp_path / "in", pictures), save(tmp_path / "m_1.png", rough_mark())
    hidden = [n for n, truth in enumerate(truths, 1) if truth.sum() < 0.3 * truths[0].sum()]
    said = " ".join(notes(job, input=str(shot), focus=str(mark)))
    assert f"hidden or lost on frame {hidden[0]}-{hidden[-1]};" in said


def test_a_mark_on_a_transparent_ground_may_mix_black_and_white():
    (picture, truth), mark = next(footage(1)), np.dstack([rough_mark()] * 4)
    mark[:44, :, :3] = 0
    (focus,) = stylize_shot([picture], "pencil", focus={0: mark}, show_focus=True)
    assert overlap(focus[..., 0] / 255, truth) > 0.85


def test_a_marked_arm_is_kept_though_its_colour_is_also_in_the_background():
    picture, truth = np.full((*SHAPE, 3), 90, np.uint8), np.zeros(SHAPE, bool)
    truth[15:80, 70:110] = truth[30:36, 40:70] = True
    picture[truth], picture[:, 125:135] = (200, 40, 40), (190, 150, 120)
    picture[30:36, 40:70] = 190, 150, 120
    mark = cv2.dilate(truth.astype(np.uint8), np.ones((3, 3))) * 255
    (focus,) = stylize_shot([picture], "pencil", focus={0: mark}, show_focus=True)
    assert focus[33, 45:70, 0].min() > 200 and overlap(focus[..., 0] / 255, truth) > 0.9


def test_auto_finds_what_moves_in_footage_and_else_nothing(tmp_path):
    pictures, truths = zip(*footage(6), strict=True)
    job = Job.of(
        str(save_sequence(tmp_path / "in", pictures)), str(tmp_path / "out"), "pencil", focus="auto"
    )
    assert all(overlap(a, b) > 0.8 for a, b in zip(maps_of(job).values(), truths, strict=True))
    still = str(save_sequence(tmp_path / "still", pictures[:1] * 3))
    assert "focus: no subject, so the picture is treated evenly" in notes(job, input=still)


def test_layers_share_a_subject_only_if_it_is_the_same(tmp_path):
    source = str(save_sequence(tmp_path / "in", [picture for picture, _ in footage(6)]))
    save(tmp_path / "marks" / "0001.png", 255 - rough_mark())
    kinds = "auto", str(tmp_path / "marks"), "auto"
    alone = [Job.of(source, str(tmp_path / "out"), "pencil", focus=each) for each in kinds]
    frame = next(make_plan(replace(alone[0], layers=[j.top for j in alone])).inputs.frames([3]))
    assert frame["focus@2"] is frame["focus@0"]
    assert all(np.array_equal(frame[f"focus@{n}"], maps_of(alone[n])[3]) for n in range(3))


def test_marks_are_followed_once_for_a_resumed_job_and_for_a_farm(tmp_path, monkeypatch):
    pictures, truths = zip(*footage(5), strict=True)
    mark = str(save(tmp_path / "mark_0001.png", rough_mark()))
    shot = str(save_sequence(tmp_path / "in", pictures))
    job = Job.of(
        shot, str(tmp_path / "out"), "pencil", mask=mark, carry_mask=True, chunk=2, threads=1
    )
    fits, real = [], carried_masks.fitted
    monkeypatch.setattr(carried_masks, "fitted", lambda *given: fits.append(1) or real(*given))
    interrupt(job, 2)
    drawn(job, existing="resume")
    on_farm(job.changed(output=str(tmp_path / "farm")), tmp_path / "bundle")
    assert len(fits) == 2 and results(tmp_path / "out") == results(tmp_path / "farm")
    assert (
        overlap((load_folder(tmp_path / "out")[-1] != pictures[-1]).any(axis=2), truths[-1]) > 0.7
    )


def test_auto_finds_the_snail_of_the_example_and_not_its_set(job):
    shot = Path(__file__).parents[2] / "examples" / "shot"
    focus = maps_of(job, input=str(shot), focus="auto", frames="12")[12]
    assert focus[200, 272] > 0.99 and 0.15 < focus.mean() < 0.3
