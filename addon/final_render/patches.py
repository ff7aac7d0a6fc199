"""Lead the Render menu and scripts' `bpy.ops.render.render` through `flowbrush.render`.

Blender has no supported way to do this. A `render_init` handler is not told whether one frame or
many are wanted, cannot cancel a render, and in the window runs on the render's own thread. So these
two functions are wrapped. Each wrapper calls what was there before, and does nothing else for a
scene without a Flowbrush node, or once the extension is off. Other add-ons may wrap them in turn.
"""

import functools
from collections.abc import Callable
from typing import Any

import bpy

from ..rendering.inner_renders import blender_render
from .hooks import hooks
from .preparing import uses_flowbrush
from .render_operator import FLOWBRUSH_OT_render, next_in_line, scene_to_render


class _Wrapper:
    is_on = False

    def __init__(self, wrapped: Any) -> None:
        self.__wrapped__ = wrapped

    def __getattr__(self, name: str) -> Any:
        return getattr(self.__wrapped__, name)


def register() -> None:
    _Wrapper.is_on = True
    keep_in_place()


def keep_in_place() -> None:
    """Wrap both functions, and again if another add-on has replaced one since."""
    # bpy.ops makes its submodules on demand, so this one has to be kept.
    operators: Any = bpy.ops.render
    if not isinstance(operators.render, _ScriptedRender):
        next_in_line.append(operators.render)
        operators.render, bpy.ops.render = _ScriptedRender(operators.render), operators
    menu: Any = bpy.types.TOPBAR_MT_render
    if getattr(menu.draw, "redirected_by", None) != (menu.draw, _Wrapper):
        # Once a menu has been extended, add-ons' entries go into its function, and so into ours.
        menu.append(_nothing)
        menu.remove(_nothing)
        menu.draw = _redirected(menu.draw)


def unregister() -> None:
    _Wrapper.is_on = False
    operators: Any = bpy.ops.render
    if isinstance(operators.render, _ScriptedRender):
        operators.render = operators.render.__wrapped__
    menu: Any = bpy.types.TOPBAR_MT_render
    if getattr(menu.draw, "redirected_by", None) == (menu.draw, _Wrapper):
        menu.draw = menu.draw.__wrapped__
    next_in_line[:] = [blender_render]


class _ScriptedRender(_Wrapper):
    """`bpy.ops.render.render`, with all its attributes."""

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        scene_options = options.get("scene", ""), options.get("use_sequencer_scene", False)
        if self.is_on and not hooks.is_prepared:
            if uses_flowbrush(scene := scene_to_render(bpy.context, *scene_options)):
                if hooks.must_wait(scene):
                    hooks.queued.append(options)  # This may be the render's thread.
                    return {"RUNNING_MODAL"}
                return bpy.ops.flowbrush.render(*arguments, **options)  # type: ignore[attr-defined]
            hooks.tidy_up()
        return self.__wrapped__(*arguments, **options)


def _nothing(_menu: Any, _context: Any) -> None:
    pass


def _redirected(draw: Callable[[Any, Any], None]) -> Any:
    """A menu's function that draws our operator in place of Blender's, whoever has put it there."""

    @functools.wraps(draw)
    def redirected(menu: Any, context: Any) -> None:
        scenes = [scene_to_render(context, "", sequencer) for sequencer in (False, True)]
        is_needed = _Wrapper.is_on and any(map(uses_flowbrush, scenes))
        draw(_RedirectedMenu(menu) if is_needed else menu, context)

    # With itself, because another add-on's `functools.wraps` would copy a plain mark.
    redirected.redirected_by = redirected, _Wrapper  # type: ignore[attr-defined]
    return redirected


class _RedirectedMenu(_Wrapper):
    @property
    def layout(self) -> Any:
        return _RedirectedLayout(self.__wrapped__.layout)


class _RedirectedLayout(_Wrapper):
    def __setattr__(self, name: str, value: Any) -> None:
        if name == "__wrapped__":
            super().__setattr__(name, value)
        else:
            setattr(self.__wrapped__, name, value)

    def __getattr__(self, name: str) -> Any:
        member = super().__getattr__(name)
        if name not in ("row", "column", "split", "box"):
            return member
        return lambda *arguments, **options: _RedirectedLayout(member(*arguments, **options))

    def operator(self, operator: str, **options: Any) -> Any:
        is_blenders = operator in ("render.render", "RENDER_OT_render")
        return self.__wrapped__.operator(
            FLOWBRUSH_OT_render.bl_idname if is_blenders else operator, **options
        )
