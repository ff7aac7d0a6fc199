"""Movie jobs lose no work, go on wherever a sequence's does, and need little room."""

import errno
import os
import shutil
import subprocess
import sys
from types import SimpleNamespace

import av
import numpy as np
import pytest

from flowbrush.errors import FlowbrushError
from flowbrush.jobs.pipeline import both_ways
from flowbrush.jobs.running.run_job import run_job
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.storage import segments
from flowbrush.media.movies.joining import Part, UnlikePartsError, join_movies
from flowbrush.media.movies.timing import Timing
from flowbrush.media.movies.writing import Reel, write_movie
from flowbrush.media.writing.pictures import choose_encoding, write_picture
from support.jobs import drawn, events_of, interrupt, notes, on_farm, results
from support.movies import load_movie, save_movie
from support.pictures import save, shot

PICTURES = shot("move", 11, (48, 64)).frames()
SUFFIXES = [".mp4", ".mov", ".webm", ".mkv", ".gif"]


@pytest.fixture(autouse=True)
def small_groups(monkeypatch):
    monkeypatch.setattr(segments, "GROUP", 4)


@pytest.fixture
def job(tmp_path):
    for number, picture in enumerate(PICTURES, 1):
        save(tmp_path / "in" / f"{number:04}.png", picture)
    return Job.of(str(tmp_path / "in"), str(tmp_path / "out" / "a.mkv"), "sand", threads=1)


def files_of(job):
    folder = os.path.dirname(job.output)  # noqa: PTH120
    return sorted(name for _, _, names in os.walk(folder) for name in names)


def is_as_if_in_one_go(job):
    drawn(job, output=(other := job.output.replace("/out/", "/whole/")), existing="overwrite")
    (found, times), (right, right_times) = load_movie(job.output), load_movie(other)
    return np.array_equal(found, right) and times == right_times


@pytest.mark.parametrize("existing", ["refuse", "resume"])
def test_a_job_on_other_frames_leaves_a_half_done_movie_alone(job, existing):
    interrupt(job, 6)
    before = files_of(job)
    with pytest.raises(FlowbrushError, match=r"a\.mkv is half done"):
        drawn(job, settings={"seed": 5}, frames="10-11", existing=existing)
    assert files_of(job) == before
    assert drawn(job, existing="resume") == [7, 8, 9, 10, 11] and is_as_if_in_one_go(job)


@pytest.mark.slow
def test_a_running_movie_job_keeps_out_even_one_that_may_overwrite(job):
    call = [sys.executable, "-m", "flowbrush", "render", job.input, "-o", job.output]
    others = []

    def intrude(event):
        if event["event"] == "frame" and event["number"] == 5:
            options = ["--style", "pencil", "--frames", "10-11", "--overwrite"]
            others.append(subprocess.run(call + options, capture_output=True, text=True))

    run_job(job, intrude)
    assert "Another job is writing" in others[0].stderr and len(load_movie(job.output)[0]) == 11


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_finished_movie_is_made_longer(job, suffix):
    job = job.changed(output=job.output.replace(".mkv", suffix))
    drawn(job, frames="1-6")
    before = load_movie(job.output)[0]
    # A GIF's frames have lost colours, and are drawn again.
    assert drawn(job, existing="resume") == list(range(1 if suffix == ".gif" else 7, 12))
    av.logging.set_level(av.logging.WARNING)
    with av.logging.Capture() as complaints:
        after, times = load_movie(job.output)
    av.logging.set_level(None)
    assert not [message for _, name, message in complaints if name != "swscaler"]
    assert suffix == ".gif" or np.array_equal(after[:6], before)
    assert np.diff(times).astype(float) == pytest.approx([1 / 24] * 10, abs=0.01)
    assert files_of(job) == [f"a{suffix}"] and drawn(job, existing="resume") == []
    assert suffix in (".mp4", ".webm") or is_as_if_in_one_go(job)


