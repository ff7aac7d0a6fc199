"""The Flowbrush tab in the compositor's sidebar."""

import textwrap
from typing import Any

import bpy

from flowbrush.styles.params import Params
from flowbrush.styles.registry import find_style

from .operators import FLOWBRUSH_OT_stylize, activity
from .properties import settings_of, style_group

_SHARED = [setting.name for setting in Params.settings()]


class _InSidebar:
    bl_space_type: Any = "NODE_EDITOR"
    bl_region_type: Any = "UI"
    bl_category = "Flowbrush"
    layout: Any

    @classmethod
    def poll(cls, context: Any) -> bool:
        return bool(context.space_data.tree_type == "CompositorNodeTree")

    def column(self) -> Any:
        self.layout.use_property_split = True
        self.layout.use_property_decorate = False
        return self.layout.column()


class FLOWBRUSH_PT_shot(_InSidebar, bpy.types.Panel):
    bl_label = "Shot"

    def draw(self, context: Any) -> None:
        settings = settings_of(context.scene)
        column = self.column()
        column.enabled = activity.bake is None
        column.row().prop(settings, "source", expand=True)
        if settings.source == "FILES":
            column.prop(settings, "input")
        column.prop(settings, "output")
        column.prop(settings, "scale", slider=False)

        button = self.layout.row()
        button.scale_y = 1.5
        text = "Render and Stylize" if settings.source == "SCENE" else "Stylize"
        button.operator(FLOWBRUSH_OT_stylize.bl_idname, text=text, icon="RENDER_ANIMATION")
        if activity.bake:
            self.layout.progress(factor=activity.bake.fraction, text=activity.bake.status)
            self.layout.label(text="Esc stops")
        for note in activity.notes[:3]:
            _paragraph(self.layout, context, note[0].upper() + note[1:])
        if context.scene.view_settings.view_transform != "Standard":
            _paragraph(
                self.layout, context, "Only the Standard view shows the result's true colours"
            )


class FLOWBRUSH_PT_style(_InSidebar, bpy.types.Panel):
    bl_label = "Style"

    def draw(self, context: Any) -> None:
        settings = settings_of(context.scene)
        column = self.column()
        column.prop(settings, "style")
        column.prop(style_group(settings, find_style(settings.style)), "preset")
        column.separator()
        _style_settings(column, settings, advanced=False)


class FLOWBRUSH_PT_more(_InSidebar, bpy.types.Panel):
    bl_label = "More"
    bl_parent_id = "FLOWBRUSH_PT_style"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        _style_settings(self.column(), settings_of(context.scene), advanced=True)


class FLOWBRUSH_PT_animation(_InSidebar, bpy.types.Panel):
    bl_label = "Animation"

    def draw(self, context: Any) -> None:
        settings = settings_of(context.scene)
        column = self.column()
        for name in _SHARED:
            column.prop(style_group(settings, find_style(settings.style)), name)
        column.prop(settings, "hold")
        column.prop(settings, "motion")


def _style_settings(column: Any, settings: Any, *, advanced: bool) -> None:
    style = find_style(settings.style)
    for setting in style.params.settings():
        if setting.advanced == advanced and setting.name not in _SHARED:
            column.prop(style_group(settings, style), setting.name)


def _paragraph(layout: Any, context: Any, text: str) -> None:
    """Labels do not wrap by themselves."""
    letters = context.region.width / context.preferences.system.ui_scale / 6.5 - 10
    column = layout.column(align=True)
    column.scale_y = 0.8
    for index, line in enumerate(textwrap.wrap(text, max(int(letters), 12))):
        column.label(text=line, icon="BLANK1" if index else "INFO")


CLASSES = (FLOWBRUSH_PT_shot, FLOWBRUSH_PT_style, FLOWBRUSH_PT_more, FLOWBRUSH_PT_animation)
