"""Digests of files' content, remembered in the user's profile so that each file is read once."""

import functools
import hashlib
import json
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

from flowbrush.host import direction_files, file_digest, files_of, parse_pattern, pictures_in

from .shot_folders import user_folder

_BLOCK = 1 << 22
"""In bytes: what is read between two looks at the clock."""
_MOST_LINES = 50_000

_Version: TypeAlias = tuple[str, int, int]
"""A file's path, size and time."""

_partly_read: dict[_Version, tuple[Any, int]] = {}


class OutOfTime(Exception):
    """The deadline has passed. What has been read is kept, so a later call gets further."""


def check_deadline(deadline: float | None) -> None:
    if deadline and time.monotonic() > deadline:
        raise OutOfTime


def content_digest(path: Path, deadline: float | None = None) -> str | None:
    """The engine's `file_digest`, or None for a file that cannot be read."""
    try:
        status = path.stat()
        version = str(path), status.st_size, status.st_mtime_ns
        if version not in _remembered():
            check_deadline(deadline)
            is_quick = deadline is None or status.st_size <= _BLOCK
            _remember(version, file_digest(path) if is_quick else _read_until(version, deadline))
    except OSError:
        return None
    return _remembered()[version]


def bytes_digest(content: Any) -> str:
    """What `content_digest` gives for a file with this content."""
    return _short(hashlib.sha256(content))


def files_at(location: str) -> list[Path]:
    """The files of a job's path: a file, a pattern, or a folder of pictures, folders or SVGs."""
    path = Path(location)
    if path.is_dir():
        inner = (each for each in sorted(path.iterdir()) if each.is_dir())
        nested = (file for each in inner for file in sorted(pictures_in(each)))
        return sorted(pictures_in(path)) or list(nested) or sorted(path.glob("[!.]*.svg"))
    pattern = None if path.exists() else parse_pattern(path)
    return list(files_of(pattern).values()) if pattern and path.parent.is_dir() else [path]


def material_files(name: str, location: str) -> list[Path]:
    """Raises if a direction has none."""
    return direction_files(location) if name == "direction" else files_at(location)


def _read_until(version: _Version, deadline: float | None) -> str:
    hasher, position = _partly_read.get(version) or (hashlib.sha256(), 0)
    with Path(version[0]).open("rb") as file:
        file.seek(position)
        while block := file.read(_BLOCK):
            hasher.update(block)
            _partly_read[version] = hasher, file.tell()
            check_deadline(deadline)
    _partly_read.pop(version, None)
    return _short(hasher)


def _short(hasher: Any) -> str:
    return hasher.hexdigest()[:16]


def _memo_path() -> Path:
    return user_folder("digests") / "files.jsonl"


@functools.cache
def _remembered() -> dict[_Version, str]:
    """Several Blenders append to the memo, so a damaged line is skipped."""
    digests = {}
    with suppress(OSError):
        lines = _memo_path().read_bytes().splitlines(keepends=True)
        if len(lines) > _MOST_LINES:
            _memo_path().write_bytes(b"".join(lines := lines[-_MOST_LINES // 2 :]))
        for line in lines:
            with suppress(ValueError, TypeError):
                path, size, modified, digest = json.loads(line)
                digests[path, size, modified] = digest
    return digests


def _remember(version: _Version, digest: str) -> None:
    _remembered()[version] = digest
    with suppress(OSError), _memo_path().open("a", encoding="ascii") as memo:
        memo.write(json.dumps([*version, digest]) + "\n")
