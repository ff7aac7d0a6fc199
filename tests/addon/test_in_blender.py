"""Each public function of the scripts in in_blender/ is a test, run in a Blender of its own."""

import ast
from pathlib import Path

import PyOpenColorIO as ocio
import pytest

from support.blender import run_bpy
from support.pictures import load_folder, save_movie
from support.releases import RELEASES

SCRIPTS = sorted(
    p for p in Path(__file__).with_name("in_blender").glob("*.py") if p.stem != "bench"
)
CASES = [
    pytest.param(script, function, release, id=function.name + f"-{release.name}" * stored)
    for script in SCRIPTS
    for function in ast.parse(script.read_bytes()).body
    if isinstance(function, ast.FunctionDef) and not function.name.startswith("_")
    for stored in [script.stem == "releases"]
    for release in (RELEASES if stored else RELEASES[:1])
]


@pytest.mark.parametrize(("script", "function", "release"), CASES)
def test_in_blender(script, function, release, installed, sequence, tmp_path, monkeypatch):
    if "studio_config" in function.name:
        config = ocio.Config.CreateFromBuiltinConfig("cg-config-v1.0.0_aces-v1.3_ocio-v2.1")
        (tmp_path / "studio.ocio").write_text(config.serialize())
        monkeypatch.setenv("OCIO", str(tmp_path / "studio.ocio"))
    files = {"folder": sequence, "movie": save_movie(tmp_path / "a.mkv", load_folder(sequence))}
    files["release"] = release
    arguments = [files[argument.arg] for argument in function.args.args]
    run_bpy(script, tmp_path, function.name, *arguments, **installed[0])
