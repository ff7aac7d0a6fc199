"""Give `flowbrush.render` the keys of Blender's Render, such as F12."""

from typing import Any

import bpy

from .render_operator import FLOWBRUSH_OT_render

_BLENDERS, _OURS = "render.render", FLOWBRUSH_OT_render.bl_idname
_KEYMAP = "Screen"
_KEY_FIELDS = ("type", "value", "any", "shift", "ctrl", "alt", "oskey", "key_modifier")
_OPTIONS = ("animation", "write_still", "use_viewport", "use_sequencer_scene", "scene", "layer")

_mirrored_keys: list[tuple[dict[str, Any], dict[str, Any]]] = []


def unregister() -> None:
    _set_keys([])


def mirror_keys() -> None:
    """Give our operator whichever keys Blender's has in the artist's keymap."""
    configs = bpy.context.window_manager.keyconfigs
    keymap = configs.user and configs.user.keymaps.get(_KEYMAP)
    keys = [
        (
            {name: getattr(item, name) for name in _KEY_FIELDS},
            {name: getattr(item.properties, name) for name in _OPTIONS if _has(item, name)},
        )
        for item in (keymap.keymap_items if keymap else ())
        if item.idname == _BLENDERS and item.active
    ]
    if keys != _mirrored_keys:
        _set_keys(keys)


def _has(item: Any, option: str) -> bool:
    return hasattr(item.properties, option) and item.properties.is_property_set(option)


def _set_keys(keys: list[tuple[dict[str, Any], dict[str, Any]]]) -> None:
    if (config := bpy.context.window_manager.keyconfigs.addon) is None:
        return
    items: Any = config.keymaps.new(name=_KEYMAP, space_type="EMPTY").keymap_items
    for item in [item for item in items if item.idname == _OURS]:
        items.remove(item)
    for key, options in keys:
        item = items.new(_OURS, **key)
        for name, value in options.items():
            setattr(item.properties, name, value)
    _mirrored_keys[:] = keys
