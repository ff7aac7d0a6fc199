"""The Style and Animation panels, the same in each editor. They show the active layer."""

from typing import Any

import bpy

from flowbrush.host import Params, find_style

from ..editors.editor_bakes import SOURCE
from ..keys.key_images import key_images
from ..node.choosing import active_node, settings_in
from ..settings.job_building import options_for, styles_of
from ..settings.properties import SHOT_OPTIONS, STACK_OPTIONS, style_group
from ..settings.stack import active_layer
from .preset_menu import draw_presets
from .widgets import properties_column

_SHARED = [setting.name for setting in Params.settings()]
_SUFFIXES = {"NODE_EDITOR": "", "IMAGE_EDITOR": "_image", "SEQUENCE_EDITOR": "_strip"}


def shows_key_alone(context: Any) -> bool:
    """Whether the editor shows a key of a node or a strip, whose settings are elsewhere."""
    image = getattr(context.space_data, "image", None)
    return image is not None and SOURCE not in image and image in key_images()


class InSidebar:
    bl_region_type: Any = "UI"
    bl_category = "Flowbrush"
    layout: Any

    @classmethod
    def poll(cls, context: Any) -> bool:
        in_compositor = getattr(context.space_data, "tree_type", None) in (
            None,
            "CompositorNodeTree",
        )
        return in_compositor and not shows_key_alone(context)


class OfLook(InSidebar):
    bl_order = 1

    @classmethod
    def poll(cls, context: Any) -> bool:
        has_look = context.space_data.type != "NODE_EDITOR" or active_node(context) is not None
        return has_look and super().poll(context)


class OfLayer(OfLook):
    bl_order = 2

    @classmethod
    def poll(cls, context: Any) -> bool:
        return super().poll(context) and not settings_in(context).look_file


def layer_in(context: Any) -> Any:
    return active_layer(settings_in(context))


class _Style(OfLayer):
    bl_label = "Style"

    def draw(self, context: Any) -> None:
        draw_style(self.layout, layer_in(context))


class _More(OfLayer):
    bl_label = "More"
    bl_options: Any = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        settings = find_style(layer_in(context).style).params.settings()
        return super().poll(context) and any(setting.advanced for setting in settings)

    def draw(self, context: Any) -> None:
        draw_settings(self.layout, layer_in(context), advanced=True)


class _Edges(OfLayer):
    bl_label = "Edges"
    bl_options: Any = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return super().poll(context) and bool(_edge_options(layer_in(context)))

    def draw(self, context: Any) -> None:
        draw_edges(self.layout, layer_in(context))


class _Animation(OfLook):
    bl_label = "Animation"
    bl_order = 4

    def draw(self, context: Any) -> None:
        draw_animation(self.layout, settings_in(context))


def draw_style(layout: Any, layer: Any) -> None:
    row = layout.split(factor=0.4)
    row.template_icon_view(layer, "style", show_labels=True, scale=4.2, scale_popup=6)
    beside = row.column()
    beside.label(text=find_style(layer.style).label)
    if not layer.style:
        layout.label(text="Its package is not installed", icon="ERROR")
        return
    draw_presets(beside, layer)
    draw_settings(layout, layer, advanced=False)


def draw_settings(layout: Any, layer: Any, *, advanced: bool) -> None:
    style, column = find_style(layer.style), layout.column()
    for setting in style.params.settings():
        if setting.advanced == advanced and setting.name not in _SHARED:
            row = column.row()
            # A slider holds its own label, for which the sidebar's left half is too narrow.
            row.use_property_split = setting.kind not in ("int", "float", "bool")
            row.use_property_decorate = False
            row.prop(style_group(layer, style), setting.name)
            row.prop_decorator(style_group(layer, style), setting.name)


def draw_animation(layout: Any, settings: Any) -> None:
    column, layer = properties_column(layout), active_layer(settings)
    if settings.look_file:  # The file has the rest.
        column.prop(settings, "motion")
    else:
        _draw_timing(column, settings, layer)
    for option in SHOT_OPTIONS:
        column.prop(settings, option.name)
    is_carried = settings.motion != "surface" and not any(x.keyed for x in styles_of(settings))
    if is_carried and hasattr(settings, "marks_from"):
        row = column.row(heading="Marks From", align=True)
        row.prop(settings, "use_marks_from", text="")
        number = row.row()
        number.active = settings.use_marks_from
        number.prop(settings, "marks_from", text="")


def _draw_timing(column: Any, settings: Any, layer: Any) -> None:
    for name in _SHARED:
        column.prop(style_group(layer, find_style(layer.style)), name)
    has_keys = any(style.keyed for style in styles_of(settings))
    for option in STACK_OPTIONS:
        if option.name != "bars" or not has_keys:  # A key covers the bars too.
            column.prop(settings, option.name)


def draw_edges(layout: Any, layer: Any) -> None:
    column = properties_column(layout)
    for name in _edge_options(layer):
        column.prop(layer, name)


def _edge_options(layer: Any) -> list[str]:
    """Those that the manual explains under edges."""
    return [each.name for each in options_for(layer.style) if each.manual.startswith("edges.md")]


def in_each_editor(name: str, base: type, parent: str = "") -> list[type]:
    """A panel for each editor that has a Flowbrush tab. `parent` is the name of another."""
    panels = []
    for space, suffix in _SUFFIXES.items():
        members = {"bl_space_type": space}
        members |= {"bl_parent_id": f"FLOWBRUSH_PT_{parent}{suffix}"} if parent else {}
        panels.append(type(f"FLOWBRUSH_PT_{name}{suffix}", (base, bpy.types.Panel), members))
    return panels


CLASSES = (
    *in_each_editor("style", _Style),
    *in_each_editor("more", _More, parent="style"),
    *in_each_editor("edges", _Edges, parent="style"),
    *in_each_editor("animation", _Animation),
)
