"""Register all that the extension adds to Blender."""

from typing import Any

import bpy

from . import command, handlers
from .editors import pictures, shot, strips
from .final_render import operator as render_operator
from .final_render import shortcuts
from .nodes import adding, draft, farm, operators
from .painting import operators as key_operators
from .painting import underlay
from .settings import properties, thumbnails
from .ui import keys_panel, limit_panel, look_panels, panels, preferences, presets
from .work import running

_MODULES = (
    running,
    adding,
    operators,
    draft,
    render_operator,
    farm,
    shot,
    pictures,
    strips,
    key_operators,
    presets,
    panels,
    keys_panel,
    look_panels,
    limit_panel,
    preferences,
)
_CLASSES: list[Any] = [cls for module in _MODULES for cls in module.CLASSES]
_commands: list[object] = []


def register() -> None:
    thumbnails.register()
    properties.register()
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    bpy.types.NODE_MT_add.append(panels.add_menu_entry)
    shortcuts.register()
    handlers.register()
    underlay.register()
    _commands.append(bpy.utils.register_cli_command("flowbrush", command.main))


def unregister() -> None:
    bpy.utils.unregister_cli_command(_commands.pop())
    underlay.unregister()
    handlers.unregister()
    shortcuts.unregister()
    bpy.types.NODE_MT_add.remove(panels.add_menu_entry)
    for cls in reversed(_CLASSES):
        bpy.utils.unregister_class(cls)
    properties.unregister()
    thumbnails.unregister()
