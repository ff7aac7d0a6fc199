"""Give a scene the colour AOV RestPosition for the length of a render, and take it away again."""

import functools
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

import bpy
from mathutils import Vector

from ..blender.fcurves import curves_of
from .restless import flows

AOV_NAMES = "RestPosition", "FlowbrushRestPosition"
"""The second leaves the artist's own AOV of the first name as it is. The engine prefers it."""

_NAME = "Flowbrush (temporary)"
_FIXED_SCALE, _SPREAD = "flowbrush rest scale", "flowbrush rest spread"
_FLOWS = "flowbrush flows"
_SURFACES = ("MESH", "CURVE", "SURFACE", "FONT", "POINTCLOUD")
_INSTANCES_APART = {"CYCLES": 32.0}
"""The span over which instances' positions are shifted, in their radii. EEVEE lacks the digits."""


@contextmanager
def rest_pass(scene: Any, layer: Any) -> Iterator[None]:
    """Linked data is changed as local data is, since Blender keeps it in memory too."""
    with ExitStack() as undo:
        name = AOV_NAMES[_is_taken(layer, AOV_NAMES[0])]
        undo.callback(setattr, layer, "active_aov_index", layer.active_aov_index)
        aov = layer.aovs.add()
        undo.callback(layer.aovs.remove, aov)
        aov.name, aov.type = name, "COLOR"
        _give_materials(scene, undo)
        _give_world(scene, undo)
        for thing, scale in fixed_scales().items():
            _mark(thing, _FIXED_SCALE, scale, undo)
        for thing in filter(_may_instance, bpy.data.objects):
            _mark(thing, _SPREAD, [_INSTANCES_APART.get(scene.render.engine, 0.0)] * 3, undo)
        for thing in filter(flows, bpy.data.objects):
            _mark(thing, _FLOWS, [1.0] * 3, undo)
        group = _position_group(undo)
        for material in filter(_has_nodes, bpy.data.materials):
            source = _add_node(material.node_tree, "ShaderNodeGroup", undo)
            source.node_tree = group
            _put_out(source.outputs[0], name, undo)
        for world in filter(_has_nodes, bpy.data.worlds):
            source = _add_node(world.node_tree, "ShaderNodeTexCoord", undo)
            _put_out(source.outputs["Generated"], name, undo)
        yield


def fixed_scales() -> dict[Any, list[float]]:
    """For each object that may squash and stretch, a scale that no frame changes."""
    return {each: list(_rest_scale(each)) for each in bpy.data.objects if _may_stretch(each)}


def _mark(thing: Any, name: str, value: list[float], undo: ExitStack) -> None:
    thing[name] = value
    undo.callback(thing.__delitem__, name)
    thing.update_tag(refresh={"OBJECT"})


def _may_instance(thing: Any) -> bool:
    kinds = {modifier.type for modifier in thing.modifiers}
    return thing.instance_type != "NONE" or bool(kinds & {"NODES", "PARTICLE_SYSTEM"})


def _may_stretch(thing: Any) -> bool:
    is_keyed = any(curve.data_path in ("scale", "delta_scale") for curve in curves_of(thing))
    is_led = len(thing.constraints) > 0 or thing.parent_type == "BONE"
    return is_keyed or is_led or (thing.parent is not None and _may_stretch(thing.parent))


def _rest_scale(thing: Any) -> Any:
    """An animated channel counts by its first key that is not 0."""
    scales = {path: getattr(thing, path).copy() for path in ("scale", "delta_scale")}
    for curve in (each for each in curves_of(thing) if each.data_path in scales):
        keys = () if curve.driver else (key.co.y for key in curve.keyframe_points)
        scales[curve.data_path][curve.array_index] = next(filter(None, keys), 1)
    scale = scales["scale"] * scales["delta_scale"]
    if thing.parent:
        scale *= thing.matrix_parent_inverse.to_scale() * _rest_scale(thing.parent)
    return Vector([abs(each) or 1 for each in scale])


def _is_taken(layer: Any, name: str) -> bool:
    trees = [each.node_tree for each in (*bpy.data.materials, *bpy.data.worlds) if each.node_tree]
    nodes = (node for tree in (*trees, *bpy.data.node_groups) for node in tree.nodes)
    names = [node.aov_name for node in nodes if node.type == "OUTPUT_AOV"]
    return name.lower() in map(str.lower, (*names, *layer.aovs.keys()))


