"""The preset menu, and the artist's own presets. Those are files that `--preset` also takes."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy
from bpy import props

from flowbrush.host import (
    MATERIAL_KEYS,
    MATERIALS,
    OPTIONS,
    FlowbrushError,
    Layer,
    Params,
    Style,
    UsageError,
    as_listed,
    find_style,
    load_preset,
    materials_of_preset,
    save_preset,
)

from ..keys.key_folders import key_folder
from ..node.choosing import node_option, settings_in
from ..running.operator_bases import QuickOperator
from ..settings.job_building import layer_of, materials_taken, values_of, with_marks_in
from ..settings.material_copies import content_of, folder_beside, with_copied_materials
from ..settings.materials import material_of, set_material
from ..settings.properties import PUBLISHED_HELP, apply_look, style_group, title_of
from ..settings.stack import active_layer
from ..storage.shot_folders import user_folder

# Windows refuses these in a file's name.
_NOT_A_NAME = re.compile(r'[<>:"/\\|?*\x00-\x1f]|^[. ]|^$|^(con|prn|aux|nul|com\d|lpt\d)$', re.I)
_LONGEST_NAME = 60
_OF_THE_LOOK = ("palette", "brush", "paper")
"""The materials that a preset clears if it has none. Guides and dabs belong to the shot."""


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
            if _has_materials(layer, materials_of_preset(path)):
                presets[path.stem] = style.resolve(None, load_preset(path, style))
    for name, preset in reversed(presets.items()):
        if all(getattr(preset, each) == getattr(params, each) for each in look):
            return name
    return "Custom"


def _has_materials(layer: Any, saved: dict[str, object]) -> bool:
    names = (name for name in _OF_THE_LOOK if name in materials_taken(layer))
    strength = values_of(layer, [OPTIONS["palette_strength"]])["palette_strength"]
    return saved.get("palette_strength", strength) == strength and all(
        content_of(name, material_of(layer, name, None)) == content_of(name, saved.get(name))
        for name in names
    )


def _materials_to_save(layer: Any, path: Path) -> dict[str, object]:
    made = with_marks_in(layer_of(layer), key_folder(layer.id_data.flowbrush))
    values = with_copied_materials(made, folder_beside(path)).values()
    return {name: values[name] for name in MATERIAL_KEYS if made.palette or name in MATERIALS}


def _apply_materials(layer: Any, saved: Layer) -> None:
    for name in MATERIALS:
        if name in _OF_THE_LOOK or getattr(saved, name):
            set_material(layer, name, getattr(saved, name))
    layer.palette_strength = saved.palette_strength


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
            saved = Layer(style.name, preset=str(path))
            apply_look(group, saved.params())
            _apply_materials(layer, saved)
        else:
            name = as_listed(self.name, style.preset_names)
            style.resolve(name, {})
            group.preset = name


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
        path = _file_of(style, self.name)
        save_preset(path, style, _params_of(layer), _materials_to_save(layer, path))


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
