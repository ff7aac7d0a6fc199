"""Find frames that another version of the file has rendered already.

A kept render's folder is named by a digest of the scene, so the same name means the same frames.
"""

import os
import shutil
from contextlib import suppress
from pathlib import Path

import bpy

from flowbrush.host import FlowbrushError, Pattern, atomic_write

from .folders import CACHE, absolute, cache_folder

_earlier_caches: set[Path] = set()


def remember_caches() -> None:
    """Call it before a save, which may give the file another name or another folder."""
    for scene in bpy.data.scenes:
        with suppress(FlowbrushError):
            _earlier_caches.add(cache_folder(scene))


def take_from_earlier_versions(files: Pattern, numbers: list[int]) -> None:
    """Link or copy into `files` those of its frames that another version's cache has."""
    cache = files.folder.parent
    if cache.name != CACHE:
        return
    # A shown bake leads to its version's cache, also after Blender has been closed.
    shown = [absolute(image.filepath) for image in bpy.data.images if image.source == "SEQUENCE"]
    caches = {folder / CACHE for path in shown for folder in path.parents[1:4]}
    caches |= _earlier_caches | set(cache.parents[1].glob(f"*/{CACHE}"))
    for other in sorted(each / files.folder.name for each in caches - {cache}):
        for target in map(files.path, numbers if other.is_dir() else []):
            if not target.exists() and (other / target.name).exists():
                with suppress(OSError, FlowbrushError):  # Then the frame is rendered.
                    link_or_copy(other / target.name, target)


def link_or_copy(source: Path, target: Path) -> None:
    """A hard link takes no space, and stays when the other version's folder is deleted."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(source, target)
    except OSError:
        with atomic_write(target) as partial:
            # Not its permissions: Windows can neither flush nor replace a read-only file.
            shutil.copyfile(source, partial)
            status = source.stat()
            os.utime(partial, ns=(status.st_atime_ns, status.st_mtime_ns))
