"""The name, size and time of each file that a data-block or a strip reads."""

import functools
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import FlowbrushError, files_of, split_number


def facts_of_files(data: Any) -> object:
    if packed := getattr(data, "packed_file", None):
        return packed.size
    return [file_facts(path) for path in _files(data)]


def file_facts(path: Path) -> object:
    """A file's name, size and time. Its folder is left out, so that a project can be moved."""
    try:
        status = path.stat()
    except OSError:
        return path.name
    return path.name, status.st_size, int(status.st_mtime)


def _files(data: Any) -> Iterator[Path]:
    absolute = functools.partial(bpy.path.abspath, library=getattr(data, "library", None))
    if directory := getattr(data, "directory", None):
        yield from (Path(absolute(directory), element.filename) for element in data.elements)
    elif text := getattr(data, "filepath", None):
        path = Path(absolute(text))
        numbered = split_number(path) if getattr(data, "source", "") == "SEQUENCE" else None
        with suppress(FlowbrushError):
            yield from files_of(numbered[0]).values() if numbered else [path]
