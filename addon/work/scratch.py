"""Temporary copies of the artist's data. All changes for a render are made to these."""

from typing import Any

import bpy

from .steps import Stopped

_MARK = "flowbrush temporary"


def temporary(data: Any) -> Any:
    data[_MARK] = True
    return data


def is_temporary(data: Any) -> bool:
    return _MARK in data


def remove_temporaries() -> None:
    """Also those that came back with an undo step, or with a file that was saved in mid-render."""
    for scene in list(filter(is_temporary, bpy.data.scenes)):
        windows = bpy.context.window_manager.windows
        if windows and bpy.app.is_job_running("RENDER"):
            # Only this operator stops a scene's render before it frees the scene.
            with bpy.context.temp_override(window=windows[0], scene=scene):
                bpy.ops.scene.delete()
    kinds = bpy.data.scenes, bpy.data.node_groups, bpy.data.images
    if left := [data for kind in kinds for data in kind if is_temporary(data)]:
        # scenes.remove crashes Blender 4.3 when there is no window.
        bpy.data.batch_remove(left)


class Handle:
    """Stands for a scene or a node group across waits, since undo leaves references dangling."""

    def __init__(self, data: Any) -> None:
        self._kind = "scenes" if isinstance(data, bpy.types.Scene) else "node_groups"
        self._uid = data.session_uid

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Handle) and self._uid == other._uid

    def __hash__(self) -> int:
        return hash(self._uid)

    def __call__(self) -> Any:
        for data in getattr(bpy.data, self._kind):
            if data.session_uid == self._uid:
                return data
        raise Stopped("What Flowbrush was working on is gone.")
