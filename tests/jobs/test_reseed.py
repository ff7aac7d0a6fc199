"""A dab gives the marks under it another seed while they live, and leaves all others alone."""

import json

import cv2
import numpy as np
import pytest

from flowbrush import FlowbrushError, stylize, stylize_shot
from flowbrush.jobs.previews.live_preview import Previewer
from flowbrush.jobs.running.plan import make_plan
from flowbrush.jobs.spec.job import Job
from flowbrush.styles.registry import STYLES
from support.jobs import drawn, interrupt, notes, on_farm, results
from support.pictures import load, load_folder, save, scene

SHAPE, NUMBERS, STEP = (72, 128), range(1, 7), 4
"""The plane slides to the left by so many pixels a frame."""


def plane_at(number):
    y, x = np.indices(SHAPE, np.float32)
    rest = np.dstack([x + STEP * number, y, 0 * y + 50]) / 50
    return (scene((72, 160))[:, STEP * number :][:, :128] * 160 + 40).astype(np.uint8), rest


def dab_on(number, place=(56, 36), radius=3):
    """At the same `place` of the plane, whatever the frame."""
    centre = place[0] - STEP * number, place[1]
    return cv2.circle(np.zeros(SHAPE, np.uint8), centre, radius, 255, -1)


def assert_changed_only_at(dab, before, after, reach=24):
    changed = (before != after).any(axis=2)
    distance = cv2.distanceTransform(255 - dab, cv2.DIST_L2, 5)
    assert changed[dab > 0].any() and distance[changed].max() < reach


@pytest.fixture
def job(tmp_path):
    for number in NUMBERS:
        picture, rest = plane_at(number)
        save(tmp_path / "in" / f"Image{number:04}.png", picture)
        save(tmp_path / "in" / f"RestPosition{number:04}.exr", rest)
    save(tmp_path / "dabs" / "dab_4.png", dab_on(4))
    return Job.of(str(tmp_path / "in"), str(tmp_path / "out"), "oil", reseed=str(tmp_path / "dabs"))


@pytest.mark.parametrize("style", [n for n, each in STYLES.items() if "reseed" in each.materials])
def test_each_dab_gives_another_seed_to_the_marks_under_it(style):
    picture, dab = plane_at(0)[0], dab_on(0, (20, 36), 12)
    plain, once, twice = (stylize(picture, style, reseed=(dab,) * count) for count in range(3))
    for pair in ((plain, once), (once, twice), (plain, twice)):
        assert_changed_only_at(dab, *pair, reach=70)


@pytest.mark.parametrize(
    "options",
    [
        {"motion": "estimate"},
        {"motion": "estimate", "marks_from": 5, "hold": 2},
        {"motion": "estimate", "coherence": 0.98},
        {"motion": "surface"},
    ],
)
def test_the_marks_are_reseeded_before_and_after_the_dab(options):
    pictures, rests = zip(*map(plane_at, NUMBERS), strict=True)
    options = options | {"passes": {"rest_position": rests}}
    plain = stylize_shot(pictures, "oil", **options)
    dabbed = stylize_shot(iter(pictures), "oil", reseed={3: dab_on(4)}, **options)
    for number, before, after in zip(NUMBERS, plain, dabbed, strict=True):
        assert_changed_only_at(dab_on(number), before, after)


def test_a_dab_is_paint_of_any_colour_and_size_over_the_frame_with_its_bars():
    picture, dab = (
        np.pad(each, ((12, 12), (0, 0), (0, 0))) for each in (plane_at(0)[0], dab_on(0)[..., None])
    )
    paint = np.pad(dab, ((0, 0), (0, 0), (3, 0))).repeat(2, axis=0).repeat(2, axis=1)
    dabbed = stylize(picture, "oil", reseed=paint)
    assert np.array_equal(dabbed, stylize(picture, "oil", reseed=dab[..., 0] > 0))
    assert_changed_only_at(dab[..., 0], stylize(picture, "oil"), dabbed, reach=16)


@pytest.mark.parametrize("motion", ["estimate", "surface"])
@pytest.mark.parametrize("is_stack", [False, True])
def test_a_part_a_resumed_job_and_a_farm_give_the_shots_frames(job, tmp_path, motion, is_stack):
    job = job.changed(motion=motion, marks_from=1, chunk=2, opacity=0.9 if is_stack else 1.0)
    drawn(job), drawn(job, reseed=None, output=str(tmp_path / "plain"))
    whole, (dabbed, plain) = (
        results(tmp_path / "out"),
        (load_folder(tmp_path / n) for n in ("out", "plain")),
    )
    for number, before, after in zip(NUMBERS, plain, dabbed, strict=True):
        assert_changed_only_at(dab_on(number), before, after)
    resumed = job.changed(output=str(tmp_path / "resumed"), existing="resume")
    drawn(resumed, frames="1"), interrupt(resumed, 5), drawn(resumed)
    on_farm(job.changed(output=str(tmp_path / "farm")), tmp_path / "bundle")
    assert results(tmp_path / "resumed") == whole
    assert np.array_equal(load_folder(tmp_path / "farm"), dabbed)


def test_a_frame_is_outdated_by_a_later_dab_and_by_that_dabs_frame(job, tmp_path):
    def digest():
        return make_plan(job.changed(frames="1", motion="surface")).identity.digest(1)

    seen = [digest()]
    for path, pixels in (
        ("dabs/dab_4.png", dab_on(3)),
        ("dabs/again_4.png", dab_on(3)),
        ("in/Image0006.png", plane_at(0)[0]),
    ):
        save(tmp_path / path, pixels)
        seen.append(digest())
    assert len(set(seen)) == 4


@pytest.mark.parametrize(("motion", "number"), [("estimate", 4), ("surface", 2)])
def test_the_preview_follows_the_dabs(job, tmp_path, motion, number):
    job = job.changed(motion=motion, frames=str(number), output=str(tmp_path / "preview.png"))
    previewer = Previewer()

    def shown(**changes):
        previewer.draw(job.changed(**changes), lambda _: None)
        return load(tmp_path / "preview.png")

    plain, once = shown(reseed=None), shown()
    assert_changed_only_at(dab_on(number), plain, once)
    save(tmp_path / "dabs" / "dab_4.png", dab_on(4, (110, 30)))
    assert_changed_only_at(dab_on(number, (110, 30)), plain, shown())
    assert np.array_equal(shown(reseed=None), plain)


def test_dabs_that_do_nothing_are_noted(job, tmp_path):
    save(tmp_path / "dabs" / "dab_3.png", 0 * dab_on(3))
    said = json.dumps(notes(job, frames="3,5", motion="estimate"))
    assert "dab_3.png has no dab" in said and "the dab on frame 4 is not used" in said


@pytest.mark.parametrize(
    ("name", "shape", "reason"),
    [("a_9.png", SHAPE, "frame 9"), ("a.png", SHAPE, "no frame"), ("a_2.png", (9, 9), "is 9x9")],
)
def test_a_dab_that_cannot_serve_is_refused(job, tmp_path, name, shape, reason):
    save(tmp_path / "dabs" / name, np.zeros(shape, np.uint8))
    with pytest.raises(FlowbrushError, match=f"The dab .*{name}.*{reason}"):
        make_plan(job)
    with pytest.raises(FlowbrushError, match="The dab at 1 is outside"):
        stylize(plane_at(0)[0], "oil", reseed={1: dab_on(0)})
