"""Build the Blender extension, with all the wheels that it needs, as dist/*.zip."""

import argparse
import hashlib
import itertools
import json
import platform as this_machine
import re
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from third_party import notice_of

ROOT = Path(__file__).resolve().parent.parent


class Series(NamedTuple):
    """The Blenders that one zip is for."""

    pythons: tuple[str, ...]
    first: tuple[int, int]
    end: tuple[int, int] | None
    """The first release that brings a later Python."""
    label: str


SERIES = (
    Series(("3.11",), (4, 2), (5, 1), "blender-4.2-to-5.0"),
    Series(("3.13",), (5, 1), None, "blender-5.1-and-later"),
)
"""Those from blender.org. A Linux distribution builds any release with its own Python."""
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
LARGEST_UPLOAD = 200e6
"""In bytes: what Blender's extension platform takes."""
# Blender supplies numpy, OpenImageIO and OpenColorIO. These run on its numpy, 1 or 2,
# though OpenCV's wheel asks for 2.
REQUIREMENTS = (
    "av>=18.1.1,<19",
    "isal==1.*",
    "numba==0.68.*",
    "llvmlite==0.50.*",
    "opencv-python-headless==4.14.0.94",
    "pillow==12.*",
    "svgelements==1.9.*",
)
WHEEL_TAGS = {
    "linux-x64": ("manylinux_2_28_x86_64", "manylinux2014_x86_64"),
    "windows-x64": ("win_amd64",),
    "macos-arm64": ("macosx_14_0_arm64",),
}
OLDEST_SYSTEMS = {"linux-x64": "glibc 2.28", "windows-x64": "Windows 10", "macos-arm64": "macOS 14"}
_PLATFORMS = {
    ("linux", "x86_64"): "linux-x64",
    ("win32", "amd64"): "windows-x64",
    ("darwin", "arm64"): "macos-arm64",
}


def this_platform() -> str:
    system, processor = sys.platform, this_machine.machine().lower()
    if (system, processor) not in _PLATFORMS:
        name = "an Intel Mac" if system == "darwin" else f"{system} on {processor}"
        sys.exit(
            f"There is no zip for {name}, on which the extension cannot run; "
            f"to build for another computer, add --platform {'|'.join(WHEEL_TAGS)}."
        )
    return _PLATFORMS[system, processor]


def series_of(blender: str) -> Series:
    match = re.fullmatch(r"([0-9]+)\.([0-9]+)(\.[0-9]+)?", blender)
    version = (int(match[1]), int(match[2])) if match else (0, 0)
    if not (reached := [series for series in SERIES if series.first <= version]):
        raise argparse.ArgumentTypeError(f"cannot be '{blender}'; give 4.2 or a later version")
    return reached[-1]


def series_with(*pythons: str) -> Series:
    """Any release of Blender that has one of these Pythons."""
    pythons = tuple(sorted(set(pythons)))
    return Series(pythons, SERIES[0].first, None, f"python-{'-'.join(pythons)}")


def build(platform: str, destination: Path, series: Series | None = None) -> Path:
    """The zip for one `series` of Blender, or else for the bpy module of this Python."""
    series = series or series_with(f"3.{sys.version_info.minor}")
    manifest = (ROOT / "blender_manifest.toml").read_text(encoding="utf-8")
    parts = ["flowbrush", tomllib.loads(manifest)["version"], platform, series.label]
    if len(series.pythons) == 1:
        manifest = _limited(manifest, series)
    target = destination / f"{'-'.join(parts)}.zip"
    destination.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name}.partial")
    with tempfile.TemporaryDirectory() as folder:
        wheels = _collect_wheels(platform, series.pythons, Path(folder))
        names = [f"./wheels/{wheel.name}" for wheel in wheels]
        # Top-level keys must come before the manifest's first table.
        listing = f"platforms = {json.dumps([platform])}\nwheels = {json.dumps(names, indent=2)}\n"
        try:
            _write_zip(partial, listing + manifest, wheels)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    return target


