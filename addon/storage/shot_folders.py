"""Where the extension writes."""

import errno
import functools
import re
import uuid
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import UsageError, digest_of

from ..blender.paths import absolute

CACHE, STILLS = "cache", "stills"
"""Folders within a shot's folder."""
EVALUATED = "evaluated"
"""That for the records of what Blender has evaluated."""
MOTION = "motion"
"""The folder beside kept frames for the motion that has been measured in them."""
DRAFT_PREFIX = "draft-"
"""Begins the names of a draft's folders in the cache."""
MARKS_FOLDER = re.compile(r"(focus|(mask|retouch)(_[0-9]+)?)_marks")
"""The names of the folders of marks, within a folder of keys."""

EXTENSION = str(__package__).rpartition(".")[0]
_unsaved_name = [uuid.uuid4().hex[:8]]


def user_folder(name: str) -> Path:
    """A folder in the user's profile. The extension's own may be read-only."""
    return Path(bpy.utils.extension_path_user(EXTENSION, path=name, create=True))


def output_folder(scene: Any, blend: str | None = None) -> Path:
    text = scene.flowbrush.output
    if not text:
        raise UsageError("Flowbrush's Output is empty; choose a folder.")
    if text.startswith("//") and not (blend or bpy.data.filepath):
        return user_folder("unsaved")
    return absolute(text, blend)


def shot_name(scene: Any, blend: str | None = None) -> str:
    """A name made of the file's and the scene's, so that several can share an output folder."""
    name = Path(blend or bpy.data.filepath).stem or "untitled"
    return bpy.path.clean_name(name if scene.name == "Scene" else f"{name}_{scene.name}")


def shot_folder(scene: Any, blend: str | None = None) -> Path:
    """Holds a scene's bakes and its cache. `blend` asks for it under another name of the file."""
    name = shot_name(scene, blend)
    saved = blend or bpy.data.filepath
    return output_folder(scene, blend) / (name if saved else f"{name}_{unsaved_name()}")


def cache_folder(scene: Any) -> Path:
    return writable(shot_folder(scene)) / CACHE


@functools.cache
def writable(folder: Path) -> Path:
    """The folder itself, or in a read-only project, its stand-in in the user's profile."""
    project = Path(bpy.data.filepath).parent
    if bpy.data.filepath and folder.is_relative_to(project) and _is_read_only(folder):
        return user_folder("read-only") / digest_of(str(folder))
    return folder


def _is_read_only(folder: Path) -> bool:
    """Only a trial can tell: `os.access` knows nothing of Windows' permissions."""
    try:
        nearest = next(each for each in (folder, *folder.parents) if each.exists())
        (trial := nearest / f".{uuid.uuid4().hex}").touch()
        trial.unlink()
    except OSError as error:
        return error.errno in (errno.EACCES, errno.EPERM, errno.EROFS)
    return False


def unsaved_name() -> str:
    """Tells this unsaved file's folders from those of others."""
    return _unsaved_name[0]


def start_new_file() -> None:
    """An unsaved file must not share the folder of the one before it."""
    writable.cache_clear()
    _unsaved_name[0] = uuid.uuid4().hex[:8]
