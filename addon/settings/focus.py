"""The one focus that all the layers of a node or a scene share."""

from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import FOCUS_WORDS, OPTIONS, Layer, literal_name, pieces_of

from ..blender.paths import path_in, relative
from ..keys.key_folders import folder_text
from ..keys.marks import FOCUS_MARKS
from .covers import names_of

SOURCES = [
    ("none", "None", "Treat the whole picture evenly"),
    (
        "auto",
        "Auto",
        "Rigged characters, or else the camera's focus, or else what is near. In footage, what "
        "moves against the background or is sharp against blur",
    ),
    ("objects", "Objects", "Objects with their children, or a collection"),
    ("depth", "Depth", "All that is at about one distance from the camera"),
    ("marks", "Painted Marks", "Paint roughly over the subject on one frame, or on a few"),
    ("mask", "Mask", "Where the node's Focus input, or a file, is white"),
]
FOCUS_NUMBERS = [OPTIONS[name] for name in ("focus_strength", "focus_distance", "focus_range")]
"""Like a layer's own numbers, they can be keyframed."""


def numbers_in_use(settings: Any) -> list[Any]:
    """The strength always is, because the node's Focus input needs no source."""
    strength, distance, reach = FOCUS_NUMBERS
    if settings.focus_source != "depth":
        return [strength]
    return [strength, reach] if settings.focus_target_name else [strength, distance, reach]


def subject_names(settings: Any) -> list[str]:
    """As the engine takes them."""
    if settings.focus_source == "depth":
        target = settings.focus_target
        return list(
            filter(None, [literal_name(target.name if target else settings.focus_target_name)])
        )
    if settings.focus_source != "objects":
        return []
    collection = getattr(settings.focus_collection, "name", settings.focus_collection_name)
    return [*names_of(settings.focus_objects), *filter(None, [literal_name(collection)])]


def source_options(settings: Any) -> dict[str, Any]:
    """For a layer. The folder of marks is only a name, until the holder of the keys is known."""
    match settings.focus_source:
        case "marks":
            return {"focus": FOCUS_MARKS, "focus_as": "marks"}
        case "mask":
            text = settings.focus_mask.strip()
            return {"focus": str(path_in(settings, text))} if text else {}
    word = settings.focus_source if settings.focus_source in FOCUS_WORDS else "none"
    return {"focus": word, "focus_objects": subject_names(settings) or None}


def set_source(settings: Any, layer: Layer) -> None:
    """The reverse of `source_options`."""
    settings.focus_objects.clear()
    settings.focus_collection_name = settings.focus_target_name = settings.focus_mask = ""
    settings.focus_source = source_of(layer)
    if settings.focus_source == "marks":
        settings.key_folder = settings.key_folder or folder_text(Path(layer.focus).parent)
    elif settings.focus_source == "mask":
        settings.focus_mask = relative(Path(layer.focus))
    for name in layer.focus_objects or ():
        plain = "*".join(pieces_of(name))
        is_collection = plain in bpy.data.collections and plain not in bpy.data.objects
        if layer.focus == "depth":
            settings.focus_target_name = plain
        elif is_collection and not settings.focus_collection_name:
            settings.focus_collection_name = plain
        else:
            settings.focus_objects.add().name = name


def source_of(layer: Layer) -> str:
    if layer.focus in FOCUS_WORDS:
        return "objects" if layer.subjects else layer.focus
    return "marks" if Path(layer.focus).name == FOCUS_MARKS else "mask"
