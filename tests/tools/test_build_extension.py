"""The build's own work, with empty files for wheels. tests/addon installs the real zip."""

import json
import subprocess
import sys
import tomllib
import zipfile

import pytest

import build_extension
from support.blender import extension_tool


@pytest.fixture
def build(tmp_path, monkeypatch):
    def empty_wheels(platform, pythons, folder):
        tags = [f"cp{python.replace('.', '')}" for python in pythons]
        ends = ["py3-none-any", "cp37-abi3-any", *(f"{tag}-{tag}-any" for tag in tags)]
        wheels = [folder / f"wheel{index}-1-{end}.whl" for index, end in enumerate(ends)]
        for wheel in wheels:
            wheel.touch()
        return wheels

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["build", "--output", str(tmp_path), *arguments])
        build_extension.main()
        return sorted(tmp_path.glob("*.zip"))

    monkeypatch.setattr(build_extension, "_collect_wheels", empty_wheels)
    monkeypatch.setattr(build_extension, "notice_of", lambda wheels: "")
    return call


@pytest.mark.parametrize(
    ("options", "limits", "pythons"),
    [
        (["--python", "3.13", "3.11"], ("4.2.13", None), ["cp311", "cp313"]),
        (["--python", "3.12"], ("4.2.0", None), ["cp312"]),
        (["--python", "3.14"], ("4.2.0", None), ["cp314"]),
        (["--blender", "4.5"], ("4.2.0", "5.1.0"), ["cp311"]),
        (["--blender", "5.0.1"], ("4.2.0", "5.1.0"), ["cp311"]),
        (["--blender", "5.2"], ("5.1.0", None), ["cp313"]),
    ],
)
def test_a_zips_limits_match_its_wheels(build, options, limits, pythons):
    (path,) = build(*options)
    manifest = tomllib.loads(zipfile.ZipFile(path).read("blender_manifest.toml").decode())
    assert (manifest["blender_version_min"], manifest.get("blender_version_max")) == limits
    assert [name.split("-")[2] for name in manifest["wheels"][2:]] == pythons


def test_by_default_each_python_gets_a_zip_of_its_own(build):
    names = [" ".join(zipfile.ZipFile(path).namelist()) for path in build()]
    assert [("cp311" in each, "cp313" in each) for each in names] == [(True, False), (False, True)]


def test_the_index_is_the_one_that_blender_generates(build, tmp_path):
    def index():
        listing = json.loads((tmp_path / "index.json").read_text())
        return listing | {"data": sorted(listing["data"], key=lambda each: each["archive_url"])}

    assert len(build("--all")) == 6
    ours = index()
    call = [sys.executable, extension_tool(), "server-generate", "--repo-dir", tmp_path]
    assert "duplicate" not in subprocess.check_output(call, text=True)
    assert ours == index()


def test_an_intel_mac_is_told_and_can_still_build_for_others(build, monkeypatch, capsys):
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr("platform.machine", lambda: "x86_64")
    with pytest.raises(SystemExit, match="Intel Mac"):
        build()
    assert build("--platform", "macos-arm64") and "macOS 14" in capsys.readouterr().err


@pytest.mark.parametrize("version", ["4.1", "five", "4"])
def test_a_blender_without_extensions_is_refused(build, version, capsys):
    with pytest.raises(SystemExit):
        build("--blender", version)
    assert "give 4.2 or a later" in capsys.readouterr().err
