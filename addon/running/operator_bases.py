"""What Flowbrush's operators have in common: how they run, and how they report."""

from typing import Any

import bpy

from flowbrush.host import EXPECTED_ERRORS, as_user_error, notes_to

from ..storage.logs import Log
from .current_work import STARTING, activity
from .engine_client import EngineClient
from .window_work import ModalForAMoment, level_of, run_from_timer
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
        self.report({level_of(failure)}, str(as_user_error(failure)))
        return {"CANCELLED"}


class QuickOperator(_Reporting):
    """Mixed into an operator that defines `act`, whose result is the closing message, if any."""

    def act(self, context: Any) -> str | None:
        raise NotImplementedError

    def execute(self, context: Any) -> set[Any]:
        try:
            with notes_to(lambda note: self.report({"WARNING"}, note)):
                return self._succeed(self.act(context))
        except EXPECTED_ERRORS as failure:
            return self._fail(failure)


class LongOperator(_Reporting, ModalForAMoment):
    """Mixed into an operator that defines `work`, whose result is the closing message.

    From a script the work runs to its end. In the window, a timer advances it.
    """

    bl_label: str
    bl_options: Any = {"UNDO"}

    def work(self, context: Any, engine: EngineClient) -> Steps[str]:
        """The context and the operator itself are valid only until the first wait."""
        raise NotImplementedError

    @classmethod
    def poll(cls, context: Any) -> bool:
        return not activity.is_busy

    def execute(self, context: Any) -> set[Any]:
        try:
            message = finish(self._begin(context, blocking=True))
            activity.conclude()
            return self._succeed(message)
        except EXPECTED_ERRORS as failure:
            return self._fail(failure)
        finally:
            activity.stop()

    def invoke(self, context: Any, event: Any) -> set[Any]:
        if bpy.app.background:
            return self.execute(context)
        self._begin(context, blocking=False)
        try:
            if (message := activity.advance()) is not None:
                return self._succeed(message)
        except EXPECTED_ERRORS as failure:
            return self._fail(failure)
        run_from_timer(context.window, self.bl_label * ("UNDO" in self.bl_options))
        return self._wait_for_an_event(context)  # Tells a script that the work goes on.

    def _begin(self, context: Any, *, blocking: bool) -> Steps[str]:
        for prepare in activity.before_start:
            prepare()
        activity.engine, activity.notes = EngineClient(blocking=blocking), []
        activity.progress, Log.failed = STARTING, None
        activity.steps = self.work(context, activity.engine)
        return activity.steps
