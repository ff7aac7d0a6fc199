"""Properties that count only at times, such as the active shape key while it is pinned."""

from collections.abc import Iterator
from typing import Any

import bpy
import numpy as np

from ..blender.arrays import values_of
from .external_files import content_of


def more_facts(struct: Any, deadline: float | None) -> list[object]:
    """What decides a render, among the properties of a struct that a fingerprint ignores."""
    return list(_facts(struct, deadline))


def _facts(struct: Any, deadline: float | None) -> Iterator[object]:
    if isinstance(struct, bpy.types.FCurve):
        yield struct.group and struct.group.mute
    elif isinstance(struct, bpy.types.Object):
        yield struct.show_only_shape_key and struct.active_shape_key_index
    elif isinstance(struct, bpy.types.Mesh):
        yield from _of_mesh(struct)
    elif isinstance(struct, bpy.types.Bone):
        # Blender 5 hands a matrix over by columns, which cannot be hashed.
        yield np.array(struct.matrix_local, np.float32, order="C"), struct.length
    elif isinstance(struct, bpy.types.ShaderNodeTree | bpy.types.GeometryNodeTree):
        # Blender sets these itself, but so can a script.
        yield sorted(link.to_socket.path_from_id() for link in struct.links if not link.is_valid)
        for node in sorted(struct.nodes, key=lambda node: node.name):
            yield from (
                each.identifier for each in (*node.inputs, *node.outputs) if not each.enabled
            )
    elif isinstance(struct, bpy.types.Modifier | bpy.types.ShaderNode):
        # Such as a Mesh Cache modifier, or an IES node.
        yield hasattr(struct, "filepath") and content_of(struct, deadline)
    if not getattr(struct, "use_auto_texspace", True):
        yield list(struct.texspace_location), list(struct.texspace_size)


def _of_mesh(mesh: Any) -> Iterator[object]:
    """Not the corners' normals, which are computed, and so differ a little between machines.

    Custom ones count as an attribute. Where Blender does not show that, the evaluation sees them.
    """
    for layer in mesh.skin_vertices:
        yield [values_of(layer.data, name) for name in ("radius", "use_root", "use_loose")]
    if has_weights(mesh):
        yield [[(each.group, each.weight) for each in vertex.groups] for vertex in mesh.vertices]


def has_weights(mesh: Any) -> bool:
    count = len(mesh.vertices)
    return any(mesh.vertices[index].groups for index in range(0, count, count // 500 + 1))
