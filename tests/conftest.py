import shutil
import subprocess
import sys

import hypothesis
import pytest

from flowbrush.cli.main import main
from flowbrush.motion import measuring
from support.blender import ROOT, run_bpy
from support.pictures import save_sequence, shot
from support.shared_flow import remembered_flows

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def shared_flow(request, monkeypatch):
    if not request.node.get_closest_marker("own_flow"):
        monkeypatch.setattr(measuring, "estimate_flows", remembered_flows)


@pytest.fixture
def cli(capsys):
    """Call the command line in this process. Returns (status, stdout, stderr)."""

    def call(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def sequence(tmp_path):
    """A folder with frames 11 to 16 of a small moving shot."""
    return save_sequence(tmp_path / "in", shot("move", 6, (72, 96)).frames(), first=11)


@pytest.fixture(scope="session")
def own_style(tmp_path_factory):
    """A folder into which pip has installed the example of a style in a package."""
    folder = tmp_path_factory.mktemp("own_style")
    source = shutil.copytree(ROOT / "examples" / "own_style", folder / "source")
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target"]
    subprocess.run([*pip, folder / "site", source], check=True)
    return folder / "site"


@pytest.fixture(scope="session")
def renders(tmp_path_factory):
    """Real Cycles renders: see support/cycles_scenes.py."""
    folder = tmp_path_factory.mktemp("renders")
    return folder, run_bpy("cycles_scenes.py", folder)
