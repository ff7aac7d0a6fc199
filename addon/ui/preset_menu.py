"""The preset menu, and the artist's own presets. Those are files that `--preset` also takes."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy
from bpy import props

from flowbrush.host import (
    FlowbrushError,
    Params,
    Style,
    UsageError,
    find_style,
    load_preset,
    save_preset,
)

from ..node.choosing import node_option, settings_in
from ..running.operator_bases import QuickOperator
from ..settings.job_building import values_of
from ..settings.properties import PUBLISHED_HELP, apply_look, style_group, title_of
from ..settings.stack import active_layer
from ..storage.shot_folders import user_folder

# Windows refuses these in a file's name.
_NOT_A_NAME = re.compile(r'[<>:"/\\|?*\x00-\x1f]|^[. ]|^$|^(con|prn|aux|nul|com\d|lpt\d)$', re.I)
_LONGEST_NAME = 60


def _params_of(layer: Any) -> Params:
    style = find_style(layer.style)
    return style.resolve(None, values_of(style_group(layer, style), style.params.settings()))


def preset_label(layer: Any) -> str:
    """The preset whose look the layer has now."""
    style, params = find_style(layer.style), _params_of(layer)
    look = [setting.name for setting in params.settings() if setting.part_of_look]
    presets = {title_of(name): style.resolve(name, {}) for name in style.preset_names}
    for path in _own_presets(style):
        with suppress(FlowbrushError):
            presets[path.stem] = style.resolve(None, load_preset(path, style))
    for name, preset in reversed(presets.items()):
        if all(getattr(preset, each) == getattr(params, each) for each in look):
            return name
    return "Custom"


def _own_presets(style: Style) -> list[Path]:
    return sorted(user_folder(f"presets/{style.name}").glob("*.json"))


def _file_of(style: Style, name: str) -> Path:
    if _NOT_A_NAME.search(name) or len(name) > _LONGEST_NAME:
        raise UsageError(
            f"A preset cannot be named '{name}'; use a few letters, digits and spaces."
        )
    return user_folder(f"presets/{style.name}") / f"{name}.json"


class _PresetOperator(QuickOperator):
    bl_options: Any = {"UNDO"}
    name: props.StringProperty(name="Name")  # type: ignore[valid-type]
    node: node_option("the editor's node, or else the scene")  # type: ignore[valid-type]

    def change(self, layer: Any, style: Style) -> None:
        raise NotImplementedError

    def act(self, context: Any) -> None:
        layer = active_layer(settings_in(context, self.node))
        self.change(layer, find_style(layer.style))


class FLOWBRUSH_OT_apply_preset(_PresetOperator, bpy.types.Operator):
    bl_idname = "flowbrush.apply_preset"
    bl_label = "Apply Preset"
    bl_description = "Set the style's settings to this look"

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return PUBLISHED_HELP if properties.name == "published" else cls.bl_description

    def change(self, layer: Any, style: Style) -> None:
        group, path = style_group(layer, style), _file_of(style, self.name)
        if self.name not in style.preset_names and path.exists():
            apply_look(group, style.resolve(None, load_preset(path, style)))
        else:
            style.resolve(self.name, {})
            group.preset = self.name


class FLOWBRUSH_OT_save_preset(_PresetOperator, bpy.types.Operator):
    bl_idname = "flowbrush.save_preset"
    bl_label = "Save Preset"
    bl_description = "Keep this look under a name, for all your files"

    def invoke(self, context: Any, event: Any) -> set[Any]:
        self.name = self.name or "My Look"
        return context.window_manager.invoke_props_dialog(self)

    def change(self, layer: Any, style: Style) -> None:
        if self.name.lower() in style.preset_names:
            raise UsageError(f"'{self.name}' is a built-in preset; choose another name.")
        save_preset(_file_of(style, self.name), style, _params_of(layer))


class FLOWBRUSH_OT_remove_preset(_PresetOperator, bpy.types.Operator):
    bl_idname = "flowbrush.remove_preset"
    bl_label = "Delete Preset"
    bl_description = "Delete this preset of yours"

    def invoke(self, context: Any, event: Any) -> set[Any]:
        return context.window_manager.invoke_confirm(self, event, title=f"Delete '{self.name}'?")

    def change(self, layer: Any, style: Style) -> None:
        _file_of(style, self.name).unlink(missing_ok=True)


class FLOWBRUSH_MT_presets(bpy.types.Menu):
    bl_label = "Presets"
    bl_description = "Ready-made looks, and your own"

    def draw(self, context: Any) -> None:
        style, apply = (
            find_style(active_layer(settings_in(context)).style),
            FLOWBRUSH_OT_apply_preset.bl_idname,
        )
        for name in style.preset_names:
            self.layout.operator(apply, text=title_of(name)).name = name
        self.layout.separator()
        for path in _own_presets(style):
            self.layout.operator(apply, text=path.stem, icon="USER").name = path.stem


def draw_presets(layout: Any, layer: Any) -> None:
    row, label = layout.row(align=True), preset_label(layer)
    row.menu("FLOWBRUSH_MT_presets", text=label, icon="PRESET")
    row.operator(FLOWBRUSH_OT_save_preset.bl_idname, text="", icon="ADD")
    if label in (path.stem for path in _own_presets(find_style(layer.style))):
        row.operator(FLOWBRUSH_OT_remove_preset.bl_idname, text="", icon="REMOVE").name = label


CLASSES = (
    FLOWBRUSH_OT_apply_preset,
    FLOWBRUSH_OT_save_preset,
    FLOWBRUSH_OT_remove_preset,
    FLOWBRUSH_MT_presets,
)
