"""The nodes that an operator works on: those that a script names, or the editor's."""

from typing import Any

from bpy import props

from flowbrush.host import FlowbrushError, unknown_name

from ..blender.strips import editor_scene
from ..compositor.graph import NodeInstance, flowbrush_instances, update_groups
from ..compositor.group import is_flowbrush
from ..running.operator_bases import FOR_SCRIPTS
from ..settings.properties import settings_of


def node_option(default: str) -> Any:
    text = f"The name of a Flowbrush node. Without one: {default}"
    return props.StringProperty(name="Node", description=text, **FOR_SCRIPTS)


def chosen_instances(scene: Any, name: str | None) -> list[NodeInstance]:
    """The node of this name, or all that are not muted. A group's node is `Group/Node`."""
    update_groups()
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


def settings_in(context: Any, node: str = "") -> Any:
    """The look that the editor shows: its node's, or else the scene's."""
    shown = one_instance(context.scene, node).node if node else active_node(context)
    return settings_of(shown.node_tree if shown else editor_scene(context))


def active_node(context: Any) -> Any:
    """The editor's active Flowbrush node, or else its tree's only one."""
    tree = getattr(context.space_data, "edit_tree", None)
    nodes = list(filter(is_flowbrush, tree.nodes)) if tree else []
    if nodes and tree.nodes.active in nodes:
        return tree.nodes.active
    return nodes[0] if len(nodes) == 1 else None
