"""Jobs that end in a movie."""

import json
from fractions import Fraction

import av
import numpy as np
import pytest

from flowbrush.jobs.running import run_job as rendering
from flowbrush.jobs.running.run_job import run_job
from flowbrush.jobs.spec.job import Job
from flowbrush.media.movies.timing import Timing
from flowbrush.media.movies.writing import Reel, write_movie
from support.movies import clicks, load_clicks, load_movie, save_movie
from support.pictures import load_folder, save, shot

PICTURES = shot("move", 12, (48, 64)).frames()
NTSC = Fraction(30000, 1001)
SUFFIXES = [".mp4", ".mov", ".webm", ".mkv", ".gif"]


@pytest.fixture
def render(cli, tmp_path):
    """Render to a name in the test's folder. Returns the status and all that was said."""

    def call(source, name, *options):
        status, *said = cli("render", source, "-o", tmp_path / name, "--style", "pencil", *options)
        return status, "".join(said)

    return call


@pytest.fixture
def clip(tmp_path):
    """12 frames of 0.1 s, with clicks in the middles of frames 2, 6 and 11."""
    sound = clicks(1.2, (0.15, 0.55, 1.05))
    return save_movie(tmp_path / "clip.mp4", PICTURES, "libx264", "yuv420p", 10, sound=sound)


def written(path, pictures, timing=None, aspect=Fraction(1)):
    write_movie(
        path, pictures.__getitem__, Reel(timing or Timing.steady(len(pictures), 24), aspect)
    )
    return load_movie(path)


@pytest.mark.parametrize("shape", [(48, 64), (47, 63)])
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_colour_reads_back_at_any_size(tmp_path, suffix, shape):
    colours = [(200, 0, 0), (30, 180, 40), (0, 0, 0), (255, 255, 255), (20, 40, 230)]
    pictures = [np.full((*shape, 3), colour, np.uint8) for colour in colours]
    found = written(tmp_path / f"a{suffix}", pictures)[0]
    assert np.abs(found[..., :3].astype(int) - pictures).max() <= 4
    with av.open(str(tmp_path / f"a{suffix}")) as file:
        frame = next(file.decode(video=0))
    assert suffix in (".gif", ".mkv") or (frame.colorspace, frame.color_primaries) == (1, 1)


