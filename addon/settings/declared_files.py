"""Declare the keys and pictures that the nodes' settings name, so that tools pack them too.

Blender Asset Tracer, and so Flamenco, follows only the paths of Blender's own data-blocks. So a
saved file holds a hidden image for each such file. As sequences, they are never packed into it.
"""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import MATERIALS, FlowbrushError, find_style, with_paths

from ..blender.paths import absolute, relative
from ..keys.key_sets import keys_at
from ..keys.marks import folders_within, holds_marks
from ..storage.file_digests import files_at, material_files
from .job_building import linked_look
from .materials import own_files
from .properties import LAYER_OPTIONS, settings_of, style_group
from .stack import layers_in

_DECLARES = "flowbrush declares"
"""An image's custom property: the setting's text."""
_IN_FOLDER = "flowbrush in folder"
"""Another: whether that text names a material's folder."""
KEY_FOLDER = "key_folder"


def declare_files(blend: str) -> None:
    """Call it just before the file is saved as `blend`."""
    _forget_declared_files()
    for owner, name in named_files():
        text, paths, is_folder = getattr(owner, name), [], False
        with suppress(FlowbrushError, OSError):
            # The folder of keys is relative to the new file already.
            is_keys = name == KEY_FOLDER
            sets = map(keys_at, folders_within(absolute(text, blend)) if is_keys else ())
            paths = [path for keys in sets for path in keys.files.values()]
            is_folder = name in MATERIALS and absolute(text).is_dir()
            paths += (
                material_files(name, str(absolute(text)))
                if is_folder
                else [absolute(text)] * (not is_keys)
            )
            paths += _pictures_of_look(owner) if name == "look_file" else []
        for index, path in enumerate(paths):
            image: Any = bpy.data.images.new(".Flowbrush file", 1, 1)
            image.source, image.use_fake_user, image[_DECLARES] = "SEQUENCE", True, text
            image[_IN_FOLDER] = is_folder
            if index and name == "look_file":  # A look's pictures follow the look.
                image[_DECLARES] = str(path)
            # Blender itself rebases an image's path from the present file to the new one.
            image.filepath_raw = relative(path, bpy.data.filepath or blend)


def _forget_declared_files() -> None:
    if images := _declaring_images():
        bpy.data.batch_remove(images)


def find_moved_files() -> None:
    """After loading or saving: follow the files from a new folder, or to a packer's copies."""
    declared = {image[_DECLARES]: absolute(image.filepath_raw) for image in _declaring_images()}
    folders = {image[_DECLARES] for image in _declaring_images() if image.get(_IN_FOLDER)}
    for owner, name in named_files() if declared else ():
        text = getattr(owner, name)
        if not absolute(text).exists() and text in declared and declared[text].exists():
            path, is_folder = declared[text], name == KEY_FOLDER or text in folders
            folder = path.parents[name == KEY_FOLDER and holds_marks(path.parent)]
            setattr(owner, name, relative(folder) + "/" if is_folder else relative(path))
    _forget_declared_files()


def _pictures_of_look(settings: Any) -> list[Path]:
    found: list[Path] = []

    def collect(location: str) -> str:
        found.extend(files_at(location))
        return location

    with_paths(dict(linked_look(settings)), collect)
    return found


def _declaring_images() -> list[Any]:
    return [image for image in bpy.data.images if image.get(_DECLARES) and image.is_editable]


def named_files() -> Iterator[tuple[Any, str]]:
    """The owner and the name of each property whose files a node reads."""
    tree: Any
    for tree in bpy.data.node_groups:
        if tree.is_editable and tree.users and tree.is_property_set("flowbrush"):
            settings = settings_of(tree)
            found = [(settings, "look_file")]
            found += [(settings, "focus_mask")] * (settings.focus_source == "mask")
            has_keys = settings.focus_source == "marks"
            for layer in layers_in(settings):
                style = find_style(layer.style)
                files = [each.name for each in style.params.settings() if each.kind == "file"]
                found += [(style_group(layer, style), name) for name in files]
                paths = {each.name for each in LAYER_OPTIONS if each.is_path} - {*MATERIALS}
                found += [(layer, name) for name in (*sorted(paths), *own_files(layer))]
                has_keys |= style.keyed or layer.carry_mask or layer.use_retouch
            found += [(settings, KEY_FOLDER)] * has_keys
            yield from (each for each in found if getattr(*each))
