"""Run one piece of work at a time as an operator: to its end from a script, from a timer else."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import EXPECTED_ERRORS, as_user_error

from ..blender.references import Stopped
from ..keys.key_sets import Suggestion
from ..storage.logs import Log
from .engine_client import EngineClient
from .work_steps import Progress, Steps, finish

_STARTING = Progress("Starting")


@dataclass
class Activity:
    """The running work, and what the panels show of it or of the latest."""

    steps: Steps[str] | None = None
    engine: EngineClient | None = None
    timer: Any = None
    progress: Progress = _STARTING
    notes: list[str] = field(default_factory=list)
    suggestions: dict[Path | None, Suggestion | None] = field(default_factory=dict)
    """For work without a node, by folder of keys."""
    exported: str = ""
    """The folder of the latest template for a farm."""
    before_start: list[Callable[[], None]] = field(default_factory=list)

    def stop(self) -> None:
        steps, engine, timer = self.steps, self.engine, self.timer
        self.steps = self.engine = self.timer = None
        if timer:
            bpy.context.window_manager.event_timer_remove(timer)
        try:
            if steps:
                steps.close()
        finally:
            if engine:
                engine.close()
            if timer:
                _show_in_status_bar(None)
            redraw()


activity = Activity()


def redraw() -> None:
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            if area.type in ("NODE_EDITOR", "IMAGE_EDITOR", "SEQUENCE_EDITOR", "PREFERENCES"):
                area.tag_redraw()


def show_warnings(warnings: list[str]) -> None:
    """Print each sentence. With a window, also show them over it until the mouse moves away."""
    for warning in warnings:
        print(f"flowbrush: {warning}", file=sys.stderr, flush=True)
    windows = [] if bpy.app.background else bpy.context.window_manager.windows
    if warnings and windows:

        def draw(menu: Any, _context: Any) -> None:
            for warning in warnings:
                menu.layout.label(text=warning)

        with bpy.context.temp_override(window=windows[-1]):
            bpy.context.window_manager.popup_menu(draw, title="Flowbrush", icon="ERROR")


def _show_in_status_bar(text: str | None) -> None:
    """The sidebar may be closed, or in another workspace."""
    for window in [] if bpy.app.background else bpy.context.window_manager.windows:
        with bpy.context.temp_override(window=window):
            window.workspace.status_text_set(text and f"Flowbrush: {text}. Esc stops it")


class LongOperator:
    """Mixed into an operator that defines `work`, whose result is the closing message."""

    bl_options: Any = {"UNDO"}
    report: Any

    def work(self, context: Any, engine: EngineClient) -> Steps[str]:
        """The context is valid only until the first wait."""
        raise NotImplementedError

    @classmethod
    def poll(cls, context: Any) -> bool:
        return activity.steps is None

    def execute(self, context: Any) -> set[Any]:
        steps = self._begin(context, blocking=True)
        try:
            return self._succeed(finish(steps))
        except EXPECTED_ERRORS as failure:
            return self._fail(failure)
        finally:
            activity.stop()

    def invoke(self, context: Any, event: Any) -> set[Any]:
        if bpy.app.background:
            return self.execute(context)
        self._steps = self._begin(context, blocking=False)
        if outcome := self._advance():
            return outcome
        activity.timer = context.window_manager.event_timer_add(0.1, window=context.window)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[Any]:
        if event.type == "ESC" and event.value == "PRESS":
            self.cancel(context)
        if activity.steps is not self._steps:
            self.report({"WARNING"}, "Flowbrush stopped; start it again to go on from here")
            return {"CANCELLED"}
        return (event.type == "TIMER" and self._advance()) or {"PASS_THROUGH"}

    def cancel(self, context: Any) -> None:
        if activity.steps is self._steps:
            activity.stop()

    def _begin(self, context: Any, *, blocking: bool) -> Steps[str]:
        for prepare in activity.before_start:
            prepare()
        activity.engine, activity.notes = EngineClient(blocking=blocking), []
        activity.progress, Log.failed = _STARTING, None
        activity.steps = self.work(context, activity.engine)
        return activity.steps

    def _advance(self) -> set[Any] | None:
        going = False
        try:
            progress, going = next(self._steps), True
        except StopIteration as end:
            return self._succeed(end.value)
        except EXPECTED_ERRORS as failure:
            return self._fail(failure)
        finally:
            if not going:
                activity.stop()
        if progress != activity.progress:
            activity.progress = progress
            _show_in_status_bar(progress.text)
            redraw()
        return None

    def _succeed(self, message: str) -> set[Any]:
        if message:
            self.report({"INFO"}, f"Flowbrush {message}")
        return {"FINISHED"}

    def _fail(self, failure: BaseException) -> set[Any]:
        self.report(
            {"WARNING" if isinstance(failure, Stopped) else "ERROR"}, str(as_user_error(failure))
        )
        return {"CANCELLED"}


class FLOWBRUSH_OT_stop(bpy.types.Operator):
    bl_idname = "flowbrush.stop"
    bl_label = "Stop"
    bl_description = "Stop the work. Finished frames are kept, and the next start goes on from them"

    def execute(self, context: Any) -> set[Any]:
        activity.stop()
        return {"FINISHED"}


CLASSES = (FLOWBRUSH_OT_stop,)
