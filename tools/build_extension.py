"""Build the Blender extension, with all the wheels that it needs, as dist/*.zip."""

import argparse
import json
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# Blender 4.2 to 5.0 bring Python 3.11, and later ones 3.13.
PYTHONS = ("3.11", "3.13")
# Blender supplies numpy, OpenImageIO and OpenColorIO. These run on its numpy, 1 or 2,
# though OpenCV's wheel asks for 2.
REQUIREMENTS = (
    "av==18.*",
    "numba==0.68.*",
    "llvmlite==0.50.*",
    "opencv-python-headless==4.14.0.94",
    "pillow==12.*",
)
WHEEL_TAGS = {
    "linux-x64": ("manylinux_2_28_x86_64", "manylinux2014_x86_64"),
    "windows-x64": ("win_amd64",),
    "macos-arm64": ("macosx_13_0_arm64", "macosx_14_0_arm64"),
}


def this_platform() -> str:
    return {"win32": "windows-x64", "darwin": "macos-arm64"}.get(sys.platform, "linux-x64")


def build(platform: str, destination: Path) -> Path:
    manifest = (ROOT / "blender_manifest.toml").read_text(encoding="utf-8")
    version = tomllib.loads(manifest)["version"]
    target = destination / f"flowbrush-{version}-{platform}.zip"
    destination.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=destination) as folder:
        wheels = _collect_wheels(platform, Path(folder))
        names = [f"./wheels/{wheel.name}" for wheel in wheels]
        # Top-level keys must come before the manifest's first table.
        listing = f"platforms = {json.dumps([platform])}\nwheels = {json.dumps(names, indent=2)}\n"
        partial = Path(folder, target.name)
        with zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("blender_manifest.toml", listing + manifest)
            archive.write(ROOT / "LICENSE", "LICENSE")
            for path in sorted((ROOT / "addon").rglob("*")):
                if path.is_file() and "__pycache__" not in path.parts:
                    archive.write(path, path.relative_to(ROOT / "addon"))
            for wheel in wheels:
                archive.write(wheel, f"wheels/{wheel.name}", zipfile.ZIP_STORED)
        partial.replace(target)
    return target


def _collect_wheels(platform: str, folder: Path) -> list[Path]:
    _pip("wheel", "--wheel-dir", str(folder), str(ROOT))
    tags = [f"--platform={tag}" for tag in WHEEL_TAGS[platform]]
    for python in PYTHONS:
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
    parser.add_argument("--platform", choices=WHEEL_TAGS, default=this_platform())
    parser.add_argument("--output", type=Path, default=ROOT / "dist", metavar="FOLDER")
    options = parser.parse_args()
    print(build(options.platform, options.output))


if __name__ == "__main__":
    main()
