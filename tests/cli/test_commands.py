import json
import os
import subprocess
import sys

import cv2
import numpy as np
import pytest

from flowbrush.jobs.previews import style_sheet
from flowbrush.media.colour.view import View
from flowbrush.media.reading.pictures import read_header
from flowbrush.media.reading.sources import open_source
from flowbrush.styles.registry import AUTOMATIC_STYLES, STYLES
from support.blender import ROOT
from support.movies import save_movie
from support.pictures import load, load_folder
from support.styles import needed_by, painting

EXAMPLE = ROOT / "examples" / "shot"


@pytest.mark.slow
def test_the_example_shot_is_drawn_with_its_vector_pass(cli, tmp_path):
    status, out, _ = cli(
        "render", EXAMPLE, "-o", tmp_path, "--style", "pencil", "--frames", "11-13"
    )
    assert status == 0 and "motion: from the Vector pass" in out and "frame 13 (3/3)" in out
    assert load_folder(tmp_path).shape == (3, 360, 640, 3)


def test_the_examples_stay_small():
    files = (path for path in (ROOT / "examples").rglob("*") if path.suffix != ".pyc")
    assert sum(path.stat().st_size for path in files if path.is_file()) < 5e6


@pytest.fixture(scope="module")
def drawn_with_threads(tmp_path_factory):
    """A folder with STYLE/THREADS. In this process, a job would leave its thread count set."""
    folder = tmp_path_factory.mktemp("threads")
    script = (
        "import json, sys; from flowbrush.cli.main import main;"
        f"sys.path.append({str(ROOT / 'tests')!r}); from support import shared_flow;"
        "from flowbrush.motion import measuring;"
        "measuring.estimate_flows = shared_flow.remembered_flows;"
        "sys.exit(max(map(main, json.load(sys.stdin))))"
    )
    for threads in "12":
        options = "--frames", "1-3", "--motion", "estimate", "--threads", threads
        calls = [
            ["render", str(EXAMPLE), "-o", f"{style}/{threads}", "--style", style, *options]
            + [f"--set={name}={value}" for name, value in needed_by(style).items()]
            for style in AUTOMATIC_STYLES
        ]
        subprocess.run(
            [sys.executable, "-c", script],
            input=json.dumps(calls).encode(),
            cwd=folder,
            env=os.environ | {"NUMBA_NUM_THREADS": "2"},
            check=True,
        )
    return folder


@pytest.mark.parametrize("style", AUTOMATIC_STYLES)
@pytest.mark.slow
def test_the_thread_count_does_not_change_a_pixel(drawn_with_threads, style):
    one, two = (load_folder(drawn_with_threads / style / threads) for threads in "12")
    assert len(one) == 3 and np.array_equal(one, two)


def test_json_progress_and_errors(cli, sequence, tmp_path):
    call = ["render", sequence, "-o", tmp_path / "o", "--style", "pencil", "--progress", "json"]
    events = [json.loads(line) for line in cli(*call)[1].splitlines()]
    assert (events[0]["event"], events[-1]["event"]) == ("start", "done")
    assert [event["done"] for event in events if event["event"] == "frame"] == [1, 2, 3, 4, 5, 6]
    assert json.loads(cli(*call)[1])["event"] == "error"


