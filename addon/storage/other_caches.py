"""Find frames that another version of the file has rendered already.

A kept render's folder is named by a digest of the scene, so the same name means the same frames.
"""

from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import FlowbrushError, Pattern

from ..blender.paths import absolute
from .frame_files import link_or_copy
from .shot_folders import CACHE, cache_folder, output_folder

_earlier_caches: set[Path] = set()


def remember_caches() -> None:
    """Call it before a save, which may give the file another name or another folder."""
    for scene in bpy.data.scenes:
        with suppress(FlowbrushError):
            _earlier_caches.add(cache_folder(scene))


def other_caches(scene: Any) -> list[Path]:
    """The caches of the file's other versions: those beside its own, and those it has had."""
    # A shown bake leads to its version's cache, also after Blender has been closed.
    shown = [absolute(image.filepath) for image in bpy.data.images if image.source == "SEQUENCE"]
    caches = {folder / CACHE for path in shown for folder in path.parents[1:4]}
    caches |= _earlier_caches | {each / CACHE for each in output_folder(scene).glob("*/")}
    return sorted(each for each in caches - {cache_folder(scene)} if each.parent.is_dir())


def take_frames(other: Path, files: Pattern, numbers: list[int]) -> None:
    """Link or copy into `files` those of its missing frames that the folder `other` has."""
    for target in map(files.path, numbers if other.is_dir() else []):
        if not target.exists() and (other / target.name).exists():
            with suppress(OSError, FlowbrushError):  # Then the frame is rendered.
                link_or_copy(other / target.name, target)
