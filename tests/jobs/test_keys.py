"""Jobs with painted keys: stretches, resuming, farms, advice and refusals."""

import json
import os
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import flowbrush
from flowbrush.jobs.pipeline.stretches import stretches_of
from flowbrush.jobs.previews.live_preview import Previewer
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.layer import Layer
from known_motion import SCRIPTS, Shot
from painted_truth import painted_shot
from support.movies import load_movie, save_movie
from support.pictures import load, load_folder, save, save_sequence, scene, shot

SHAPE = (72, 96)
KEYS = (3, 6, 9, 12)


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    """Frames 1 to 14 in `in`, and four keys in `keys`. The call returns a job's events."""
    monkeypatch.chdir(tmp_path)
    filmed = shot("move", 14, SHAPE)
    save_sequence(tmp_path / "in", filmed.frames())
    for number in KEYS:
        save(tmp_path / "keys" / f"key_{number:02}.png", painted_shot(filmed, number)[number - 1])

    def call(*options, source="in", output="out"):
        job = "render", source, "-o", output, "--style", "paint-over", "--keys", "keys"
        return [json.loads(line) for line in cli(*job, "--progress=json", *options)[1].splitlines()]

    return call


def drawn(events):
    assert events[-1]["event"] == "done", events[-1]
    return [event["number"] for event in events if event["event"] == "frame"]


def paint_again(path):
    save(path, 255 - load(path))
    os.utime(path, ns=(1, 1))


@given(st.sets(st.integers(0, 30), min_size=1), st.sets(st.integers(0, 30), min_size=1))
def test_stretches_share_out_the_frames_and_have_keys_only_at_their_ends(keys, wanted):
    stretches = stretches_of(range(31), keys, sorted(wanted))
    assert [number for each in stretches for number in each.own] == sorted(wanted)
    for frames, own in stretches:
        assert set(own) <= set(frames) and not keys.intersection(frames[1:-1])
        assert frames[0] in keys or min(keys) > frames[0]
        assert frames[-1] in keys or max(keys) < frames[-1]


@pytest.mark.slow
def test_keys_come_out_as_painted_and_nothing_is_left_behind(run, tmp_path):
    assert drawn(run()) == list(range(1, 15))
    for number in KEYS:
        assert np.array_equal(load(f"out/shot_{number:04}.png"), load(f"keys/key_{number:02}.png"))
    assert not list((tmp_path / "out").glob(".*"))


@pytest.mark.slow
def test_a_part_a_resumed_job_a_movie_and_one_thread_give_the_same_pixels(run, tmp_path):
    whole, results = run(), load_folder(tmp_path / "out")
    assert drawn(run("--frames", "7-8,10", "--threads", 1, output="part")) == [7, 8, 10]
    assert np.array_equal(load_folder(tmp_path / "part"), results[[6, 7, 9]])
    for number in (1, 5, 6, 14):
        (tmp_path / "out" / f"shot_{number:04}.png").unlink()
    resumed = run("--resume")
    assert drawn(resumed) == [1, 5, 6, 14] and resumed[-1]["next_key"] == whole[-1]["next_key"]
    assert np.array_equal(load_folder(tmp_path / "out"), results)
    events = run(
        source=save_movie(tmp_path / "a.mkv", load_folder(tmp_path / "in")), output="b.mkv"
    )
    assert np.array_equal(load_movie(tmp_path / "b.mkv")[0][..., :3], results)
    assert events[-1]["next_key"] == whole[-1]["next_key"]


@pytest.mark.slow
def test_painting_a_key_again_redraws_the_two_stretches_beside_it(run, tmp_path):
    run()
    paint_again(tmp_path / "keys" / "key_06.png")
    assert drawn(run("--resume")) == [4, 5, 6, 7, 8]
    (tmp_path / "keys" / "key_12.png").unlink()
    assert drawn(run("--resume")) == [10, 11, 12, 13, 14]
    run(output="fresh")
    assert np.array_equal(load_folder(tmp_path / "out"), load_folder(tmp_path / "fresh"))
    assert "other settings" in run("--resume", "--set", "fidelity=1")[-1]["message"]


@pytest.mark.slow
def test_a_farm_has_a_task_for_each_stretch(run, cli, tmp_path):
    run()
    job = "in", "-o", "farm", "--style", "paint-over", "--keys", "keys"
    chunks = cli("farm", "export", *job, "--to", "job")[1].split("chunks: ")[1].split()
    assert chunks == ["1-2", "3-5", "6-8", "9-11", "12-14"]
    for stage in ("analyse", "track", "paint"):
        for frames in reversed(chunks):
            assert cli("farm", stage, "job/job.json", "--frames", frames)[0] == 0
    assert cli("farm", "clean", "job/job.json")[0] == 0
    assert np.array_equal(load_folder(tmp_path / "farm"), load_folder(tmp_path / "out"))


@pytest.mark.slow
def test_a_shot_that_borrows_says_so_and_follows_the_key_that_it_borrows(run, tmp_path):
    frames = load_folder(tmp_path / "in")
    other = Shot(SCRIPTS["pan"], scene(SHAPE, 9), scene(SHAPE), 5).frames()
    save_sequence(tmp_path / "in", [*other, *frames[2:4]], first=8)
    notes = [event["message"] for event in run() if "lender" in event]
    assert notes == ["the shot at frame 13 has no key, so it borrows the paint of frame 3"]
    paint_again(tmp_path / "keys" / "key_03.png")
    assert drawn(run("--resume")) == [1, 2, 3, 4, 5, 13, 14]


