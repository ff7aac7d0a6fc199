"""Copy materials beside a look, a preset or a farm's template, for those who lack this Blender."""

import dataclasses
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import MATERIALS, OPTIONS, Layer, digest_of

from ..keys.guides import guides_at, write_guides
from ..keys.marks import holds_marks
from ..storage.file_digests import content_digest, material_files
from ..storage.frame_files import copy_file


def folder_beside(document: Path) -> Path:
    return document.with_name(f"{document.stem}_materials")


def with_copied_materials(layer: Layer, folder: Path) -> Layer:
    """The layer with copies in `folder` of all but the artist's own files."""
    copies: dict[str, Any] = {}
    for name in MATERIALS:
        location = getattr(layer, name)
        if OPTIONS[name].names_a_path(location) and _is_ours(source := Path(location)):
            if guides := guides_at(location):
                write_guides(guides)
            # Named by content, so saving again changes nothing for a file that has loaded it.
            own = folder / f"{name}_{digest_of(content_of(name, location))[:8]}"
            for path in material_files(name, location):
                copy_file(path, own / path.name)
            copies[name] = str(own if source.is_dir() else own / source.name)
    for setting, value in layer.settings.items():  # A reference that is packed.
        if isinstance(value, str) and (source := Path(value)).is_relative_to(bpy.app.tempdir):
            copy = folder / f"{setting}_{content_digest(source)}" / source.name
            copy_file(source, copy)
            copies["settings"] = {**copies.get("settings", layer.settings), setting: str(copy)}
    return dataclasses.replace(layer, **copies)


def content_of(name: str, value: Any) -> object:
    """What identifies the value of a material's option, wherever its files lie."""
    if not OPTIONS[name].names_a_path(value):
        return value
    paths = material_files(name, value)
    return [(path.name * Path(value).is_dir(), content_digest(path)) for path in paths]


def _is_ours(path: Path) -> bool:
    profile = Path(bpy.utils.resource_path("USER"))
    folders = Path(bpy.app.tempdir), profile
    return holds_marks(path) or any(map(path.is_relative_to, folders))
