"""Keys come along when a file is first saved, or saved under another name.

The new file gets copies, so that neither file's work can change the other's.
"""

import shutil
from pathlib import Path
from typing import Any, NamedTuple

import bpy

from flowbrush.host import FlowbrushError

from ..blender.paths import relative
from .key_folders import (
    all_holders,
    folder_text,
    home_of_keys,
    is_made_by_flowbrush,
    key_folder,
    numbered_names,
)
from .key_images import key_images, path_of
from .key_sets import keys_at
from .marks import folders_within, holds_marks

opened_elsewhere: set[Path] = set()
"""The keys that have been handed to an external editor."""


class _Change(NamedTuple):
    owner: Any
    name: str
    before: str
    after: str


_changes: list[_Change] = []
_copies: dict[Path, Path] = {}
_renamed: dict[str, str] = {}
"""Each path's text before a save of this session, and its present one."""


def before_save(blend: str) -> list[str]:
    """Copy the keys for `blend`, and point all paths at the copies. Returns any warnings."""
    if not blend or blend == bpy.data.filepath:
        return []
    warnings, images = [], key_images()
    for holder in [each for each in all_holders() if each.id_data.is_editable]:
        if (folder := key_folder(holder)) and folder not in _copies:
            try:
                _copies[folder] = _copy_for(folder, blend)
            except (OSError, FlowbrushError):
                _copies[folder] = folder
                warnings.append(f"The keys could not be copied, so the file uses those in {folder}")
        if folder:
            text = folder_text(_copies[folder], blend)
            _changes.append(_Change(holder, "key_folder", holder.key_folder, text))
            holder.key_folder = text
    for image in images:
        path = path_of(image)
        copy = _copies.get(home := _key_folder_of(path), home) / path.relative_to(home)
        _changes.append(_Change(image, "filepath_raw", image.filepath_raw, relative(copy, blend)))
        # Blender itself rebases an image's path from the present file to the new one.
        image.filepath_raw = relative(copy, bpy.data.filepath or blend)
    return warnings


def after_save(blend: str) -> list[str]:
    """Take the changes back if the save has failed, or was of a copy. Returns any warnings."""
    is_renamed = blend == bpy.data.filepath
    for owner, name, before, after in _changes:
        setattr(owner, name, after if is_renamed else before)
        if is_renamed:
            earlier = [text for text, present in _renamed.items() if present == before]
            _renamed.update(dict.fromkeys([*earlier, before, after], after))
    moved = {old for old, new in _copies.items() if old != new and is_renamed}
    left = {key for key in opened_elsewhere if _key_folder_of(key) in moved}
    opened_elsewhere.difference_update(left)
    _changes.clear()
    _copies.clear()
    names = ", ".join(sorted(key.name for key in left))
    return [f"This file has its own keys now; open {names} from it again to paint on"] * bool(left)


def after_undo() -> None:
    """Undo can bring back the paths from before a save. Point them at the copies again."""
    paths = [(holder, "key_folder") for holder in all_holders()] if _renamed else []
    for owner, name in paths + [(image, "filepath_raw") for image in bpy.data.images]:
        if _renamed.get(text := getattr(owner, name), text) != text:
            setattr(owner, name, _renamed[text])


def forget_file() -> None:
    _renamed.clear()
    opened_elsewhere.clear()


def _key_folder_of(key: Path) -> Path:
    return (
        key.parent.parent if holds_marks(key.parent) and key.parent not in _copies else key.parent
    )


def _facts_of(folder: Path) -> list[object]:
    return [(each.relative_to(folder), keys_at(each).facts) for each in folders_within(folder)]


def _copy_for(folder: Path, blend: str) -> Path:
    """The folder that `blend` is to use. Other keys that are already there stay as they are."""
    home = home_of_keys(blend)
    if not is_made_by_flowbrush(folder) or folder.parent == home:
        return folder
    free = (each for each in numbered_names(home / folder.name) if each not in _copies.values())
    facts = _facts_of(folder)
    target = next(each for each in free if not each.exists() or _facts_of(each) == facts)
    return target if target.exists() else shutil.copytree(folder, target)
