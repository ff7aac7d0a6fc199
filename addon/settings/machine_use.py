"""How much of the computer the engine may use. The preferences hold that, and no .blend file."""

from typing import Any

import bpy

from ..storage.shot_folders import EXTENSION

_LEAST_GIGABYTES = 0.1


def threads_and_memory() -> dict[str, Any]:
    """As a job takes them."""
    addon = bpy.context.preferences.addons.get(EXTENSION)
    threads, memory = (getattr(addon and addon.preferences, n, 0) for n in ("threads", "memory"))
    memory = memory and max(round(memory, 2), _LEAST_GIGABYTES)
    return {"threads": threads or None, "memory": memory or None}
