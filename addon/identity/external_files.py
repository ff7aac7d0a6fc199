"""The files that a data-block or a strip reads, known by their content."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from flowbrush.host import FlowbrushError, files_of, split_number

from ..blender.paths import path_in
from ..storage.file_digests import bytes_digest, check_deadline, content_digest

_packed_digests: dict[tuple[int, int, int], str] = {}


def content_of(data: Any, deadline: float | None) -> object:
    """The digest of each file, packed or not. Those of a sequence come with their numbers."""
    if packed := getattr(data, "packed_file", None):
        identity = data.session_uid, packed.as_pointer(), packed.size
        if identity not in _packed_digests:
            check_deadline(deadline)
            _packed_digests[identity] = bytes_digest(packed.data)
        return {0: _packed_digests[identity]}
    files = files_read_by(data)
    if 0 in files and getattr(data, "source", "") == "TILED":
        files = {tile.number: _tile_path(files[0], tile.number) for tile in data.tiles}
    elif 0 in files and getattr(data, "is_sequence", False):
        files = _sequence_of(files[0])
    return {number: content_digest(path, deadline) or path.name for number, path in files.items()}


def _tile_path(pattern: Path, number: int) -> Path:
    row, column = divmod(number - 1001, 10)
    name = pattern.name.replace("<UDIM>", str(number))
    return pattern.with_name(name.replace("<UVTILE>", f"u{column + 1}_v{row + 1}"))


def files_read_by(data: Any) -> dict[int, Path]:
    """By their number in a sequence, or their place in a strip. A lone file is number 0."""
    if directory := getattr(data, "directory", None):
        folder = path_in(data, directory)
        return dict(enumerate(folder / element.filename for element in data.elements))
    if not (text := getattr(data, "filepath", None)):
        return {}
    path = path_in(data, text)
    return _sequence_of(path) if getattr(data, "source", "") == "SEQUENCE" else {0: path}


def _sequence_of(path: Path) -> dict[int, Path]:
    numbered = split_number(path)
    with suppress(FlowbrushError):
        return files_of(numbered[0]) if numbered else {0: path}
    return {}
