"""Flowbrush in Blender. The engine runs in a process of its own; this package only directs it."""

from typing import Any

from . import restart

_registered: list[Any] = []


def register() -> None:
    if restart.is_engine_outdated():
        part: Any = restart
    else:
        from . import registration as part
    part.register()
    _registered.append(part)


def unregister() -> None:
    _registered.pop().unregister()
