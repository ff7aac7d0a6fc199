"""Real schedulers, on this machine alone."""

import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

from support.configs import save_config
from support.movies import load_movie
from support.pictures import load_folder, save_sequence, shot

COMMANDS = Path(sys.executable).parent


@pytest.mark.slow
def test_openjd_checks_and_runs_the_template(cli, tmp_path):
    root = tmp_path / "a {{Param.Job}} b"
    frames = save_sequence(root / "in {{", shot("move", 4, (72, 96)).frames(), first=-1)
    job = frames, "--style", "pencil", "-o"
    assert cli("farm", "export", *job, root / "out }}", "--chunk", 2, "--to", root / "job")[0] == 0
    template = root.rename(tmp_path / "moved {{ here") / "job" / "template.json"
    steps = json.loads(template.read_text())["steps"]
    assert [step.get("dependencies", [{}])[0].get("dependsOn") for step in steps] == [
        None,
        "Analyse",
        "Track",
        "Paint",
    ]
    for call in (["check"], ["run", "-p", f"Flowbrush={COMMANDS / 'flowbrush'}"]):
        finished = subprocess.run(
            [COMMANDS / "openjd", call[0], template, *call[1:]], capture_output=True, text=True
        )
        assert finished.returncode == 0, finished.stdout[-2000:]
    root = template.parents[1]
    cli("render", root / "in {{", *job[1:], tmp_path / "single")
    assert np.array_equal(load_folder(root / "out }}"), load_folder(tmp_path / "single"))
    assert not list((root / "out }}").glob(".*"))


def test_a_job_finds_its_colour_config_under_any_name(cli, tmp_path):
    root = tmp_path / "US$5"
    config = save_config(root / "job" / "colormanagement")
    frames = save_sequence(root / "in", shot("move", 2, (72, 96)).frames())
    job = frames, "--style", "pencil", "--input-space", "linear", "--ocio-config", config, "-o"
    assert cli("farm", "export", *job, root / "out", "--to", root / "job")[0] == 0
    root = root.rename(tmp_path / "%TEMP% $HOME")
    for stage in ("analyse", "track", "paint"):
        assert cli("farm", stage, root / "job" / "job.json")[0] == 0
    job = root / "in", *job[1:6], save_config(tmp_path / "plain"), "-o"
    assert cli("render", *job, tmp_path / "single")[0] == 0
    assert np.array_equal(load_folder(root / "out"), load_folder(tmp_path / "single"))


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address, and its two workers."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:

        def start(*arguments):
            local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
            process = subprocess.Popen(
                [COMMANDS / "dask", *arguments, *local], stderr=subprocess.DEVNULL, cwd=tmp_path
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", str(port))
        yield address, [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]


@pytest.mark.slow
def test_a_dask_job_survives_the_death_of_a_worker(cli, cluster, tmp_path):
    address, workers = cluster
    frames = save_sequence(tmp_path / "in", shot("move", 24, (135, 240)).frames())
    job = ["render", "in", "--style", "pencil", "--progress", "json", "-o"]
    assert cli("render", frames, *job[2:], tmp_path / "single")[0] == 0
    call = [sys.executable, "-m", "flowbrush", *job, "out", "--chunk", "4", "--scheduler", address]
    with subprocess.Popen(call, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        while process.poll() is None and len(list(tmp_path.glob("out/*.png"))) < 3:
            time.sleep(0.005)
        workers[0].kill()
        assert len(list(tmp_path.glob("out/*.png"))) < 24
        events = process.communicate(timeout=300)[0]
    assert process.returncode == 0 and json.loads(events.splitlines()[-1])["written"] == 24
    assert np.array_equal(load_folder(tmp_path / "out"), load_folder(tmp_path / "single"))
    assert not list((tmp_path / "out").glob(".*"))
    movie = tmp_path / "movie" / "a.mkv"
    assert cli("render", frames, *job[2:], movie, "--frames", "1-6", "--scheduler", address)[0] == 0
    assert list(movie.parent.iterdir()) == [movie]
    assert np.array_equal(load_movie(movie)[0][:4, ..., :3], load_folder(tmp_path / "out")[:4])
