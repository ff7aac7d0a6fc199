"""`bpy.ops.flowbrush.render`: Blender's Render Image and Render Animation, with a bake first."""

from collections.abc import Generator
from contextlib import contextmanager
from typing import Any

import bpy
from bpy import props

from flowbrush.host import FlowbrushError

from ..blender.image_sequences import scene_frames
from ..blender.references import IdReference, Stopped
from ..blender.strips import sequencer_scene
from ..rendering.missing_frames import blender_render, render_failure, wait_for_render
from ..rendering.substitutes import undo_changes
from ..running.current_work import activity, show_warnings
from ..running.engine_client import EngineClient
from ..running.operator_bases import FOR_SCRIPTS, LongOperator
from ..running.work_steps import Steps
from .bypass import bypass_3d_render
from .preparing import prepare, uses_flowbrush
from .request import animation_request, still_request


class RenderState:
    """What the handlers need to know of the render that is running."""

    is_ours = False
    """Whether the bakes have been prepared for it, so that `render_init` need not do that."""

    @classmethod
    @contextmanager
    def ours(cls) -> Generator[None, None, None]:
        before, cls.is_ours = cls.is_ours, True
        try:
            yield
        finally:
            cls.is_ours = before


def scene_to_render(context: Any, name: str, use_sequencer_scene: bool) -> Any:
    own = sequencer_scene(context) if use_sequencer_scene else context.scene
    return bpy.data.scenes.get(name, own)


class FLOWBRUSH_OT_render(LongOperator, bpy.types.Operator):
    bl_idname = "flowbrush.render"
    bl_label = "Render"
    bl_description = "Bring the Flowbrush nodes up to date, and render"

    # As for Blender's `render.render`.
    animation: props.BoolProperty(name="Animation", **FOR_SCRIPTS)  # type: ignore[valid-type]
    write_still: props.BoolProperty(name="Write Image", **FOR_SCRIPTS)  # type: ignore[valid-type]
    use_viewport: props.BoolProperty(name="Use Viewport", **FOR_SCRIPTS)  # type: ignore[valid-type]
    use_sequencer_scene: props.BoolProperty(name="Use Sequencer Scene", **FOR_SCRIPTS)  # type: ignore[valid-type]
    scene: props.StringProperty(name="Scene", **FOR_SCRIPTS)  # type: ignore[valid-type]
    frame_start: props.IntProperty(name="Start Frame", **FOR_SCRIPTS)  # type: ignore[valid-type]
    frame_end: props.IntProperty(name="End Frame", **FOR_SCRIPTS)  # type: ignore[valid-type]

    @classmethod
    def poll(cls, context: Any) -> bool:
        """Always, or else the key would go on to Blender's own operator while a bake is running."""
        return True

    def invoke(self, context: Any, event: Any) -> set[Any]:
        if not uses_flowbrush(scene_to_render(context, self.scene, self.use_sequencer_scene)):
            return {"PASS_THROUGH"}
        return self._refuse_if_busy() or super().invoke(context, event)

    def execute(self, context: Any) -> set[Any]:
        return self._refuse_if_busy() or super().execute(context)

    def work(self, context: Any, engine: EngineClient) -> Steps[str]:
        scene = IdReference(scene_to_render(context, self.scene, self.use_sequencer_scene))
        ends = "frame_start", "frame_end"
        span = {name: getattr(self, name) for name in ends if self.properties.is_property_set(name)}
        options = {"animation": self.animation, "write_still": self.write_still, **span}
        asked = scene_frames(scene())
        if self.animation:
            request = animation_request(scene(), *map(span.get, ends))
        else:
            request = still_request(scene().frame_current)
        with RenderState.ours():
            prepared = yield from prepare(engine, scene(), request)
            engine.close()
            if not engine.blocking:
                yield from wait_for_render("Waiting for a render to end")
            if self.animation and scene_frames(scene()) != asked:
                raise Stopped("The frame range changed during the bake; render again.")
            if not self.animation and scene().frame_current != request.numbers[0]:
                scene().frame_set(request.numbers[0])
            for note in prepared.notes:
                self.report({"WARNING"}, note)
            try:
                in_window = not (self.animation or bpy.app.background)
                bypass_3d_render(prepared, is_shown_in_window=in_window)
                if engine.blocking:
                    show_warnings(prepared.warnings)
                    blender_render(scene=scene().name, **options)
                else:
                    blender_render("INVOKE_DEFAULT", scene=scene().name, **options)
                    show_warnings(prepared.warnings)
                    yield from wait_for_render("Compositing")
            except RuntimeError as error:
                raise render_failure(error) from error
            finally:
                undo_changes()
        return ""

    def _refuse_if_busy(self) -> set[Any] | None:
        if activity.steps is None:
            return None
        return self._fail(FlowbrushError("Flowbrush is still working; wait for it, or press Stop."))


CLASSES = (FLOWBRUSH_OT_render,)
