"""The Style and Animation panels, the same in each editor."""

from typing import Any

import bpy

from flowbrush.host import Params, find_style

from ..editors.editor_bakes import SOURCE
from ..keys.key_images import key_images
from ..node.choosing import active_node
from ..settings.job_building import options_for
from ..settings.properties import style_group
from .preset_menu import draw_presets, settings_in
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


class _OfLook(InSidebar):
    bl_order = 1

    @classmethod
    def poll(cls, context: Any) -> bool:
        has_look = context.space_data.type != "NODE_EDITOR" or active_node(context) is not None
        return has_look and super().poll(context)


class _Style(_OfLook):
    bl_label = "Style"

    def draw(self, context: Any) -> None:
        draw_style(self.layout, settings_in(context))


class _More(_OfLook):
    bl_label = "More"
    bl_options: Any = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        settings = find_style(settings_in(context).style).params.settings()
        return super().poll(context) and any(setting.advanced for setting in settings)

    def draw(self, context: Any) -> None:
        draw_settings(self.layout, settings_in(context), advanced=True)


class _Edges(_OfLook):
    bl_label = "Edges"
    bl_options: Any = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return super().poll(context) and bool(_shown_options(settings_in(context), of_edges=True))

    def draw(self, context: Any) -> None:
        draw_options(properties_column(self.layout), settings_in(context), of_edges=True)


class _Animation(_OfLook):
    bl_label = "Animation"

    def draw(self, context: Any) -> None:
        draw_animation(self.layout, settings_in(context))


def draw_style(layout: Any, settings: Any) -> None:
    row = layout.split(factor=0.4)
    row.template_icon_view(settings, "style", show_labels=True, scale=4.2, scale_popup=6)
    beside = row.column()
    beside.label(text=find_style(settings.style).label)
    draw_presets(beside, settings)
    draw_settings(layout, settings, advanced=False)


def draw_settings(layout: Any, settings: Any, *, advanced: bool) -> None:
    style, column = find_style(settings.style), layout.column()
    for setting in style.params.settings():
        if setting.advanced == advanced and setting.name not in _SHARED:
            row = column.row()
            # A slider holds its own label, for which the sidebar's left half is too narrow.
            row.use_property_split = setting.kind not in ("int", "float", "bool")
            row.use_property_decorate = False
            row.prop(style_group(settings, style), setting.name)
            row.prop_decorator(style_group(settings, style), setting.name)


def draw_animation(layout: Any, settings: Any) -> None:
    column = properties_column(layout)
    for name in _SHARED:
        column.prop(style_group(settings, find_style(settings.style)), name)
    draw_options(column, settings, of_edges=False)


def draw_options(column: Any, settings: Any, *, of_edges: bool) -> None:
    for name in _shown_options(settings, of_edges=of_edges):
        column.prop(settings, name)


def _shown_options(settings: Any, *, of_edges: bool) -> list[str]:
    """Those that the manual explains under edges, or else all the others."""
    without_effect = {
        "bars": find_style(settings.style).keyed,  # A key covers the bars too.
        "mask_as": isinstance(settings.id_data, bpy.types.Scene),  # Only a node has a mask.
    }
    return [
        option.name
        for option in options_for(settings.style)
        if option.manual.startswith("edges.md") == of_edges and not without_effect.get(option.name)
    ]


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
