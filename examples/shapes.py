"""Toy-like materials and primitives for the example scene.

Meshes are coarse, shared where possible and smoothed by modifiers, to keep the .blend small.
"""

import math
from collections.abc import Sequence
from functools import cache

import bpy
from bpy.types import Material, Mesh, Object
from mathutils import Vector

Point = Sequence[float]
ORIGIN = (0.0, 0.0, 0.0)
# Part of the fill light is a faint glow in every material, which has no sampling noise.
AMBIENT_GLOW = 0.12


def linear_colour(srgb_hex: str) -> tuple[float, ...]:
    encoded = [byte / 255 for byte in bytes.fromhex(srgb_hex.removeprefix("#"))]
    return (*(c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in encoded), 1.0)


@cache
def paint(colour: str, gloss: float = 0.0, glow: float = AMBIENT_GLOW) -> Material:
    material = bpy.data.materials.new(colour)
    material.use_nodes = True
    material.diffuse_color = linear_colour(colour)
    material.cycles.emission_sampling = "NONE"
    inputs = material.node_tree.nodes["Principled BSDF"].inputs
    # What glows more reflects less, so that its sunlit side does not clip.
    reflected = 1 - glow
    inputs["Base Color"].default_value = (*(c * reflected for c in linear_colour(colour)[:3]), 1)
    inputs["Emission Color"].default_value = linear_colour(colour)
    inputs["Emission Strength"].default_value = glow
    inputs["Specular IOR Level"].default_value = gloss
    inputs["Roughness"].default_value = 0.45
    return material


def add_object(name: str, data: bpy.types.ID | None, parent: Object | None = None) -> Object:
    added = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(added)
    if parent:
        added.parent = parent
        added.pass_index = parent.pass_index
    return added


def group(
    name: str, at: Point = ORIGIN, turn: float = 0, size: float = 1, parent: Object | None = None
) -> Object:
    """Add an empty whose children share a new pass index. `turn` is in degrees about Z."""
    empty = add_object(name, None, parent)
    empty.pass_index = 1 + max(other.pass_index for other in bpy.data.objects)
    empty.location, empty.scale = at, (size, size, size)
    empty.rotation_euler.z = math.radians(turn)
    empty.empty_display_size = 0.1
    return empty


def add_part(parent: Object, mesh: Mesh, material: Material, subdivisions: int = 0) -> Object:
    part = add_object(f"{parent.name} {mesh.name}", mesh, parent)
    # Linked to the object, so that parts of different colours can share one mesh.
    part.material_slots[0].link = "OBJECT"
    part.material_slots[0].material = material
    if subdivisions:
        smoothing = part.modifiers.new("Smooth", "SUBSURF")
        assert isinstance(smoothing, bpy.types.SubsurfModifier)
        smoothing.levels = smoothing.render_levels = subdivisions
    return part


def skin(name: str, rings: Sequence[Sequence[Point]], smooth: bool = True) -> Mesh:
    """Join rings of equally many points into a mesh closed at both ends."""
    sides = len(rings[0])
    last = sides * (len(rings) - 1)
    faces = [
        [row + side, row + (side + 1) % sides, row + sides + (side + 1) % sides, row + sides + side]
        for row in range(0, last, sides)
        for side in range(sides)
    ]
    faces += [list(reversed(range(sides))), list(range(last, last + sides))]
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata([point for ring in rings for point in ring], [], faces, shade_flat=not smooth)
    mesh.materials.append(None)
    return mesh


def circle(sides: int) -> list[tuple[float, float]]:
    return [(math.cos(math.tau * i / sides), math.sin(math.tau * i / sides)) for i in range(sides)]


@cache
def revolved_mesh(name: str, profile: tuple[tuple[float, float], ...], sides: int) -> Mesh:
    return skin(name, [[(r * x, r * y, z) for x, y in circle(sides)] for r, z in profile])


def lathe(parent: Object, material: Material, *profile: tuple[float, float]) -> Object:
    """Revolve (radius, height) pairs, given from the bottom up, about Z."""
    return add_part(parent, revolved_mesh("lathe", profile, 12), material, subdivisions=2)


def ball(
    parent: Object, material: Material, at: Point, radii: float | Point, facing: Point | None = None
) -> Object:
    """Add an ellipsoid, with its Z axis along `facing` if that is given."""
    profile = tuple((max(x, 1e-3), z) for x, z in (circle(40)[i] for i in range(-10, 11)))
    part = add_part(parent, revolved_mesh("ball", profile, 40), material)
    part.location = at
    part.scale = radii if isinstance(radii, Sequence) else (radii, radii, radii)
    if facing is not None:
        part.rotation_euler = Vector(facing).to_track_quat("Z", "Y").to_euler()
    return part


@cache
def prism_mesh(outline: tuple[tuple[float, float], ...]) -> Mesh:
    return skin("prism", [[(x, y, z) for x, z in outline] for y in (0.5, -0.5)], smooth=False)


def prism(
    parent: Object, material: Material, at: Point, depth: float, *outline: tuple[float, float]
) -> Object:
    """Extrude an anticlockwise (x, z) outline along Y."""
    part = add_part(parent, prism_mesh(outline), material)
    part.location, part.scale.y = at, depth
    return part


def box(parent: Object, material: Material, at: Point, size: Point) -> Object:
    part = prism(parent, material, at, 1, (-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5))
    part.scale = size
    return part


def tube(parent: Object, material: Material, *spine: Point, sides: int = 8) -> Object:
    """Sweep a circle through (x, y, z, radius) points."""
    centres = [Vector(point[:3]) for point in spine]
    rings = []
    across = Vector((0.0, 1.0, 0.01))
    for i, centre in enumerate(centres):
        along = (centres[min(i + 1, len(spine) - 1)] - centres[max(i - 1, 0)]).normalized()
        # Carrying one axis from ring to ring keeps the tube from twisting.
        across = (across - across.project(along)).normalized()
        up = along.cross(across)
        rings.append([centre + (across * x + up * y) * spine[i][3] for x, y in circle(sides)])
    return add_part(parent, skin("tube", rings), material, subdivisions=2)


def stripe(part: Object, materials: Sequence[Material], sides: int) -> None:
    """Paint the bands of a tube with each material in turn."""
    part.material_slots[0].link = "DATA"
    part.data.materials.clear()
    for material in materials:
        part.data.materials.append(material)
    for face in part.data.polygons:
        face.material_index = face.index // sides % len(materials)
