"""Flowbrush's own renders, which other add-ons must not take for the user's."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import bpy

blender_render: Any = bpy.ops.__getattr__("render").render
"""Blender's own operator, whatever any add-on has put in its place."""

_BEGINNINGS = ("render_init", "render_pre")
_ENDINGS = ("render_post", "render_write", "render_complete", "render_cancel", "render_stats")
_COMPOSITING = ("composite_pre", "composite_post", "composite_cancel")


def silence_handlers(
    *, is_3d: bool, on_write: Callable[[Any], None] | None = None
) -> Callable[[], None]:
    """Keep the render handlers from being called, until the function that it returns is.

    For a render that `is_3d`, those of its beginning are spared: add-ons prepare the scene in them.
    """
    names = (*_ENDINGS, *_COMPOSITING, *(() if is_3d else _BEGINNINGS))
    gates = {name: _Gate(name, on_write if name == "render_write" else None) for name in names}

    def restore() -> None:
        while gates:
            gates.popitem()[1].remove()

    return restore


@contextmanager
def inner_render(*, is_3d: bool, on_write: Callable[[Any], None] | None = None) -> Iterator[None]:
    restore = silence_handlers(is_3d=is_3d, on_write=on_write)
    try:
        yield
    finally:
        restore()


class _Gate:
    """The first of a list of handlers, which takes the others out just before their turn.

    It cannot be done sooner, because an add-on may add its handlers when a render begins.
    """

    def __init__(self, name: str, instead: Callable[[Any], None] | None) -> None:
        self._handlers: list[Any] = getattr(bpy.app.handlers, name)
        self._hidden: list[Any] = []

        def gate(scene: Any, *_: Any) -> None:
            self._hidden += [each for each in self._handlers[1:] if each not in self._hidden]
            del self._handlers[1:]
            if instead:
                instead(scene)

        self._gate = gate
        self._handlers.insert(0, gate)

    def remove(self) -> None:
        later = [each for each in self._handlers if each not in (self._gate, *self._hidden)]
        self._handlers[:] = self._hidden + later
