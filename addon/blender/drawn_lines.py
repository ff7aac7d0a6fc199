"""The lines of annotations, Grease Pencil and curves. Each is an (n, 3) array of points."""

from typing import Any

import bpy
import numpy as np

from .arrays import values_of
from .camera_views import Numbers

ANNOTATION = "annotation" if bpy.app.version >= (5, 0) else "grease_pencil"
"""The property of a scene or an editor that holds its annotations."""
PENCILS, CURVES = ("GREASEPENCIL", "GPENCIL"), ("CURVE", "CURVES")
"""Types of object."""


def annotation_named(name: str) -> Any:
    return getattr(bpy.data, "annotations", bpy.data.grease_pencils).get(name)


def annotated(annotation: Any) -> dict[int, list[tuple[str, Numbers]]]:
    """By frame, the visible strokes with their `display_mode`, which 4.3 to 5.0 do not tell."""
    found: dict[int, list[tuple[str, Numbers]]] = {}
    for layer in annotation.layers if annotation else ():
        for frame in () if layer.annotation_hide or layer.is_ruler else layer.frames:
            for stroke in (each for each in frame.strokes if len(each.points) > 1):
                line = getattr(stroke, "display_mode", ""), _points(stroke.points, "co")
                found.setdefault(frame.frame_number, []).append(line)
    return found


def drawn_frames(pencil: Any) -> set[int]:
    """The keyframes of a Grease Pencil object that have strokes."""
    frames = (frame for layer in pencil.data.layers if not layer.hide for frame in layer.frames)
    return {frame.frame_number for frame in frames if _has_strokes(frame)}


def lines_of(thing: Any, number: int, depsgraph: Any) -> list[Numbers]:
    """In the world, at the depsgraph's frame. Of Grease Pencil, those keyed on frame `number`."""
    evaluated = thing.evaluated_get(depsgraph)
    if thing.type in PENCILS:
        lines = [
            _moved(line, getattr(layer, "matrix_local", None) or layer.matrix_layer)
            for layer in thing.data.layers
            for frame in layer.frames
            if frame.frame_number == number and not layer.hide and _has_strokes(frame)
            for line in _strokes_of(frame)
        ]
    elif thing.type == "CURVES":
        lines = _split(evaluated.data, evaluated.data.curve_offset_data)
    else:
        lines = _edge_chains(evaluated) or _centre_lines(thing.data)
    return [_moved(line, evaluated.matrix_world) for line in lines if len(line) > 1]


def _has_strokes(frame: Any) -> bool:
    if not hasattr(frame, "drawing"):  # Blender 4.2
        return bool(frame.strokes)
    return bool(frame.drawing) and len(frame.drawing.curve_offsets) > 1


def _strokes_of(frame: Any) -> list[Numbers]:
    if not hasattr(frame, "drawing"):
        return [_points(stroke.points, "co") for stroke in frame.strokes]
    return _split(frame.drawing, frame.drawing.curve_offsets)


def _split(curves: Any, offsets: Any) -> list[Numbers]:
    if len(offsets) < 2:
        return []
    points = _points(curves.attributes["position"].data, "vector")
    return np.split(points, [each.value for each in offsets][1:-1])


def _edge_chains(curve: Any) -> list[Numbers]:
    """None of a curve that has a surface, such as a bevel or a fill."""
    try:
        mesh = curve.to_mesh()
        if not mesh or not mesh.edges or mesh.polygons:
            return []
        points, edges = _points(mesh.vertices, "co"), values_of(mesh.edges, "vertices")
    finally:
        curve.to_mesh_clear()
    edges = edges.reshape(-1, 2)
    chains = np.split(edges, np.flatnonzero(edges[1:, 0] != edges[:-1, 1]) + 1)
    return [points[[*chain[:, 0], chain[-1, 1]]] for chain in chains]


def _centre_lines(curve: Any) -> list[Numbers]:
    bare = curve.copy()
    bare.dimensions, bare.bevel_mode, bare.bevel_depth, bare.extrude = "3D", "ROUND", 0, 0
    holder = bpy.data.objects.new("Flowbrush (temporary)", bare)
    try:
        return _edge_chains(holder)
    finally:
        bpy.data.batch_remove([holder, bare])


def _points(items: Any, name: str) -> Numbers:
    return values_of(items, name).reshape(-1, 3).astype(np.float64)


def _moved(points: Numbers, matrix: Any) -> Numbers:
    rows = np.array(matrix)
    return points @ rows[:3, :3].T + rows[:3, 3]
