"""Register all that the extension adds to Blender."""

from typing import Any

import bpy

from . import command, handlers
from .editors import image_editor, sequencer, whole_shot
from .final_render import patches, render_operator, shortcuts
from .node import (
    adding,
    bake_operators,
    draft,
    farm_export,
    kept_bake_operators,
    layer_operators,
    material_operators,
    preview,
    stroke_export,
    wipe,
)
from .painting import key_operators, underlay
from .running import window_work
from .settings import properties, thumbnails
from .ui import (
    focus_panel,
    keys_panel,
    layer_panels,
    look_panels,
    main_panels,
    materials_panel,
    preferences,
    preset_menu,
)

_MODULES = (
    window_work,
    adding,
    bake_operators,
    kept_bake_operators,
    layer_operators,
    material_operators,
    stroke_export,
    wipe,
    draft,
    render_operator,
    farm_export,
    whole_shot,
    image_editor,
    sequencer,
    key_operators,
    preset_menu,
    main_panels,
    keys_panel,
    layer_panels,
    focus_panel,
    look_panels,
    materials_panel,
    preferences,
)
_CLASSES: list[Any] = [cls for module in _MODULES for cls in module.CLASSES]
_commands: list[object] = []


def register() -> None:
    thumbnails.register()
    properties.register()
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    bpy.types.NODE_MT_add.append(main_panels.add_menu_entry)
    window_work.register()
    patches.register()
    handlers.register()
    underlay.register()
    wipe.register()
    preview.register()
    _commands.append(bpy.utils.register_cli_command("flowbrush", command.main))


def unregister() -> None:
    bpy.utils.unregister_cli_command(_commands.pop())
    preview.unregister()
    wipe.unregister()
    underlay.unregister()
    handlers.unregister()
    shortcuts.unregister()
    patches.unregister()
    window_work.unregister()
    bpy.types.NODE_MT_add.remove(main_panels.add_menu_entry)
    for cls in reversed(_CLASSES):
        bpy.utils.unregister_class(cls)
    properties.unregister()
    thumbnails.unregister()
