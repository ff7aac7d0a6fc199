"""A copy of the engine gets two small modules, which are then changed as an upgrade would."""

import os
import shutil
import subprocess
import sys

import pytest

from flowbrush.source_digests import PACKAGE, Sources

HELPER = """from flowbrush.kernels import lean_kernel
@lean_kernel
def step(x):
    return x + {}
"""
CALLER = """from flowbrush.helper import step
from flowbrush.kernels import kernel
@kernel
def twice(x):
    return step(step(x))
"""
RUN = """from flowbrush.caller import twice
from numba.core import event
with event.install_recorder("numba:compile") as compiles:
    print(twice(0), bool(compiles.buffer))
"""


@pytest.mark.slow
@pytest.mark.parametrize("named_folder", [False, True])
def test_a_change_in_another_file_compiles_again_and_clears_the_old(tmp_path, named_folder):
    engine = shutil.copytree(PACKAGE, tmp_path / "flowbrush", ignore=lambda *_: ["__pycache__"])
    (engine / "caller.py").write_text(CALLER)
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache") if named_folder else ""}
    (engine / "__pycache__").mkdir()
    (of_release_0_3 := engine / "__pycache__" / "lic._convolve-40.py311.nbi").touch()

    def run(increment):
        (engine / "helper.py").write_text(HELPER.format(increment))
        call = [sys.executable, "-B", "-c", RUN]
        return subprocess.check_output(call, cwd=tmp_path, env=env, text=True).split()

    assert [run(1), run(1), run(5)] == [["2", "True"], ["2", "False"], ["10", "True"]]
    (compiled,) = tmp_path.rglob("*.nbc")
    assert not of_release_0_3.exists()
    compiled.write_bytes(compiled.read_bytes()[:100])
    assert run(5) == ["10", "True"]


def test_a_digest_covers_just_what_a_module_imports(tmp_path, monkeypatch):
    monkeypatch.setattr("flowbrush.source_digests.PACKAGE", tmp_path)
    texts = {
        "top": "from flowbrush import (\n    first,\n    second,\n)",
        "first": "",
        "second": "def late():\n    from flowbrush.deep import NUMBER",
        "deep": "NUMBER = 1",
        "apart": "import flowbrush.top",
    }
    for name, text in texts.items():
        (tmp_path / f"{name}.py").write_text(text)
    for name in texts:
        before = Sources()
        (tmp_path / f"{name}.py").write_text(texts[name] + "\n")
        is_same = Sources().digest_of("flowbrush.top") == before.digest_of("flowbrush.top")
        assert is_same == (name == "apart") and Sources().digest != before.digest
