"""A scene's compositor as a stack of effects, in any Blender. Before 5.3 there is only one."""

from typing import Any, NamedTuple

import bpy

HAS_STACK = bpy.app.version >= (5, 3)


class Effect(NamedTuple):
    """One root node tree. Its Group Input gives the effect before it, or else the render."""

    tree: Any
    names: tuple[str, ...]
    """What the names of its nodes start with: nothing in the first effect, else its own name."""
    previous: "Effect | None"
    """The nearest effect before it that is enabled for rendering."""
    entry: Any = None
    """Its entry in `scene.compositor_effects`, where there is a stack."""

    @property
    def enabled(self) -> bool:
        return self.entry is None or self.entry.enable_for_render

    @property
    def input_values(self) -> Any:
        """The values that the stack gives to the tree's own inputs, or None."""
        return getattr(getattr(self.entry, "properties", None), "inputs", None)

    @property
    def output_sockets(self) -> list[Any]:
        """The sockets that take the effect's result."""
        outputs = (node for node in self.tree.nodes if _is_output(node) and not node.mute)
        return [node.inputs[0] for node in outputs]


def effects_of(scene: Any) -> list[Effect]:
    """All of the scene's effects in order, whether or not they are switched on."""
    if not HAS_STACK:
        tree = active_tree(scene)
        return [Effect(tree, (), None)] if tree else []
    effects: list[Effect] = []
    for entry in (entry for entry in scene.compositor_effects if entry.node_group):
        previous = next((effect for effect in reversed(effects) if effect.enabled), None)
        effects.append(Effect(entry.node_group, (entry.name,) * bool(effects), previous, entry))
    return effects


def rendered_effects(scene: Any) -> list[Effect]:
    """The effects that a render runs."""
    switched_on = scene.render.use_compositing and (bpy.app.version >= (5, 0) or scene.use_nodes)
    return [effect for effect in effects_of(scene) if effect.enabled and switched_on]


def active_tree(scene: Any) -> Any:
    """The root tree that the compositor's editor shows, or None."""
    if HAS_STACK:
        return getattr(scene.compositor_effects.active, "node_group", None)
    return scene.compositing_node_group if bpy.app.version >= (5, 0) else scene.node_tree


def ensure_compositor(scene: Any) -> Any:
    """The active root tree. A scene without one gets one that passes the picture through."""
    if bpy.app.version < (5, 0):
        # A tree that the artist has switched off stays off.
        if scene.node_tree is None:
            scene.use_nodes = True
    elif active_tree(scene) is None:
        tree = _pass_through_tree(scene)
        if not HAS_STACK:
            scene.compositing_node_group = tree
        else:
            effects = scene.compositor_effects
            (effects.active or effects.new(tree.name)).node_group = tree
    return active_tree(scene)


def new_root_tree(name: str) -> tuple[Any, Any]:
    """An empty root tree for Blender 5, and the socket that takes its result."""
    tree: Any = bpy.data.node_groups.new(name, "CompositorNodeTree")
    tree.interface.new_socket("Image", in_out="OUTPUT", socket_type="NodeSocketColor")
    output = tree.nodes.new("NodeGroupOutput")
    output.location = 400, 0
    return tree, output.inputs[0]


def insert_first_effect(scene: Any, tree: Any) -> None:
    """Put `tree` at the start of the stack. The active effect stays the same."""
    effects, operators = scene.compositor_effects, bpy.ops.scene
    active, added = effects.active.name, effects.new(tree.name)
    added.node_group = tree
    with bpy.context.temp_override(scene=scene):
        operators.move_compositor_effect_to_index(name=added.name, index=0)  # type: ignore[attr-defined]
    effects.active = effects[active]


def _pass_through_tree(scene: Any) -> Any:
    tree, result = new_root_tree("Compositing Nodes")
    if effects_of(scene):
        tree.interface.new_socket("Image", in_out="INPUT", socket_type="NodeSocketColor")
        source = tree.nodes.new("NodeGroupInput")
    else:
        source = tree.nodes.new("CompositorNodeRLayers")
        source.scene = scene
    tree.links.new(source.outputs[0], result)
    return tree


def _is_output(node: Any) -> bool:
    return node.type == "COMPOSITE" or (node.type == "GROUP_OUTPUT" and node.is_active_output)
