"""A temporary scene whose compositor puts out what feeds one input of a node.

Its Render Layers and Cryptomatte nodes read the kept renders, so nothing is rendered again.
"""

from typing import Any, NamedTuple

import bpy

from ..blender.temporary_data import retarget_drivers, temporary
from ..compositor.effects import HAS_STACK, Effect, effects_of
from ..compositor.graph import Names, NodeInstance, all_instances, is_plain_group
from ..compositor.picture_sources import cropped_size
from .kept_render import KeptRender
from .layer_script import shrunk_percentage
from .missing_frames import empty_copy
from .substitutes import detach_stack_from_render, read_kept_render

_OUTPUTS = ("COMPOSITE", "VIEWER", "OUTPUT_FILE")


class Capture(NamedTuple):
    node: Names
    socket: str
    renders: dict[Names, KeptRender]
    """The kept render for each node upstream that reads one."""
    numbers: list[int]
    size: tuple[int, int] | None
    """Width and height, if they are not the render's."""
    shrink: float
    """As for the `renders`."""


def stage_capture(scene: Any, capture: Capture) -> Any:
    copy = empty_copy(scene)
    render = copy.render
    render.use_compositing = True
    render.resolution_percentage = shrunk_percentage(render, capture.shrink)
    if capture.socket != "Image":
        render.image_settings.color_mode = "RGB"
    if size := capture.size or cropped_size(render):
        (render.resolution_x, render.resolution_y), render.resolution_percentage = size, 100
    render.use_border = False

    instances = {each.names: each for each in all_instances(_own_effects(copy))}
    for owner in {each.node.id_data for each in instances.values()}:
        retarget_drivers(owner, scene, copy)
    target = instances[capture.node]
    result = _lead_out(target, capture.socket)
    for names, (*_, node) in instances.items():
        if names in capture.renders:
            read_kept_render(node, capture.renders[names], capture.numbers)
        elif node.type in (*_OUTPUTS, "R_LAYERS") or getattr(node, "source", "") == "RENDER":
            node.id_data.nodes.remove(node)
    _end_with(copy, target.effect, result)
    return copy


def _own_effects(copy: Any) -> list[Effect]:
    """Replace every tree that the copy shares with the artist's scene by a temporary one."""
    if HAS_STACK:
        for effect in effects_of(copy):
            effect.entry.node_group = temporary(effect.tree.copy())
    elif bpy.app.version >= (5, 0):
        copy.compositing_node_group = temporary(copy.compositing_node_group.copy())
    else:
        copy.use_nodes = True
    for effect in effects_of(copy):
        _own_groups(effect.tree)
    return effects_of(copy)


def _own_groups(tree: Any) -> None:
    for node in filter(is_plain_group, tree.nodes):
        node.node_tree = temporary(node.node_tree.copy())
        _own_groups(node.node_tree)


def _lead_out(instance: NodeInstance, name: str) -> Any:
    """A socket of the root tree that gives what the node's input `name` gets."""
    # Through the node itself, so that a keyframed value on a free socket counts too.
    node = instance.node
    node.mute, node.node_tree = False, temporary(node.node_tree.copy())
    tree, source = node.node_tree, node.outputs[0]
    tree.links.new(tree.nodes["Group Input"].outputs[name], tree.nodes["Group Output"].inputs[0])
    for group in reversed(instance.groups):
        tree = group.node_tree
        added = tree.interface.new_socket("Feed", in_out="OUTPUT", socket_type="NodeSocketColor")
        for inner in tree.nodes:
            if inner.type == "GROUP_OUTPUT":
                tree.links.new(source, _by_identifier(inner.inputs, added.identifier))
        source = _by_identifier(group.outputs, added.identifier)
    return source


def _end_with(copy: Any, effect: Effect, result: Any) -> None:
    """Make `result`, a socket in `effect`, the picture that the scene renders."""
    root = effect.tree
    if bpy.app.version < (5, 0):
        output = root.nodes.new("CompositorNodeComposite")
    else:
        if not any(getattr(item, "in_out", "") == "OUTPUT" for item in root.interface.items_tree):
            root.interface.new_socket("Image", in_out="OUTPUT", socket_type="NodeSocketColor")
        output = root.nodes.new("NodeGroupOutput")
        output.is_active_output = True
    root.links.new(result, output.inputs[0])
    if effect.entry:
        entries = list(copy.compositor_effects)
        for later in entries[entries.index(effect.entry) :]:
            later.enable_for_render = later == effect.entry
    detach_stack_from_render(copy)


def _by_identifier(sockets: Any, identifier: str) -> Any:
    return next(socket for socket in sockets if socket.identifier == identifier)