@pytest.mark.slow
def test_it_names_and_shows_the_frame_where_it_guessed_most(run, cli, tmp_path):
    frame = load("in/shot_0008.png").copy()
    frame[20:50, 30:70] = (0, 255, 0)
    save(tmp_path / "in" / "shot_0008.png", frame)
    run("--cuts", "none")
    events = run("--cuts", "none", "--resume", "--guesses", "guesses")
    assert events[-1]["next_key"] == 8 and events[-1]["guessed"] > 0.1
    red = np.ptp(load_folder(tmp_path / "guesses").astype(int), axis=3) > 100
    assert red[7, 24:46, 34:66].all() and not red[5].any()
    said = cli(
        "render", "in", "-o", "out", "--style=paint-over", "--keys=keys", "--cuts=none", "--resume"
    )
    assert "another key would help most at frame 8" in said[1]


def test_the_preview_paints_any_frame_from_the_keys_beside_it(run, tmp_path):
    run()
    job = Job.of("in", "preview.png", "paint-over", frames="13", keys="keys")
    previewer = Previewer()
    previewer.draw(job, print)
    assert np.abs(load("preview.png").astype(int) - load("out/shot_0013.png")).mean() < 2
    paint_again(tmp_path / "keys" / "key_12.png")
    previewer.draw(job, print)
    assert np.abs(load("preview.png").astype(int) - load("out/shot_0013.png")).mean() > 20


def test_a_preview_can_show_its_guesses_and_then_the_paint_again(run, tmp_path):
    frame = load("in/shot_0013.png").copy()
    frame[20:50, 30:70] = (0, 255, 0)
    save(tmp_path / "in" / "shot_0013.png", frame)
    previewer, pictures = Previewer(), []
    for show in (False, True, False):
        layer = Layer("paint-over", keys="keys", show_guesses=show)
        job = Job(input="in", output="preview.png", layers=(layer,), frames="13", cuts="none")
        previewer.draw(job, print)
        pictures.append(load("preview.png").astype(int))
    red = np.ptp(pictures[1], axis=2)
    assert red[26:44, 36:64].min() > 100 and np.median(red) == 0
    assert np.array_equal(pictures[0], pictures[2]) and np.ptp(pictures[0], axis=2).mean() > 10
    with pytest.raises(flowbrush.UsageError, match="oil has no guesses to show"):
        Layer("oil", show_guesses=True)


def test_across_missing_frames_the_nearer_key_counts_for_more(run, tmp_path):
    picture = load("in/shot_0001.png")
    for number, level in ((1, 0), (38, None), (41, 200)):
        save(tmp_path / "gaps" / f"{number:02}.png", picture)
        if level is not None:
            save(tmp_path / "two" / f"{number:02}.png", np.full_like(picture, level))
    run("--keys", "two", source="gaps")
    assert load("out/38.png").mean() == pytest.approx(185, abs=5)


@pytest.mark.parametrize(
    ("name", "shape", "message"),
    [
        ("key_40.png", SHAPE, "key_40.png is for frame 40, but the input has frames 1-14"),
        ("key_13.png", (72, 72), "key_13.png is 72x72 but the frames are 96x72"),
        ("other 6.jpg", SHAPE, "other 6.jpg are keys for one frame"),
        ("sketch.png", SHAPE, "sketch.png has no frame number"),
        ("key_14.png", None, "key_14.png"),
    ],
)
@pytest.mark.slow
def test_a_bad_key_is_refused_by_name_before_any_work(run, tmp_path, name, shape, message):
    path = save(tmp_path / "keys" / name, np.uint8(255 * scene(shape or SHAPE)))
    if shape is None:
        data = path.read_bytes()
        path.write_bytes(data[:200] + bytes(3000) + data[3200:])
    assert message in run()[-1]["message"]
    assert not list(tmp_path.glob("out/*"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--style", "oil"], "oil takes no keys"),
        (["-o", "keys"], "would be taken for keys"),
        (["-o", "keys/key_##.png", "--overwrite"], "would replace the input"),
        (["--guesses", "out"], "would replace the result"),
        (["--keys", "missing"], "missing does not exist"),
    ],
)
def test_a_wrong_call_is_refused(run, options, message):
    assert message in run(*options)[-1]["message"]


def test_a_style_with_keys_needs_one(cli, sequence, tmp_path):
    status, _, said = cli("render", sequence, "-o", tmp_path / "out", "--style", "paint-over")
    assert status == 2 and "--keys" in said


@pytest.mark.slow
@pytest.mark.own_flow
def test_memory_does_not_grow_with_a_stretch():
    picture = np.uint8(255 * scene(SHAPE))

    def peak(length):
        frames = (np.roll(picture, step, axis=1) for step in range(length))
        keys = {0: picture, length - 1: np.roll(picture, length - 1, axis=1)}
        tracemalloc.start()
        assert sum(1 for _ in flowbrush.stylize_shot(frames, "paint-over", keys=keys)) == length
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    list(flowbrush.stylize_shot([picture] * 3, "paint-over", keys={0: picture, 2: picture}))
    assert peak(30) < 1.3 * peak(6)
