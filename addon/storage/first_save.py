"""An unsaved file's results lie in the user's profile. Its first save brings them beside it."""

import shutil
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import FlowbrushError

from ..blender.paths import relative
from ..blender.strips import all_strips
from .shot_folders import shot_folder

_if_saved: list[Callable[[], object]] = []
_if_not: list[Callable[[], object]] = []


def before_save(blend: str) -> None:
    """Copy the results beside `blend`. They are not moved: the save may fail, or be of a copy."""
    for scene in [] if bpy.data.filepath or not blend else bpy.data.scenes:
        with suppress(FlowbrushError, OSError):
            old, new = shot_folder(scene), shot_folder(scene, blend)
            if old.is_dir():
                shutil.copytree(
                    old, new, ignore=shutil.ignore_patterns("cache"), dirs_exist_ok=True
                )
                _repath(old, new, blend)
                _if_saved.append(partial(_move_cache, old, new))


def after_save() -> None:
    for action in _if_saved if bpy.data.filepath else _if_not:
        with suppress(OSError):
            action()
    _if_saved.clear()
    _if_not.clear()


def _repath(old: Path, new: Path, blend: str) -> None:
    owners: list[tuple[Any, str]] = [(image, "filepath_raw") for image in bpy.data.images]
    strips = [strip for scene in bpy.data.scenes for strip in all_strips(scene)]
    owners += [(strip, "directory") for strip in strips if strip.type == "IMAGE"]
    for owner, name in owners:
        if Path(text := getattr(owner, name)).is_relative_to(old):
            moved = relative(new / Path(text).relative_to(old), blend)
            setattr(owner, name, moved + "/" * (name == "directory"))
            _if_not.append(partial(setattr, owner, name, text))


def _move_cache(old: Path, new: Path) -> None:
    if (old / "cache").exists() and not (new / "cache").exists():
        shutil.move(old / "cache", new / "cache")
    shutil.rmtree(old)
