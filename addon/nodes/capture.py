"""A temporary scene whose compositor puts out what feeds one input of a node.

Its Render Layers and Cryptomatte nodes read the kept renders, so nothing is rendered again.
"""

from typing import Any

import bpy

from ..scene.sequences import play
from ..work.rendering import empty_copy, retarget_drivers
from ..work.temporary_data import temporary
from .graph import NodeInstance, all_instances, compositor_of, is_plain_group
from .sources import LayerRender

_OUTPUTS = ("COMPOSITE", "VIEWER", "OUTPUT_FILE")


def stage_capture(
    scene: Any,
    names: tuple[str, ...],
    socket: str,
    renders: dict[tuple[str, ...], LayerRender],
    numbers: list[int],
    size: tuple[int, int] | None,
) -> Any:
    """`names` lead to the node, and `renders` has the render for each node that reads one."""
    copy = empty_copy(scene)
    render = copy.render
    render.use_compositing = True
    if socket != "Image":
        render.image_settings.color_mode = "RGB"
    if size := size or cropped_size(render):
        (render.resolution_x, render.resolution_y), render.resolution_percentage = size, 100
    render.use_border = False
    if bpy.app.version >= (5, 0):
        copy.compositing_node_group = temporary(scene.compositing_node_group.copy())
    else:
        copy.use_nodes = True
    tree = compositor_of(copy)
    _own_groups(tree)

    instances = {instance.names: instance for instance in all_instances(tree)}
    for owner in {node.id_data for _, node in instances.values()}:
        retarget_drivers(owner, scene, copy)
    _lead_out(instances[names], socket, tree)
    for address, (_, node) in instances.items():
        if address in renders:
            _read_from_files(node, renders[address], numbers)
        elif node.type in (*_OUTPUTS, "R_LAYERS") or getattr(node, "source", "") == "RENDER":
            node.id_data.nodes.remove(node)
    return copy


def cropped_size(render: Any) -> tuple[int, int] | None:
    if not (render.use_border and render.use_crop_to_border):
        return None
    width = render.resolution_x * render.resolution_percentage // 100
    height = render.resolution_y * render.resolution_percentage // 100
    return (
        int(render.border_max_x * width) - int(render.border_min_x * width),
        int(render.border_max_y * height) - int(render.border_min_y * height),
    )


def _own_groups(tree: Any) -> None:
    for node in filter(is_plain_group, tree.nodes):
        node.node_tree = temporary(node.node_tree.copy())
        _own_groups(node.node_tree)


def _lead_out(instance: NodeInstance, name: str, root: Any) -> None:
    # Through the node itself, so that a keyframed value on a free socket counts too.
    instance.node.mute, instance.node.node_tree = False, temporary(instance.node.node_tree.copy())
    tree, source = instance.node.node_tree, instance.node.outputs[0]
    tree.links.new(tree.nodes["Group Input"].outputs[name], tree.nodes["Group Output"].inputs[0])
    for group in reversed(instance.groups):
        tree = group.node_tree
        added = tree.interface.new_socket("Feed", in_out="OUTPUT", socket_type="NodeSocketColor")
        for node in tree.nodes:
            if node.type == "GROUP_OUTPUT":
                tree.links.new(source, _by_identifier(node.inputs, added.identifier))
        source = _by_identifier(group.outputs, added.identifier)
    root.links.new(source, _new_output(root).inputs[0])


def _new_output(root: Any) -> Any:
    if bpy.app.version < (5, 0):
        return root.nodes.new("CompositorNodeComposite")
    if not any(getattr(item, "in_out", "") == "OUTPUT" for item in root.interface.items_tree):
        root.interface.new_socket("Image", in_out="OUTPUT", socket_type="NodeSocketColor")
    output = root.nodes.new("NodeGroupOutput")
    output.is_active_output = True
    return output


def _by_identifier(sockets: Any, identifier: str) -> Any:
    return next(socket for socket in sockets if socket.identifier == identifier)


def _read_from_files(node: Any, render: LayerRender, numbers: list[int]) -> None:
    tree, first = node.id_data, render.files.path(numbers[0])
    image = temporary(bpy.data.images.load(str(first)))
    if node.type == "R_LAYERS":
        reader = tree.nodes.new("CompositorNodeImage")
        reader.image = image
        for link in [link for output in node.outputs for link in output.links]:
            name = "Combined" if link.from_socket.name == "Image" else link.from_socket.name
            if name in reader.outputs and not link.is_muted:
                tree.links.new(reader.outputs[name], link.to_socket)
        tree.nodes.remove(node)
    else:
        reader, layer = node, node.layer_name or f"{render.layer}.CryptoObject"
        # An Image node makes Blender open the file, which the list of layers needs.
        tree.nodes.new("CompositorNodeImage").image = image
        node.source, node.image = "IMAGE", image
        node.layer_name = layer
    image.source = "SEQUENCE"
    play(reader, numbers[0], numbers[-1])
