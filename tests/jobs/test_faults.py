"""What happens to long jobs, done to real processes."""

import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from flowbrush.jobs.storage.checkpoints import load_checkpoint
from flowbrush.media.writing.locks import lock_outputs
from support.pictures import load, load_folder, save_sequence, shot


@pytest.fixture
def long_shot(tmp_path):
    return save_sequence(tmp_path / "long", shot("move", 16, (135, 240)).frames())


def start(folder, output, *options, **process):
    call = [sys.executable, "-m", "flowbrush", "render", folder, "-o", output, "--style", "pencil"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*call, "--progress", "json", *options], **pipes, **process)


def _heed_interrupts():
    """A shell's background jobs, and so their children, ignore Ctrl-C."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.mark.slow
def test_a_job_that_is_killed_again_and_again_ends_like_an_unbroken_one(cli, tmp_path):
    length = 40
    long_shot = save_sequence(tmp_path / "long", shot("move", length, (135, 240)).frames())
    cli("render", long_shot, "-o", tmp_path / "unbroken", "--style", "pencil")
    out, random = tmp_path / "out", np.random.default_rng(0)
    for stop in (signal.SIGKILL, signal.SIGINT, signal.SIGTERM, signal.SIGKILL):
        process = start(long_shot, out, "--resume", preexec_fn=_heed_interrupts)
        next(line for line in process.stdout if '"frame"' in line)
        time.sleep(random.uniform(0, 0.01))
        process.send_signal(stop)
        complaint = process.communicate()[1]
        assert "Traceback" not in complaint
        if stop == signal.SIGKILL:
            assert process.returncode == -signal.SIGKILL
        else:
            assert process.returncode == 1 and "Stopped" in complaint
        assert len(list(out.glob("*.png"))) < length, "It had finished before the signal came."
        for path in out.glob("*.png"):
            assert np.array_equal(load(path), load(tmp_path / "unbroken" / path.name))
    assert start(long_shot, out, "--resume").communicate()[1] == ""
    assert np.array_equal(load_folder(out), load_folder(tmp_path / "unbroken"))
    assert not list(out.glob(".*"))


@pytest.mark.parametrize("name", ["a_##.png", "a_##.exr", "a_##.tif", "a_##.jpg"])
@pytest.mark.slow
def test_a_limit_on_a_files_size_leaves_no_part_of_a_file(
    cli, long_shot, tmp_path, monkeypatch, name
):
    cli("render", long_shot, "-o", tmp_path / "warm", "--style", "pencil", "--frames", "1")

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))

    # Python would keep bytecode that the limit has cut short, and fail on it in later tests.
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    process = start(long_shot, tmp_path / "out" / name, "--frames", "1", preexec_fn=small_disk)
    complaint = process.communicate()[1]
    assert process.returncode == 1 and "larger than" in complaint and complaint.count("\n") == 1
    assert not list((tmp_path / "out").iterdir())


@pytest.mark.slow
def test_a_second_job_is_refused_only_for_the_same_files(long_shot, tmp_path):
    (out := tmp_path / "out").mkdir()
    with lock_outputs([out / "shot_0002.png"]):
        complaint = start(long_shot, out, "--overwrite").communicate()[1]
        assert "Another job is writing" in complaint and not list(out.glob("*.png"))
        assert start(long_shot, out, "--frames", "3").communicate()[1] == ""
        assert "Another job" in start(long_shot, out, "--frames", "2").communicate()[1]
    assert [path.name for path in out.iterdir()] == ["shot_0003.png"]


@pytest.mark.slow
def test_mending_the_frame_that_stopped_a_job_keeps_the_work_before_it(cli, long_shot, tmp_path):
    job = "render", long_shot, "--style", "pencil", "--progress", "json", "-o"
    cli(*job, tmp_path / "unbroken")
    damaged = long_shot / "shot_0009.png"
    whole = damaged.read_bytes()
    damaged.write_bytes(whole[:500] + bytes(500) + whole[1000:])
    status, _, complaint = cli(*job, tmp_path / "out")
    assert status == 1 and "shot_0009.png is damaged" in complaint
    damaged.write_bytes(whole)
    assert json.loads(cli(*job, tmp_path / "out", "--resume")[1].splitlines()[0])["done"] >= 7
    assert np.array_equal(load_folder(tmp_path / "out"), load_folder(tmp_path / "unbroken"))


def test_an_unfinished_job_of_release_0_1_is_told_that_the_look_changed(cli, tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "releases" / "0.1.0", tmp_path, dirs_exist_ok=True)
    for path in (tmp_path / "in").iterdir():
        os.utime(path, ns=(10**18, 10**18))
    job = "render", tmp_path / "in", "--style", "pencil", "--progress", "json", "-o"
    assert load_checkpoint(tmp_path / "out" / ".f1.png.checkpoint", lambda *_: True).marks
    status, _, complaint = cli(*job, tmp_path / "out", "--resume")
    assert status == 1 and "This release changed the look of pencil" in complaint
