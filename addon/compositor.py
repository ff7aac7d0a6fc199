"""Show a finished sequence in the scene's compositor."""

from contextlib import suppress
from typing import Any

import bpy

from flowbrush.jobs.events import Event
from flowbrush.styles.style import Style


def show_result(scene: Any, style: Style, result: Event) -> None:
    """Add an Image node for the style, or update the one from an earlier run, and view it."""
    tree = _node_tree(scene)
    name = f"Flowbrush {style.label}"
    node = tree.nodes.get(name)
    if node is None or node.type != "IMAGE":
        node = _add_node(tree, "CompositorNodeImage")
        node.name = node.label = name

    image: Any = bpy.data.images.load(result["first_path"], check_existing=True)
    if bpy.data.filepath:
        # Windows has no relative path to another drive.
        with suppress(ValueError):
            image.filepath = bpy.path.relpath(result["first_path"])
    image.source = "SEQUENCE"
    image.reload()
    node.image = image
    node.frame_start, node.frame_offset = result["first"], result["first"] - 1
    node.frame_duration = result["last"] - result["first"] + 1
    node.use_auto_refresh = True

    viewer = next((other for other in tree.nodes if other.type == "VIEWER"), None)
    if viewer is None:
        viewer = tree.nodes.new("CompositorNodeViewer")
        viewer.location = node.location.x + 260, node.location.y
    tree.links.new(node.outputs["Image"], viewer.inputs[0])


def _node_tree(scene: Any) -> Any:
    if bpy.app.version < (5, 0):
        # A tree that the artist has switched off stays off.
        if scene.node_tree is None:
            scene.use_nodes = True
        return scene.node_tree
    if scene.compositing_node_group is None:
        tree: Any = bpy.data.node_groups.new("Compositing Nodes", "CompositorNodeTree")
        tree.interface.new_socket("Image", in_out="OUTPUT", socket_type="NodeSocketColor")
        layers, output = map(tree.nodes.new, ("CompositorNodeRLayers", "NodeGroupOutput"))
        layers.scene, output.location = scene, (400, 0)
        tree.links.new(layers.outputs["Image"], output.inputs[0])
        scene.compositing_node_group = tree
    return scene.compositing_node_group


def _add_node(tree: Any, kind: str) -> Any:
    """A new node below all the others."""
    left = min((node.location.x for node in tree.nodes), default=0)
    bottom = min((node.location.y for node in tree.nodes), default=0)
    node = tree.nodes.new(kind)
    node.location = left, bottom - 300
    return node