@pytest.mark.parametrize("suffix", SUFFIXES[1:])
def test_alpha_is_kept_and_leaves_no_trail(tmp_path, suffix):
    alphas = [np.uint8(255 * (np.indices((48, 64))[1] // 16 == place)) for place in range(3)]
    found = written(
        tmp_path / f"a{suffix}", list(map(np.dstack, zip(PICTURES, alphas, strict=False)))
    )[0]
    assert np.abs(found[..., 3].astype(int) - alphas).mean() < 0.5


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_fine_grain_survives(tmp_path, suffix):
    grain = np.random.default_rng(0).normal(200, 6, (96, 160, 1)).repeat(3, axis=2).astype(np.uint8)
    pictures = [np.roll(grain, number, axis=1) for number in range(8)]
    found = written(tmp_path / f"a{suffix}", pictures)[0][-1, ..., 1]
    assert found.std() > 0.9 * grain.std()
    assert np.corrcoef(found.ravel(), pictures[-1][..., 1].ravel())[0, 1] > 0.9


@pytest.mark.parametrize("suffix", SUFFIXES[:4])
def test_rate_length_and_pixel_aspect_are_exact(tmp_path, suffix):
    written(tmp_path / f"a{suffix}", PICTURES, Timing.steady(12, NTSC), Fraction(3, 2))
    with av.open(str(tmp_path / f"a{suffix}")) as file:
        stream = file.streams.video[0]
        assert stream.guessed_rate == NTSC
        coded = stream.codec_context
        assert coded.width * (stream.sample_aspect_ratio or 1) / coded.height == 2
        assert file.duration / 1e6 == pytest.approx(12 / NTSC, abs=0.002)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_variable_rate_keeps_its_time_stamps(render, tmp_path, suffix):
    stamps = [0, 30, 100, 120, 250, 290]
    source = save_movie(tmp_path / "in.mkv", PICTURES[:6], stamps=stamps)
    assert render(source, f"a{suffix}", "--frames", "2-6")[0] == 0
    assert [1000 * time for time in load_movie(tmp_path / f"a{suffix}")[1]] == [0, 70, 90, 220, 260]


@pytest.mark.parametrize("suffix", SUFFIXES[:4])
@pytest.mark.parametrize(
    ("frames", "expected", "length"),
    [("1-12", [0.15, 0.55, 1.05], 1.2), ("5-8", [0.15], 0.4), ("2,10-11", [0.05, 0.25], 0.3)],
)
def test_sound_is_cut_to_the_frames_and_in_sync(
    render, clip, tmp_path, suffix, frames, expected, length
):
    assert render(clip, f"a{suffix}", "--frames", frames)[0] == 0
    found, end = load_clicks(tmp_path / f"a{suffix}")
    assert found == pytest.approx(expected, abs=0.003) and end == pytest.approx(length, abs=0.025)


def test_joined_recordings_keep_their_sound_although_it_changes(render, tmp_path):
    parts = [
        save_movie(
            tmp_path / f"{channels}.ts",
            PICTURES[:8],
            "libx264",
            "yuv420p",
            25,
            sound=clicks(0.3, [0.1]),
            channels=channels,
        )
        for channels in ("mono", "stereo")
    ]
    (tmp_path / "both.ts").write_bytes(b"".join(path.read_bytes() for path in parts))
    assert render(tmp_path / "both.ts", "a.mov")[0] == 0
    assert load_clicks(tmp_path / "a.mov")[0] == pytest.approx([0.1, 0.42], abs=0.04)


def test_a_sequence_takes_a_rate_and_a_sound(render, sequence, clip, tmp_path):
    assert render(sequence, "a.mov", "--fps", "10", "--audio", clip, "--frames", "12-16")[0] == 0
    assert load_clicks(tmp_path / "a.mov")[0] == pytest.approx([0.05, 0.45], abs=0.002)
    assert "ends before" in render(sequence, "b.mov", "--fps", "2", "--audio", clip)[1]
    assert render(sequence, "c.mp4", "--fps", "29.97")[0] == 0
    assert load_movie(tmp_path / "c.mp4")[1][1] == 1 / NTSC
    assert render(clip, "d.mp4", "--audio", "none", "--fps", "5")[0] == 0
    with av.open(str(tmp_path / "d.mp4")) as file:
        assert not file.streams.audio and file.streams.video[0].average_rate == 5


def test_a_lossless_movie_holds_the_pictures_and_nothing_is_left_behind(render, sequence, tmp_path):
    assert render(sequence, "pictures")[0] == render(sequence, "out/a.mkv")[0] == 0
    found = load_movie(tmp_path / "out" / "a.mkv")[0][..., :3]
    assert np.array_equal(found, load_folder(tmp_path / "pictures"))
    assert "already exists" in render(sequence, "out/a.mkv")[1]
    assert "other settings" in render(sequence, "out/a.mkv", "--resume", "--fps", "12")[1]
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["a.mkv"]


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.slow
def test_resuming_a_finished_movie_draws_nothing(render, sequence, tmp_path, suffix):
    render(sequence, f"a{suffix}")
    written_at = (tmp_path / f"a{suffix}").stat().st_mtime_ns
    assert "wrote 0 frames" in render(sequence, f"a{suffix}", "--resume")[1]
    assert (tmp_path / f"a{suffix}").stat().st_mtime_ns == written_at


@pytest.mark.parametrize(("stopped_in", "left"), [("frame", 3), ("encoding", 0)])
def test_a_stopped_job_leaves_no_movie_and_resumes(
    render, sequence, tmp_path, monkeypatch, stopped_in, left
):
    def stop(event):
        if event["event"] == stopped_in and event["done"] == 3:
            raise KeyboardInterrupt

    monkeypatch.setattr(rendering, "use_threads", lambda _: None)
    with pytest.raises(KeyboardInterrupt):
        run_job(Job.of(str(sequence), str(tmp_path / "a.mkv"), "pencil", threads=1), stop)
    assert not list(tmp_path.glob("*.mkv")) and "half done" in render(sequence, "a.mkv")[1]
    assert f"wrote {left} frames" in render(sequence, "a.mkv", "--resume")[1]
    render(sequence, "b.mkv")
    assert np.array_equal(*(load_movie(tmp_path / name)[0] for name in ("a.mkv", "b.mkv")))


@pytest.mark.slow
def test_a_farm_ends_in_the_same_movie(cli, render, clip, tmp_path):
    call = "farm", "export", clip, "-o", tmp_path / "a.mkv", "--style", "pencil", "--chunk", "6"
    assert cli(*call, "--to", tmp_path / "farm")[0] == 0
    job = tmp_path / "farm" / "job.json"
    for _again in range(2):
        for stage in ("analyse", "track", "paint"):
            for frames in ("7-12", "1-6"):
                assert cli("farm", stage, job, "--frames", frames)[0] == 0
        assert cli("farm", "clean", job)[0] == 0 and not list(tmp_path.glob(".*"))
    render(clip, "b.mkv")
    assert np.array_equal(*(load_movie(tmp_path / name)[0] for name in ("a.mkv", "b.mkv")))
    assert len(load_clicks(tmp_path / "a.mkv")[0]) == 3


def test_a_preview_has_the_sound(render, clip, tmp_path):
    for name in ("pictures", "a.mov"):
        assert render(clip, name, "--preview", tmp_path / "p.mp4", "--overwrite")[0] == 0
        assert load_clicks(tmp_path / "p.mp4")[0] == pytest.approx([0.15, 0.55, 1.05], abs=0.003)


def test_what_a_movie_cannot_hold_is_said(render, clip, tmp_path):
    picture = save(tmp_path / "a.png", np.zeros((47, 64, 4), np.uint8))
    said = render(picture, "a.mp4", "--progress", "json")[1]
    assert "over white" in said and "odd size" in said
    assert json.loads(said.splitlines()[-1])["first_path"] == str(tmp_path / "a.mp4")
    assert load_movie(tmp_path / "a.mp4")[0].min() > 250
    assert "no sound" in render(clip, "a.gif")[1]


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("a.avi", (), "use .mp4"),
        ("a_####.mp4", (), "is one file"),
        ("a.mp4", ("--fps", "fast"), "fps cannot be"),
        ("a.mp4", ("--fps", "12"), "out of sync"),
        ("a.mp4", ("--audio", "gone.wav"), "gone.wav does not exist"),
        ("a.mp4", ("--audio", __file__), "not readable sound"),
        ("a.mp4", ("--bit-depth", "16"), "cannot hold 16 bits"),
        ("clip.mp4", ("--overwrite",), "replace the input"),
        ("pictures", ("--fps", "12"), "are for a movie"),
    ],
)
def test_a_wrong_call_is_refused_before_any_work(render, clip, tmp_path, name, options, words):
    status, said = render(clip, name, *options)
    assert status and words in said and list(tmp_path.iterdir()) == [clip]
