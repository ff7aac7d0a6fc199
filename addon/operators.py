"""`bpy.ops.flowbrush.stylize`."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import bpy

from flowbrush.errors import FlowbrushError
from flowbrush.jobs.events import describe
from flowbrush.styles.registry import find_style

from .bake import Bake
from .compositor import show_result
from .properties import FORMAT_VERSION, settings_of
from .scene_job import job_from


@dataclass
class Activity:
    """What the panel shows of the running or the latest bake."""

    bake: Bake | None = None
    notes: list[str] = field(default_factory=list)


activity = Activity()


def stop_running_bake() -> None:
    if activity.bake:
        activity.bake.close()
        activity.bake = None


class FLOWBRUSH_OT_stylize(bpy.types.Operator):
    bl_idname = "flowbrush.stylize"
    bl_label = "Stylize"
    bl_description = "Redraw the shot, and add the result to the compositor as an image sequence"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return activity.bake is None and not bpy.app.is_job_running("RENDER")

    def execute(self, context: Any) -> set[Any]:
        """From a script: return when the result is there."""
        try:
            bake = self._begin(context)
            bake.start(wait=True)
            for event in bake.events():
                print(describe(event))
            return self._succeed(bake)
        except FlowbrushError as error:
            return self._fail(error)
        finally:
            stop_running_bake()

    def invoke(self, context: Any, event: Any) -> set[Any]:
        """From the button: keep the window alive, and look at the work from a timer."""
        if bpy.app.background:
            return self.execute(context)
        try:
            self._begin(context).start(wait=False)
        except FlowbrushError as error:
            stop_running_bake()
            return self._fail(error)
        self._stopping = False
        self._timer = context.window_manager.event_timer_add(0.2, window=context.window)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[Any]:
        # Esc is passed on, because Blender's render has to see it too.
        self._stopping |= event.type == "ESC" and event.value == "PRESS"
        if event.type != "TIMER":
            return {"PASS_THROUGH"}
        outcome: set[Any] | None = {"CANCELLED"}
        try:
            outcome = self._look(activity.bake)
        finally:
            if outcome:
                self.cancel(context)
        for window in context.window_manager.windows:
            for area in window.screen.areas:
                if area.type == "NODE_EDITOR":
                    area.tag_redraw()
        return outcome or {"PASS_THROUGH"}

    def cancel(self, context: Any) -> None:
        context.window_manager.event_timer_remove(self._timer)
        stop_running_bake()

    def _begin(self, context: Any) -> Bake:
        job = dataclasses.replace(job_from(context.scene), existing="overwrite")
        settings_of(context.scene).version = FORMAT_VERSION
        self._scene_name, self._style = context.scene.name, find_style(job.style)
        activity.bake = Bake(context.scene, context.view_layer.name, job)
        activity.notes = activity.bake.notes
        return activity.bake

    def _look(self, bake: Bake | None) -> set[Any] | None:
        if bake is None or (self._stopping and not bake.rendering):
            self.report({"WARNING"}, "Flowbrush stopped")
            return {"CANCELLED"}
        try:
            bake.poll()
        except FlowbrushError as error:
            return self._fail(error)
        return self._succeed(bake) if bake.result else None

    def _succeed(self, bake: Bake) -> set[Any]:
        assert bake.result is not None
        if scene := bpy.data.scenes.get(self._scene_name):
            show_result(scene, self._style, bake.result)
        self.report({"INFO"}, f"Flowbrush {describe(bake.result)}")
        return {"FINISHED"}

    def _fail(self, error: FlowbrushError) -> set[Any]:
        self.report({"ERROR"}, str(error))
        return {"CANCELLED"}


CLASSES = (FLOWBRUSH_OT_stylize,)
