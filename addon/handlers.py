"""What has to happen when Blender undoes, saves, loads or quits."""

import atexit
import shutil
from contextlib import suppress
from typing import Any

import bpy
from bpy.app.handlers import persistent

from flowbrush.host import FlowbrushError

from .nodes.cleanup import adopt_newer_bakes, remember_saved_bakes
from .nodes.preview import IMAGE_NAME, preview
from .nodes.status import monitor
from .storage import first_save
from .storage.folders import cache_folder, start_new_file
from .work.running import activity
from .work.second_blender import SNAPSHOT_SUFFIX
from .work.subprocesses import stop_subprocesses
from .work.temporary_data import remove_temporaries


def _stop_everything() -> None:
    activity.stop()
    preview.stop()


@persistent
def _before_load(*_: Any) -> None:
    _stop_everything()
    if not bpy.data.filepath:
        for scene in bpy.data.scenes:
            with suppress(FlowbrushError):
                shutil.rmtree(cache_folder(scene), ignore_errors=True)
    start_new_file()


@persistent
def _after_load(*_: Any) -> None:
    remove_temporaries()
    if stale := bpy.data.images.get(IMAGE_NAME):
        bpy.data.images.remove(stale)
    activity.notes, activity.exported = [], ""
    monitor.changed()
    remember_saved_bakes()
    for scene in bpy.data.scenes if bpy.data.filepath else ():
        adopt_newer_bakes(scene)


@persistent
def _before_save(blend: str, *_: Any) -> None:
    if not bpy.data.filepath and blend and not blend.endswith(SNAPSHOT_SUFFIX):
        # The work's folder is about to move. It goes on from there when it is started again.
        activity.stop()
        preview.interrupt()
        first_save.before_save(blend)


@persistent
def _after_save(blend: str, *_: Any) -> None:
    if blend.endswith(SNAPSHOT_SUFFIX):
        return
    first_save.after_save()
    remember_saved_bakes()
    monitor.changed(())


@persistent
def _after_undo(*_: Any) -> None:
    # Undo has ended any render, and may have brought back its scene.
    if not bpy.app.is_job_running("RENDER"):
        remove_temporaries()
    monitor.changed()


@persistent
def _after_change(_scene: Any, depsgraph: Any) -> None:
    monitor.changed(depsgraph.updates)


def _tick() -> float:
    return monitor.tick()


_HANDLERS: dict[str, Any] = {
    "load_pre": _before_load,
    "load_post": _after_load,
    "save_pre": _before_save,
    "save_post": _after_save,
    "save_post_fail": _after_save,
    "undo_post": _after_undo,
    "redo_post": _after_undo,
    "depsgraph_update_post": _after_change,
}


def register() -> None:
    for name, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, name).append(handler)
    activity.before_start[:] = [preview.interrupt]
    bpy.app.timers.register(_tick, persistent=True)
    atexit.register(stop_subprocesses)


def unregister() -> None:
    _stop_everything()
    atexit.unregister(stop_subprocesses)
    if bpy.app.timers.is_registered(_tick):
        bpy.app.timers.unregister(_tick)
    for name, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, name).remove(handler)
