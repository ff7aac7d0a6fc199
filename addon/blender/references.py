"""Keep hold of a scene or a node group while long work waits and the artist goes on editing."""

from typing import Any

import bpy

from flowbrush.host import FlowbrushError


class Stopped(FlowbrushError):
    """The artist has ended the work, or taken away what it was for."""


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
