"""The pictures by which styles are chosen."""

from pathlib import Path
from typing import Any

import bpy.utils.previews

_FOLDER = Path(__file__).parents[1] / "pictures"
_loaded: list[Any] = []


def register() -> None:
    previews: Any = bpy.utils.previews.new()
    for path in _FOLDER.glob("*.jpg"):
        previews.load(path.stem, str(path), "IMAGE")
    _loaded.append(previews)


def unregister() -> None:
    bpy.utils.previews.remove(_loaded.pop())


def icon_of(style: str) -> int:
    return _loaded[0][style].icon_id if style in _loaded[0] else 0
