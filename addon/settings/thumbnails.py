"""The pictures by which styles and looks are chosen."""

from pathlib import Path
from typing import Any

import bpy.utils.previews

from flowbrush.host import shipped_looks

_FOLDER = Path(__file__).parents[1] / "pictures"
_loaded: list[Any] = []


def register() -> None:
    previews: Any = bpy.utils.previews.new()
    for path in _FOLDER.glob("*.jpg"):
        previews.load(path.stem, str(path), "IMAGE")
    for name, path in shipped_looks().items():
        previews.load(f"look {name}", str(path.with_suffix(".jpg")), "IMAGE")
    _loaded.append(previews)


def unregister() -> None:
    bpy.utils.previews.remove(_loaded.pop())


def icon_of_look(name: str) -> int:
    return icon_of(f"look {name}")


def icon_of(style: str) -> int:
    return _loaded[0][style].icon_id if style in _loaded[0] else 0
