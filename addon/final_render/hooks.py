"""The render handlers. They bake for `blender -b -a` and `-f`, and tidy up after every render.

In the window they run on the render's own thread, from which Blender's data may not be touched.
"""

import os
import sys
from typing import Any, NoReturn

import bpy

from flowbrush.host import EXPECTED_ERRORS, FlowbrushError, as_user_error

from ..baking.cleanup import renew_claims
from ..compositor.graph import rendered_nodes
from ..rendering.substitutes import undo_changes
from ..running.current_work import activity, show_warnings
from ..running.engine_client import InterruptibleClient
from ..running.subprocesses import stop_subprocesses
from ..running.work_steps import finish
from .bypass import bypass_3d_render
from .preparing import faults_of_bakes, prepare, uses_flowbrush
from .request import RenderRequest, command_line_request, gives_frames

_UNPREPARED = "This render was started without Flowbrush; use Render Image or Render Animation"


class _Hooks:
    def __init__(self) -> None:
        self._engine = InterruptibleClient(blocking=True)
        self._depth = 0
        """How many prepared renders are running: a scene strip starts its own within another."""
        self._is_expected = self._has_missed_one = False
        self._is_winding_up = False
        """From the last handlers of a render in the window until Blender can start another."""
        self.animating: list[str] = []
        """The scenes of which a script is rendering an animation."""
        self.queued: list[dict[str, Any]] = []
        """The options of the renders that have to wait for the end of the present one."""

    @property
    def is_prepared(self) -> bool:
        """Whether a prepared render is about to start, or is running."""
        return self._is_expected or self._depth > 0

    def expect(self) -> None:
        """The next render has been prepared, and the scene is changed for it."""
        self._is_expected = activity.is_rendering = True

    def must_wait(self, scene: Any) -> bool:
        """Whether a render cannot start yet. Within its own animation, it would crash Blender."""
        is_busy = self._is_winding_up and bpy.app.is_job_running("RENDER")
        return is_busy or scene.name in self.animating

    def start_queued_render(self, mode: str) -> None:
        if self.queued and not bpy.app.is_job_running("RENDER"):
            bpy.ops.render.render(mode, **self.queued.pop(0))

    def render_starts(self, scene: Any) -> None:
        if self.is_prepared:
            self._depth, self._is_expected = self._depth + 1, False
        elif bpy.app.is_job_running("RENDER"):
            self._has_missed_one = True  # `check_missed_render` follows it up.
        elif uses_flowbrush(scene):
            self._prepare(scene)
            self._depth, activity.is_rendering = 1, True

    def render_ends(self) -> None:
        """It comes before other add-ons' handlers, which may start the next render."""
        self._depth = max(self._depth - 1, 0)
        if not self._depth:
            self._is_winding_up = bool(bpy.app.is_job_running("RENDER"))
            self.tidy_up()

    def tidy_up(self) -> None:
        """Undo the changes for a render, unless it is still running in the window."""
        if not bpy.app.is_job_running("RENDER"):
            self._depth, self._is_expected, self._is_winding_up = 0, False, False
            if activity.is_rendering:
                activity.is_rendering = False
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
        # `-f 1..250` starts a render for each frame. With one engine, the scene is evaluated once.
        if not gives_frames(sys.argv):
            self._engine = InterruptibleClient(blocking=True)
        engine = self._engine
        try:
            renew_claims()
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
