"""What Flowbrush's operators have in common: how they run, and how they report."""

from typing import Any

import bpy

from flowbrush.host import EXPECTED_ERRORS, as_user_error

from ..blender.references import Stopped
from ..storage.logs import Log
from .current_work import STARTING, activity, redraw, show_in_status_bar
from .engine_client import EngineClient
from .work_steps import Steps, finish

FOR_SCRIPTS: Any = {"options": {"SKIP_SAVE", "HIDDEN"}}
"""For an operator's property that only a script or a button sets."""


class _Reporting:
    report: Any

    def _succeed(self, message: str | None) -> set[Any]:
        if message:
            self.report({"INFO"}, f"Flowbrush {message}")
        return {"FINISHED"}

    def _fail(self, failure: BaseException) -> set[Any]:
        level = "WARNING" if isinstance(failure, Stopped) else "ERROR"
        self.report({level}, str(as_user_error(failure)))
        return {"CANCELLED"}


class QuickOperator(_Reporting):
    """Mixed into an operator that defines `act`, whose result is the closing message, if any."""

    def act(self, context: Any) -> str | None:
        raise NotImplementedError

    def execute(self, context: Any) -> set[Any]:
        try:
            return self._succeed(self.act(context))
        except EXPECTED_ERRORS as failure:
            return self._fail(failure)


class LongOperator(_Reporting):
    """Mixed into an operator that defines `work`, whose result is the closing message.

    From a script the work runs to its end. In the window, a timer advances it.
    """

    bl_options: Any = {"UNDO"}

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
        activity.progress, Log.failed = STARTING, None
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
            show_in_status_bar(progress.text)
            redraw()
        return None