def _has_nodes(owner: Any) -> bool:
    return owner.node_tree is not None and (bpy.app.version >= (5, 0) or owner.use_nodes)


def _new(collection: Any, undo: ExitStack, *kind: str) -> Any:
    made = collection.new(_NAME, *kind)
    undo.callback(collection.remove, made)
    return made


def _add_node(tree: Any, kind: str, undo: ExitStack) -> Any:
    undo.callback(setattr, tree.nodes, "active", tree.nodes.active)
    node = tree.nodes.new(kind)
    undo.callback(tree.nodes.remove, node)
    return node


def _put_out(position: Any, name: str, undo: ExitStack) -> None:
    output = _add_node(position.id_data, "ShaderNodeOutputAOV", undo)
    output.aov_name = name
    position.id_data.links.new(position, output.inputs["Color"])


def _position_group(undo: ExitStack) -> Any:
    """A shader group that gives a point's place on its undeformed object."""
    tree = _new(bpy.data.node_groups, undo, "ShaderNodeTree")
    tree.interface.new_socket("Position", in_out="OUTPUT", socket_type="NodeSocketVector")

    def node(kind: str, *inputs: Any, **settings: Any) -> Any:
        made = tree.nodes.new(kind if kind.startswith("Node") else f"ShaderNode{kind}")
        for name, value in settings.items():
            setattr(made, name, value)
        for value, socket in zip(inputs, (s for s in made.inputs if s.enabled), strict=False):
            if isinstance(value, bpy.types.NodeSocket):
                tree.links.new(value, socket)
            else:
                socket.default_value = value
        return [socket for socket in made.outputs if socket.enabled]

    def vector(operation: str, *inputs: Any) -> Any:
        return node("VectorMath", *inputs, operation=operation)[0]

    def of_object(name: str, kind: str = "OBJECT") -> tuple[Any, Any]:
        """A property of the object or of its data, and 1 if there is one."""
        _, value, *_, exists = node("Attribute", attribute_type=kind, attribute_name=name)
        return value, exists

    def either(choice: Any, chosen: Any, otherwise: Any) -> Any:
        rest = vector("SCALE", otherwise, node("Math", 1, choice, operation="SUBTRACT")[0])
        return vector("ADD", vector("SCALE", chosen, choice), rest)

    # Generated coordinates stay on a mesh that bends, and run from 0 to 1 over its texture space.
    generated, _, _, local, *_ = node("TexCoord")
    size, has_space = of_object("texspace_size")
    centred = vector("MULTIPLY_ADD", generated, (2, 2, 2), (-1, -1, -1))
    undeformed = vector("MULTIPLY_ADD", centred, size, of_object("texspace_location")[0])
    place = either(has_space, undeformed, local)

    # Only the proportions of the scale count, so that marks stay on a thing that grows.
    to_world = {"vector_type": "VECTOR", "convert_from": "OBJECT", "convert_to": "WORLD"}
    axes = [node("VectorTransform", a, **to_world)[0] for a in ((1, 0, 0), (0, 1, 0), (0, 0, 1))]
    present = node("CombineXYZ", *(vector("LENGTH", axis) for axis in axes))[0]
    fixed, is_fixed = of_object(_FIXED_SCALE)
    proportions = vector("SCALE", vector("NORMALIZE", either(is_fixed, fixed, present)), 3**0.5)

    # Instances share an object id, so only their positions can tell them apart.
    chance = node("TexWhiteNoise", node("ObjectInfo")[-1], noise_dimensions="1D")[1]
    span = vector("SCALE", of_object(_SPREAD, "INSTANCER")[0], vector("LENGTH", size))
    shift = vector("MULTIPLY", vector("SUBTRACT", chance, (0.5, 0.5, 0.5)), span)
    position = vector("MULTIPLY_ADD", place, proportions, shift)

    # 0 stands for no position. A strand of hair has its root's all along it.
    for is_restless in (of_object(_FLOWS, "INSTANCER")[1], node("HairInfo")[0]):
        position = either(is_restless, (0, 0, 0), position)
    node("NodeGroupOutput", position)
    return tree


def _give_world(scene: Any, undo: ExitStack) -> None:
    """A world with nodes, which lights the scene as its own does."""
    if (own := scene.world) and _has_nodes(own):
        return
    world = own.copy() if own else bpy.data.worlds.new(_NAME)
    undo.callback(bpy.data.worlds.remove, world)
    _shade(world, "Background", {"Color": (*(own.color if own else (0, 0, 0)), 1)})
    undo.callback(setattr, scene, "world", own)
    scene.world = world


