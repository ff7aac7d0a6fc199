"""`scene.json` beside a kept render: what the engine needs of the scene, and no pass holds."""

import json
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy
from mathutils import Vector

from flowbrush.host import SCENE_NOTES, FlowbrushError, Job, save_document

from ..blender.families import UNSEEN, Families, objects_named
from ..blender.fcurves import curves_of
from ..blender.references import IdReference
from ..running.work_steps import Progress, Steps, in_turn

_VERSION = 1
_SLICE = 0.2
"""In seconds: how long frames are evaluated before the window gets its turn."""
_NEAREST = 1e-3
"""The distance of what is behind the camera. 0 says that a camera has no focus."""


def note_scene(
    folder: Path,
    scene: IdReference,
    layer: str,
    camera: str,
    job: Job,
    numbers: list[int],
    masks: dict[str, str],
) -> Steps[None]:
    """Add to the notes, in which the frames and the masks of other work stay listed.

    `camera` is a viewport's local one, if the scene's is not used.
    """
    path = folder / SCENE_NOTES

    def steps() -> Steps[None]:
        earlier: dict[str, Any] = {}
        with suppress(OSError, ValueError):
            earlier = json.loads(path.read_bytes())
        families = Families()
        own = {name: Path(files).relative_to(folder).as_posix() for name, files in masks.items()}
        notes: dict[str, Any] = families.notes() | {"masks": earlier.get("masks", {}) | own}
        notes["characters"] = characters_in(scene().view_layers[layer], families)
        # By the name of the object, and for the camera's own focus by none.
        known = {"": earlier.get("focus_distance", {})} | earlier.get("distances", {})
        followed = [""] * has_depth_of_field(scene(), camera) + _followed_by(job, scene(), camera)
        for name in followed:
            found = dict(known.get(name, {}))
            yield from _measure(scene, layer, camera, name, numbers, found)
            known[name] = found
        notes |= {"focus_distance": of_camera} if (of_camera := known.pop("")) else {}
        notes |= {"distances": known} if known else {}
        if earlier | notes != earlier:
            save_document(path, _VERSION, notes)

    return in_turn(path, steps())


def characters_in(view_layer: Any, families: Families) -> list[str]:
    """The names of the rendered objects that an armature moves, and of their children."""
    rendered = families.of(filter(_may_render, _objects_in(view_layer.layer_collection)))
    rendered -= set(view_layer.id_data.objects) - set(_objects_in(view_layer.layer_collection))
    moved = families.of(filter(_is_rigged, rendered)) & rendered
    return sorted(each.name for each in moved if each.type not in UNSEEN and _may_render(each))


def has_depth_of_field(scene: Any, camera: str = "") -> bool:
    """Whether any of the cameras that the shot is seen through may have it on."""
    cameras = [scene.camera, *(marker.camera for marker in scene.timeline_markers)]
    lenses = (each.data for each in ([bpy.data.objects[camera]] if camera else cameras) if each)
    return any(
        each.dof.use_dof or _is_animated(each, "dof.use_dof")
        for each in lenses
        if isinstance(each, bpy.types.Camera)
    )


def _followed_by(job: Job, scene: Any, camera: str) -> list[str]:
    """The objects whose distance a layer takes for its focus."""
    names: list[str] = []
    for layer in job.layers:
        if layer.has_focus and layer.focus == "depth" and not layer.is_set("focus_distance"):
            names += layer.focus_objects or ()
            if not layer.focus_objects and not has_depth_of_field(scene, camera):
                raise FlowbrushError(
                    "The camera has no depth of field to focus by; switch that on, or give the "
                    "focus an object or a distance."
                )
    for name in (name for name in names if not objects_named(name)):
        raise FlowbrushError(f"There is no object '{name}' to focus on; choose another.")
    return names


def _objects_in(branch: Any) -> Iterator[Any]:
    if not (
        branch.exclude or branch.collection.hide_render or branch.holdout or branch.indirect_only
    ):
        yield from branch.collection.objects
    for child in () if branch.collection.hide_render else branch.children:
        yield from _objects_in(child)


def _may_render(thing: Any) -> bool:
    return not thing.hide_render or _is_animated(thing, "hide_render")


def _is_animated(data: Any, path: str) -> bool:
    return any(curve.data_path == path for curve in curves_of(data))


def _is_rigged(thing: Any) -> bool:
    deforming = (each for each in thing.modifiers if each.type == "ARMATURE" and each.show_render)
    holding = (each for each in thing.constraints if each.type in ("CHILD_OF", "COPY_TRANSFORMS"))
    movers = thing.parent, *(each.object for each in deforming), *(each.target for each in holding)
    return any(each and each.type == "ARMATURE" for each in movers)


def _measure(
    scene: IdReference,
    layer: str,
    camera: str,
    name: str,
    numbers: list[int],
    found: dict[str, float],
) -> Steps[None]:
    """Add the frames that `found` lacks."""
    waiting = [number for number in reversed(numbers) if str(number) not in found]
    while waiting:
        shot, deadline = scene(), time.monotonic() + _SLICE
        shown = shot.frame_current, shot.frame_subframe
        try:
            while waiting and time.monotonic() < deadline:
                if ((number := waiting.pop()), 0) != (shot.frame_current, shot.frame_subframe):
                    shot.frame_set(number)
                found[str(number)] = _distance(shot, layer, camera, name)
        finally:
            if shown != (shot.frame_current, shot.frame_subframe):
                shot.frame_set(shown[0], subframe=shown[1])
        if waiting:
            yield Progress("Following the focus", 1 - len(waiting) / len(numbers))


def _distance(scene: Any, layer: str, camera: str, name: str) -> float:
    """Along the camera's axis, as the depth pass has it."""
    (view_layer := scene.view_layers[layer]).update()
    eye = (bpy.data.objects[camera] if camera else scene.camera).evaluated_get(view_layer.depsgraph)
    if name:
        target = objects_named(name)[0].evaluated_get(view_layer.depsgraph)
        point = target.matrix_world @ (sum(map(Vector, target.bound_box), Vector()) / 8)
    elif eye.type != "CAMERA" or not (lens := eye.data.dof).use_dof:
        return 0
    elif target := lens.focus_object:
        bone = target.pose and target.pose.bones.get(lens.focus_subtarget)
        point = target.matrix_world @ (bone.head if bone else Vector())
    else:
        return round(max(lens.focus_distance, _NEAREST), 4)
    axis = eye.matrix_world.col[2].xyz.normalized()
    return round(max((eye.matrix_world.translation - point).dot(axis), _NEAREST), 4)
