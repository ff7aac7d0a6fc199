"""The node's operators. Each takes the node's name, so that scripts need no editor."""

import random
from typing import Any

import bpy
from bpy import props

from flowbrush.host import (
    EXPECTED_ERRORS,
    FlowbrushError,
    as_user_error,
    describe_numbers,
    unknown_name,
)

from ..fingerprints.digests import Fingerprints
from ..scene.sequences import checked_frame, scene_frames
from ..scene.views import switch_to_exact_view
from ..settings.properties import settings_of
from ..storage.disk_space import describe_bytes, folder_size
from ..storage.folders import cache_folder
from ..storage.key_images import unsaved_paint_text
from ..storage.keys import keys_at
from ..work.engine_client import EngineClient
from ..work.running import LongOperator, activity
from ..work.steps import Steps
from ..work.temporary_data import IdReference
from .bake_plan import node_job
from .baking import bake_nodes, bake_still
from .cleanup import clear_cache, remove_unused_folders, show_finished_bakes
from .graph import NodeInstance, flowbrush_instances, separate_duplicates
from .group import is_flowbrush
from .inputs import inputs_of
from .preview import preview
from .status import monitor


def node_option(default: str) -> Any:
    text = f"The name of a Flowbrush node. Without one: {default}"
    return props.StringProperty(name="Node", description=text, options={"SKIP_SAVE", "HIDDEN"})


def chosen_instances(scene: Any, name: str | None) -> list[NodeInstance]:
    """The node of this name, or all that are not muted. A group's node is `Group/Node`."""
    separate_duplicates()
    instances = {"/".join(instance.names): instance for instance in flowbrush_instances(scene)}
    if not instances:
        raise FlowbrushError(f"The scene '{scene.name}' has no Flowbrush node; add one.")
    if name and name not in instances:
        # In a stack, the effect's name is needed only to tell two nodes apart.
        short = [
            key for key, each in instances.items() if key == "/".join((*each.effect.names, name))
        ]
        name = short[0] if len(short) == 1 else name
    if name and name not in instances:
        raise unknown_name("Flowbrush node", name, instances)
    if chosen := [instances[name]] if name else [p for p in instances.values() if not p.node.mute]:
        return chosen
    raise FlowbrushError(f"Every Flowbrush node of '{scene.name}' is muted; unmute one.")


def one_instance(scene: Any, name: str | None) -> NodeInstance:
    """The node of this name, or else the active one, or else the last of the chain."""
    instances = chosen_instances(scene, name)
    return next((p for p in instances if p.node == p.node.id_data.nodes.active), instances[-1])


def active_node(context: Any) -> Any:
    """The editor's active Flowbrush node, or else its tree's only one."""
    tree = getattr(context.space_data, "edit_tree", None)
    nodes = list(filter(is_flowbrush, tree.nodes)) if tree else []
    if nodes and tree.nodes.active in nodes:
        return tree.nodes.active
    return nodes[0] if len(nodes) == 1 else None


class FLOWBRUSH_OT_bake(LongOperator, bpy.types.Operator):
    bl_idname = "flowbrush.bake"
    bl_label = "Bake"
    bl_description = "Stylize what feeds the node over the frame range. Finished work is reused"

    node: node_option("all of them")  # type: ignore[valid-type]
    render_again: props.BoolProperty(  # type: ignore[valid-type]
        name="Render Again",
        description="Do not reuse the kept render",
        options={"SKIP_SAVE", "HIDDEN"},
    )

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        if properties.render_again:
            return "Render the scene again and bake, after a change that Flowbrush has not noticed"
        return cls.bl_description

    def work(self, context: Any, engine: EngineClient) -> Steps[str]:
        scene, numbers = IdReference(context.scene), scene_frames(context.scene)
        instances = chosen_instances(scene(), self.node)
        if self.render_again:
            # Not a count, which another version of the file could have reached as well.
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


class FLOWBRUSH_OT_preview(bpy.types.Operator):
    bl_idname = "flowbrush.preview"
    bl_label = "Preview"
    bl_description = "Show the current frame in an Image Editor, and follow every change"

    node: node_option("the active one")  # type: ignore[valid-type]

    @classmethod
    def poll(cls, context: Any) -> bool:
        return activity.steps is None

    def execute(self, context: Any) -> set[Any]:
        """From a script: draw the image "Flowbrush Preview" once."""
        scene = context.scene
        try:
            instance = one_instance(scene, self.node)
            frame = max(scene.frame_current, 0)
            inputs = inputs_of(scene, instance, Fingerprints(), frame)
            job = node_job(scene, instance, frame=frame)
            if warning := unsaved_paint_text(keys_at(job.top.keys)):
                self.report({"WARNING"}, warning)
            preview.draw_now(job, inputs, frame)
        except EXPECTED_ERRORS as failure:
            self.report({"ERROR"}, str(as_user_error(failure)))
            return {"CANCELLED"}
        return {"FINISHED"}

    def invoke(self, context: Any, event: Any) -> set[Any]:
        if bpy.app.background:
            return self.execute(context)
        if preview.following:
            preview.stop()
        else:
            preview.following = True
        return {"FINISHED"}


class FLOWBRUSH_OT_clear_cache(bpy.types.Operator):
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

    def execute(self, context: Any) -> set[Any]:
        preview.stop()
        try:
            clear_cache(context.scene)
        except FlowbrushError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        monitor.changed()
        if left := folder_size(cache_folder(context.scene)):
            why = "is in use, or reserved for a farm"
            self.report({"WARNING"}, f"{describe_bytes(left)} of the kept render {why}")
        return {"FINISHED"}


class FLOWBRUSH_OT_exact_view(bpy.types.Operator):
    bl_idname = "flowbrush.exact_view"
    bl_label = "Use Standard View"
    bl_description = (
        "Switch the scene to the Standard view, which shows every painted colour. Flowbrush goes "
        "on seeing its source through the present view, so the picture keeps its look"
    )
    bl_options = {"UNDO"}

    def execute(self, context: Any) -> set[Any]:
        if not switch_to_exact_view(context.scene):
            self.report({"ERROR"}, "This colour config has no Standard view; choose one like it.")
            return {"CANCELLED"}
        show_finished_bakes(context.scene)
        return {"FINISHED"}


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