def _give_materials(scene: Any, undo: ExitStack) -> None:
    """A material with nodes for each surface that has none, which looks as that does."""
    stand_ins: dict[Any, Any] = {}

    def stand_in(own: Any) -> Any:
        if own not in stand_ins:
            stand_ins[own] = own.copy() if own else bpy.data.materials.new(_NAME)
            undo.callback(bpy.data.materials.remove, stand_ins[own])
            _shade(stand_ins[own], *_plain_shader(scene, own))
        return stand_ins[own]

    filler = functools.cache(lambda: _material_filler(stand_in(None), undo))
    linked = functools.cache(lambda data: _linked_copy(data, undo))

    def for_object(thing: Any, data: Any) -> Any:
        """Blender does not let a linked object point to local data."""
        return linked(data) if thing.library else data

    for thing in [each for each in bpy.data.objects if each.type in _SURFACES]:
        # Taking the last slot away again would also take away the faces' numbers of slots.
        is_numbered = "material_index" in getattr(thing.data, "attributes", ())
        is_bare = not thing.material_slots
        if is_bare and not is_numbered:
            undo.callback(thing.data.materials.clear)
            thing.data.materials.append(None)
        for slot in thing.material_slots:
            if not (slot.material and _has_nodes(slot.material)):
                materials, own = thing.data.materials, slot.material
                if slot.link == "DATA":
                    undo.callback(materials.__setitem__, slot.slot_index, own)
                    materials[slot.slot_index] = stand_in(own)
                else:
                    undo.callback(setattr, slot, "material", own)
                    slot.material = for_object(thing, stand_in(own))
        # What geometry nodes make does not take the object's materials.
        if (is_bare and is_numbered) or any(each.type == "NODES" for each in thing.modifiers):
            undo.callback(setattr, thing.modifiers, "active", thing.modifiers.active)
            _new(thing.modifiers, undo, "NODES").node_group = for_object(thing, filler())


def _linked_copy(data: Any, undo: ExitStack) -> Any:
    """Of a material or a node group."""
    folder = undo.enter_context(tempfile.TemporaryDirectory(prefix="flowbrush-"))
    path, libraries = str(Path(folder, "stand-in.blend")), bpy.data.libraries
    kind = "materials" if isinstance(data, bpy.types.Material) else "node_groups"
    libraries.write(path, {data})
    loading: Any = libraries.load(path, link=True)
    with loading as (_, wanted):
        setattr(wanted, kind, [data.name])
    (copy,) = getattr(wanted, kind)
    undo.callback(libraries.remove, copy.library)
    return copy


def _plain_shader(scene: Any, own: Any) -> tuple[str, dict[str, Any]]:
    """What the engine shades with if there is no material, or one without nodes."""
    colour = (*own.diffuse_color[:3], 1) if own else (0.8, 0.8, 0.8, 1)
    if scene.render.engine == "CYCLES" and bpy.app.version < (5, 0):
        return "BsdfDiffuse", {"Color": colour}
    if own is None:
        return "BsdfPrincipled", {}
    shine = {"Metallic": own.metallic, "Specular IOR Level": own.specular_intensity}
    return "BsdfPrincipled", {"Base Color": colour, "Roughness": own.roughness, **shine}


def _shade(owner: Any, kind: str, values: dict[str, Any]) -> None:
    if bpy.app.version < (5, 0):
        owner.use_nodes = True
    tree = owner.node_tree
    tree.nodes.clear()
    shader = tree.nodes.new(f"ShaderNode{kind}")
    for name, value in values.items():
        shader.inputs[name].default_value = value
    output = tree.nodes.new(f"ShaderNodeOutput{owner.bl_rna.identifier}")
    tree.links.new(shader.outputs[0], output.inputs["Surface"])


def _material_filler(material: Any, undo: ExitStack) -> Any:
    """Geometry nodes that give `material` to all that has none."""
    tree = _new(bpy.data.node_groups, undo, "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    kinds = "GeometryNodeSetMaterial", "GeometryNodeReplaceMaterial", "NodeGroupOutput"
    slots, replace, output = map(tree.nodes.new, kinds)
    # It sets no face's material, but gives a mesh without slots an empty one.
    slots.inputs["Selection"].default_value = False
    replace.inputs["New"].default_value = material
    for before, after in pairwise((tree.nodes.new("NodeGroupInput"), slots, replace, output)):
        tree.links.new(before.outputs[0], after.inputs[0])
    return tree
