"""Lead F12, the Render menu and scripts' `bpy.ops.render.render` through `flowbrush.render`.

A `render_init` handler cannot do this work. It is not told whether one frame or many are wanted, it
cannot cancel a render, and in the window it runs on the render's own thread. Each way in is left as
it is for a scene that has no Flowbrush node.
"""

from typing import Any

import bpy

from ..rendering.missing_frames import blender_render
from .preparing import uses_flowbrush
from .render_operator import FLOWBRUSH_OT_render, RenderState, scene_to_render

_BLENDERS, _OURS = "render.render", FLOWBRUSH_OT_render.bl_idname
_KEYMAP = "Screen"
_KEY_FIELDS = ("type", "value", "any", "shift", "ctrl", "alt", "oskey", "key_modifier")
_OPTIONS = ("animation", "write_still", "use_viewport", "use_sequencer_scene", "scene")

_mirrored_keys: list[tuple[dict[str, Any], dict[str, Any]]] = []


def register() -> None:
    # bpy.ops makes its submodules on demand, so this one stands in front until it is deleted.
    operators: Any = bpy.ops.render
    operators.render = _ScriptedRender()
    bpy.ops.render = operators
    drawers = _menu_drawers()
    drawers[0] = _RedirectedMenu(drawers[0])


def unregister() -> None:
    del bpy.ops.render
    drawers = _menu_drawers()
    drawers[:] = [each.draw if isinstance(each, _RedirectedMenu) else each for each in drawers]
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
        if item.idname == _BLENDERS and item.active and not item.properties.layer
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


class _ScriptedRender:
    """`bpy.ops.render.render`, with all its attributes."""

    def __getattr__(self, name: str) -> Any:
        return getattr(blender_render, name)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        scene_options = options.get("scene", ""), options.get("use_sequencer_scene", False)
        is_plain = RenderState.is_ours or options.get("layer")
        if is_plain or not uses_flowbrush(scene_to_render(bpy.context, *scene_options)):
            with RenderState.ours():
                return blender_render(*arguments, **options)
        options.pop("layer", None)
        return bpy.ops.flowbrush.render(*arguments, **options)  # type: ignore[attr-defined]


def _menu_drawers() -> list[Any]:
    """The functions that draw the Render menu: Blender's own, and those that add-ons appended."""
    return bpy.types.TOPBAR_MT_render._dyn_ui_initialize()  # type: ignore[attr-defined]


class _RedirectedMenu:
    """Draws the Render menu with our operator in place of Blender's."""

    def __init__(self, draw: Any) -> None:
        self.draw = draw

    def __call__(self, menu: Any, context: Any) -> None:
        scenes = [scene_to_render(context, "", sequencer) for sequencer in (False, True)]
        self.draw(_RedirectedLayout(menu) if any(map(uses_flowbrush, scenes)) else menu, context)


class _RedirectedLayout:
    """Stands for both the menu and its layout."""

    def __init__(self, menu: Any) -> None:
        self._layout, self.layout = menu.layout, self

    def __getattr__(self, name: str) -> Any:
        return getattr(self._layout, name)

    def operator(self, idname: str, **options: Any) -> Any:
        return self._layout.operator(_OURS if idname == _BLENDERS else idname, **options)
