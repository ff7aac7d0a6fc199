import pytest

from build_extension import build, this_platform
from support.blender import bare_python, run_bpy


@pytest.fixture(scope="session")
def archive(tmp_path_factory):
    return build(this_platform(), tmp_path_factory.mktemp("dist"))


@pytest.fixture(scope="session")
def installed(archive, tmp_path_factory):
    """A fresh profile with the zip installed, a Python that has only bpy, and the report."""
    folder = tmp_path_factory.mktemp("installed")
    (folder / "profile").mkdir()
    blender = {"profile": folder / "profile", "python": bare_python(folder / "python")}
    return blender, run_bpy("extension_steps.py", folder, "install", archive, **blender)
