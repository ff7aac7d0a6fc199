import subprocess
import sys

import av
import pytest

import flowbrush
from flowbrush.host.checks import check_installation
from flowbrush.system.libraries import LIBRARIES

pytestmark = pytest.mark.slow


def test_doctor_reports_versions_folders_and_codecs_and_draws(cli):
    status, said, _ = cli("doctor")
    assert status == 0 and "FAILED" not in said
    for fact in (flowbrush.__version__, *LIBRARIES.values(), "GB free", "libx264", "were drawn"):
        assert fact in said
    assert "written and read back" in said and "WARNING" not in said


@pytest.mark.parametrize(
    ("module", "text", "remedy"),
    [
        ("numba", "raise ImportError('DLL load failed')", "Visual C++"),
        ("av", "raise ImportError('no')", "install Flowbrush again"),
        ("cv2", "__version__ = '4.5.1'", "OpenCV 4.5.1 is too old"),
        ("av", "__version__ = '18.1.0'", "PyAV 18.1.0 is too old"),
        ("av", "import os; os.abort()", "Fatal Python error"),
    ],
)
def test_each_failure_names_its_remedy(cli, tmp_path, monkeypatch, module, text, remedy):
    (tmp_path / f"{module}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    status, said, error = cli("doctor")
    assert status == 1 and remedy in said and error.count("\n") == 1


@pytest.fixture
def changed_pyav(monkeypatch):
    def changed_open(*_, **__):
        raise TypeError("open() got an unexpected keyword argument")

    monkeypatch.setattr(av, "open", changed_open)
    monkeypatch.setattr(av, "__version__", "20.0.0")


def test_a_pyav_that_loads_but_cannot_open_a_movie_fails_the_check(changed_pyav):
    events = []
    check_installation({}, events.append)
    (failed,) = [event for event in events if event.get("state") == "failed"]
    assert failed["name"] == "Movies" and "PyAV 20.0.0" in failed["message"]


def test_a_render_blames_it_too(changed_pyav, cli, tmp_path):
    (tmp_path / "a.mov").write_bytes(bytes(100))
    status, _, error = cli("render", tmp_path / "a.mov", "-o", tmp_path / "out", "--style", "oil")
    assert status == 1 and "PyAV 20.0.0" in error and error.count("\n") == 1


def test_a_render_says_that_another_opencv_is_in_the_way(sequence, tmp_path):
    (tmp_path / "cv2.py").write_text("raise ImportError('libGL.so.1 is missing')")
    (record := tmp_path / "opencv_contrib_python-4.8.0.dist-info").mkdir()
    (record / "METADATA").write_text("Name: opencv-contrib-python\nVersion: 4.8.0\n")
    call = [sys.executable, "-m", "flowbrush", "render", sequence, "-o", "out", "--style", "oil"]
    finished = subprocess.run(call, cwd=tmp_path, capture_output=True, text=True)
    assert finished.returncode == 1 and finished.stderr.count("\n") == 1
    assert "opencv-contrib-python 4.8.0" in finished.stderr and "pip install" in finished.stderr
