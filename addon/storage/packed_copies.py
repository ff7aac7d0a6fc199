"""Copies of files that a node holds in the .blend file, and that stand in for missing originals.

A copy is written to Blender's temporary folder when it is first needed. All of its path is made
here: of a name in the .blend file, only the order, the number, a known suffix and
the kind of marks are kept.
"""

import tempfile
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import PICTURE_SUFFIXES, SWATCH_SUFFIXES, FlowbrushError, frame_of

from ..blender.paths import path_in
from .file_digests import files_at
from .shot_folders import MARKS_FOLDER

PACKED = "packed"
"""The custom property of a node's settings that lists its `packed_copy`s."""
_SUFFIXES = {each: each for each in (*PICTURE_SUFFIXES, *SWATCH_SUFFIXES, ".svg")}
_LETTERS = str.maketrans("0123456789", "abcdefghij")
_written: dict[tuple[int, Path], Path] = {}
"""By node group and missing original. Dabs may be painted there, so each is written only once."""


def packed_copy(text: str, location: Path, paths: list[Path]) -> dict[str, Any]:
    """Of the files at `location`, which a property names as `text`."""
    is_file = location.is_file()
    folder = location if location.is_dir() else location.parent
    files = [{"name": x.relative_to(folder).as_posix(), "data": x.read_bytes()} for x in paths]
    return {"text": text, "is_file": is_file, "files": files}


def packed_copies(owner: Any) -> list[Any]:
    return list(owner.id_data.flowbrush.get(PACKED, ()))


def is_missing(owner: Any, text: str) -> bool:
    path = path_in(owner, text)
    return not (path.exists() or any(map(Path.exists, files_at(str(path)))))


def located(owner: Any, text: str, keys_home: str = "") -> Path:
    """The file, sequence or folder that a property names, or if that is missing, its copy.

    For a folder of keys, `keys_home` names the folder two levels above the copy.
    """
    path = path_in(owner, text)
    known = owner.id_data.session_uid, path
    copy = next((each for each in packed_copies(owner) if each.get("text") == text), None)
    if not (copy or known in _written) or not is_missing(owner, text):
        return path
    if copy and not (known in _written and _written[known].exists()):
        try:
            _written[known] = _write(copy, keys_home)
        except (OSError, LookupError, TypeError, ValueError) as error:
            raise FlowbrushError(
                f"Cannot unpack {text}; free some space, or put the original back."
            ) from error
    return _written[known]


def forget_written_copies() -> None:
    _written.clear()


def _write(copy: Any, keys_home: str) -> Path:
    home = Path(bpy.app.tempdir, keys_home or "flowbrush_packed")
    home.mkdir(exist_ok=True)
    folder, ranks = Path(tempfile.mkdtemp(dir=home), "packed"), dict[str, int]()
    for file in copy["files"]:
        name = Path(file["name"])
        rank = ranks.setdefault(name.stem, len(ranks))
        stem = "key" if keys_home else f"packed_{rank:05}".translate(_LETTERS)
        stem += "" if (number := frame_of(name)) is None else f"_{number:0{4 + (number < 0)}}"
        within = name.parent.name if MARKS_FOLDER.fullmatch(name.parent.name) else ""
        path = folder / within / (stem + _SUFFIXES.get(name.suffix.lower(), ""))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(file["data"])
    return path if copy["is_file"] and ranks else folder