def test_a_finished_movie_is_never_made_shorter_or_mixed_with_another_look(job):
    drawn(job, frames="1-8")
    with pytest.raises(FlowbrushError, match="has frames 7-8, which this job leaves out"):
        drawn(job, frames="1-6", existing="resume")
    with pytest.raises(FlowbrushError, match="other settings"):
        drawn(job, settings={"seed": 5}, existing="resume")
    interrupt(job, 2, settings={"seed": 5}, existing="overwrite")
    assert drawn(job, settings={"seed": 5}, existing="resume") == list(range(3, 12))


def test_frames_beyond_a_shorter_job_are_kept(job):
    interrupt(job, 10)
    assert any("frames 5-10 were" in note for note in notes(job, frames="1-4", existing="resume"))
    assert drawn(job, existing="resume") == [11] and files_of(job) == ["a.mkv"]


def test_a_mended_picture_keeps_the_frames_before_it(job, tmp_path):
    whole = (path := tmp_path / "in" / "0007.png").read_bytes()
    path.write_bytes(whole[:200] + bytes(400) + whole[600:])
    with pytest.raises(FlowbrushError, match="0007"):
        drawn(job)
    path.write_bytes(whole)
    assert drawn(job, existing="resume") == [7, 8, 9, 10, 11] and is_as_if_in_one_go(job)


@pytest.mark.parametrize("output", ["a.mkv", "pictures"])
def test_a_mended_input_movie_keeps_the_frames_before_the_damage(job, tmp_path, output):
    clip = save_movie(tmp_path / "in.mov", PICTURES, "rawvideo", "rgb24")
    job, whole = job.changed(input=str(clip), output=f"{tmp_path}/out/{output}"), clip.read_bytes()
    with av.open(str(clip)) as file:
        place = [packet.pos for packet in file.demux(video=0)][6] + 100
    clip.write_bytes(whole[:place] + bytes(400) + whole[place + 400 :])
    interrupt(job, 6)
    clip.write_bytes(whole)
    assert drawn(job, existing="resume") == [7, 8, 9, 10, 11]
    save_movie(clip, [255 - PICTURES[0], *PICTURES[1:]], "rawvideo", "rgb24")
    with pytest.raises(FlowbrushError, match="other settings or input"):
        drawn(job, existing="resume")


@pytest.fixture
def painted(job, tmp_path):
    def key(number):
        save(tmp_path / "keys" / f"{number:04}.png", PICTURES[number - 1][..., ::-1] // number)

    key(1), key(11)
    return Job.of(job.input, job.output, "paint-over", keys=str(tmp_path / "keys")), key


@pytest.mark.parametrize("is_finished", [False, True])
def test_a_new_key_redraws_only_the_segments_beside_it(painted, is_finished):
    job, key = painted
    key(5)
    drawn(job) if is_finished else interrupt(job, 10)
    key(8)
    events = events_of(job, existing="resume")
    assert [each["number"] for each in events if each["event"] == "frame"] == list(range(5, 12))
    assert "next_key" in events[-1] and is_as_if_in_one_go(job)


def test_a_lost_side_file_is_drawn_again_and_leaves_the_movie_alone(painted, tmp_path):
    job = painted[0].changed(output=str(tmp_path / "out" / "a.gif"), guesses=str(tmp_path / "g"))
    drawn(job)
    (tmp_path / "g" / "0006.png").unlink()
    before = (tmp_path / "out" / "a.gif").stat().st_mtime_ns
    assert drawn(job, existing="resume") == [6] and files_of(job) == ["a.gif"]
    assert (tmp_path / "out" / "a.gif").stat().st_mtime_ns == before


@pytest.mark.parametrize("cuts", ["none", "3", "9"])
def test_a_long_stretch_is_painted_the_same_in_blocks(painted, tmp_path, monkeypatch, cuts):
    job = painted[0].changed(cuts=cuts)
    drawn(job, output=str(tmp_path / "whole"))
    monkeypatch.setattr(both_ways, "SPOOLED_FRAMES", 3)
    interrupt(job, 4, output=str(tmp_path / "blocks"))
    drawn(job, output=str(tmp_path / "blocks"), existing="resume")
    assert results(tmp_path / "blocks") == results(tmp_path / "whole")


def test_only_one_group_of_pictures_waits(job):
    waiting = []
    run_job(job, lambda _: waiting.append(sum(name.endswith(".tif") for name in files_of(job))))
    assert max(waiting) == 4


def test_a_farm_encodes_as_it_goes_and_makes_a_movie_longer(job, tmp_path):
    drawn(job, frames="1-5")
    on_farm(job.changed(chunk=3, existing="resume"), tmp_path / "farm")
    assert files_of(job) == ["a.mkv"] and is_as_if_in_one_go(job)


def test_a_lack_of_room_is_said_and_segments_then_go_as_they_are_joined(job, monkeypatch):
    assert not any("free some space" in note for note in notes(job, output=f"{job.input}_out"))
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=1e9, free=1e4))
    assert any("free some space" in note for note in notes(job, output=f"{job.input}_more"))
    events, left = [], []

    def watch(event):
        events.append(event)
        left.append(sum(name.startswith("from_") for name in files_of(job)))

    run_job(job, watch)
    kinds = [event["event"] for event in events]
    assert any(
        "this job needs" in each.get("message", "") for each in events[: kinds.index("frame")]
    )
    assert left[-2] == 1 and is_as_if_in_one_go(job)


