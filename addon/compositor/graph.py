"""Find Flowbrush nodes in a scene's compositor, and what feeds them, through groups and effects."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

import bpy

from ..blender.references import Stopped
from ..blender.temporary_data import is_temporary
from ..keys.key_folders import give_own_copy
from ..settings.properties import settings_of
from .effects import Effect, effects_of, rendered_effects
from .group import add_guide_sockets, is_flowbrush, update_fit

Names: TypeAlias = tuple[str, ...]
"""The names of the effect, of the groups and of the node, which identify it across an undo."""


class NodeInstance(NamedTuple):
    """A node and the way to it. A node in a group that is used twice has two instances."""

    effect: Effect
    groups: tuple[Any, ...]
    """The group nodes that lead to it, outermost first."""
    node: Any

    @property
    def names(self) -> Names:
        return *self.effect.names, *(node.name for node in (*self.groups, self.node))

    @property
    def is_effect_input(self) -> bool:
        return self.node.type == "GROUP_INPUT" and not self.groups


class _Input(NamedTuple):
    effect: Effect
    groups: tuple[Any, ...]
    socket: Any


def is_plain_group(node: Any) -> bool:
    return node.type == "GROUP" and node.node_tree is not None and not is_flowbrush(node)


def is_active_flowbrush(node: Any) -> bool:
    return is_flowbrush(node) and not node.mute


def all_instances(effects: Iterable[Effect]) -> Iterator[NodeInstance]:
    def within(effect: Effect, tree: Any, groups: tuple[Any, ...]) -> Iterator[NodeInstance]:
        for node in list(tree.nodes):
            yield NodeInstance(effect, groups, node)
            if is_plain_group(node):
                yield from within(effect, node.node_tree, (*groups, node))

    for effect in effects:
        yield from within(effect, effect.tree, ())


def flowbrush_instances(scene: Any) -> list[NodeInstance]:
    """Each Flowbrush node once, after those that feed it."""
    found = [each for each in all_instances(effects_of(scene)) if is_flowbrush(each.node)]
    instances = {each.node.as_pointer(): each for each in reversed(found)}.values()
    return sorted(instances, key=lambda each: (len(feeding_nodes(each)), each.names))


def feeding_nodes(instance: NodeInstance, *, masks: bool = True) -> list[NodeInstance]:
    """The unmuted Flowbrush nodes whose results reach this one."""
    above = upstream(instance, *instance.node.inputs[: None if masks else 1], masks=masks)
    return [other for other in above if is_active_flowbrush(other.node)]


def chain_of(instance: NodeInstance) -> list[NodeInstance]:
    """The nodes whose paint is in this one's Image, from the first on, and then itself."""
    feeding = feeding_nodes(instance, masks=False)
    return [*sorted(feeding, key=lambda each: len(feeding_nodes(each))), instance]


def rendered_nodes(scene: Any) -> list[NodeInstance]:
    """The unmuted Flowbrush nodes that reach a render's output, each after those that feed it."""
    feeding = _feeding(_render_outputs(scene), lambda node: node.inputs)
    reached = {each.node.as_pointer() for each in feeding if is_active_flowbrush(each.node)}
    return [each for each in flowbrush_instances(scene) if each.node.as_pointer() in reached]


def needed_beside_bakes(scene: Any) -> list[NodeInstance]:
    """The nodes that a render's output depends on when every Flowbrush node shows a bake."""
    return _feeding(_render_outputs(scene), lambda node: node.inputs if node.mute else ())


def update_groups() -> None:
    """Give each node all its inputs, and a duplicated node a group, and so settings, of its own."""
    owners: dict[int, int] = {}
    for scene in bpy.data.scenes:
        for *_, node in [] if is_temporary(scene) else flowbrush_instances(scene):
            owner = owners.setdefault(node.node_tree.session_uid, node.as_pointer())
            if owner != node.as_pointer() and node.id_data.is_editable:
                node.node_tree = node.node_tree.copy()
                give_own_copy(settings_of(node.node_tree))
            update_fit(node.node_tree)
            for name in add_guide_sockets(node.node_tree) if node.node_tree.is_editable else ():
                node.inputs[name].default_value = 1


def live_link(socket: Any) -> Any:
    """The valid, unmuted link into a socket, or None."""
    return next((link for link in socket.links if link.is_valid and not link.is_muted), None)


def upstream(instance: NodeInstance, *sockets: Any, masks: bool = True) -> list[NodeInstance]:
    """The nodes that feed these inputs. Without `masks`, not those of Flowbrush nodes' masks."""
    inputs = [_Input(instance.effect, instance.groups, socket) for socket in sockets]
    return _feeding(inputs, lambda node: node.inputs[: None if masks else 1])


def _render_outputs(scene: Any) -> list[_Input]:
    """The inputs of the last effect's output, and of every File Output node."""
    effects = rendered_effects(scene)
    inputs = [_Input(last, (), socket) for last in effects[-1:] for socket in last.output_sockets]
    for effect, groups, node in all_instances(effects):
        if node.type == "OUTPUT_FILE" and not any(each.mute for each in (*groups, node)):
            inputs += [_Input(effect, groups, socket) for socket in node.inputs]
    return inputs


def _feeding(inputs: list[_Input], followed: Callable[[Any], Iterable[Any]]) -> list[NodeInstance]:
    """The nodes upstream of `inputs`. `followed` picks the inputs to follow of a Flowbrush node."""
    found: dict[Names, NodeInstance] = {}
    waiting, seen = list(inputs), set()
    while waiting:
        effect, groups, socket = waiting.pop()
        if (link := live_link(socket)) is None:
            continue
        source, output = NodeInstance(effect, groups, link.from_node), link.from_socket.identifier
        if (source.names, output) not in seen:
            seen.add((source.names, output))
            found[source.names] = source
            if is_flowbrush(source.node):
                waiting += [_Input(effect, groups, each) for each in followed(source.node)]
            else:
                waiting += _inputs_behind(source, output)
    return [found[names] for names in sorted(found)]


def _inputs_behind(source: NodeInstance, output: str) -> list[_Input]:
    """The inputs that decide one output of a node, which is given by its identifier."""
    effect, groups, node = source
    if source.is_effect_input:
        previous = effect.previous if output == node.outputs[0].identifier else None
        return [_Input(previous, (), each) for each in previous.output_sockets] if previous else []
    if node.type == "GROUP_INPUT":
        outside = groups[-1].inputs
        return [_Input(effect, groups[:-1], each) for each in outside if each.identifier == output]
    if is_plain_group(node) and not node.mute:
        exits = [inner for inner in node.node_tree.nodes if inner.type == "GROUP_OUTPUT"]
        inside = [socket for inner in exits if inner.is_active_output for socket in inner.inputs]
        within = (*groups, node)
        return [_Input(effect, within, each) for each in inside if each.identifier == output]
    return [_Input(effect, groups, socket) for socket in node.inputs]


def instance_named(scene: Any, names: Names) -> NodeInstance:
    for instance in flowbrush_instances(scene):
        if instance.names == names:
            return instance
    raise Stopped(f"The node '{names[-1]}' is gone.")
