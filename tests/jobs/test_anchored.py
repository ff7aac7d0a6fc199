"""With the motion `surface`, a frame depends on nothing but its few neighbours."""

import json
import weakref

import cv2
import numpy as np
import pytest

from flowbrush import FlowbrushError, UsageError, stylize, stylize_shot
from flowbrush.jobs.farm.stages import run_stage
from flowbrush.jobs.pipeline.tracking import Analysed
from flowbrush.jobs.previews.live_preview import Previewer
from flowbrush.jobs.running.plan import make_plan
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.neighbours import NEIGHBOURS, frames_for
from support.jobs import drawn, events_of, interrupt, notes, on_farm, results
from support.pictures import load, load_folder, save, save_sequence, scene

SHAPE = 72, 96
NUMBERS = range(11, 15 + 2 * NEIGHBOURS)
MIDDLE = 13 + NEIGHBOURS


def plane_at(number):
    """The picture and the rest positions of a painted plane that slides and tilts."""
    step = number - NUMBERS[0]
    to_plane = np.array([[1, 0, 2 * step], [0, 1, step], [1e-4 * step, 0, 1]])
    y, x = np.indices(SHAPE)
    u, v, w = np.tensordot(to_plane, [x, y, np.ones(SHAPE)], 1).astype(np.float32)
    picture = cv2.remap(scene((110, 140)), u / w, v / w, cv2.INTER_LINEAR)
    return (picture * 200 + 55).astype(np.uint8), np.dstack([u / w, v / w, 0 * w + 50]) / 50


@pytest.fixture
def folder(tmp_path):
    for number in NUMBERS:
        picture, rest = plane_at(number)
        save(tmp_path / "in" / f"Image{number:04}.png", picture)
        save(tmp_path / "in" / f"RestPosition{number:04}.exr", rest)
    return tmp_path / "in"


@pytest.fixture
def job(folder, tmp_path):
    return Job.of(str(folder), str(tmp_path / "out"), "pencil", motion="surface")


def digests_of(job, **changes):
    plan = make_plan(job.changed(**changes))
    return {number: plan.identity.digest(number) for number in plan.outputs}


