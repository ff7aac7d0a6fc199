"""Run scripts under real bpy. Each gets its own process, as Blender has."""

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
    "numba",
    "llvmlite",
    "cv2",
    "opencv",
    "opencolorio",
    "openimageio",
    "pil",
    "tqdm",
)


def bare_python(folder):
    """A Python with bpy but nothing of the engine's, so that the zip has to bring it all."""
    venv.create(folder, symlinks=True)
    site = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
    for package in Path(sysconfig.get_path("purelib")).iterdir():
        if not any(name in package.name.lower() for name in _ENGINE_AND_ITS_NEEDS):
            (site / package.name).symlink_to(package)
    return folder / "bin" / "python"


def run_bpy(script, folder, *arguments, profile=None, python=sys.executable):
    """Run a script, and return what it wrote to report.json in `folder`."""
    environment = os.environ | {"BLENDER_USER_RESOURCES": str(profile or folder / "profile")}
    call = [python, str(Path(__file__).parent / script), *map(str, arguments)]
    finished = subprocess.run(call, cwd=folder, env=environment, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stdout[-3000:] + finished.stderr[-3000:]
    return json.loads((folder / "report.json").read_text())
