"""Keys that are open as Blender's images, whose paint the engine sees only once it is saved."""

import shutil
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import ORIGINAL_SUFFIXES, FlowbrushError

from ..blender.paths import path_in, relative
from .key_folders import all_holders, aside_path, key_folder
from .key_sets import Keys
from .marks import folders_within

_versions: dict[int, tuple[int, int]] = {}
"""By image: the size and time of its file when Blender's pixels were last the same as the file."""


def path_of(image: Any) -> Path:
    return path_in(image, image.filepath_raw)


def key_images() -> list[Any]:
    """Those of marks too."""
    folders = {each for holder in all_holders() for each in folders_within(key_folder(holder))}
    pictures = (image for image in bpy.data.images if folders and image.source == "FILE")
    return [image for image in pictures if path_of(image).parent in folders]


def images_of(key: Path) -> list[Any]:
    return [image for image in bpy.data.images if image.source == "FILE" and path_of(image) == key]


def load_key(key: Path) -> Any:
    if key.suffix.lower() in ORIGINAL_SUFFIXES:  # Saving would replace it by a flat picture.
        raise FlowbrushError(f"Blender cannot paint on {key}; open it in its own program.")
    if not images_of(key):
        bpy.data.images.load(str(key)).filepath_raw = relative(key)
    follow_files()
    return images_of(key)[0]


def unsaved_keys(*sets: Keys) -> list[Path]:
    files = {path for keys in sets for path in keys.files.values()}
    images = (image for image in bpy.data.images if files and path_of(image) in files)
    return sorted({path_of(image) for image in images if _is_unsaved(image)})


def unsaved_paint_text(*sets: Keys) -> str | None:
    names = [path.name for path in unsaved_keys(*sets)]
    remedy = "press Save Keys, or reload the image to drop that paint"
    return f"There is unsaved paint on {', '.join(names)}; {remedy}." if names else None


def refuse_unsaved_paint(*sets: Keys) -> None:
    if text := unsaved_paint_text(*sets):
        raise FlowbrushError(text)


def save_paint(images: list[Any]) -> None:
    """Write those with unsaved paint. What another program has saved meanwhile is set aside."""
    for image in filter(_is_unsaved, images):
        path = path_of(image)
        try:
            if path.exists() and _versions.get(image.session_uid) != _version_of(path):
                shutil.copy2(path, aside_path(path))
            image.save()
            if image.packed_file:
                image.unpack(method="REMOVE")
        except (OSError, RuntimeError) as error:
            raise FlowbrushError(f"Cannot save the key {path}; check its folder.") from error
        _versions[image.session_uid] = _version_of(path)


def follow_files() -> None:
    """Reload the keys that another program has saved, so that painting on does not undo that."""
    for image in key_images():
        if not image.is_dirty and (path := path_of(image)).exists():
            version = _version_of(path)
            if _versions.setdefault(image.session_uid, version) != version:
                _versions[image.session_uid] = version
                image.reload()


def _is_unsaved(image: Any) -> bool:
    """Blender saves a packed image into the .blend file only, where the engine cannot read it."""
    if image.is_dirty or not image.packed_file or not path_of(image).is_file():
        return image.is_dirty
    return image.packed_file.size != path_of(image).stat().st_size


def _version_of(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