def darken(path):
    save(path, load(path) // 2)


@pytest.mark.parametrize(
    "options", [{}, {"hold": 2, "settings": {"coherence": 0.7}}, {"scale": 1.5}]
)
def test_parts_are_the_files_of_the_whole_job(job, tmp_path, options):
    job = job.changed(**options)
    assert events_of(job, output=str(tmp_path / "whole"))[-1]["motion"] == {"surface": len(NUMBERS)}
    said = [
        notes(job, frames=part) for part in (f"{MIDDLE + 1}-99", f"1-{MIDDLE - 1}", f"{MIDDLE}")
    ]
    assert results(tmp_path / "out") == results(tmp_path / "whole")
    assert said == [["motion: the marks are anchored to the surface, by the RestPosition pass"]] * 3


def test_neither_bars_nor_a_masks_channel_depend_on_the_range(job, folder, tmp_path):
    masks = np.full((len(NUMBERS), *SHAPE, 4), 255, np.uint8)
    masks[..., :3], masks[:-2, :, :40, 3] = 0, 0
    for number in NUMBERS[:-2]:
        picture = load(path := folder / f"Image{number:04}.png").copy()
        picture[:8] = picture[-8:] = 0
        save(path, picture)
    job = job.changed(mask=str(save_sequence(tmp_path / "masks", masks, NUMBERS[0])))
    drawn(job, output=str(tmp_path / "whole"))
    drawn(job, frames=f"{NUMBERS[-2]}-99"), drawn(job, frames=f"1-{NUMBERS[-3]}")
    assert results(tmp_path / "out") == results(tmp_path / "whole")
    assert not load(tmp_path / "out" / "Image0011.png")[:8].any()


def test_a_digest_needs_only_the_neighbours_files_keyframes_and_cuts(job, folder):
    near = frames_for(MIDDLE, 1)
    keys = {number: number / 10 for number in NUMBERS}
    whole = digests_of(job, animation={"darkness": keys}, cuts=f"12,{MIDDLE}")[MIDDLE]
    for number in set(NUMBERS) - set(near):
        (folder / f"Image{number:04}.png").unlink()
    keys = {number: keys[number] for number in near}
    part = job.changed(animation={"darkness": keys}, cuts=f"{MIDDLE}", frames=f"{MIDDLE}")
    assert digests_of(part) == {MIDDLE: whole}
    assert digests_of(part, animation={"darkness": keys | {MIDDLE: 1}}) != {MIDDLE: whole}
    assert digests_of(part, cuts="none") != {MIDDLE: whole}


@pytest.mark.parametrize("existing", ["resume", "update"])
def test_only_a_changed_frame_and_its_neighbours_are_drawn_again(job, folder, tmp_path, existing):
    drawn(job)
    darken(folder / f"Image{MIDDLE:04}.png")
    assert drawn(job, existing=existing) == list(frames_for(MIDDLE, 1))
    drawn(job, output=str(tmp_path / "afresh"))
    assert results(tmp_path / "out") == results(tmp_path / "afresh")


def test_resuming_mixes_no_looks_or_shots_but_finishes_an_overwriting_job(job, folder):
    job = job.changed(frames="11-14", threads=None)
    drawn(job)
    with pytest.raises(FlowbrushError, match="cannot resume"):
        drawn(job, settings={"seed": 2}, existing="resume")
    interrupt(job, 11, settings={"seed": 2}, existing="overwrite")
    assert 11 not in drawn(job, settings={"seed": 2}, existing="resume")
    for path in folder.glob("*.png"):
        darken(path)
    with pytest.raises(FlowbrushError, match="cannot resume"):
        drawn(job, settings={"seed": 2}, existing="resume")


def test_a_farm_has_only_to_paint(job, tmp_path):
    drawn(job, output=str(tmp_path / "whole"))
    assert not list(run_stage(job, "analyse")) + list(run_stage(job, "track"))
    on_farm(job.changed(chunk=3), tmp_path / "bundle")
    assert results(tmp_path / "out") == results(tmp_path / "whole")
    steps = json.loads((tmp_path / "bundle" / "template.json").read_text())["steps"]
    assert [step["name"] for step in steps] == ["Paint", "Clean"]


def test_python_gives_the_jobs_frames(job, tmp_path):
    drawn(job, hold=2, settings={"coherence": 0.7})
    pictures, rests = zip(*map(plane_at, NUMBERS), strict=True)
    options = {"motion": "surface", "first_number": NUMBERS[0], "hold": 2, "coherence": 0.7}
    passes = {"rest_position": iter(rests)}
    drawings = stylize_shot(iter(pictures), "pencil", passes=passes, **options)
    assert np.array_equal(list(drawings), load_folder(tmp_path / "out"))


@pytest.mark.parametrize("options", [{}, {"hold": 2, "settings": {"coherence": 0.5}}])
def test_the_preview_has_the_jobs_marks_without_any_neighbour(job, folder, tmp_path, options):
    job = job.changed(frames=f"{MIDDLE}", **options)
    drawn(job)
    frame, previewer = load(tmp_path / "out" / f"Image{MIDDLE:04}.png").astype(int), Previewer()
    (folder / f"Image{MIDDLE + 1:04}.png").write_bytes(b"still being written")

    def difference(seed):
        settings, output = {**job.top.settings, "seed": seed}, tmp_path / "preview.png"
        previewer.draw(job.changed(settings=settings, output=str(output)), lambda _: None)
        return np.abs(load(output) - frame).mean()

    assert difference(job.top.params().seed) < 0.5 * difference(77)


def test_without_the_pass_there_is_one_sentence(job, folder):
    (folder / "RestPosition0012.exr").unlink()
    with pytest.raises(FlowbrushError, match="has no RestPosition pass for frame 11-"):
        drawn(job)
    assert drawn(job, frames="13") == [13]
    with pytest.raises(UsageError, match="rest_position"):
        stylize(scene(SHAPE), "pencil", motion="surface")


def test_a_style_that_needs_history_falls_back_and_says_so(job):
    job = job.changed(preset="published", frames="11-12")
    assert digests_of(job) == digests_of(job, motion="auto")
    assert any("published method of pencil carries its marks" in note for note in notes(job))
    with pytest.warns(UserWarning, match="not surface"):
        stylize(scene(SHAPE), "pencil", preset="published", motion="surface")


def test_auto_takes_the_surface_where_the_pass_and_the_style_allow(job, folder):
    auto, anchored = job.changed(motion="auto"), digests_of(job)
    carried = digests_of(auto, auto_motion="carried")
    published = digests_of(auto, auto_motion="carried", preset="published")
    assert digests_of(auto) == anchored != carried
    assert make_plan(auto).identity.recipe["chosen"]["motion"] == "surface"
    assert digests_of(auto, preset="published") == published
    for path in folder.glob("*.exr"):
        path.unlink()
    assert digests_of(auto) == carried


@pytest.mark.parametrize("on_a_farm", [False, True])
def test_a_job_that_began_with_carried_marks_keeps_them(job, tmp_path, on_a_farm):
    job = job.changed(motion="auto", frames="11-14")
    as_before = job.changed(auto_motion="carried")
    drawn(as_before, output=str(tmp_path / "whole"))
    list(run_stage(as_before, "analyse")) if on_a_farm else interrupt(as_before, 12)
    for stage in ("track", "paint") * on_a_farm:
        list(run_stage(job, stage))
    drawn(job, existing="resume")
    assert results(tmp_path / "out") == results(tmp_path / "whole")
    assert events_of(job, existing="overwrite")[-1]["motion"] == {"surface": 4}


def test_a_picture_without_rest_positions_is_noted_once(job, folder):
    for path in folder.glob("*.exr"):
        save(path, np.zeros((*SHAPE, 3), np.float32))
    assert sum("no rest position" in note for note in notes(job, frames="11-13")) == 1


def test_frames_without_neighbours_are_noted(job, folder):
    for number in NUMBERS[1::2]:
        (folder / f"Image{number:04}.png").unlink()
    assert "missing beside frame 13 and 1 more, so" in notes(job, frames="11-15")[1]


def test_only_the_features_of_frames_still_to_be_drawn_are_kept(job, monkeypatch):
    """At 4K, each frame's take a quarter of a gigabyte."""
    analyse, made, alive = Analysed.by, [], []

    def watched(*arguments):
        alive.append(sum(each() is not None for each in made))
        made.append(weakref.ref(frame := analyse(*arguments)))
        return frame

    monkeypatch.setattr(Analysed, "by", watched)
    drawn(job, threads=1, frames="13-16")
    assert alive == [0, 0, 0, 1, 2, 2, 2, 1]
