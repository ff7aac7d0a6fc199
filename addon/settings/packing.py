"""Follow Pack Resources: a packed .blend file also holds its nodes' materials, keys and references.

Blender calls no handler when it packs or unpacks. So a session has a hidden image, the witness,
which Blender packs and unpacks with the others, and which is never saved.
"""

from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import MATERIALS, STYLES, FlowbrushError

from ..blender.paths import absolute, path_in, relative
from ..keys.key_folders import key_folder
from ..keys.key_images import path_of, save_paint
from ..keys.key_sets import keys_at
from ..keys.marks import folders_within
from ..storage.file_digests import material_files
from ..storage.packed_copies import PACKED, is_missing, located, packed_copies, packed_copy
from .declared_files import KEY_FOLDER, named_files
from .properties import LAYER_OPTIONS, settings_of, style_group
from .stack import layers_in

_WITNESS = ".Flowbrush packing"
_NOTE = b"Flowbrush tells by this file whether resources are packed. You can delete it.\n"
_LEFT_OUT = {"look_file", "focus_mask", *(each.name for each in LAYER_OPTIONS)} - {*MATERIALS}
"""Masks and linked looks stay outside, as Blender's sequences and libraries do."""
_LARGEST = 256
"""In MB, for one setting. Blender copies a node's packed files whenever it evaluates an edit."""


def watch_for_packing() -> None:
    """Have the witness ready, if the file has a node."""
    if not (nodes := _all_settings()):
        return
    if not (path := Path(bpy.app.tempdir, "flowbrush_packing.txt")).exists():
        path.write_bytes(_NOTE)
    if not (witness := _witness()):
        witness = bpy.data.images.new(_WITNESS, 1, 1)
        witness.source, witness.filepath_raw = "FILE", str(path)
        if any(map(packed_copies, nodes)):
            witness.pack()
    if not witness.use_fake_user or witness.filepath_raw != str(path):
        witness.use_fake_user, witness.filepath_raw = True, str(path)


def pack_files(blend: str, key_images: list[Any]) -> list[str]:
    """Call it just before the file is saved as `blend`. Returns any warnings."""
    if witness := _witness():
        witness.use_fake_user = False
    is_packed = bpy.data.use_autopack or bool(witness and witness.packed_file)
    warnings = _save_keys(blend, key_images) if is_packed else []
    copies: dict[Any, dict[str, Any]] = {each.id_data: {} for each in _all_settings()}
    for owner, name in named_files():
        if name in _LEFT_OUT:
            continue
        try:
            if copy := _copy_of(owner, name, blend, is_packed):
                copies[owner.id_data][copy["text"]] = copy
        except FlowbrushError as error:
            warnings.append(str(error))
        except OSError:
            warnings.append(f"Cannot pack {getattr(owner, name)}; check the path.")
    warnings += _point_key_images(to_copies=False)
    for tree, own in copies.items():
        settings = settings_of(tree)
        # The only copy of a material is kept while that is switched off.
        for copy in packed_copies(settings):
            if (text := copy.get("text")) in _texts_in(settings) and is_missing(settings, text):
                own.setdefault(text, copy.to_dict())
        if own:
            settings[PACKED] = list(own.values())
        elif PACKED in settings:
            del settings[PACKED]
    return warnings


def after_packing() -> list[str]:
    """After saving or loading. Returns any warnings."""
    watch_for_packing()
    return _point_key_images(to_copies=True)


def _copy_of(owner: Any, name: str, blend: str, is_packed: bool) -> dict[str, Any] | None:
    """None if the file need not hold one."""
    text = getattr(owner, name).strip()
    if name == KEY_FOLDER:
        # Its text is relative to the new file already.
        original = absolute(text, blend)
        location = original if original.exists() else key_folder(owner) or original
    else:
        original, location = path_in(owner, text), located(owner, text)
    if not is_packed and location == original:
        return None
    if name == KEY_FOLDER:
        paths = [path for x in folders_within(location) for path in keys_at(x).files.values()]
    else:
        paths = material_files(name, str(location))
    if sum(path.stat().st_size for path in paths) > _LARGEST << 20:
        raise FlowbrushError(f"{text} is not packed, as it is over {_LARGEST} MB; send it too.")
    return packed_copy(text, location, paths) if paths else None


def _save_keys(blend: str, images: list[Any]) -> list[str]:
    if blend != bpy.data.filepath:  # The paint may belong to either file.
        is_unsaved = any(image.is_dirty for image in images)
        return ["The latest paint on the keys is not packed yet; save again."] * is_unsaved
    try:
        save_paint(images)
    except FlowbrushError as error:
        return [str(error)]
    return []


def _point_key_images(*, to_copies: bool) -> list[str]:
    """Open keys are painted in the temporary copy, but are saved with their own paths."""
    for settings in filter(packed_copies, _all_settings()):
        try:
            own = path_in(settings, settings.key_folder)
            copy = key_folder(settings) or own
        except FlowbrushError as error:
            return [str(error)]
        old, new = (own, copy) if to_copies else (copy, own)
        for image in bpy.data.images if copy != own else ():
            if image.is_editable and (path := path_of(image)).is_relative_to(old):
                image.filepath_raw = relative(new / path.relative_to(old))
    return []


def _texts_in(settings: Any) -> set[str]:
    """Those of all its properties that can name a packed file, whether or not they are in use."""
    texts = {settings.key_folder}
    for layer in layers_in(settings):
        texts |= {getattr(layer, name) for name in MATERIALS}
        for style in STYLES.values():
            files = (each.name for each in style.params.settings() if each.kind == "file")
            texts |= {getattr(style_group(layer, style), name) for name in files}
    return {text.strip() for text in texts}


def _witness() -> Any:
    return bpy.data.images.get((_WITNESS, None))


def _all_settings() -> list[Any]:
    trees = (each for each in bpy.data.node_groups if each.is_editable and each.users)
    return [settings_of(tree) for tree in trees if tree.is_property_set("flowbrush")]
