"""The node's operators. Each takes the node's name, so that scripts need no editor."""

from typing import Any

import bpy
from bpy import props

from flowbrush.cli.failures import FAILURES, explained
from flowbrush.errors import FlowbrushError, unknown_name
from flowbrush.media.numbers import describe_numbers

from ..fingerprints import Fingerprints
from ..properties import settings_of
from ..sequences import scene_frames
from ..views import switch_to_exact_view
from ..work.running import LongOperator, activity
from ..work.scratch import Handle
from ..work.steps import Steps
from ..work.workshop import Workshop
from .baking import bake_nodes
from .feeds import feeds_of
from .graph import Place, flowbrush_places, separate_duplicates
from .group import is_flowbrush
from .housekeeping import show_finished_bakes, tidy
from .preview import open_in_editor, preview
from .recipes import node_job


def node_option(default: str) -> Any:
    text = f"The name of a Flowbrush node. Without one: {default}"
    return props.StringProperty(name="Node", description=text, options={"SKIP_SAVE", "HIDDEN"})


def chosen_places(scene: Any, name: str | None) -> list[Place]:
    """The node of this name, or all that are not muted. A group's node is `Group/Node`."""
    separate_duplicates()
    places = {"/".join(place.names): place for place in flowbrush_places(scene)}
    if not places:
        raise FlowbrushError(f"The scene '{scene.name}' has no Flowbrush node; add one.")
    if name and name not in places:
        raise unknown_name("Flowbrush node", name, places)
    if chosen := [places[name]] if name else [p for p in places.values() if not p.node.mute]:
        return chosen
    raise FlowbrushError(f"Every Flowbrush node of '{scene.name}' is muted; unmute one.")


def one_place(scene: Any, name: str | None) -> Place:
    """The node of this name, or else the active one, or else the last of the chain."""
    places = chosen_places(scene, name)
    return next((p for p in places if p.node == p.node.id_data.nodes.active), places[-1])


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

    def work(self, context: Any, workshop: Workshop) -> Steps[str]:
        scene, numbers = Handle(context.scene), scene_frames(context.scene)
        places = chosen_places(scene(), self.node)
        if self.render_again:
            settings_of(scene()).take += 1
        yield from bake_nodes(workshop, scene(), places, numbers)
        tidy(scene())
        return f"baked frames {describe_numbers(numbers)}"[:80]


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
            place = one_place(scene, self.node)
            feeds = feeds_of(scene, place, Fingerprints())
            preview.draw_now(node_job(scene, place), feeds, max(scene.frame_current, 0))
        except FAILURES as failure:
            self.report({"ERROR"}, str(explained(failure)))
            return {"CANCELLED"}
        return {"FINISHED"}

    def invoke(self, context: Any, event: Any) -> set[Any]:
        if bpy.app.background:
            return self.execute(context)
        if preview.following:
            preview.stop()
        else:
            preview.following = True
            open_in_editor(context)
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


CLASSES = FLOWBRUSH_OT_bake, FLOWBRUSH_OT_preview, FLOWBRUSH_OT_exact_view, FLOWBRUSH_OT_forget_view
