"""`bpy.ops.flowbrush.add_node`."""

from typing import Any

import bpy
from bpy import props

from ..compositor.effects import ensure_compositor
from ..compositor.graph import live_link
from ..compositor.group import is_flowbrush_group, new_group
from ..compositor.label import NODE_WIDTH, State, show_state
from ..running.operator_bases import FOR_SCRIPTS
from ..settings.packing import watch_for_packing
from ..settings.properties import settings_of

_ROOM = NODE_WIDTH + 70


class FLOWBRUSH_OT_add_node(bpy.types.Operator):
    bl_idname = "flowbrush.add_node"
    bl_label = "Flowbrush"
    bl_description = "Add a node that redraws its input as pencil, paint, glass or sand"
    bl_options = {"UNDO"}

    connect: props.BoolProperty(  # type: ignore[valid-type]
        name="Connect",
        description="Put the node just before the output, and show its result",
        **FOR_SCRIPTS,
    )

    def execute(self, context: Any) -> set[Any]:
        """The new node is the active one of its tree."""
        root, space = ensure_compositor(context.scene), context.space_data
        in_compositor = getattr(space, "tree_type", "") == "CompositorNodeTree"
        tree = (in_compositor and not self.connect and space.edit_tree) or root
        if is_flowbrush_group(tree) or not tree.is_editable:
            self.report({"ERROR"}, "This node group cannot take a Flowbrush node; leave it first.")
            return {"CANCELLED"}
        for other in tree.nodes:
            other.select = False
        node = tree.nodes.new("CompositorNodeGroup")
        node.node_tree, node.name, node.width = new_group(), "Flowbrush", NODE_WIDTH
        # The properties' defaults are what stored nodes have, and have to stay.
        settings = settings_of(node.node_tree)
        settings.motion, settings.focus_source = "surface", "auto"
        watch_for_packing()
        show_state(node, State.NOT_BAKED)
        node.show_options = False
        tree.nodes.active = node
        if self.connect:
            if bpy.app.version < (5, 0):
                context.scene.use_nodes = True
            _insert_before_output(tree, node)
            if in_compositor:
                space.show_backdrop = True
        elif in_compositor:
            node.location = space.cursor_location
        return {"FINISHED"}

    def invoke(self, context: Any, event: Any) -> set[Any]:
        space = context.space_data
        dragged = not self.connect and getattr(space, "edit_tree", None) is not None
        if dragged and context.region.type == "WINDOW":
            space.cursor_location_from_region(event.mouse_region_x, event.mouse_region_y)
        outcome = self.execute(context)
        if dragged and outcome == {"FINISHED"}:
            bpy.ops.node.translate_attach_remove_on_cancel("INVOKE_DEFAULT")
        return outcome


def _insert_before_output(tree: Any, node: Any) -> None:
    outputs = [other for other in tree.nodes if other.type in ("COMPOSITE", "GROUP_OUTPUT")]
    if not outputs or (link := live_link(outputs[0].inputs[0])) is None:
        return
    output, source = outputs[0], link.from_socket
    # In 5.x, a reroute leads to both the output and the viewer.
    if source.node.type == "REROUTE" and (link := live_link(source.node.inputs[0])):
        source, last = link.from_socket, source.node
    else:
        last = output
    node.location = last.location
    for other in tree.nodes:
        if other != node and other.location.x >= node.location.x:
            other.location.x += _ROOM
    viewers = [other for other in tree.nodes if other.type == "VIEWER"]
    targets = [link.to_socket for link in source.links if link.to_node in (last, *viewers)]
    if not viewers:
        viewer = tree.nodes.new("CompositorNodeViewer")
        viewer.location, viewer.select = (output.location.x, output.location.y - 160), False
        targets.append(viewer.inputs[0])
    tree.links.new(source, node.inputs["Image"])
    for target in targets:
        tree.links.new(node.outputs["Image"], target)


CLASSES = (FLOWBRUSH_OT_add_node,)
