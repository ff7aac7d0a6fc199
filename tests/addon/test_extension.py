"""The built zip, installed into a fresh profile and driven through real bpy."""

import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

import flowbrush
from build_extension import LARGEST_UPLOAD
from flowbrush.styles.registry import STYLES
from support.blender import ROOT, extension_tool, run_bpy

pytestmark = pytest.mark.slow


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
        "svgelements",
    ):
        assert f"wheels/{wheel}-" in names
    assert set(re.findall(r"-cp3([0-9]+)-cp", names)) == {str(sys.version_info.minor)}
    assert archive.stat().st_size < LARGEST_UPLOAD


def test_zip_credits_its_libraries_and_says_where_their_source_is(archive):
    with zipfile.ZipFile(archive) as files:
        notice = files.read("THIRD-PARTY.txt").decode()
        assert tomllib.loads(files.read("blender_manifest.toml").decode())["copyright"]
    for fact in ("x264", "x265", "LAME", "--enable-libx264", "GNU LESSER GENERAL PUBLIC LICENSE"):
        assert fact in notice
    assert re.search(r"ffmpeg\.org/releases/ffmpeg-[0-9.]+\.tar", notice)


def test_installs_offline_with_a_property_for_every_setting(installed):
    blender, report = installed
    assert report["result"] == ["FINISHED"] and not report["online"]
    assert Path(report["engine"]).is_relative_to(blender["profile"])
    for name, style in STYLES.items():
        properties = report["groups"][name.replace("-", "_")]
        assert {setting.name for setting in style.params.settings()} < set(properties)
    assert "FLOWBRUSH_PT_style" in report["panels"]


def test_another_extensions_opencv_is_named_and_the_remedy_mends_it(installed, tmp_path):
    report = run_bpy("extension_steps.py", tmp_path, "another_opencv", **installed[0])
    overwritten, deleted, mended = report
    assert "Another extension has brought opencv-contrib-python 4.8.0" in overwritten
    assert "files are gone" in deleted and "off and on again" in deleted
    assert mended == ""
