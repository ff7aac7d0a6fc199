"""The render handlers. They serve `blender -b -a` and `-f`, which start no operator."""

import os
import sys
import threading
from typing import Any, NoReturn

import bpy

from flowbrush.host import EXPECTED_ERRORS, FlowbrushError, as_user_error

from ..compositor.graph import rendered_nodes
from ..rendering.missing_frames import started_by_preview
from ..rendering.substitutes import undo_changes
from ..running.current_work import show_warnings
from ..running.engine_client import InterruptibleClient
from ..running.subprocesses import stop_subprocesses
from ..running.work_steps import finish
from .bypass import bypass_3d_render
from .preparing import faults_of_bakes, prepare, uses_flowbrush
from .render_operator import RenderState
from .request import RenderRequest, command_line_request

_UNPREPARED = "This render was started without Flowbrush; use Render Image or Render Animation"


class _Hooks:
    def __init__(self) -> None:
        self._depth = 0
        """How many renders are running within a prepared one: a scene strip starts its own."""
        self._has_missed_one = False

    def render_starts(self, scene: Any) -> None:
        if RenderState.is_ours:
            return
        if threading.get_ident() != threading.main_thread().ident:
            # Blender's data may not be touched from here. `check_missed_render` follows it up.
            self._has_missed_one = not started_by_preview.is_set()
        elif self._depth:
            self._depth += 1
        elif uses_flowbrush(scene):
            self._prepare(scene)
            self._depth = 1

    def render_ends(self) -> None:
        if self._depth and not RenderState.is_ours:
            self._depth -= 1
            if not self._depth:
                undo_changes()

    def check_missed_render(self) -> None:
        """Warn if a button of Blender's or of another add-on has rendered with a wrong bake."""
        if not self._has_missed_one:
            return
        self._has_missed_one, scene = False, bpy.context.scene
        if scene and rendered_nodes(scene):
            try:
                faults = faults_of_bakes(scene, RenderRequest([scene.frame_current]))
            except FlowbrushError as error:
                faults = [str(error)]
            show_warnings(faults + [_UNPREPARED] * bool(faults))

    def _prepare(self, scene: Any) -> None:
        engine = InterruptibleClient(blocking=True)
        try:
            with RenderState.ours():
                prepared = finish(prepare(engine, scene, command_line_request(scene, sys.argv)))
            show_warnings(prepared.warnings + prepared.notes)
            bypass_3d_render(prepared)
        except EXPECTED_ERRORS as failure:
            error = as_user_error(failure)
            if bpy.app.background:
                _exit(f"flowbrush: {error}", error.exit_status)
            show_warnings([str(error)])
        except Exception:
            if bpy.app.background:
                sys.excepthook(*sys.exc_info())
                _exit("flowbrush: The bake failed, so nothing was rendered.", 1)
            raise
        finally:
            engine.close()


def _exit(message: str, status: int) -> NoReturn:
    """A handler has no other way to keep Blender from writing wrong frames."""
    stop_subprocesses()
    sys.stdout.flush()
    print(message, file=sys.stderr, flush=True)
    os._exit(status)


hooks = _Hooks()