def write_index(archives: list[Path]) -> Path:
    """Write the index.json of a repository beside its zips, as Blender's `server-generate` does."""
    index = {"version": "v1", "blocklist": [], "data": list(map(_listing_of, archives))}
    path = archives[0].with_name("index.json")
    path.write_text(json.dumps(index, indent=2), encoding="utf-8")
    return path


def _limited(manifest: str, series: Series) -> str:
    """With the wheels of one Python, even the first release of a series has none to confuse."""
    limits = {"min": series.first, "max": series.end}
    lines = [f'blender_version_{name} = "{v[0]}.{v[1]}.0"\n' for name, v in limits.items() if v]
    return re.sub(r"(#.*\n)*blender_version_min = .*\n", "".join(lines), manifest)


def _write_zip(path: Path, manifest: str, wheels: list[Path]) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("blender_manifest.toml", manifest)
        archive.write(ROOT / "LICENSE", "LICENSE")
        archive.writestr("THIRD-PARTY.txt", notice_of(wheels))
        for file in sorted((ROOT / "addon").rglob("*")):
            if file.is_file() and "__pycache__" not in file.parts:
                archive.write(file, file.relative_to(ROOT / "addon"))
        for wheel in wheels:
            archive.write(wheel, f"wheels/{wheel.name}", zipfile.ZIP_STORED)


def _listing_of(path: Path) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        listing = tomllib.loads(archive.read("blender_manifest.toml").decode())
    minors = re.findall(r"-cp3([0-9]+)-cp", " ".join(listing.pop("wheels")))
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return listing | {
        "python_versions": [f"3.{minor}" for minor in sorted(set(minors))],
        "archive_url": f"./{path.name}",
        "archive_size": path.stat().st_size,
        "archive_hash": f"sha256:{digest}",
    }


def _collect_wheels(platform: str, pythons: tuple[str, ...], folder: Path) -> list[Path]:
    _pip("wheel", "--wheel-dir", str(folder), str(ROOT))
    tags = [f"--platform={tag}" for tag in WHEEL_TAGS[platform]]
    for python in pythons:
        wanted = [f"--python-version={python}", "--only-binary=:all:", *tags, *REQUIREMENTS]
        _pip("download", "--dest", str(folder), *wanted)
    return sorted(folder.glob("*.whl"))


def _pip(command: str, *arguments: str) -> None:
    call = [sys.executable, "-m", "pip", command, "--no-deps", *arguments]
    finished = subprocess.run(call, capture_output=True, text=True, check=False)
    if finished.returncode:
        sys.exit(f"{finished.stderr}\npip {command} failed; check pip's access to its index.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--platform", choices=WHEEL_TAGS, help="default: that of this computer")
    add("--blender", type=series_of, metavar="VERSION", help="only the zip for this release")
    add("--python", choices=PYTHONS, nargs="+", help="a zip for any Blender with such a Python")
    add("--all", action="store_true", help="each platform's zips, and a repository's index")
    add("--output", type=Path, default=ROOT / "dist", metavar="FOLDER")
    options = parser.parse_args()
    if options.all and (options.platform or options.blender or options.python):
        parser.error("--all builds every zip; leave out --platform, --blender and --python")
    if options.blender and options.python:
        parser.error("--python builds a zip for every release of Blender; leave out --blender")
    chosen = series_with(*options.python) if options.python else options.blender
    platforms = list(WHEEL_TAGS) if options.all else [options.platform or this_platform()]
    wanted = itertools.product(platforms, [chosen] if chosen else SERIES)
    archives = []
    try:
        for platform, series in wanted:
            archives.append(build(platform, options.output, series))
            print(archives[-1], flush=True)
            python, system = " or ".join(series.pythons), OLDEST_SYSTEMS[platform]
            print(
                f"It needs a Blender with Python {python}, and {system} or later.", file=sys.stderr
            )
            if archives[-1].stat().st_size > LARGEST_UPLOAD:
                print("It is too large for Blender's extension platform.", file=sys.stderr)
        if options.all:
            print(write_index(archives))
    except OSError as error:
        sys.exit(f"Cannot write {error.filename} ({error.strerror}); choose another --output.")


if __name__ == "__main__":
    main()
