"""Paths as Blender writes them, where `//` stands for the folder of the .blend file."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy


def absolute(path: str, blend: str | None = None) -> Path:
    start = str(Path(blend).parent) if blend else None
    return Path(os.path.normpath(Path(bpy.path.abspath(path, start=start)).absolute()))


def relative(path: Path, blend: str | None = None) -> str:
    """Relative to the .blend file, where that is possible."""
    if blend := blend or bpy.data.filepath:
        # Windows has no relative path to another drive.
        with suppress(ValueError):
            return bpy.path.relpath(str(path), start=str(Path(blend).parent))
    return str(path)


def path_in(owner: Any, text: str) -> Path:
    """A path that a data-block holds. That of a linked one starts at its library's file."""
    return absolute(bpy.path.abspath(text, library=owner.id_data.library))


def expose_bundled_modules() -> None:
    """Put Blender's OpenImageIO and OpenColorIO on the path. Before 4.4 they always are."""
    if expose := getattr(bpy.utils, "expose_bundled_modules", None):
        expose()
