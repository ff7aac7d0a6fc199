"""Flowbrush in Blender. The engine runs in a process of its own; this package only directs it."""

import bpy

from . import command, operators, panels, properties

_CLASSES = (*properties.CLASSES, *operators.CLASSES, *panels.CLASSES)
_commands: list[object] = []


def register() -> None:
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    properties.attach()
    _commands.append(bpy.utils.register_cli_command("flowbrush", command.main))


def unregister() -> None:
    operators.stop_running_bake()
    bpy.utils.unregister_cli_command(_commands.pop())
    properties.detach()
    for cls in reversed(_CLASSES):
        bpy.utils.unregister_class(cls)
