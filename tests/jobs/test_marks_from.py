"""Carried marks begin at one frame, and go both ways from it."""

import numpy as np
import pytest

from flowbrush import FlowbrushError, UsageError, stylize_shot
from flowbrush.jobs.pipeline import backwards
from flowbrush.jobs.spec.history import holds_before
from flowbrush.jobs.spec.job import Job
from support.jobs import drawn, events_of, interrupt, notes, on_farm, results
from support.pictures import load, load_folder, save, save_sequence, scene

SHAPE = 72, 96


@pytest.fixture
def job(sequence, tmp_path):
    return Job.of(str(sequence), str(tmp_path / "out"), "pencil")


@pytest.mark.parametrize("options", [{}, {"hold": 2}, {"preset": "published"}])
def test_from_there_on_the_frames_are_those_of_a_job_that_starts_there(job, tmp_path, options):
    job = job.changed(**options)
    drawn(job, frames="13-16")
    approved = results(tmp_path / "out")
    assert drawn(job, marks_from=13, output=str(tmp_path / "longer")) == [13, 14, 15, 16, 12, 11]
    assert approved.items() < results(tmp_path / "longer").items()
    for frames, numbers in ("14-16", [14, 15, 16]), ("11", [11]):
        drawn(job, marks_from=13, frames=frames, output=str(tmp_path / frames))
        assert results(tmp_path / frames) == {n: results(tmp_path / "longer")[n] for n in numbers}


def test_the_marks_stay_on_things_backwards_as_they_do_forwards():
    wide = scene((72, 140))
    frames = [wide[:, 4 * step : 4 * step + 96] for step in range(5)]

    def slip(drawings, place):
        return np.abs(drawings[place][8:-8, 20:80] - drawings[place + 1][8:-8, 16:76]).mean()

    both_ways = list(stylize_shot(frames, "pencil", marks_from=2))
    afresh = list(stylize_shot(frames, "pencil", cuts=[2]))
    rewound = list(stylize_shot(frames[2::-1], "pencil"))[::-1]
    for place in (0, 1):
        assert slip(both_ways, place) < 1.5 * slip(rewound, place) < slip(afresh, 1)


def test_holds_keep_their_rhythm_and_end_at_a_cut(job, tmp_path):
    assert holds_before([1, 2, 3, 4, 5], lambda _: 2) == {5: 4, 4: 4, 3: 2, 2: 2, 1: 1}
    said = notes(job, marks_from=16, hold=3, cuts="14")
    assert "cut at frame 14: the marks start afresh" in said
    frames = load_folder(tmp_path / "out")
    repeats = [np.array_equal(frames[place], frames[place + 1]) for place in range(5)]
    assert repeats == [True, False, False, True, False]
    drawn(job, frames="13", output=str(tmp_path / "alone"))
    assert np.array_equal(frames[2], load(tmp_path / "alone" / "shot_0013.png"))


def test_blocks_of_any_length_give_the_same_frames(job, tmp_path, monkeypatch):
    drawn(job, marks_from=16)
    monkeypatch.setattr(backwards, "_BLOCK", 2)
    drawn(job, marks_from=16, output=str(tmp_path / "blocks"))
    assert results(tmp_path / "blocks") == results(tmp_path / "out")


@pytest.mark.parametrize("hold", [1, 2])
def test_a_job_resumes_on_its_way_back(job, tmp_path, monkeypatch, hold):
    job = job.changed(marks_from=15, hold=hold)
    drawn(job, output=str(tmp_path / "whole"))
    monkeypatch.setattr("flowbrush.jobs.running.run_job._SECONDS_BETWEEN_CHECKPOINTS", 0)
    interrupt(job, 13)
    assert not {13, 14, 15, 16}.intersection(drawn(job, existing="resume"))
    assert results(tmp_path / "out") == results(tmp_path / "whole")


@pytest.mark.parametrize("existing", ["resume", "update"])
def test_a_job_remembers_where_its_marks_began(job, tmp_path, existing):
    drawn(job, marks_from=13, output=str(tmp_path / "whole"))
    drawn(job, frames="13-15")
    assert drawn(job, frames="14-16", existing=existing) == [16]
    assert drawn(job, existing=existing) == [12, 11]
    assert results(tmp_path / "out") == results(tmp_path / "whole")
    assert drawn(job, existing=existing) == []


def test_another_look_or_an_overwriting_job_begins_at_its_first_frame(job):
    drawn(job, frames="12-13")
    assert drawn(job, frames="11-13", existing="overwrite") == [11, 12, 13]
    events = events_of(job, frames="12-13", existing="update", settings={"seed": 5})
    assert next(event["motion"] for event in events if event["event"] == "frame") == "start"


def test_a_changed_frame_outdates_those_that_the_marks_reach_through_it(job, sequence):
    job = job.changed(marks_from=14, existing="update")
    drawn(job)
    save(sequence / "shot_0012.png", load(sequence / "shot_0012.png") // 2)
    assert drawn(job) == [12, 11]


def test_bars_are_judged_from_where_the_marks_begin(tmp_path):
    frames = [(scene(SHAPE) * 200 + 55).astype(np.uint8) for _ in range(6)]
    for frame in frames[:4]:
        frame[:8] = frame[-8:] = 0
    job = Job.of(str(save_sequence(tmp_path / "in", frames)), str(tmp_path / "out"), "pencil")
    drawn(job, frames="5-6")
    assert drawn(job, existing="resume") == [4, 3, 2, 1]


@pytest.mark.parametrize(
    ("origin", "frames", "chunks"),
    [(13, None, ["11-12", "13-14", "15-16"]), (11, "14-16", ["14-15", "16-16"])],
)
def test_a_farm_gives_the_same_frames(job, tmp_path, origin, frames, chunks):
    job = job.changed(marks_from=origin, frames=frames, hold=2, chunk=2)
    drawn(job, output=str(tmp_path / "whole"))
    assert on_farm(job, tmp_path / "bundle") == chunks
    assert results(tmp_path / "out") == results(tmp_path / "whole")


def test_python_gives_the_same_frames_in_order(job, sequence, tmp_path):
    drawn(job, marks_from=13)
    drawings = stylize_shot(iter(load_folder(sequence)), "pencil", marks_from=2, first_number=11)
    assert np.array_equal(list(drawings), load_folder(tmp_path / "out"))


def test_a_frame_that_the_input_lacks_gets_a_sentence(job, sequence):
    with pytest.raises(FlowbrushError, match="no frame 3 for the marks to begin at"):
        drawn(job, marks_from=3)
    with pytest.raises(UsageError, match="marks_from 6 is outside the 6 frames"):
        list(stylize_shot(load_folder(sequence), "pencil", marks_from=6))
