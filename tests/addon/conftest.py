import hashlib
import os
import shutil
import sys
from pathlib import Path

import pytest

from build_extension import build, this_platform
from support.blender import SharedBlender, bare_python, run_bpy


@pytest.fixture(scope="session")
def archive(tmp_path_factory):
    return build(this_platform(), tmp_path_factory.mktemp("dist"))


@pytest.fixture(scope="session")
def installed(archive, tmp_path_factory, pytestconfig):
    """A fresh profile with the zip installed, a Python that has only bpy, and the report."""
    folder = tmp_path_factory.mktemp("installed")
    # numba finds a compiled kernel by the path and time of its source, so both stay the same.
    lasting = pytestconfig.cache.mkdir(f"blender-{Path(sys.prefix).name}")
    shutil.rmtree(lasting / "profile", ignore_errors=True)
    (lasting / "profile").mkdir()
    blender = {"profile": lasting / "profile", "python": bare_python(folder / "python")}
    report = run_bpy("extension_steps.py", folder, "install", archive, **blender)
    _share_kernels(Path(report["engine"]).parent, lasting)
    return blender, report


def _share_kernels(engine, lasting):
    """Give the profile the kernels that an earlier run compiled from the very same engine."""
    content = hashlib.sha256()
    for path in sorted(engine.rglob("*.py")):
        content.update(path.read_bytes())
        os.utime(path, ns=(10**18, 10**18))
    kernels = lasting / f"kernels-{content.hexdigest()[:16]}"
    for other in set(lasting.glob("kernels-*")) - {kernels}:
        shutil.rmtree(other)
    kernels.mkdir(exist_ok=True)
    own = lasting / "profile" / "extensions" / ".user" / "user_default" / "flowbrush"
    own.mkdir(parents=True, exist_ok=True)
    (own / "kernels").symlink_to(kernels)


@pytest.fixture(scope="session")
def shared_blender(installed, tmp_path_factory):
    blender = SharedBlender(tmp_path_factory.mktemp("shared") / "log", **installed[0])
    yield blender
    blender.close()
