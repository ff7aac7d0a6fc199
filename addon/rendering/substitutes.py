"""Have the nodes that read a render read its kept files instead, and undo that again.

Each change is noted on the node that it is made to. So it can be undone without anything in memory:
after an undo step, or in a file that was recovered from a crash.
"""

import json
from typing import Any

import bpy

from ..blender.image_sequences import play
from ..blender.temporary_data import is_temporary, remove_temporaries, temporary
from ..compositor.effects import HAS_STACK, insert_first_effect, new_root_tree, rendered_effects
from .kept_render import KeptRender

_MUTED = "flowbrush muted"
_STANDS_IN_FOR = "flowbrush stands in for"
_EARLIER_SOURCE = "flowbrush earlier source"


def mute_for_now(node: Any) -> None:
    if not node.mute:
        node[_MUTED], node.mute = True, True


def read_kept_render(node: Any, render: KeptRender, numbers: list[int]) -> bool:
    """Make a Render Layers, Cryptomatte or root Group Input node give the files of `render`.

    Returns whether the files have every pass that the node is asked for.
    """
    if node.type == "CRYPTOMATTE_V2":
        node[_EARLIER_SOURCE] = json.dumps([node.scene and node.scene.name, node.layer_name])
        _read_cryptomatte(node, render, numbers, node.layer_name)
        return True
    reader = _add_reader(node, render, numbers)
    _play_sequence(reader, numbers)
    outputs = node.outputs if node.type == "R_LAYERS" else node.outputs[:1]
    whole = True
    for link in [link for output in outputs for link in output.links if not link.is_muted]:
        name = "Combined" if link.from_socket == node.outputs[0] else link.from_socket.name
        if name in reader.outputs:
            node.id_data.links.new(reader.outputs[name], link.to_socket)
        else:
            whole &= not link.from_socket.enabled
    if node.type == "R_LAYERS":
        mute_for_now(node)
    return whole


def detach_stack_from_render(scene: Any) -> None:
    """Blender renders the scene if the first effect has a Group Input, even one that is unused."""
    first = rendered_effects(scene)[:1] if HAS_STACK else []
    if any(node.type == "GROUP_INPUT" for effect in first for node in effect.tree.nodes):
        insert_first_effect(scene, temporary(new_root_tree("Flowbrush (temporary)")[0]))


def undo_changes() -> None:
    """Undo all that this module has changed, anywhere in the file."""
    trees = [tree for tree in bpy.data.node_groups if tree.type == "COMPOSITING"]
    scene: Any
    for scene in bpy.data.scenes:
        if bpy.app.version < (5, 0):
            trees += [scene.node_tree] if scene.node_tree else []
        elif HAS_STACK:
            _remove_temporary_effects(scene.compositor_effects)
    for tree in trees:
        for node in list(tree.nodes):
            _restore(node)
    remove_temporaries()


def _read_cryptomatte(node: Any, render: KeptRender, numbers: list[int], layer: str) -> None:
    # The list of layers needs an open file. An Image node opens it, and a new source closes it.
    node.source, node.image = "IMAGE", _add_reader(node, render, numbers).image
    node.layer_name = layer or f"{render.layer}.CryptoObject"
    _play_sequence(node, numbers)


def _add_reader(original: Any, render: KeptRender, numbers: list[int]) -> Any:
    """A new Image node with the first of the kept files."""
    nodes = original.id_data.nodes
    active, reader = nodes.active, nodes.new("CompositorNodeImage")
    nodes.active, reader.select, reader[_STANDS_IN_FOR] = active, False, original.name
    reader.image = temporary(bpy.data.images.load(str(render.files.path(numbers[0]))))
    return reader


def _play_sequence(node: Any, numbers: list[int]) -> None:
    node.image.source = "SEQUENCE"
    play(node, numbers[0], numbers[-1])


def _remove_temporary_effects(effects: Any) -> None:
    for index in reversed(range(len(effects))):
        if effects[index].node_group and is_temporary(effects[index].node_group):
            active = effects.active.name
            effects.remove(effects[index])
            if active in effects:
                effects.active = effects[active]


def _restore(node: Any) -> None:
    tree = node.id_data
    if _MUTED in node:
        node.mute = False
        del node[_MUTED]
    if _EARLIER_SOURCE in node:
        scene, layer = json.loads(node[_EARLIER_SOURCE])
        node.image, node.source = None, "RENDER"
        node.scene = bpy.data.scenes.get(scene or "")
        if layer:
            node.layer_name = layer
        del node[_EARLIER_SOURCE]
    if _STANDS_IN_FOR in node:
        original = tree.nodes.get(node[_STANDS_IN_FOR])
        for link in [link for output in node.outputs for link in output.links if original]:
            name = link.from_socket.name
            tree.links.new(original.outputs[0 if name == "Combined" else name], link.to_socket)
        tree.nodes.remove(node)
