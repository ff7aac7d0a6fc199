"""Find Flowbrush nodes in a scene's compositor, and what feeds them, through any groups."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import bpy

from ..work.temporary_data import is_temporary
from .group import is_flowbrush


class NodeInstance(NamedTuple):
    groups: tuple[Any, ...]
    """The group nodes that lead to it, outermost first."""
    node: Any

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(node.name for node in (*self.groups, self.node))


def compositor_of(scene: Any) -> Any:
    return scene.compositing_node_group if bpy.app.version >= (5, 0) else scene.node_tree


def ensure_compositor(scene: Any) -> Any:
    if bpy.app.version < (5, 0):
        # A tree that the artist has switched off stays off.
        if scene.node_tree is None:
            scene.use_nodes = True
    elif scene.compositing_node_group is None:
        tree: Any = bpy.data.node_groups.new("Compositing Nodes", "CompositorNodeTree")
        tree.interface.new_socket("Image", in_out="OUTPUT", socket_type="NodeSocketColor")
        layers, output = map(tree.nodes.new, ("CompositorNodeRLayers", "NodeGroupOutput"))
        layers.scene, output.location = scene, (400, 0)
        tree.links.new(layers.outputs["Image"], output.inputs[0])
        scene.compositing_node_group = tree
    return compositor_of(scene)


def is_plain_group(node: Any) -> bool:
    return node.type == "GROUP" and node.node_tree is not None and not is_flowbrush(node)


def all_instances(tree: Any, groups: tuple[Any, ...] = ()) -> Iterator[NodeInstance]:
    for node in list(tree.nodes) if tree else ():
        yield NodeInstance(groups, node)
        if is_plain_group(node):
            yield from all_instances(node.node_tree, (*groups, node))


def flowbrush_instances(scene: Any) -> list[NodeInstance]:
    """Each node once, after those that feed it."""
    found = [
        instance for instance in all_instances(compositor_of(scene)) if is_flowbrush(instance.node)
    ]
    instances = {instance.node.as_pointer(): instance for instance in reversed(found)}.values()
    return sorted(instances, key=lambda instance: (len(feeding_nodes(instance)), instance.names))


def feeding_nodes(instance: NodeInstance, *, masks: bool = True) -> list[NodeInstance]:
    """The unmuted Flowbrush nodes whose results reach this one."""
    above = upstream(instance, *instance.node.inputs[: None if masks else 1], masks=masks)
    return [other for other in above if is_flowbrush(other.node) and not other.node.mute]


def separate_duplicates() -> None:
    """A duplicated node shares its original's group, and so its settings: give it its own."""
    owners: dict[int, int] = {}
    for scene in bpy.data.scenes:
        for _, node in [] if is_temporary(scene) else flowbrush_instances(scene):
            owner = owners.setdefault(node.node_tree.session_uid, node.as_pointer())
            if owner != node.as_pointer() and node.id_data.is_editable:
                node.node_tree = node.node_tree.copy()


def live_link(socket: Any) -> Any:
    return next((link for link in socket.links if link.is_valid and not link.is_muted), None)


def upstream(instance: NodeInstance, *sockets: Any, masks: bool = True) -> list[NodeInstance]:
    """The nodes that feed these inputs. Without `masks`, not those of Flowbrush nodes' masks."""
    found: dict[tuple[str, ...], NodeInstance] = {}
    waiting, seen = [(instance.groups, socket) for socket in sockets], set()
    while waiting:
        groups, socket = waiting.pop()
        if (link := live_link(socket)) is None:
            continue
        source, name = NodeInstance(groups, link.from_node), link.from_socket.identifier
        if (source.names, name) not in seen:
            seen.add((source.names, name))
            found[source.names] = source
            waiting += _inputs_behind(source, name, masks)
    return [found[names] for names in sorted(found)]


def _inputs_behind(
    source: NodeInstance, output: str, masks: bool
) -> list[tuple[tuple[Any, ...], Any]]:
    groups, node = source
    if node.type == "GROUP_INPUT":
        outside = groups[-1].inputs if groups else ()
        return [(groups[:-1], socket) for socket in outside if socket.identifier == output]
    if is_plain_group(node) and not node.mute:
        exits = [inner for inner in node.node_tree.nodes if inner.type == "GROUP_OUTPUT"]
        inside = [socket for inner in exits if inner.is_active_output for socket in inner.inputs]
        return [((*groups, node), socket) for socket in inside if socket.identifier == output]
    inputs = node.inputs[:1] if is_flowbrush(node) and not masks else node.inputs
    return [(groups, socket) for socket in inputs]
