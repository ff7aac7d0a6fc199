"""The node's operators. Each takes the node's name, so that scripts need no editor."""

import random
from typing import Any

import bpy
from bpy import props

from flowbrush.host import FlowbrushError, describe_bytes, describe_numbers

from ..baking.cleanup import clear_cache, remove_unused_folders, show_finished_bakes
from ..baking.node_bakes import bake_nodes, bake_still
from ..blender.image_sequences import checked_frame, scene_frames
from ..blender.references import IdReference
from ..identity.fingerprints import Fingerprints
from ..keys.key_images import unsaved_paint_text
from ..keys.key_sets import keys_of
from ..keys.marks import marks_of
from ..running.current_work import activity
from ..running.engine_client import EngineClient
from ..running.operator_bases import FOR_SCRIPTS, LongOperator, QuickOperator
from ..running.work_steps import Steps
from ..settings.properties import settings_of
from ..settings.view_transforms import switch_to_exact_view
from ..storage.disk_space import folder_size
from ..storage.shot_folders import cache_folder
from .choosing import chosen_instances, node_option, one_instance
from .preview import preview, preview_request
from .status import monitor


class FLOWBRUSH_OT_bake(LongOperator, bpy.types.Operator):
    bl_idname = "flowbrush.bake"
    bl_label = "Bake"
    bl_description = "Stylize what feeds the node over the frame range. Finished work is reused"

    node: node_option("all of them")  # type: ignore[valid-type]
    render_again: props.BoolProperty(  # type: ignore[valid-type]
        name="Render Again",
        description="Do not reuse the kept render",
        **FOR_SCRIPTS,
    )

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        if properties.render_again:
            return "Render the scene again and bake, after a change that Flowbrush has not noticed"
        estimate = monitor.status.estimate if properties.node else None
        return f"{cls.bl_description}.\n{estimate.summary}" if estimate else cls.bl_description

    def work(self, context: Any, engine: EngineClient) -> Steps[str]:
        scene, numbers = IdReference(context.scene), scene_frames(context.scene)
        instances = chosen_instances(scene(), self.node)
        if self.render_again:
            # Random, because with a count two versions of the file could share a kept render.
            settings_of(scene()).take = random.randrange(1, 2**31)
        yield from bake_nodes(engine, scene(), instances, numbers)
        remove_unused_folders(scene())
        return f"baked frames {describe_numbers(numbers)}"[:80]


class FLOWBRUSH_OT_bake_frame(LongOperator, bpy.types.Operator):
    bl_idname = "flowbrush.bake_frame"
    bl_label = "Bake This Frame"
    bl_description = (
        "Draw the current frame alone, at full size, and show it in the compositor. "
        "The bake of the other frames stays"
    )

    node: node_option("all of them")  # type: ignore[valid-type]

    def work(self, context: Any, engine: EngineClient) -> Steps[str]:
        scene, frame = IdReference(context.scene), checked_frame(context.scene.frame_current)
        yield from bake_still(engine, scene(), chosen_instances(scene(), self.node), frame)
        remove_unused_folders(scene(), keep_whole_renders=True)
        return f"has frame {frame} up to date"


class FLOWBRUSH_OT_preview(QuickOperator, bpy.types.Operator):
    bl_idname = "flowbrush.preview"
    bl_label = "Preview"
    bl_description = "Show the current frame in an Image Editor, and follow every change"

    node: node_option("the active one")  # type: ignore[valid-type]

    @classmethod
    def poll(cls, context: Any) -> bool:
        return not activity.is_busy

    def act(self, context: Any) -> None:
        """From a script: draw the image "Flowbrush Preview" once."""
        scene = context.scene
        request = preview_request(scene, one_instance(scene, self.node), Fingerprints())
        if warning := unsaved_paint_text(keys_of(request.job), *marks_of(request.job).values()):
            self.report({"WARNING"}, warning)
        preview.draw_now(request)

    def invoke(self, context: Any, event: Any) -> set[Any]:
        if bpy.app.background:
            return self.execute(context)
        if preview.following:
            preview.stop()
        else:
            preview.following = True
        return {"FINISHED"}


class FLOWBRUSH_OT_clear_cache(QuickOperator, bpy.types.Operator):
    bl_idname = "flowbrush.clear_cache"
    bl_label = "Clear the Kept Render"
    bl_description = (
        "Delete the kept render, the measured motion and the draft. Bakes and keys stay, "
        "but the next bake has to render the scene again"
    )

    @classmethod
    def poll(cls, context: Any) -> bool:
        return activity.steps is None and not bpy.app.is_job_running("RENDER")

    def invoke(self, context: Any, event: Any) -> set[Any]:
        text = "Bakes stay. The next bake will render the scene again."
        return context.window_manager.invoke_confirm(self, event, message=text)

    def act(self, context: Any) -> None:
        preview.stop()
        clear_cache(context.scene)
        monitor.changed()
        if left := folder_size(cache_folder(context.scene)):
            why = "is in use, or reserved for a farm"
            self.report({"WARNING"}, f"{describe_bytes(left)} of the kept render {why}")


class FLOWBRUSH_OT_exact_view(QuickOperator, bpy.types.Operator):
    bl_idname = "flowbrush.exact_view"
    bl_label = "Use Standard View"
    bl_description = (
        "Switch the scene to the Standard view, which shows every painted colour. Flowbrush goes "
        "on seeing its source through the present view, so the picture keeps its look"
    )
    bl_options = {"UNDO"}

    def act(self, context: Any) -> None:
        if not switch_to_exact_view(context.scene):
            raise FlowbrushError("This colour config has no Standard view; choose one like it.")
        show_finished_bakes(context.scene)


class FLOWBRUSH_OT_forget_view(bpy.types.Operator):
    bl_idname = "flowbrush.forget_view"
    bl_label = "Forget the Earlier View"
    bl_description = "See the source through the scene's present view"
    bl_options = {"UNDO", "INTERNAL"}

    def execute(self, context: Any) -> set[Any]:
        settings_of(context.scene).source_view = ""
        return {"FINISHED"}


CLASSES = (
    FLOWBRUSH_OT_bake,
    FLOWBRUSH_OT_bake_frame,
    FLOWBRUSH_OT_preview,
    FLOWBRUSH_OT_clear_cache,
    FLOWBRUSH_OT_exact_view,
    FLOWBRUSH_OT_forget_view,
)
