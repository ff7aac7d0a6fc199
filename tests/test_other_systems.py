"""What Windows and network drives are documented to do, brought about on this system."""

import itertools
import json
import os
import runpy
import subprocess
import sys
import time
from pathlib import Path

import pytest

from flowbrush import FlowbrushError
from flowbrush.jobs.storage.spool import Spool
from flowbrush.media.writing.locks import lock_outputs
from flowbrush.processes import launcher
from flowbrush.processes.child_processes import (
    SUPERVISOR,
    WORKER,
    dll_variable,
    start_child,
    stop_child,
)
from flowbrush.system.atomic import atomic_write, check_writable, nameless_file


@pytest.mark.parametrize("use", [lambda folder: check_writable(folder / "a.png"), Spool])
def test_a_denied_folder_is_tried_once(use, tmp_path, monkeypatch):
    tries = []

    def denied(*_):
        tries.append(1)
        assert len(tries) < 10, "it would go on for ever"
        raise PermissionError(13, "Access is denied")

    with monkeypatch.context() as windows, pytest.raises(FlowbrushError, match="Access is denied"):
        windows.setattr(os, "open", denied)
        # `os.access` there sees only the read-only flag, so `tempfile` takes the name to be in use.
        windows.setattr("tempfile._os.name", "nt")
        try:
            use(tmp_path)
        finally:
            windows.undo()
    assert len(tries) == 1


def test_a_nameless_file_leaves_nothing(tmp_path):
    with nameless_file(tmp_path) as file:
        assert file.write(b"\r\n") == 2 and not list(tmp_path.iterdir())


def test_replacing_waits_for_a_program_that_has_the_file_open(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(13, "in use")] * 2, Path.replace

    def sharing_violation(source, target):
        if refusals:
            raise refusals.pop()
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", sharing_violation)
    monkeypatch.setattr(sys, "platform", "win32")
    with atomic_write(tmp_path / "a") as partial:
        partial.write_text("new")
    assert (tmp_path / "a").read_text() == "new"


@pytest.fixture
def changing_inodes(monkeypatch):
    stat, inodes = Path.stat, itertools.count(1)

    def new_inode(path, **options):
        mode, _, *rest = status = stat(path, **options)
        inode = next(inodes)
        assert inode < 5000, "it would go on for ever"
        return os.stat_result((mode, inode, *rest), {"st_mtime_ns": status.st_mtime_ns})

    monkeypatch.setattr(Path, "stat", new_inode)


def test_a_lock_holds_although_inodes_change(changing_inodes, tmp_path):
    rival = "import sys, pathlib; from flowbrush.media.writing.locks import lock_outputs as lock;"
    rival += "lock([pathlib.Path(sys.argv[1])]).__enter__()"
    with lock_outputs([tmp_path / "a.png"]):
        call = [sys.executable, "-c", rival, tmp_path / "a.png"]
        assert b"Another job" in subprocess.run(call, capture_output=True).stderr


def test_the_input_is_protected_although_inodes_change(changing_inodes, cli, sequence):
    status, _, error = cli("render", sequence, "-o", sequence, "--style", "sand", "--overwrite")
    assert status == 2 and "would replace the input" in error


def _is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


_HOST = """import json, subprocess, sys, time
from flowbrush.processes.child_processes import start_child
child = start_child(*sys.argv[2:], stdout=subprocess.PIPE)
child.stdin.write(sys.argv[1].encode() + b"\\n")
said = child.stdout.readline()
print(said.decode().strip() if said[:1].isdigit() else child.pid, flush=True)
time.sleep(600)
"""


@pytest.mark.slow
@pytest.mark.parametrize("module", [WORKER, SUPERVISOR])
def test_children_end_with_a_killed_parent(module, sequence, tmp_path):
    job = {"input": str(sequence), "output": str(tmp_path / "out"), "style": "sand", "scale": 8}
    sleeper = "import os, time; print(os.getpid(), flush=True); time.sleep(600)"
    call = [sys.executable, "-c", _HOST, json.dumps({"task": "render", "job": job}), module]
    with subprocess.Popen([*call, sys.executable, "-c", sleeper], stdout=subprocess.PIPE) as host:
        pid = int(host.stdout.readline())
        assert _is_running(pid)
        host.kill()
    deadline = time.monotonic() + 60
    while _is_running(pid):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert len(list(tmp_path.glob("out/*.png"))) < 6


def test_nothing_asks_for_the_parents_id_which_never_changes_on_windows():
    root = Path(__file__).parents[1]
    sources = [*root.glob("engine/**/*.py"), *root.glob("addon/**/*.py")]
    assert not [path for path in sources if "getppid(" in path.read_text()]


def test_a_child_ignores_the_users_python_and_current_folder(tmp_path, monkeypatch):
    for name in ("json", "sitecustomize", "threading", "flowbrush"):
        (tmp_path / f"{name}.py").write_text("import os; os._exit(7)")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    env = os.environ | {"PYTHONHOME": "/nowhere", "PYTHONPATH": str(tmp_path)}
    child = start_child(SUPERVISOR, "sh", "-c", "exit 3", env=env)
    assert child.wait() == 3
    stop_child(child)


def test_the_launcher_adds_blenders_dll_folders(tmp_path, monkeypatch):
    (tmp_path / "blender.crt").mkdir()
    added, ran = [], []
    monkeypatch.setattr(os, "environ", dll_variable(tmp_path / "blender.exe"))
    monkeypatch.setattr(os, "add_dll_directory", added.append, raising=False)
    monkeypatch.setattr(sys, "argv", ["", json.dumps(sys.path), "module"])
    monkeypatch.setattr(runpy, "run_module", lambda name, **_: ran.append((name, len(added))))
    monkeypatch.setattr("faulthandler.enable", lambda: None)
    runpy.run_path(launcher.__file__, run_name="__main__")
    assert added == [str(tmp_path), str(tmp_path / "blender.crt")] and ran == [("module", 2)]
