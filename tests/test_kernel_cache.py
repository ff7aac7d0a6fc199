"""A copy of the engine gets two small modules, which are then changed as an upgrade would."""

import os
import runpy
import shutil
import subprocess
import sys
from collections import namedtuple

import numba
import pytest

from flowbrush.kernels.kernel_digests import kernel_digest, type_facts
from flowbrush.system.source_digests import PACKAGE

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
    assert not of_release_0_3.exists()
    assert run("1  # Going back, and a comment, compile nothing.") == ["2", "False"]
    for compiled in tmp_path.rglob("*.nbc"):
        compiled.write_bytes(compiled.read_bytes()[:100])
        os.utime(compiled, (0, 0))
    assert run(5) == ["10", "True"]
    assert len(list(tmp_path.rglob("*.nbc"))) == 1


WITH_ANOTHER_NUMBA = """from numba.core import caching, compiler
{}
from flowbrush.jobs.compiling.listener import announcing_compiles
from flowbrush.kernels import kernel
with announcing_compiles(lambda event: event["event"] == "note" and print(event["message"])):
    print(kernel(lambda x: x + 1)(1), kernel(lambda x: x + 2)(1))
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        "compiler.CompileResult._reduce = lambda self, protocol: None",
        "caching.NullCache.load_overload = lambda self, sig, context, flags=None: None",
    ],
)
def test_kernels_run_and_the_user_is_told_if_numbas_private_parts_change(tmp_path, change):
    call = [sys.executable, "-c", WITH_ANOTHER_NUMBA.format(change)]
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    finished = subprocess.run(call, env=env, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    note, results = finished.stdout.splitlines()
    assert results == "2 3" and f"cannot be kept with numba {numba.__version__}" in note
    assert finished.stderr.count("\n") == 1 and not list(tmp_path.rglob("*.nbc"))


MODULE = """
from typing import NamedTuple
import numpy as np
from flowbrush.kernels import fused_kernel, kernel, lean_kernel
RATE, UNUSED = 0.5, 1
TABLE = np.zeros(2000)
class Pair(NamedTuple):
    x: float
    y: float
@lean_kernel
def helper(value, gain=2):
    "Doubles."
    return gain * value * RATE
@kernel
def neighbour():
    return 7
@kernel
def caller(value):
    return sum([helper(each) for each in TABLE]) + Pair(value, 3).x
"""


@pytest.mark.parametrize(
    ("old", "new", "matters"),
    [
        ("0.5", "0.6", True),
        ("gain=2", "gain=3", True),
        ("value * RATE", "value + RATE", True),
        ("@lean_kernel", "@fused_kernel", True),
        ("zeros(2000)", "zeros(2000); TABLE[1000] = 1", True),
        ("x: float\n    y:", "y: float\n    x:", True),
        ("value, 3", "value, 3.0", True),
        ("0.5, 1", "0.5, 2", False),
        ("return 7", "return 8", False),
        ("Doubles.", "Scales.", False),
        ("RATE, UNUSED", "# A comment\n\nRATE, UNUSED", False),
    ],
)
def test_a_digest_covers_just_what_a_kernel_uses(tmp_path, old, new, matters):
    def digest(text):
        (tmp_path / "module.py").write_text(text)
        module = runpy.run_path(tmp_path / "module.py")
        return kernel_digest(module["caller"].__wrapped__)

    assert old in MODULE
    assert (digest(MODULE) != digest(MODULE.replace(old, new))) == matters


def test_the_order_of_an_arguments_fields_counts():
    one, other = (numba.typeof(namedtuple("Pair", names)(1, 2)) for names in ("x y", "y x"))
    assert str(one) == str(other) and type_facts((one,)) != type_facts((other,))
