import subprocess
import sys

import pytest

import flowbrush
from flowbrush.system.libraries import LIBRARIES

pytestmark = pytest.mark.slow


def test_doctor_reports_versions_folders_and_codecs_and_draws(cli):
    status, said, _ = cli("doctor")
    assert status == 0 and "FAILED" not in said
    for fact in (flowbrush.__version__, *LIBRARIES.values(), "GB free", "libx264", "were drawn"):
        assert fact in said


@pytest.mark.parametrize(
    ("module", "text", "remedy"),
    [
        ("numba", "raise ImportError('DLL load failed')", "Visual C++"),
        ("av", "raise ImportError('no')", "install Flowbrush again"),
        ("cv2", "__version__ = '4.5.1'", "OpenCV 4.5.1 is too old"),
        ("av", "import os; os.abort()", "Fatal Python error"),
    ],
)
def test_each_failure_names_its_remedy(cli, tmp_path, monkeypatch, module, text, remedy):
    (tmp_path / f"{module}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    status, said, error = cli("doctor")
    assert status == 1 and remedy in said and error.count("\n") == 1


def test_a_render_says_that_another_opencv_is_in_the_way(sequence, tmp_path):
    (tmp_path / "cv2.py").write_text("raise ImportError('libGL.so.1 is missing')")
    (record := tmp_path / "opencv_contrib_python-4.8.0.dist-info").mkdir()
    (record / "METADATA").write_text("Name: opencv-contrib-python\nVersion: 4.8.0\n")
    call = [sys.executable, "-m", "flowbrush", "render", sequence, "-o", "out", "--style", "oil"]
    finished = subprocess.run(call, cwd=tmp_path, capture_output=True, text=True)
    assert finished.returncode == 1 and finished.stderr.count("\n") == 1
    assert "opencv-contrib-python 4.8.0" in finished.stderr and "pip install" in finished.stderr
