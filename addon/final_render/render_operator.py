"""`bpy.ops.flowbrush.render`: Blender's Render Image and Render Animation, with a bake first."""

import inspect
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import Any

import bpy
from bpy import props

from flowbrush.host import FlowbrushError

from ..blender.image_sequences import scene_frames
from ..blender.references import IdReference, Stopped
from ..blender.strips import sequencer_scene
from ..rendering.inner_renders import blender_render
from ..rendering.kept_render import local_cameras
from ..rendering.missing_frames import render_failure, wait_for_render
from ..running.current_work import activity, show_warnings
from ..running.engine_client import EngineClient
from ..running.operator_bases import FOR_SCRIPTS, LongOperator
from ..running.window_work import report
from ..running.work_steps import Steps
from .bypass import bypass_3d_render
from .hooks import hooks
from .preparing import Prepared, prepare, uses_flowbrush
from .request import RenderRequest, animation_request, still_request

_BUSY = "Flowbrush is still working; wait for it, or press Stop."
_OPTIONS = ("animation", "write_still", "use_viewport", "layer", "frame_start", "frame_end")

next_in_line: list[Any] = [blender_render]
"""Its last is what `bpy.ops.render.render` would be without Flowbrush: perhaps another add-on's."""


def scene_to_render(context: Any, name: str, use_sequencer_scene: bool) -> Any:
    own = sequencer_scene(context) if use_sequencer_scene else context.scene
    return bpy.data.scenes.get(name, own)


class FLOWBRUSH_OT_render(LongOperator, bpy.types.Operator):
    bl_idname = "flowbrush.render"
    bl_label = "Render"
    bl_description = "Bring the Flowbrush nodes up to date, and render"
    bl_options: Any = set()  # Its undo step has to come before the changes for the render.

    # As for Blender's `render.render`.
    animation: props.BoolProperty(name="Animation", **FOR_SCRIPTS)  # type: ignore[valid-type]
    write_still: props.BoolProperty(name="Write Image", **FOR_SCRIPTS)  # type: ignore[valid-type]
    use_viewport: props.BoolProperty(name="Use Viewport", **FOR_SCRIPTS)  # type: ignore[valid-type]
    use_sequencer_scene: props.BoolProperty(name="Use Sequencer Scene", **FOR_SCRIPTS)  # type: ignore[valid-type]
    scene: props.StringProperty(name="Scene", **FOR_SCRIPTS)  # type: ignore[valid-type]
    layer: props.StringProperty(name="Render Layer", **FOR_SCRIPTS)  # type: ignore[valid-type]
    frame_start: props.IntProperty(name="Start Frame", **FOR_SCRIPTS)  # type: ignore[valid-type]
    frame_end: props.IntProperty(name="End Frame", **FOR_SCRIPTS)  # type: ignore[valid-type]

    @classmethod
    def poll(cls, context: Any) -> bool:
        """Always, or else the key would go on to Blender's own operator while a bake is running."""
        return True

    def invoke(self, context: Any, event: Any) -> set[Any]:
        if not uses_flowbrush(scene_to_render(context, self.scene, self.use_sequencer_scene)):
            return {"PASS_THROUGH"}
        # A queue may ask again until its render begins. Blender too refuses that without an error.
        hooks.tidy_up()
        return self._fail(Stopped(_BUSY)) if activity.is_busy else super().invoke(context, event)

    def execute(self, context: Any) -> set[Any]:
        hooks.tidy_up()
        return self._fail(FlowbrushError(_BUSY)) if activity.is_busy else super().execute(context)

    def work(self, context: Any, engine: EngineClient) -> Steps[str]:
        scene = IdReference(scene_to_render(context, self.scene, self.use_sequencer_scene))
        given = filter(self.properties.is_property_set, _OPTIONS)
        options = {name: getattr(self, name) for name in given}
        if self.animation:
            request = animation_request(scene(), *map(options.get, ("frame_start", "frame_end")))
        else:
            request = still_request(scene().frame_current)
        # As Blender has it: from a script, the context's viewport always counts.
        viewport = context.area if engine.blocking or self.use_viewport else None
        final = _FinalRender(scene, request, options, viewport, is_blocking=engine.blocking)
        activity.on_success = final.start
        activity.on_failure = None if engine.blocking else final.call_off
        return final.prepare(engine)


@dataclass
class _FinalRender:
    """The render that was asked for. It starts when Flowbrush's own work is over."""

    scene: IdReference
    request: RenderRequest
    options: dict[str, Any]
    """For Blender's operator."""
    area: Any
    is_blocking: bool
    prepared: Prepared = field(default_factory=Prepared)

    def prepare(self, engine: EngineClient) -> Steps[str]:
        asked = scene_frames(self.scene())
        self._camera = _local_camera(self.area, self.scene())
        with self._through_local_camera():
            self.prepared = yield from prepare(engine, self.scene(), self.request)
        if not self.is_blocking:
            engine.close()
            yield from wait_for_render("Waiting for a render to end")
            hooks.tidy_up()
        if not self.request.still and scene_frames(self.scene()) != asked:
            raise Stopped("The frame range changed during the bake; render again.")
        return ""

    def start(self) -> None:
        scene, request, prepared = self.scene(), self.request, self.prepared
        if request.still and scene.frame_current != request.numbers[0]:
            scene.frame_set(request.numbers[0])
        if not self.is_blocking:
            bpy.ops.ed.undo_push(message="Render")
        mode = "EXEC_DEFAULT" if self.is_blocking else "INVOKE_DEFAULT"
        window = bpy.context.window
        is_open = self._camera and window and self.area in window.screen.areas[:]
        hooks.expect()
        outer = hooks.animating
        hooks.animating = outer + [scene.name] * (not request.still)
        try:
            with self._through_local_camera():
                in_window = request.still and not bpy.app.background
                bypass_3d_render(prepared, is_shown_in_window=in_window)
            with bpy.context.temp_override(area=self.area) if is_open else nullcontext():
                next_in_line[-1](mode, scene=scene.name, **self.options)
        except RuntimeError as error:
            raise render_failure(error) from error
        finally:
            hooks.animating = outer
            hooks.tidy_up()
        show_warnings(prepared.warnings + prepared.notes * self.is_blocking)
        for note in () if self.is_blocking else prepared.notes:
            report("WARNING", note)
        if not outer:
            hooks.start_queued_render(mode)

    def call_off(self) -> None:
        """Tell add-ons that wait for this render, as Blender does when one is stopped."""
        handler: Any
        for handler in list(bpy.app.handlers.render_cancel):
            takes_one = inspect.isfunction(handler) and handler.__code__.co_argcount == 1
            try:
                handler(*(self.scene(), None)[: 1 if takes_one else 2])
            except Exception:
                traceback.print_exc()

    @contextmanager
    def _through_local_camera(self) -> Iterator[None]:
        local_cameras.update({self.scene: self._camera} if self._camera else {})
        try:
            yield
        finally:
            local_cameras.clear()


def _local_camera(area: Any, scene: Any) -> str:
    """The name of a viewport's own camera, if it has one that the scene would not use anyway."""
    space = area and area.type == "VIEW_3D" and area.spaces.active
    camera = space and space.use_local_camera and space.camera
    is_usual = camera == scene.camera and not any(each.camera for each in scene.timeline_markers)
    return camera.name if camera and not is_usual else ""


CLASSES = (FLOWBRUSH_OT_render,)
