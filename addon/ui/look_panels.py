"""The Style and Animation panels, the same in each editor."""

from typing import Any

import bpy

from flowbrush.host import Params, find_style

from ..nodes.operators import active_node
from ..settings.properties import style_group
from .presets import draw_presets, settings_in
from .widgets import properties_column

_SHARED = [setting.name for setting in Params.settings()]


class InSidebar:
    bl_region_type: Any = "UI"
    bl_category = "Flowbrush"
    layout: Any

    @classmethod
    def poll(cls, context: Any) -> bool:
        return (
            getattr(context.space_data, "tree_type", "CompositorNodeTree") == "CompositorNodeTree"
        )


class _OfLook(InSidebar):
    bl_order = 1

    @classmethod
    def poll(cls, context: Any) -> bool:
        return context.space_data.type != "NODE_EDITOR" or active_node(context) is not None


class _Style(_OfLook):
    bl_label = "Style"

    def draw(self, context: Any) -> None:
        draw_style(self.layout, settings_in(context))


class _More(_OfLook):
    bl_label = "More"
    bl_options: Any = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        draw_settings(self.layout, settings_in(context), advanced=True)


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
    column.prop(settings, "hold")
    column.prop(settings, "motion")
    column.prop(settings, "motion_quality")
    column.prop(settings, "bars")


def _panels(space: str, suffix: str) -> list[type]:
    def panel(name: str, base: type, **members: str) -> type:
        members["bl_space_type"] = space
        return type(f"FLOWBRUSH_PT_{name}{suffix}", (base, bpy.types.Panel), members)

    style = panel("style", _Style)
    return [
        style,
        panel("more", _More, bl_parent_id=style.__name__),
        panel("animation", _Animation),
    ]


CLASSES = (
    *_panels("NODE_EDITOR", ""),
    *_panels("IMAGE_EDITOR", "_image"),
    *_panels("SEQUENCE_EDITOR", "_strip"),
)
