"""Tell cheaply whether a file is still the one that was read."""

from pathlib import Path
from typing import NamedTuple


class FileVersion(NamedTuple):
    """A key for a cache of what was made from the file."""

    path: Path
    size: int
    modified: int


def version_of(path: Path | str) -> FileVersion:
    status = Path(path).stat()
    return FileVersion(Path(path), status.st_size, status.st_mtime_ns)
