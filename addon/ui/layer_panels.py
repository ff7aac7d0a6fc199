"""The list of layers, and what the active one covers. They are the same in each editor."""

from contextlib import suppress
from typing import Any

import bpy

from flowbrush.host import FlowbrushError, Layer, find_style

from ..blender.families import objects_named
from ..blender.grease_pencil import lack_of_grease_pencil
from ..blender.strips import all_strips, editor_scene
from ..compositor.group import mask_names
from ..node.choosing import settings_in
from ..settings.covers import collection_name, object_names
from ..settings.job_building import (
    job_of,
    linked_look,
    linked_notes,
    names_in,
    options_for,
    stand_ins,
    styles_of,
)
from ..settings.stack import active_layer, is_drawn, layers_in
from ..settings.thumbnails import icon_of
from .keys_panel import draw_marks
from .look_panels import OfLayer, OfLook, in_each_editor
from .widgets import paragraph, properties_column

_IN_THE_LIST = ("mute",)
_COVERING = (
    "depth_from",
    "depth_to",
    "mask",
    "carry_mask",
    "size_mask",
    "coherence_mask",
    "mask_channel",
)


class _Layers(OfLook):
    bl_label = "Layers"

    def draw(self, context: Any) -> None:
        draw_layers(self.layout, context, settings_in(context))


class _Covers(OfLayer):
    bl_label = "Covers"
    bl_options: Any = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        draw_covers(self.layout, context, settings_in(context))


class FLOWBRUSH_MT_look(bpy.types.Menu):
    bl_label = "Look"
    bl_description = "Take these layers to another shot, or bring others here"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        layout.operator_context = "INVOKE_DEFAULT"
        layout.operator("flowbrush.save_look", text="Save Look...", icon="FILE_TICK")
        layout.operator("flowbrush.load_look", text="Load Look...", icon="FILEBROWSER")
        layout.operator("flowbrush.link_look", text="Link Look...", icon="LINKED")


def draw_layers(layout: Any, context: Any, settings: Any) -> None:
    if settings.look_file:
        _draw_linked(layout, context, settings)
        return
    _draw_shipped_looks(layout, settings)
    layers, active, column = layers_in(settings), active_layer(settings), layout.column(align=True)
    for layer in reversed(layers):
        row = column.row(align=True)
        row.active = is_drawn(settings, layer)
        names = object_names(layer), collection_name(layer)
        text = _summary(layer, *names, layer.limit_invert)
        button = {"text": text, "icon_value": icon_of(layer.style), "depress": layer == active}
        row.operator("flowbrush.select_layer", **button).layer = layer.place
        row.prop(layer, "solo", text="", icon="SOLO_ON" if layer.solo else "SOLO_OFF")
        row.prop(layer, "mute", text="", icon="HIDE_ON" if layer.mute else "HIDE_OFF")
    split = layout.split(factor=0.73)
    row = split.row(align=True)
    row.operator_menu_enum("flowbrush.add_layer", "style", text="Add Layer")
    if len(layers) > 1:
        row.operator("flowbrush.remove_layer", text="", icon="REMOVE")
        row.operator("flowbrush.move_layer", text="", icon="TRIA_UP").steps = 1
        row.operator("flowbrush.move_layer", text="", icon="TRIA_DOWN").steps = -1
    split.menu("FLOWBRUSH_MT_look")
    _draw_ink(layout, context, settings)
    _draw_unmatched(layout, context, settings)
    column = properties_column(layout)
    if len(layers) > 1:
        column.prop(active, "name", placeholder=find_style(active.style).label)
    for option in options_for(active.style):
        is_elsewhere = option.name in (*_IN_THE_LIST, *_COVERING, "shadows")
        if not is_elsewhere and not option.manual.startswith("edges.md"):
            column.prop(active, option.name)


def _draw_shipped_looks(layout: Any, settings: Any) -> None:
    row = layout.split(factor=0.25)
    row.template_icon_view(settings, "shipped_look", show_labels=True, scale=2.5, scale_popup=8)
    beside = row.column(align=True)
    beside.label(text="Ready-Made Looks")
    (hint := beside.row()).active = False
    hint.label(text="Each replaces all layers")


def _draw_ink(layout: Any, context: Any, settings: Any) -> None:
    if not any(style.has_strokes for style in styles_of(settings)):
        if not settings.look_file:
            layout.operator("flowbrush.add_ink_lines", icon="MOD_LINEART")
    elif isinstance(settings.id_data, bpy.types.NodeTree):
        layout.operator("flowbrush.make_grease_pencil", icon="OUTLINER_OB_GREASEPENCIL")
        if lack := lack_of_grease_pencil():
            paragraph(layout, context, lack)


