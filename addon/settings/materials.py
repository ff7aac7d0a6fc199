"""A layer's palette, brush, paper, direction and retouches, as the engine takes them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import (
    MATERIALS,
    OPTIONS,
    PALETTES,
    FlowbrushError,
    listed_colours,
)

from ..blender.drawn_lines import ANNOTATION, CURVES, PENCILS, annotation_named
from ..blender.families import objects_named
from ..blender.grease_pencil import keep_out_of_renders
from ..blender.palettes import hex_of, palette_with
from ..blender.paths import relative
from ..keys.guides import name_guides
from ..keys.key_folders import key_folder
from ..keys.key_sets import keys_at
from ..keys.marks import retouch_marks
from ..storage.image_files import file_of
from ..storage.packed_copies import located
from .covers import names_of
from .stack import layers_in

PALETTE_SOURCES = [
    ("none", "None", "Keep the picture's own colours"),
    *((name, name.replace("-", " and ").title(), "A painter's palette") for name in PALETTES),
    ("swatches", "Blender Palette", "The colours of a palette in this file"),
    ("image", "Image", "A few colours that are taken from an image in this file"),
    ("file", "File", "A .gpl or .ase file, or a picture"),
]
DIRECTION_SOURCES = [
    ("none", "None", "The marks follow the picture"),
    ("form", "Form", "The marks follow the 3D form, which the normals show"),
    ("picture", "Annotations on the Picture", "Lines that you draw in an Image Editor"),
    ("viewport", "Annotations in the Scene", "Lines that you draw in the 3D Viewport"),
    ("objects", "Grease Pencil or Curves", "Their lines, as the camera sees them"),
    ("file", "File", "SVG files or pictures with guide lines, or a pass of directions"),
]


def material_of(layer: Any, name: str, scene: Any, offset: int = 0) -> str | None:
    """One of `MATERIALS`. The folder of dabs is only a name, until the holder of keys is known.

    `offset` is what is added to the number of a frame of the input to get the scene's frame.
    """
    source = getattr(layer, f"{name}_source", "file")
    match source:
        case "file":
            own = retouch_marks(layer) if name == "reseed" and layer.use_retouch else None
            return _location(layer, name) or own
        case "swatches":
            return (layer.palette_swatches and hex_of(layer.palette_swatches)) or None
        case "image":
            return layer.palette_image and str(file_of(layer.palette_image))
        case "picture":
            if not (drawn := annotation_named(named := layer.guide_annotation)) and named:
                raise FlowbrushError(f"The annotations '{named}' are gone; press Draw Guides.")
            return name_guides(scene, offset, annotation=drawn, on_picture=True)
        case "viewport":
            return name_guides(scene, offset, annotation=getattr(scene, ANNOTATION))
        case "objects":
            _refuse_missing_guides(layer)
            return name_guides(scene, offset, things=guide_objects(layer), frame=layer.guide_frame)
    return None if source == "none" else source


def set_material(layer: Any, name: str, value: str | None) -> None:
    """The reverse of `material_of`."""
    is_path = OPTIONS[name].names_a_path(value)
    if name == "reseed":
        layer.use_retouch = _are_own_dabs(layer, value)
        is_path &= not layer.use_retouch
    setattr(layer, name, relative(Path(str(value))) if is_path else "")
    if name in ("brush", "paper") and not is_path:
        setattr(layer, name, value or "")  # It is one of Flowbrush's own.
    if is_path or not hasattr(layer, f"{name}_source"):
        return
    source = (value or "none").strip().lower()
    if name == "palette" and value and source not in PALETTES:
        source, layer.palette_swatches = "swatches", palette_with(listed_colours(value))
    setattr(layer, f"{name}_source", source)


def own_files(layer: Any) -> list[str]:
    """The names of the properties in use that name the artist's own files."""
    texts = {name: getattr(layer, name) for name in MATERIALS}
    return [
        name
        for name, text in texts.items()
        if getattr(layer, f"{name}_source", "file") == "file"
        if OPTIONS[name].names_a_path(text)
    ]


def update_of(name: str) -> Any:
    """For the text of a material that has other sources too: to give a file is to choose it."""

    def given(layer: Any, _context: Any) -> None:
        if getattr(layer, name):
            setattr(layer, f"{name}_source", "file")

    return given


def direction_chosen(layer: Any, context: Any) -> None:
    if layer.direction_source == "objects" and not layer.is_property_set("guide_frame"):
        layer.guide_frame = context.scene.frame_current


def guide_objects(layer: Any) -> list[Any]:
    """The curves and Grease Pencil among the objects that the layer names."""
    named = [each for name in names_of(layer.guide_objects) for each in objects_named(name)]
    collection = layer.guide_collection or bpy.data.collections.get(layer.guide_collection_name)
    named += collection.all_objects if collection else []
    things = {each for each in named if each.type in (*PENCILS, *CURVES)}
    return sorted(things, key=lambda each: each.name)


def hide_guides() -> None:
    """Keep the objects that are guides out of every render."""
    for layer in _layers_with_guides():
        for thing in guide_objects(layer):
            keep_out_of_renders(thing)


def _layers_with_guides() -> Iterator[Any]:
    holder: Any
    for holder in (*bpy.data.node_groups, *bpy.data.scenes):
        if holder.is_property_set("flowbrush"):
            yield from (x for x in layers_in(holder.flowbrush) if x.direction_source == "objects")


def _refuse_missing_guides(layer: Any) -> None:
    missing = [name for name in names_of(layer.guide_objects) if not objects_named(name)]
    if not layer.guide_collection and (name := layer.guide_collection_name):
        missing += [name] * (name not in bpy.data.collections)
    if missing:
        raise FlowbrushError(f"The guide '{missing[0]}' is not in this file; choose another.")


def _location(layer: Any, name: str) -> str | None:
    text = getattr(layer, name).strip()
    return str(located(layer, text)) if OPTIONS[name].names_a_path(text) else text or None


def _are_own_dabs(layer: Any, location: str | None) -> bool:
    """Whether they are a copy of the layer's own, which can be painted on."""
    folder = key_folder(layer.id_data.flowbrush)
    if not (location and folder and Path(location).is_dir()):
        return False
    return keys_at(location).facts == keys_at(folder / retouch_marks(layer)).facts