def test_segments_that_are_coded_differently_are_encoded_again(job, tmp_path):
    paths = [tmp_path / "rgb.mkv", tmp_path / "rgba.mkv"]
    pictures = [PICTURES[0], np.dstack([PICTURES[0], PICTURES[0][..., 0]])]
    for path, picture in zip(paths, pictures, strict=True):
        write_movie(path, [picture].__getitem__, Reel(Timing.steady(1, 24), 1))
    with pytest.raises(UnlikePartsError):
        join_movies(tmp_path / "a.mkv", [Part(path, 0, 1) for path in paths], None)
    job = job.changed(output=job.output.replace(".mkv", ".mp4"))
    interrupt(job, 6)
    drawn(job, existing="resume", fps="30000/1001")
    drawn(job, output=str(tmp_path / "right.mp4"))
    (found, times), right = load_movie(job.output), load_movie(tmp_path / "right.mp4")[0]
    assert np.abs(found.astype(int) - right).mean() < 3 and times[1] * 30000 == 1001


@pytest.mark.parametrize("name", ["m" * 251 + ".mp4", "é" * 120 + ".mov", "p" * 246 + "_####.png"])
def test_the_longest_names_are_written(job, tmp_path, name):
    job = job.changed(output=str(tmp_path / "out" / name), frames="1-5")
    interrupt(job, 2)
    assert drawn(job, existing="resume") == [3, 4, 5]
    assert len(files_of(job)) == (5 if "#" in name else 1)


def test_a_name_that_is_too_long_is_refused_before_any_work(cli, job, tmp_path):
    status, said, error = cli(
        "render", job.input, "-o", tmp_path / f"{'m' * 252}.mp4", "--style", "sand"
    )
    assert status and "too long" in error and "frame" not in said


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".tif", ".exr", *SUFFIXES])
@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs Linux")  # noqa: PTH110
def test_a_full_disk_is_called_so(tmp_path, monkeypatch, suffix):
    path, rgb = tmp_path / f"a{suffix}", np.float32(PICTURES[0] / 255)
    (tmp_path / ".full").symlink_to("/dev/full")
    monkeypatch.setattr("flowbrush.system.atomic.hidden_beside", lambda *_: tmp_path / ".full")
    with pytest.raises(FlowbrushError, match="The disk is full") as failure:
        if suffix in SUFFIXES:
            write_movie(path, PICTURES.__getitem__, Reel(Timing.steady(3, 24), 1))
        else:
            write_picture(path, rgb, None, choose_encoding(suffix))
    assert not list(tmp_path.iterdir()) and failure.value.__cause__.errno in (None, errno.ENOSPC)
