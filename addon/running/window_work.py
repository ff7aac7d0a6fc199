"""Advance the work from a timer, and stop it with Esc.

A modal operator would be simpler, but Blender does not autosave while one is running.
"""

from typing import Any

import bpy
from bpy import props

from flowbrush.host import EXPECTED_ERRORS, as_user_error

from ..blender.references import Stopped
from .current_work import activity

_INTERVAL = 0.1
"""In seconds."""
_STOPPED = "Flowbrush stopped; start it again to go on from here"
_stop_keys: list[tuple[Any, Any]] = []


def run_from_timer(window: Any, undo_step: str) -> None:
    """Take over the running work. At its end, push an `undo_step` of this name, if there is one."""
    steps = activity.steps

    def tick() -> float | None:
        if activity.steps is not steps:
            return None
        windows = list(bpy.context.window_manager.windows)
        if any(map(_is_being_edited, windows)):
            return _INTERVAL
        with bpy.context.temp_override(window=window if window in windows else windows[0]):
            return _INTERVAL if _goes_on(undo_step) else None

    bpy.app.timers.register(tick, first_interval=_INTERVAL)


def _goes_on(undo_step: str) -> bool:
    try:
        if (message := activity.advance()) is None:
            return True
    except EXPECTED_ERRORS as failure:
        report(level_of(failure), str(as_user_error(failure)))
        return False
    if undo_step:
        bpy.ops.ed.undo_push(message=undo_step)
    if message:
        report("INFO", f"Flowbrush {message}")
    return False


def _is_being_edited(window: Any) -> bool:
    """Whether one of Blender's own tools, such as Move or a brush, is halfway through a change."""
    return any(
        "UNDO" in each.bl_options and not hasattr(bpy.types, each.bl_idname)
        for each in window.modal_operators
    )


def level_of(failure: BaseException) -> str:
    return "WARNING" if isinstance(failure, Stopped) else "ERROR"


def report(level: str, message: str) -> None:
    bpy.ops.flowbrush.report("INVOKE_DEFAULT", level=level, message=message)  # type: ignore[attr-defined]


class ModalForAMoment:
    """Mixed into an operator that is modal only until the next event."""

    def _wait_for_an_event(self, context: Any) -> set[Any]:
        self._timer = context.window_manager.event_timer_add(0.01, window=context.window)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[Any]:
        self.cancel(context)
        return {"CANCELLED", "PASS_THROUGH"}

    def cancel(self, context: Any) -> None:
        context.window_manager.event_timer_remove(self._timer)


class FLOWBRUSH_OT_report(ModalForAMoment, bpy.types.Operator):
    """Blender shows a report only if its own event loop has run the operator, not a timer."""

    bl_idname = "flowbrush.report"
    bl_label = "Flowbrush"
    bl_options = {"INTERNAL"}

    level: props.StringProperty()  # type: ignore[valid-type]
    message: props.StringProperty()  # type: ignore[valid-type]

    def invoke(self, context: Any, event: Any) -> set[Any]:
        return self._wait_for_an_event(context)

    def modal(self, context: Any, event: Any) -> set[Any]:
        self.report({self.level}, self.message)
        return super().modal(context, event)


class FLOWBRUSH_OT_stop(bpy.types.Operator):
    bl_idname = "flowbrush.stop"
    bl_label = "Stop"
    bl_description = "Stop the work. Finished frames are kept, and the next start goes on from them"

    def invoke(self, context: Any, event: Any) -> set[Any]:
        is_for_playback = event.type == "ESC" and context.screen.is_animation_playing
        if activity.steps is None or is_for_playback:
            return {"PASS_THROUGH"}
        self.report({"WARNING"}, _STOPPED)
        return self.execute(context)

    def execute(self, context: Any) -> set[Any]:
        activity.stop()
        return {"FINISHED"}


def register() -> None:
    if config := bpy.context.window_manager.keyconfigs.addon:
        keymap = config.keymaps.new(name="Screen", space_type="EMPTY")
        _stop_keys.append(
            (keymap, keymap.keymap_items.new(FLOWBRUSH_OT_stop.bl_idname, "ESC", "PRESS"))
        )


def unregister() -> None:
    while _stop_keys:
        keymap, item = _stop_keys.pop()
        keymap.keymap_items.remove(item)


CLASSES = (FLOWBRUSH_OT_report, FLOWBRUSH_OT_stop)