def test_a_terminal_gets_a_bar_with_time_left(cli, sequence, tmp_path, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    _, out, err = cli("render", sequence, "-o", tmp_path / "o", "--style", "pencil")
    assert "/6 frames" in err and "left" in err and "frame 12" not in out


def test_a_movie_becomes_a_pattern_in_another_format(cli, sequence, tmp_path):
    movie = save_movie(tmp_path / "clip.mkv", load_folder(sequence))
    output = tmp_path / "o" / "a_%03d.tif"
    assert cli("render", movie, "-o", output, "--style", "pencil", "--bit-depth", 16)[0] == 0
    assert read_header(tmp_path / "o" / "a_006.tif").pixel_type == "uint16"


def test_options_override_a_job_file(cli, sequence, tmp_path):
    job = {"version": 1, "input": "in", "output": "a", "style": "pencil", "frames": "11"}
    (tmp_path / "job.json").write_text(json.dumps(job | {"settings": {"seed": 1, "color": 1}}))
    cli("render", "--job", tmp_path / "job.json", "--seed", 2)
    flags = ["--style", "pencil", "--frames", 11, "--set", "seed=2", "--set", "color=1"]
    cli("render", sequence, "-o", tmp_path / "b", *flags)
    assert np.array_equal(load_folder(tmp_path / "a"), load_folder(tmp_path / "b"))


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("in -o out", 2, "needs --style"),
        ("in -o out --style pensil", 2, "did you mean 'pencil'"),
        ("in -o out --style pencil --coherence 2", 2, "from 0 to 1"),
        ("in -o out --style pencil --set darkness", 2, "darkness=VALUE"),
        ("in -o out --style pencil --frames 1-3", 2, "choose from 11-16"),
        ("in -o out --style pencil --resume --overwrite", 2, "not allowed"),
        ("in -o one.png --style pencil", 2, "one_####.png"),
        ("in -o out --style pencil --motion pass", 1, "no Vector pass"),
        ("gone -o out --style pencil", 1, "gone does not exist"),
        ("in -o in/shot_0011.png/out --style pencil", 1, "Cannot write"),
        ("in -o x_#.psd --style pencil", 2, "Cannot write '.psd'"),
        ("in -o caf\udce9 --style pencil", 1, "not valid UTF-8"),
        ("in -o out --style pencil --scale 9", 2, "scale cannot be"),
        ("in -o out --style example", 2, "set reference=FILE"),
        ("in -o out --style example --set reference=x.jpg", 1, "x.jpg does not exist"),
        ("--job gone.json", 2, "gone.json"),
    ],
)
def test_bad_input_gets_one_sentence(cli, sequence, monkeypatch, arguments, status, words):
    monkeypatch.chdir(sequence.parent)
    found, _, error = cli("render", *arguments.split())
    assert found == status and words in error and error.count("\n") == 1
    assert not list(sequence.parent.glob("out/*"))


def test_styles_lists_names_and_settings(cli):
    assert [line.split()[0] for line in cli("styles")[1].splitlines()] == list(STYLES)
    assert "stroke_length = 80 px" in cli("styles", "pencil")[1]
    described = json.loads(cli("styles", "pencil", "--json")[1])
    assert described["presets"]["colored"]["color"] == 1
    assert {"name", "label", "help", "range", "default"} < described["settings"][0].keys()


def test_inspect_shows_gaps_and_passes(cli, sequence):
    (sequence / "shot_0013.png").unlink()
    facts = dict(line.split(":", 1) for line in cli("inspect", sequence)[1].splitlines())
    assert [facts[name].strip() for name in ("frames", "gaps", "size")] == [
        "5 (11-12, 14-16)",
        "13",
        "96x72",
    ]
    out = cli("inspect", EXAMPLE)[1]
    assert "depth, normal, vector, object id" in out and "scene-linear" in out


def test_a_preview_is_a_movie_of_the_result_that_keeps_its_timing(cli, sequence, tmp_path):
    job = "render", sequence, "--style", "pencil", "--frames", "11-13,16", "-o", tmp_path / "out"
    assert cli(*job, "--preview", tmp_path / "絵 %d.mp4")[0] == 0
    movie = open_source(str(tmp_path / "絵 %d.mp4"))
    shown = np.stack([frame.rgb for frame in movie.frames(list(movie.files), View())]) * 255
    assert np.abs(shown - load_folder(tmp_path / "out")[[0, 1, 2, 2, 2, 3]]).mean() < 10
    assert "already exists" in cli(*job[:-1], tmp_path / "other", "--preview", movie.name)[2]
    again = "render", movie.name, "--style", "pencil", "-o", tmp_path / "again", "--overwrite"
    assert "replace the input" in cli(*again, "--preview", movie.name)[2]
    assert not list(tmp_path.glob("again/*")) and not list(tmp_path.glob(".*"))


@pytest.mark.slow
def test_a_sheet_holds_the_frame_in_every_style(cli, sequence, tmp_path, monkeypatch):
    monkeypatch.setattr(style_sheet, "_DRAWN", 160)
    call = "sheet", sequence, "--frames", "13", "-o", tmp_path / "sheet.png"
    assert cli(*call)[0] == 0 and "already exists" in cli(*call)[2]
    panels = load(tmp_path / "sheet.png").reshape(5, 570, 3, 728, 3)[:, :540, :, 4:-4]
    source = cv2.resize(load(sequence / "shot_0013.png"), (720, 540))
    assert np.abs(panels[0, :, 0].astype(int) - source).mean() < 3
    different = {panels[row, :, column].tobytes() for row, column in np.ndindex(5, 3)}
    assert len(different) == len(AUTOMATIC_STYLES) + 1, "with the source and a blank, less example"
    assert "drew example" in cli(*call, "--overwrite", "--reference", painting())[1]
