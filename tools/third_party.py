"""The notice of other people's work in a zip, made from the wheels that go into it."""

import csv
import email
import re
import sys
import zipfile
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import NamedTuple

TABLE = Path(__file__).with_name("bundled_libraries.csv")

# Where each release's source is, with the recipe that fixes the versions of what it bundles.
_SOURCES = {
    "av": "https://github.com/PyAV-Org/PyAV/tree/v{version}\n"
    "  Its scripts/ffmpeg-*.json name a release of https://github.com/PyAV-Org/pyav-ffmpeg, which\n"
    "  has the address, checksum, patches and build options of FFmpeg, x264, x265 and the rest.",
    "isal": "https://github.com/pycompression/python-isal/tree/v{version}",
    "svgelements": "https://pypi.org/project/svgelements/{version}/#files",
    "llvmlite": "https://github.com/numba/llvmlite/tree/v{version}",
    "numba": "https://github.com/numba/numba/tree/{version}",
    "opencv_python_headless": "https://github.com/opencv/opencv-python/tree/{build}\n"
    "  Its libraries for macOS are Homebrew's: https://github.com/Homebrew/homebrew-core\n"
    "  Its FFmpeg for Windows is built by https://github.com/opencv/opencv_3rdparty",
    "pillow": "https://github.com/python-pillow/Pillow/tree/{version}",
}
_INTRODUCTION = """Other people's work in Flowbrush

The folder `wheels` holds the packages below, unchanged. Each has its own licence, and so has each
library that it brings. Some of them, such as x264 and x265, are under the GNU GPL, and are passed
on under version 3 of it, which is in the file LICENSE. So is Flowbrush, whose source is the Python
files in this zip and in its own wheel.

The source of each package and library can be had free of charge at the address given for it. If you
pass this zip on, keep this notice in it, and see that the source stays available to its receivers.

The packages' own licence files follow the list. They also cover what is compiled into a package's
own modules."""
_RULE = "=" * 100

_NATIVE = re.compile(r"\.(so|dylib|dll|exe)(\.[0-9.]+)?$", re.I)
_PYTHON_MODULE = re.compile(r"\.(abi3|cpython-[^.]+)\.so$")
_LICENCE_FILE = re.compile(r"(LICEN[CS]E|COPYING|NOTICE|AUTHORS)(?!.*\.py$)", re.I)
_FFMPEG_VERSION = re.compile(rb"FFmpeg version n?([0-9][0-9.]*)\0")
_FFMPEG_OPTIONS = re.compile(rb"\0(--[ -~]*--enable-lib[ -~]*)\0")
_FFMPEG_LICENCE = re.compile(rb"lib[a-z]+ license: ([ -~]+)")
_REVISION = re.compile(rb"\0 ?(r[0-9]{4} [0-9a-f]{7}|[0-9]\.[0-9]\+[0-9]+-[0-9a-f]{7,})\0")


class Library(NamedTuple):
    """A row of the table."""

    name: str
    files: str
    """Patterns for its files' names in lower case, without `lib`, version or hash."""
    licence: str
    holders: str
    home: str


def notice_of(wheels: list[Path]) -> str:
    """Ends the process if a wheel, or a library in one, cannot be credited."""
    with TABLE.open(encoding="utf-8", newline="") as file:
        known = [Library(**row) for row in csv.DictReader(file)]
    entries: list[str] = []
    texts: dict[str, str] = {}
    for path in wheels:
        if not path.name.startswith("flowbrush-"):
            with zipfile.ZipFile(path) as wheel:
                entries.append("\n".join(_entry(path.name, wheel, known)))
                texts |= _licence_texts(path.name, wheel)
    licences = [f"{title}\n\n{text}" for text, title in texts.items()]
    return f"\n\n{_RULE}\n".join([_INTRODUCTION, *entries, *licences]) + "\n"


def _entry(name: str, wheel: zipfile.ZipFile, known: list[Library]) -> Iterator[str]:
    package, version = name.split("-")[:2]
    if package not in _SOURCES:
        sys.exit(f"The source of {name} is not known; add it to _SOURCES in {__file__}.")
    (record,) = (each for each in wheel.namelist() if each.endswith(".dist-info/METADATA"))
    facts = email.message_from_bytes(wheel.read(record))
    yield name
    yield f"Licence: {facts['License-Expression'] or facts['License'] or 'see its files below'}"
    yield "Source: " + _SOURCES[package].format(version=version, build=version.split(".")[-1])
    for library, details in _bundled(name, wheel, known).items():
        yield f"\n  {library.name}, copyright {library.holders}"
        yield from (f"    {line}" for line in (library.licence, library.home, *details))


def _bundled(name: str, wheel: zipfile.ZipFile, known: list[Library]) -> dict[Library, list[str]]:
    """Each library, with its files and what they say of themselves."""
    found: dict[Library, list[str]] = {}

    def details_of(file: str) -> list[str]:
        stem = re.sub(r"^lib|(-[0-9a-f]+)+$", "", file.lower().split(".")[0])
        for library in known:
            if any(fnmatchcase(stem, pattern) for pattern in library.files.split()):
                return found.setdefault(library, [])
        sys.exit(f"{name} brings {file}, whose licence is not known; add it to {TABLE}.")

    for member in sorted(wheel.namelist()):
        if not _NATIVE.search(member) or _PYTHON_MODULE.search(member):
            continue
        file = PurePosixPath(member).name
        details = details_of(file)
        details.append(file)
        if re.search("x26[45]", file) and (revision := _REVISION.search(wheel.read(member))):
            details.append(f"revision {revision[1].decode()}")
        if re.search("avutil|ffmpeg", file):
            options, facts = _ffmpeg_build(file, wheel.read(member))
            details[:0] = facts
            # A library that is compiled into FFmpeg has no file of its own.
            for linked in re.findall(r"--enable-(lib\S+)", options):
                details_of(linked)
    return {library: details or ["used by FFmpeg"] for library, details in found.items()}


def _ffmpeg_build(file: str, code: bytes) -> tuple[str, list[str]]:
    """The options that it was built with, and lines for the notice."""
    options, licence = _FFMPEG_OPTIONS.search(code), _FFMPEG_LICENCE.search(code)
    if not options or not licence or b"nonfree" in licence[1]:
        sys.exit(f"{file} does not say that it may be passed on; choose another release of it.")
    facts = [f"this build says: {licence[1].decode()}", f"built with: {options[1].decode()}"]
    if version := _FFMPEG_VERSION.search(code):
        facts.insert(0, f"https://ffmpeg.org/releases/ffmpeg-{version[1].decode()}.tar.xz")
    return options[1].decode(), facts


def _licence_texts(name: str, wheel: zipfile.ZipFile) -> dict[str, str]:
    """Titles by text, so that a text that comes twice is given once."""
    texts = {
        wheel.read(member).decode(errors="replace").replace("\r\n", "\n").strip(): member
        for member in wheel.namelist()
        if _LICENCE_FILE.match(member.rpartition("/")[2])
    }
    if not texts:
        sys.exit(f"{name} has no licence file; choose another release of it.")
    return texts
