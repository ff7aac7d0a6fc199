"""Temporary copies of the artist's data. All changes for a render are made to these."""

from typing import Any

import bpy

_MARK = "flowbrush temporary"
_RETRY = 0.2


def temporary(data: Any) -> Any:
    data[_MARK] = True
    return data


def scene_copy(scene: Any) -> Any:
    """A temporary scene with the same objects, whose rigid bodies stand still."""
    copy = temporary(scene.copy())
    copy.name = "Flowbrush (temporary)"
    copy.use_fake_user = True  # Otherwise a snapshot leaves it out.
    # Two scenes that simulate the same rigid bodies crash Blender.
    if world := copy.rigidbody_world:
        world.enabled, world.collection, world.constraints = False, None, None
    return copy


def is_temporary(data: Any) -> bool:
    return _MARK in data


def remove_temporaries() -> None:
    """Remove all temporary data, also what an undo step or a saved file has brought back."""
    uids = {data.session_uid for data in _temporaries()}

    def remove() -> float | None:
        # Freeing a scene in mid-render crashes Blender.
        if bpy.app.is_job_running("RENDER"):
            return _RETRY
        if left := [data for data in _temporaries() if data.session_uid in uids]:
            # scenes.remove crashes Blender 4.3 when there is no window.
            bpy.data.batch_remove(left)
        return None

    if uids and remove():
        bpy.app.timers.register(remove, first_interval=_RETRY)


def _temporaries() -> list[Any]:
    kinds = bpy.data.scenes, bpy.data.node_groups, bpy.data.images
    return [data for kind in kinds for data in kind if is_temporary(data)]


def retarget_drivers(data: Any, scene: Any, copy: Any) -> None:
    """Point drivers that read `scene` at `copy`, since only the copy's frame will advance."""
    drivers = data.animation_data.drivers if data.animation_data else ()
    for variable in (variable for curve in drivers for variable in curve.driver.variables):
        for target in variable.targets:
            if target.id == scene:
                target.id = copy
