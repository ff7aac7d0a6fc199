"""Where keys live: apart from all that Flowbrush can make again. Nothing here deletes one.

A holder is the Flowbrush settings of a node, a scene, a strip or an image. It names its folder.
"""

import itertools
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import Pattern

from ..blender.paths import absolute, relative
from ..blender.strips import all_strips
from ..storage.packed_copies import located
from ..storage.shot_folders import unsaved_name, user_folder

_KEYS = "flowbrush_keys"
_REMOVED, _FRAMES = "removed", "frames"
"""Folders within a folder of keys."""


def key_folder(holder: Any) -> Path | None:
    text = holder.key_folder
    return located(holder, text, _KEYS) if text else None


def ensure_key_folder(holder: Any, name: str) -> Path:
    """The holder's folder. If it has none, it gets a new one, which is called after `name`."""
    folder = key_folder(holder) or unused_path(home_of_keys() / bpy.path.clean_name(name))
    folder.mkdir(parents=True, exist_ok=True)
    holder.key_folder = holder.key_folder or folder_text(folder)
    return folder


def folder_text(folder: Path, blend: str | None = None) -> str:
    return relative(folder, blend) + "/"


def home_of_keys(blend: str | None = None) -> Path:
    """Holds a file's folders of keys. `blend` asks for it under another name of the file."""
    if not (blend := blend or bpy.data.filepath):
        return user_folder(_KEYS) / f"untitled_{unsaved_name()}"
    return absolute(blend).with_name(_KEYS) / bpy.path.clean_name(Path(blend).stem)


def is_made_by_flowbrush(folder: Path) -> bool:
    """False for a folder that the artist has chosen, which is never copied."""
    return folder.parent.parent.name == _KEYS and folder.is_dir()


def all_holders() -> Iterator[Any]:
    """Those that name a folder."""
    strips = [strip for scene in bpy.data.scenes for strip in all_strips(scene)]
    owners: list[Any] = [*bpy.data.scenes, *bpy.data.node_groups, *bpy.data.images, *strips]
    for owner in owners:
        if owner.is_property_set("flowbrush") and owner.flowbrush.key_folder:
            yield owner.flowbrush


def give_own_copy(holder: Any) -> None:
    """For a duplicate, so that repainting or removing its keys leaves the original's alone."""
    if (folder := key_folder(holder)) and is_made_by_flowbrush(folder):
        with suppress(OSError):  # Then the two share the folder, as their panels show.
            copy = shutil.copytree(folder, unused_path(home_of_keys() / folder.name))
            holder.key_folder = folder_text(copy)


def new_key_path(folder: Path, number: int) -> Path:
    return Pattern(folder, "key_", 4, ".png").path(number)


def underlay_path(key: Path) -> Path:
    """The frame that shows under a key which began empty."""
    return key.parent / _FRAMES / key.name


def aside_path(key: Path) -> Path:
    """A free name for a key, or a version of one, that is no longer used."""
    (key.parent / _REMOVED).mkdir(exist_ok=True)
    return unused_path(key.parent / _REMOVED / key.name)


def numbered_names(path: Path) -> Iterator[Path]:
    """`path`, and then the same with _2, _3 and so on."""
    return itertools.chain([path], (path.with_stem(f"{path.stem}_{n}") for n in itertools.count(2)))


def unused_path(path: Path) -> Path:
    return next(each for each in numbered_names(path) if not each.exists())
