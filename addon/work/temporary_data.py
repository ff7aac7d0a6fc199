"""Temporary copies of the artist's data. All changes for a render are made to these."""

from typing import Any

import bpy

from .steps import Stopped

_MARK = "flowbrush temporary"
_RETRY = 0.2


def temporary(data: Any) -> Any:
    data[_MARK] = True
    return data


def is_temporary(data: Any) -> bool:
    return _MARK in data


def remove_temporaries() -> None:
    """Remove all temporary data, also what an undo step or a saved file has brought back."""
    uids = {data.session_uid for data in _temporaries()}

    def remove() -> float | None:
        # Freeing a scene in mid-render crashes Blender.
        if bpy.app.is_job_running("RENDER"):
            return _RETRY
        if left := [data for data in _temporaries() if data.session_uid in uids]:
            # scenes.remove crashes Blender 4.3 when there is no window.
            bpy.data.batch_remove(left)
        return None

    if uids and remove():
        bpy.app.timers.register(remove, first_interval=_RETRY)


def _temporaries() -> list[Any]:
    kinds = bpy.data.scenes, bpy.data.node_groups, bpy.data.images
    return [data for kind in kinds for data in kind if is_temporary(data)]


class IdReference:
    """Call it to get a scene or a node group. Unlike a Python reference, it survives undo."""

    def __init__(self, data: Any) -> None:
        self._kind = "scenes" if isinstance(data, bpy.types.Scene) else "node_groups"
        self._uid = data.session_uid

    def __eq__(self, other: object) -> bool:
        return isinstance(other, IdReference) and self._uid == other._uid

    def __hash__(self) -> int:
        return hash(self._uid)

    def __call__(self) -> Any:
        for data in getattr(bpy.data, self._kind):
            if data.session_uid == self._uid:
                return data
        raise Stopped("What Flowbrush was working on is gone.")