def draw_covers(layout: Any, context: Any, settings: Any) -> None:
    layer, column = active_layer(settings), layout.column(align=True)
    draw_objects(column, layer, "limit")
    if isinstance(settings.id_data, bpy.types.NodeTree):
        column.operator("flowbrush.add_mask_input", icon="MOD_MASK")
    column = layout.column()
    column.active = bool(object_names(layer) or collection_name(layer))
    column.prop(layer, "shadows")
    column.prop(layer, "limit_invert")
    column = properties_column(layout.column())
    for name in _COVERING:
        column.prop(layer, name)
        if name == "carry_mask" and layer.carry_mask and not layer.mask:
            draw_marks(column.column(), context, "MASK")


def draw_objects(column: Any, owner: Any, prefix: str) -> None:
    """A collection and a list of objects, whose properties and operators start with `prefix`."""
    draw_name(column.row(align=True), owner, f"{prefix}_collection", f"{prefix}_collection_name")
    for index, entry in enumerate(getattr(owner, f"{prefix}_objects")):
        row = column.row(align=True)
        draw_name(row, entry, "object", "name")
        if not entry.object and not entry.name:
            row.prop(entry, "name", text="", placeholder="or Hero*")
        row.operator(f"flowbrush.{prefix}_remove", text="", icon="REMOVE").index = index
    column.operator(f"flowbrush.{prefix}_add", icon="ADD")


def draw_name(row: Any, owner: Any, pointer: str, name: str) -> None:
    """A pattern, and a name that the file does not have, are shown as text."""
    is_text = getattr(owner, name) and not getattr(owner, pointer)
    row.prop(owner, name if is_text else pointer, text="")


def _summary(layer: Any, objects: Any, collection: str | None, is_inverted: bool) -> str:
    """For a layer's properties, or for a file's layer."""
    names = ", ".join(filter(None, [collection, *(objects or ())]))
    covered = f": {'all but ' * is_inverted}{names}" if names else ""
    return (layer.name or find_style(layer.style).label) + covered


def _draw_linked(layout: Any, context: Any, settings: Any) -> None:
    row = layout.row(align=True)
    row.prop(settings, "look_file", text="", icon="LINKED")
    row.operator("flowbrush.unlink_look", text="", icon="UNLINKED")
    try:
        layers = [Layer.of(each) for each in linked_look(settings)["layers"]]
    except FlowbrushError as error:
        paragraph(layout, context, str(error), "ERROR")
        return
    for note in linked_notes(settings):
        paragraph(layout, context, note, "ERROR")
    column = layout.box().column(align=True)
    for layer in reversed(layers):
        row = column.row()
        row.active = not layer.mute
        text = _summary(layer, layer.objects, layer.collection, layer.invert)
        row.label(text=text, icon_value=icon_of(layer.style))
    _draw_ink(layout, context, settings)
    _draw_unmatched(layout, context, settings)


def notes_on_names(context: Any, settings: Any, notes: list[str]) -> list[str]:
    """The engine's notes on names that a render lacks, apart from those that the list tells of."""
    with suppress(FlowbrushError):
        names = stand_ins(job_of(settings)) - set(_unmatched_names(context, settings))
        return [note for note in notes if any(f"'{name}'" in note for name in names)]
    return []


def _unmatched_names(context: Any, settings: Any) -> list[str]:
    """Those that can be told without a render."""
    kind, masks = _masks_at_hand(context, settings)
    found: list[str] = []
    with suppress(FlowbrushError):
        for layer in (each for each in job_of(settings).layers if each.name not in masks):
            collection = bpy.data.collections.get(layer.collection or "")
            known = list(filter(_is_in_use, layer.objects or ()))
            known += [collection.name] if collection and collection.all_objects else []
            found += [name for name in names_in(layer) if kind or name not in known]
    return [name for name in dict.fromkeys(found) if name not in masks]


def _is_in_use(name: str) -> bool:
    """An object that has been deleted stays in the file while a layer points to it."""
    return any(thing.users_collection for thing in objects_named(name))


def _masks_at_hand(context: Any, settings: Any) -> tuple[str, list[str]]:
    """What stands in for objects if the editor draws footage, and the names of those."""
    if isinstance(settings.id_data, bpy.types.NodeTree):
        return "", mask_names(settings.id_data)
    if context.space_data.type == "SEQUENCE_EDITOR":
        return "a strip", [strip.name for strip in all_strips(editor_scene(context))]
    is_footage = context.space_data.type == "IMAGE_EDITOR" or settings.source == "FILES"
    return ("an image", bpy.data.images.keys()) if is_footage else ("", [])


def _draw_unmatched(layout: Any, context: Any, settings: Any) -> None:
    kind, _ = _masks_at_hand(context, settings)
    remedy = f"give {kind} with its mask that name" if kind else "choose other objects"
    for name in _unmatched_names(context, settings):
        paragraph(layout, context, f"'{name}' matches nothing; {remedy}", "ERROR")
        if isinstance(settings.id_data, bpy.types.NodeTree):
            layout.operator("flowbrush.add_mask_input", text="Use a Mask for It").name = name


CLASSES = (
    FLOWBRUSH_MT_look,
    *in_each_editor("layers", _Layers),
    *in_each_editor("covers", _Covers, parent="layers"),
)
