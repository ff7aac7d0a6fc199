"""What in a scene has no rest position, so that no mark can be anchored to it."""

from collections.abc import Iterator
from typing import Any

import bpy

from ..blender.fcurves import curves_of

_FLUID, _METABALL, _NODES = "a fluid", "a metaball", "geometry nodes that change it over time"
_TYPES = {
    "VOLUME": "a volume",
    "CURVES": "hair",
    "META": _METABALL,
    "GREASEPENCIL": "Grease Pencil",
    "GPENCIL": "Grease Pencil",
}
_MODIFIERS = {"REMESH": "remeshed", "VOLUME_TO_MESH": "remeshed"}
_CLOCKS = ("GeometryNodeInputSceneTime", "GeometryNodeSimulationOutput")
_KEEP_SHAPES = {
    f"GeometryNode{name}"
    for name in (
        *("InstanceOnPoints", "RotateInstances", "ScaleInstances", "TranslateInstances"),
        *("SetInstanceTransform", "GeometryToInstance", "JoinGeometry", "Switch", "Viewer"),
        *("SetMaterial", "StoreNamedAttribute", "CaptureAttribute", "SetShadeSmooth"),
    )
} | {"NodeReroute"}
_MOST_NAMED = 5


def why_no_rest(scene: Any) -> str | None:
    """Why no render of this scene can say where each pixel lies on its object."""
    if scene.render.engine != "CYCLES" and not scene.render.engine.startswith("BLENDER_EEVEE"):
        return "only Cycles and EEVEE render rest positions"
    return None


def restless_note(scene: Any, layer: str) -> str | None:
    """A sentence that names the objects of this view layer that have no rest position."""
    found = {each: _kind_of(each) for each in _rendered(scene, layer)}
    if not (names := sorted(f"'{each.name}' ({kind})" for each, kind in found.items() if kind)):
        return None
    more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
    return (
        "The marks follow the Vector pass, and are less steady, where there is no rest position: "
        f"on {', '.join(names[:_MOST_NAMED])}{more}"
    )


def flows(thing: Any) -> bool:
    """Whether a surface moves through its object's own coordinates, as only the Vector pass tells.

    For a remeshed one, that pass holds no more than the object's motion, as those coordinates do.
    """
    return any(kind in (_FLUID, _METABALL, _NODES) for kind in _kinds_of(thing))


def _rendered(scene: Any, layer: str) -> set[Any]:
    """The objects that the camera may see on some frame, and those that they instance."""
    own = scene.view_layers.get(layer)
    waiting, found = list(_in_layer(own.layer_collection) if own else ()), set()
    waiting += scene.background_set.objects if scene.background_set else ()
    while waiting:
        if (thing := waiting.pop()) not in found and _may_show(thing):
            found.add(thing)
            if thing.instance_type == "COLLECTION" and thing.instance_collection:
                waiting += thing.instance_collection.all_objects
    return found


def _in_layer(branch: Any) -> Iterator[Any]:
    if not (branch.exclude or branch.indirect_only or branch.collection.hide_render):
        yield from branch.collection.objects
        for child in branch.children:
            yield from _in_layer(child)


def _may_show(thing: Any) -> bool:
    if thing.visible_camera and not thing.hide_render:
        return True
    return any(curve.data_path in ("hide_render", "visible_camera") for curve in curves_of(thing))


def _kind_of(thing: Any) -> str | None:
    return next(_kinds_of(thing), None)


def _kinds_of(thing: Any) -> Iterator[str]:
    if thing.type in _TYPES:
        yield _TYPES[thing.type]
    if any(_is_only_volume(slot.material) for slot in thing.material_slots):
        yield "a volume"
    for modifier in (each for each in thing.modifiers if each.show_render):
        if modifier.type in _MODIFIERS:
            yield _MODIFIERS[modifier.type]
        if modifier.type == "FLUID" and modifier.fluid_type == "DOMAIN":
            yield _FLUID
        if modifier.type == "PARTICLE_SYSTEM":
            settings = modifier.particle_system.settings
            if settings.type == "HAIR" and settings.render_type == "PATH":
                yield "hair"
        if modifier.type == "NODES" and modifier.node_group:
            own = modifier.path_from_id()
            is_keyed = any(curve.data_path.startswith(own) for curve in curves_of(thing))
            if _trace_time(modifier.node_group, is_keyed)[1]:
                yield _NODES


def _is_only_volume(material: Any) -> bool:
    output = material and material.node_tree and material.node_tree.get_output_node("ALL")
    return bool(output) and output.inputs["Volume"].is_linked and not output.inputs[0].is_linked


def _trace_time(tree: Any, inputs_change: bool) -> tuple[bool, bool]:
    """Whether time enters a geometry tree, and whether it reaches a node that makes shapes."""
    paths = [curve.data_path for curve in curves_of(tree)]

    def is_clock(node: Any) -> bool:
        if node.type == "GROUP" and node.node_tree and _trace_time(node.node_tree, False)[0]:
            return True
        is_keyed = any(path.startswith(node.path_from_id()) for path in paths)
        is_fed = inputs_change and node.type == "GROUP_INPUT"
        return is_keyed or is_fed or node.bl_idname in _CLOCKS

    def makes_shapes(node: Any) -> bool:
        if node.type == "GROUP":
            return bool(node.node_tree) and _trace_time(node.node_tree, True)[1]
        has_geometry = any(socket.type == "GEOMETRY" for socket in node.outputs)
        is_source = isinstance(node, bpy.types.NodeGroupInput)
        return has_geometry and not is_source and node.bl_idname not in _KEEP_SHAPES

    followers: dict[Any, list[Any]] = {}
    for link in tree.links:
        # The mesh that the modifier is given does not change with its other inputs.
        if link.from_node.type != "GROUP_INPUT" or link.from_socket.type != "GEOMETRY":
            followers.setdefault(link.from_node, []).append(link.to_node)
    waiting, reached = [node for node in followers if is_clock(node)], set()
    while waiting:
        if (node := waiting.pop()) not in reached:
            reached.add(node)
            waiting += followers.get(node, ())
    return bool(reached), any(makes_shapes(node) for node in reached if not node.mute)
