"""Run scripts under real bpy. It is kept out of the process that runs the tests."""

import importlib.util
import json
import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

_ENGINE_AND_ITS_NEEDS = (
    "flowbrush",
    "isal",
    "numba",
    "llvmlite",
    "cv2",
    "opencv",
    "opencolorio",
    "openimageio",
    "pil",
    "svgelements",
    "tqdm",
)


def extension_tool():
    """The script behind `blender --command extension`, which runs without Blender."""
    bpy_folder = Path(importlib.util.find_spec("bpy").origin).parent
    return next(bpy_folder.glob("*/scripts/addons_core/bl_pkg/cli/blender_ext.py"))


def bare_python(folder):
    """A Python with bpy but nothing of the engine's, so that the zip has to bring it all."""
    venv.create(folder, symlinks=True)
    site = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
    for package in Path(sysconfig.get_path("purelib")).iterdir():
        if not any(name in package.name.lower() for name in _ENGINE_AND_ITS_NEEDS):
            (site / package.name).symlink_to(package)
    return folder / "bin" / "python"


def _environment(profile):
    """Without a path to the tests' own engine, so that Blender finds only the zip's."""
    inherited = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    return inherited | {"BLENDER_USER_RESOURCES": str(profile)}


def run_bpy(script, folder, *arguments, profile=None, python=sys.executable):
    """Run a script, and return what it wrote to report.json in `folder`."""
    environment = _environment(profile or folder / "profile")
    call = [python, str(Path(__file__).parent / script), *map(str, arguments)]
    finished = subprocess.run(call, cwd=folder, env=environment, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stdout[-3000:] + finished.stderr[-3000:]
    return json.loads((folder / "report.json").read_text())


class SharedBlender:
    """One bpy process for many cases of tests/addon/in_blender. A failure ends it."""

    def __init__(self, log, profile, python, **variables):
        self._log, self._python, self._process = log, python, None
        self._environment = _environment(profile) | variables

    def run(self, script, name, arguments, folder):
        if self._process is None:
            self._start(script.with_name("serve.py"))
        case = {"script": script, "name": name, "arguments": arguments, "folder": folder}
        print(json.dumps(case, default=str), file=self._process.stdin, flush=True)
        if failure := json.loads(self._answers.readline() or '"Blender has ended."'):
            self.close()
            raise AssertionError(f"{self._log.read_text(errors='replace')[-1500:]}\n{failure}")

    def close(self):
        if self._process:
            self._process.communicate()
            self._answers.close()
            self._process = None

    def _start(self, server):
        reading, writing = os.pipe()
        with self._log.open("w") as log:
            self._process = subprocess.Popen(
                [self._python, server, str(writing)],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                text=True,
                pass_fds=[writing],
                env=self._environment,
            )
        os.close(writing)
        self._answers = os.fdopen(reading)
