"""Make a Grease Pencil object of ink's strokes."""

from typing import Any, NamedTuple

import bpy
import numpy as np
from numpy.typing import NDArray

from flowbrush.host import Stroke

from .camera_views import CameraView, Numbers
from .fcurves import curves_of

_MARK = "flowbrush ink"
_WITHOUT_DEPTH = 10.0
"""How far from the camera a picture lies of which no depth is known."""
_JUMP = 0.1
"""Neighbouring points whose depths differ by a larger share are on different surfaces."""


class Drawing(NamedTuple):
    """One frame's curves. A stroke with gaps has several."""

    sizes: list[int]
    ids: NDArray[np.int32]
    colours: Numbers
    """(curves, 3), linear."""
    positions: Numbers
    radii: Numbers


def lack_of_grease_pencil() -> str | None:
    """Blender 4.3 has replaced Grease Pencil by another kind of object."""
    is_earlier = bpy.app.version < (4, 3)
    return "Make Grease Pencil needs Blender 4.3 or later" if is_earlier else None


def is_unrendered_ink(thing: Any) -> bool:
    """Whether it is ink or a guide that no render shows, so that editing it spoils no render."""
    is_hidden = _MARK in thing and thing.hide_render
    return is_hidden and all(curve.data_path != "hide_render" for curve in curves_of(thing))


def keep_out_of_renders(thing: Any) -> None:
    if thing.is_editable and not (thing.hide_render and _MARK in thing):
        thing.hide_render = thing[_MARK] = True


def drawing_of(strokes: list[Stroke], shape: tuple[int, int], view: CameraView) -> Drawing:
    whole = [(stroke, np.array(piece)) for stroke in strokes for piece in stroke.pieces]
    _fill_in_depths([piece for _, piece in whole], *view.clipping)
    parted = [(stroke, part) for stroke, piece in whole for part in _on_one_surface(piece)]
    owners, pieces = [stroke for stroke, _ in parted], [part for _, part in parted]
    shown = np.reshape([stroke.colour for stroke in owners], (-1, 3))
    return Drawing(
        [len(piece) for piece in pieces],
        np.array([stroke.id for stroke in owners], np.uint32).view(np.int32),
        np.where(shown > 0.04045, ((shown + 0.055) / 1.055) ** 2.4, shown / 12.92),
        *view.placed(np.concatenate([np.empty((0, 4)), *pieces]), shape),
    )


def _fill_in_depths(pieces: list[Numbers], near: float, far: float) -> None:
    """A point without a depth takes its neighbours', and a piece without any lies at the back."""
    # EEVEE gives the background the depth at which the camera clips.
    known = [(piece[:, 3] >= near) & (piece[:, 3] < 0.999 * far) for piece in pieces]
    pairs = list(zip(pieces, known, strict=True))
    usual = min(max(_WITHOUT_DEPTH, 2 * near), (near + far) / 2)
    back = max((piece[has, 3].max() for piece, has in pairs if has.any()), default=usual)
    for piece, has in pairs:
        steps = np.arange(len(piece))
        piece[:, 3] = np.interp(steps, steps[has], piece[has, 3]) if has.any() else back


def _on_one_surface(piece: Numbers) -> list[Numbers]:
    """A line that runs on to a farther thing is parted there. The camera sees the parts joined."""
    jumps = np.flatnonzero(np.abs(np.diff(np.log(piece[:, 3]))) > _JUMP) + 1
    *parts, last = np.split(piece, jumps)
    pairs = zip(parts, piece[jumps], strict=True)
    joined = [np.vstack([part, [*after[:3], part[-1, 3]]]) for part, after in pairs]
    return joined + [last] * (len(last) > 1)


def add_ink_object(scene: Any, name: str, drawings: dict[int, Drawing]) -> Any:
    """A new object with a keyframe for each drawing. It is hidden from renders."""
    kinds: Any = getattr(bpy.data, "grease_pencils_v3", bpy.data.grease_pencils)
    data, material = kinds.new(name), bpy.data.materials.new(name)
    bpy.data.materials.create_gpencil_data(material)
    data.materials.append(material)
    # One colour is easier to change in the material than on every point.
    colours = np.unique(np.concatenate([each.colours for each in drawings.values()]), axis=0)
    material.grease_pencil.color = *colours[0], 1
    layer = data.layers.new("Ink")
    layer.use_lights = layer.use_onion_skinning = False
    data.layers.active = layer
    for number, drawing in drawings.items():
        _fill(layer.frames.new(number).drawing, drawing, is_coloured=len(colours) > 1)
    thing = bpy.data.objects.new(name, data)
    # The surface that a line lies on would hide half of it.
    thing.show_in_front = thing.hide_render = thing[_MARK] = True
    thing.use_grease_pencil_lights = False
    scene.collection.objects.link(thing)
    return thing


def _fill(target: Any, drawing: Drawing, *, is_coloured: bool) -> None:
    def store(name: str, kind: str, member: str, values: Any, domain: str = "POINT") -> None:
        attribute = target.attributes.get(name) or target.attributes.new(name, kind, domain)
        flat = np.ravel(values).astype(np.int32 if kind == "INT" else np.float32)
        attribute.data.foreach_set(member, flat)

    if not drawing.sizes:
        return
    target.add_strokes(drawing.sizes)
    store("position", "FLOAT_VECTOR", "vector", drawing.positions)
    store("radius", "FLOAT", "value", drawing.radii)
    store("opacity", "FLOAT", "value", np.ones(len(drawing.radii)))
    store("flowbrush_id", "INT", "value", drawing.ids, "CURVE")
    if is_coloured:
        opaque = np.pad(drawing.colours, ((0, 0), (0, 1)), constant_values=1)
        store("vertex_color", "FLOAT_COLOR", "color", np.repeat(opaque, drawing.sizes, axis=0))
    target.tag_positions_changed()
