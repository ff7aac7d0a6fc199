import pytest

from build_extension import build, this_platform
from flowbrush.kernels.kernel_cache import cache_folder
from support.blender import SharedBlender, bare_python, run_bpy


@pytest.fixture(scope="session")
def archive(tmp_path_factory):
    return build(this_platform(), tmp_path_factory.mktemp("dist"))


@pytest.fixture(scope="session")
def installed(archive, tmp_path_factory):
    """A fresh profile with the zip installed, a Python that has only bpy, and the report."""
    folder = tmp_path_factory.mktemp("installed")
    (folder / "profile").mkdir()
    blender = {"profile": folder / "profile", "python": bare_python(folder / "python")}
    report = run_bpy("extension_steps.py", folder, "install", archive, **blender)
    # Kernels are found by their source's content, so the installed engine can use the tests' own.
    own = folder / "profile" / "extensions" / ".user" / "user_default" / "flowbrush" / "kernels"
    own.mkdir(parents=True, exist_ok=True)
    cache_folder().mkdir(parents=True, exist_ok=True)
    (own / "flowbrush-kernels").symlink_to(cache_folder())
    return blender, report


@pytest.fixture(scope="session")
def shared_blender(installed, tmp_path_factory):
    blender = SharedBlender(tmp_path_factory.mktemp("shared") / "log", **installed[0])
    yield blender
    blender.close()
