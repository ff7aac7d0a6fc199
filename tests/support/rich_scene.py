"""A small scene that uses many of Blender's features, and a way to change each property."""

import math

import bpy

_SEEN_WITH = {"FLOAT", "INT", "BOOLEAN", "ENUM"}
_DUPLICATES = {"rna_type", "original", "depsgraph", "preview", "tool_settings", "flowbrush"}
_TOPOLOGY = {
    "loop_start",
    "vertex_index",
    "edge_index",
    ".corner_vert",
    ".corner_edge",
    ".edge_verts",
}
"""A mesh with another value for one of these is not valid, and crashes Blender."""


def build():
    """Each thing fills a good part of the picture of frame 3, so that a change to it shows."""
    scene = bpy.context.scene
    bpy.data.batch_remove(list(bpy.data.objects))
    bpy.ops.object.camera_add(location=(0, 0, 9))
    scene.camera = bpy.context.object
    bpy.ops.object.light_add(type="SUN", rotation=(0.5, 0.4, 0))
    material = _material()
    for make, place in zip(
        (_keyed, _skinned, _rigged, _curve),
        ((-1.5, 1), (1.5, 1), (-1.5, -1), (1.5, -1)),
        strict=True,
    ):
        thing = make()
        (thing.parent or thing).delta_location.xy = place
        thing.data.materials.append(material)
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 1, False
    scene.render.resolution_x, scene.render.resolution_y = 48, 32
    scene.render.dither_intensity, scene.view_settings.view_transform = 0, "Standard"
    scene.frame_start = scene.frame_end = 3
    scene.frame_set(3)
    return scene


def _material():
    material = bpy.data.materials.new("checks")
    material.use_nodes = True
    tree, shader = material.node_tree, material.node_tree.nodes["Principled BSDF"]
    tree.nodes.remove(shader)
    checks, shader = tree.nodes.new("ShaderNodeTexChecker"), tree.nodes.new("ShaderNodeBsdfDiffuse")
    tree.links.new(checks.outputs[0], shader.inputs[0])
    tree.links.new(shader.outputs[0], tree.nodes["Material Output"].inputs[0])
    return material


def _keyed():
    """It has an action, two shape keys of which one is pinned, and its own texture space."""
    bpy.ops.mesh.primitive_cube_add(size=1.5)
    cube, cube.name = bpy.context.object, "keyed"
    for frame in (1, 5):
        cube.rotation_euler.y = frame / 4
        cube.keyframe_insert("rotation_euler", frame=frame, group="Turn")
    for name, stretch in (("Basis", 1), ("wide", 1.4), ("thin", 0.5)):
        for point in cube.shape_key_add(name=name, from_mix=False).data:
            point.co.x *= stretch
    cube.show_only_shape_key, cube.active_shape_key_index = True, 1
    cube.data.use_auto_texspace = False
    return cube


def _skinned():
    mesh = bpy.data.meshes.new("skinned")
    mesh.from_pydata([(-0.8, 0, 0), (0.8, 0, 0)], [(0, 1)], [])
    thing = bpy.data.objects.new("skinned", mesh)
    bpy.context.collection.objects.link(thing)
    bpy.context.view_layer.objects.active = thing
    bpy.ops.object.modifier_add(type="SKIN")
    return thing


def _rigged():
    """A plane with custom normals, half of which follows a posed bone."""
    bpy.ops.object.armature_add()
    rig, rig.name = bpy.context.object, "rig"
    bone = rig.pose.bones[0]
    bone.rotation_mode, bone.rotation_euler.y = "XYZ", 0.5
    bone.constraints.new("LIMIT_SCALE")
    bpy.ops.mesh.primitive_plane_add(size=1.6)
    plane, plane.name = bpy.context.object, "rigged"
    plane.parent, plane.modifiers.new("rig", "ARMATURE").object = rig, rig
    plane.vertex_groups.new(name=bone.name).add([0, 1], 1, "REPLACE")
    plane.vertex_groups.new(name="other").add([2], 1, "REPLACE")
    plane.data.shade_smooth()
    plane.data.normals_split_custom_set_from_vertices([(0.6, 0, 0.8)] * 4)
    return plane


def _curve():
    """An NLA strip moves it."""
    bpy.ops.curve.primitive_bezier_curve_add()
    curve, curve.name = bpy.context.object, "curve"
    curve.data.bevel_depth = 0.4
    for frame in (1, 5):
        curve.location.y = frame / 8
        curve.keyframe_insert("location", frame=frame, index=1)
    animation = curve.animation_data
    animation.nla_tracks.new().strips.new("slide", 1, animation.action)
    animation.action = None
    return curve


def properties(scene):
    """The way to each number, switch and choice that the scene leads to, and its definition."""
    waiting, seen = [()], set()
    while waiting:
        struct = follow(scene, way := waiting.pop(0))
        if struct is None or (key := (struct.as_pointer(), struct.bl_rna.identifier)) in seen:
            continue
        seen.add(key)
        for member in struct.bl_rna.properties:
            if (name := member.identifier) in _DUPLICATES | _TOPOLOGY or _is_topology(struct):
                continue
            if member.type == "POINTER":
                waiting.append((*way, name))
            elif member.type == "COLLECTION" and len(items := getattr(struct, name)):
                count = len(items) if hasattr(items[0], "name") else 1
                waiting += [(*way, name, index) for index in range(count)]
            elif member.type in _SEEN_WITH and not member.is_readonly and name != "vertices":
                yield way, member


def follow(struct, way):
    """A struct is looked up anew each time, because a change can move it or remove it."""
    for step in way:
        if isinstance(step, str):
            struct = getattr(struct, step, None)
        else:
            struct = struct[step] if struct is not None and step < len(struct) else None
    return struct


def another_value(value, member):
    """A value within the property's range that is well apart from `value`, or `value` itself."""
    if member.type == "ENUM":
        choices = [item.identifier for item in member.enum_items if item.identifier != value]
        return choices[0] if choices and not member.is_enum_flag else value
    if isinstance(value, list):
        return [another_value(each, member) for each in value]
    if member.type == "BOOLEAN":
        return not value
    step = 1 if member.type == "INT" else 0.4
    other = value + step if value + step <= member.hard_max else value - step
    return other if math.isfinite(other) and other >= member.hard_min else value


def plain(value):
    is_array = hasattr(value, "__len__") and not isinstance(value, str | set)
    return [plain(each) for each in value] if is_array else value


def _is_topology(struct):
    return getattr(struct, "name", "") in _TOPOLOGY
