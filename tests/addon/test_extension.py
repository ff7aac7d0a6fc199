"""The built zip, installed into a fresh profile and driven through real bpy."""

import subprocess
import sys
import tomllib
import zipfile
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import flowbrush
from flowbrush.styles.registry import STYLES
from support.blender import ROOT, extension_tool, run_bpy
from support.movies import load_movie
from support.pictures import load_folder

pytestmark = pytest.mark.slow


@pytest.fixture
def step(installed, tmp_path):
    return lambda *names: run_bpy("extension_steps.py", tmp_path, *names, **installed[0])


def test_manifest_has_the_engines_version():
    manifest = tomllib.loads((ROOT / "blender_manifest.toml").read_text())
    assert manifest["version"] == flowbrush.__version__


def test_zip_passes_blenders_validator_and_holds_its_wheels(archive):
    assert subprocess.run([sys.executable, extension_tool(), "validate", archive]).returncode == 0
    names = " ".join(zipfile.ZipFile(archive).namelist())
    for wheel in (
        "flowbrush",
        "av",
        "isal",
        "numba",
        "llvmlite",
        "opencv_python_headless",
        "pillow",
    ):
        assert f"wheels/{wheel}-" in names
    assert "cp311" in names and "cp313" in names


def test_installs_offline_with_a_property_for_every_setting(installed):
    blender, report = installed
    assert report["result"] == ["FINISHED"] and not report["online"]
    assert Path(report["engine"]).is_relative_to(blender["profile"])
    for name, style in STYLES.items():
        properties = report["groups"][name.replace("-", "_")]
        assert {setting.name for setting in style.params.settings()} < set(properties)
    assert "FLOWBRUSH_PT_style" in report["panels"]


def test_operator_brings_the_drawing_back_frame_for_frame(step, tmp_path):
    report = step("operator")
    assert report["results"] == [["FINISHED"]] * 2
    assert report["settings"][0] == report["settings"][1]
    (image,) = report["images"]
    assert image.startswith("//drawn {here}/my__shot_/pencil_")
    assert report["notes"] == ["motion: from the Vector pass"]
    assert report["heavy"] == []
    folder = tmp_path / "drawn {here}"
    assert [path.stem[-4:] for path in sorted(folder.glob("*.png"))] == ["0002", "0003", "0004"]
    drawn = load_folder(folder).astype(int)
    assert np.ptp(drawn, axis=3).mean() > 10, "the preset's colour"
    assert np.abs(drawn - load_folder(tmp_path / "composited")).max() <= 1


def test_operator_takes_a_sequence_by_any_of_its_frames(step, sequence, tmp_path):
    report = step("footage", sequence / "shot_0013.png")
    assert "shot_0013.png.gone does not exist" in report["failure"]
    assert "no input space 'lineal'" in report["failure"]
    assert report["result"] == ["FINISHED"] and not report["left"]
    assert len(load_folder(tmp_path / "flowbrush")) == 6


def test_another_extensions_opencv_is_named_and_the_remedy_mends_it(step):
    overwritten, deleted, mended = step("another_opencv")
    assert "Another extension has brought opencv-contrib-python 4.8.0" in overwritten
    assert "files are gone" in deleted and "off and on again" in deleted
    assert mended == ""


def test_command_returns_true_exit_statuses(step, tmp_path):
    assert step("command") == [0, 1, 0, 2, 0, 1, 1]
    (movie,) = (tmp_path / "movie").iterdir()
    assert load_movie(movie)[1] == [0, Fraction(1001, 30000)]
    names = sorted(path.name for path in (tmp_path / "out").iterdir())
    assert names == ["my__shot__0001.png", "my__shot__0002.png"]
