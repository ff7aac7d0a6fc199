"""Each public function of the scripts in in_blender/ is a test, run under bpy."""

import ast
from pathlib import Path

import PyOpenColorIO as ocio
import pytest

from support.blender import SharedBlender
from support.movies import save_movie
from support.pictures import load_folder
from support.releases import RELEASES

pytestmark = pytest.mark.slow


def cases():
    for script in sorted(Path(__file__).with_name("in_blender").glob("*.py")):
        is_helper = script.stem in ("bench", "serve")
        for function in [] if is_helper else ast.parse(script.read_bytes()).body:
            if isinstance(function, ast.FunctionDef) and not function.name.startswith("_"):
                for release in RELEASES if script.stem == "releases" else [None]:
                    name = f"{function.name}-{release.name}" if release else function.name
                    yield pytest.param(script, function, release, id=name)


@pytest.fixture
def blender(function, shared_blender, installed, tmp_path):
    """Blender reads its colour config when it starts, so another config needs another Blender."""
    if "studio_config" not in function.name:
        yield shared_blender
        return
    config = ocio.Config.CreateFromBuiltinConfig("cg-config-v1.0.0_aces-v1.3_ocio-v2.1")
    (path := tmp_path / "studio.ocio").write_text(config.serialize())
    own = SharedBlender(tmp_path / "log", **installed[0], OCIO=str(path))
    yield own
    own.close()


@pytest.mark.parametrize(("script", "function", "release"), list(cases()))
def test_in_blender(script, function, release, blender, tmp_path, request):
    def sequence():
        return request.getfixturevalue("sequence")

    makers = {
        "folder": sequence,
        "movie": lambda: save_movie(tmp_path / "a.mkv", load_folder(sequence())),
        "own_style": lambda: request.getfixturevalue("own_style"),
        "release": lambda: release,
    }
    arguments = [makers[argument.arg]() for argument in function.args.args]
    blender.run(script, function.name, arguments, tmp_path)
