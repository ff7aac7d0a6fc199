"""After an upgrade in a running Blender, ask for a restart in place of mixing two versions.

Blender loads the extension anew, but keeps the modules of its wheels. So this file imports nothing
of the engine at its top.
"""

import sys
import tomllib
from pathlib import Path
from typing import Any

import bpy

_LINES = ("Flowbrush has been updated.", "Save your work and restart Blender.")
RESTART = "Flowbrush has been updated; save your work and restart Blender."


def is_engine_outdated() -> bool:
    """Whether the engine in memory is another than the one that came with this extension."""
    manifest = Path(__file__).with_name("blender_manifest.toml").read_text(encoding="utf-8")
    version = tomllib.loads(manifest)["version"]
    if getattr(sys.modules.get("flowbrush"), "__version__", version) != version:
        return True
    from flowbrush.host import VERSION, has_changed_on_disk

    return version != VERSION or has_changed_on_disk()


def _draw(self: Any, _context: Any) -> None:
    column = self.layout.column()
    column.alert = True
    for index, line in enumerate(_LINES):
        column.label(text=line, icon="BLANK1" if index else "ERROR")


def _refuse(self: Any, _context: Any) -> set[str]:
    self.report({"ERROR"}, RESTART)
    return {"CANCELLED"}


def _panel(space: str) -> type:
    members = {"bl_space_type": space, "bl_region_type": "UI", "draw": _draw}
    members |= {"bl_category": "Flowbrush", "bl_label": "Flowbrush"}
    return type(f"FLOWBRUSH_PT_restart_{space.lower()}", (bpy.types.Panel,), members)


def _operator(name: str) -> type:
    """A script that calls it gets the reason, and not a missing name."""
    members = {"bl_idname": f"flowbrush.{name}", "bl_label": "Flowbrush", "execute": _refuse}
    return type(
        f"FLOWBRUSH_OT_{name}", (bpy.types.Operator,), members | {"bl_options": {"INTERNAL"}}
    )


_CLASSES: list[Any] = [
    type("Restart", (bpy.types.AddonPreferences,), {"bl_idname": __package__, "draw": _draw}),
    *map(_panel, ("NODE_EDITOR", "IMAGE_EDITOR", "SEQUENCE_EDITOR")),
    *map(_operator, ("add_node", "bake", "bake_frame", "check_installation", "preview", "stylize")),
]


@bpy.app.handlers.persistent
def _warn(*_: Any) -> None:
    print(f"flowbrush: {RESTART}", file=sys.stderr, flush=True)
    if not bpy.app.background and not bpy.app.timers.is_registered(_pop_up):
        bpy.app.timers.register(_pop_up, first_interval=0.5)


def _pop_up() -> None:
    manager = bpy.context.window_manager
    with bpy.context.temp_override(window=manager.windows[-1]):
        manager.popup_menu(_draw, title="Flowbrush", icon="ERROR")


def register() -> None:
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    # Until the restart, a render would use the bake as it is.
    bpy.app.handlers.render_complete.append(_warn)
    _warn()


def unregister() -> None:
    bpy.app.handlers.render_complete.remove(_warn)
    for cls in reversed(_CLASSES):
        bpy.utils.unregister_class(cls)
