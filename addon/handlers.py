"""What has to happen when Blender renders, undoes, saves, loads or quits."""

import atexit
import shutil
import traceback
from contextlib import suppress
from typing import Any

import bpy
from bpy.app.handlers import persistent

from flowbrush.host import FlowbrushError

from .baking.cleanup import adopt_newer_bakes, remember_saved_bakes, renew_claims
from .compositor.group import is_flowbrush_group, update_fit
from .final_render import patches, shortcuts
from .final_render.hooks import hooks
from .final_render.request import remember_saved_ranges
from .keys import moving_keys
from .keys.key_images import key_images, save_paint
from .node.draft import DRAFT_IMAGE
from .node.preview import PREVIEW_IMAGE, preview
from .node.status import monitor
from .node.wipe import HELD_IMAGE
from .painting.watching import key_watcher
from .rendering.second_blender import SNAPSHOT_SUFFIXES
from .rendering.substitutes import undo_changes
from .running.background_compiler import compiler
from .running.current_work import activity, show_warnings
from .running.subprocesses import stop_subprocesses
from .settings.covers import keep_only_names, point_to_named, take_in_appended
from .settings.declared_files import declare_files, find_moved_files
from .settings.job_building import styles_of
from .settings.materials import hide_guides
from .settings.packing import after_packing, pack_files, watch_for_packing
from .settings.properties import settings_of
from .storage import claims, first_save
from .storage.other_caches import remember_caches
from .storage.packed_copies import forget_written_copies
from .storage.pins import take_pinned_along
from .storage.shot_folders import cache_folder, start_new_file

_PAUSE_AFTER_A_FAULT = 5.0
"""In seconds."""


def _stop_everything() -> None:
    activity.stop()
    preview.stop()
    compiler.pause()
    claims.release_all()
    hooks.queued.clear()


def _take_in_appended() -> None:
    show_warnings(take_in_appended())


@persistent
def _before_load(*_: Any) -> None:
    _stop_everything()
    if not bpy.data.filepath:
        for scene in bpy.data.scenes:
            with suppress(FlowbrushError):
                shutil.rmtree(cache_folder(scene), ignore_errors=True)
    start_new_file()
    forget_written_copies()
    moving_keys.forget_file()


@persistent
def _after_load(*_: Any) -> None:
    if bpy.data.filepath.endswith(SNAPSHOT_SUFFIXES):
        return  # This is a second Blender, which has to render the temporary data.
    undo_changes()
    patches.keep_in_place()
    find_moved_files()
    show_warnings(after_packing())
    point_to_named()
    for group in filter(is_flowbrush_group, bpy.data.node_groups):
        update_fit(group)
    remember_saved_ranges()
    for name in (PREVIEW_IMAGE, HELD_IMAGE, DRAFT_IMAGE):
        if stale := bpy.data.images.get(name):
            bpy.data.images.remove(stale)
    activity.notes, activity.exported, activity.suggestions = [], "", {}
    monitor.changed()
    remember_saved_bakes()
    for scene in bpy.data.scenes if bpy.data.filepath else ():
        adopt_newer_bakes(scene)


@persistent
def _before_save(blend: str, *_: Any) -> None:
    if blend.endswith(SNAPSHOT_SUFFIXES):
        return
    # A render that is running then traces the 3D scene again: slower, but the same pictures.
    undo_changes()
    remember_caches()
    if not bpy.data.filepath and blend:
        # The work's folder is about to move. It goes on from there when it is started again.
        activity.stop()
        preview.interrupt()
        claims.release_all()
        first_save.before_save(blend)
    show_warnings(take_pinned_along(blend))
    keys = key_images()
    show_warnings(moving_keys.before_save(blend))
    show_warnings(pack_files(blend, keys))
    hide_guides()
    declare_files(blend)
    keep_only_names()


@persistent
def _after_save(blend: str, *_: Any) -> None:
    if blend.endswith(SNAPSHOT_SUFFIXES):
        return
    first_save.after_save()
    show_warnings(moving_keys.after_save(blend))
    find_moved_files()
    show_warnings(after_packing())
    point_to_named()
    if blend == bpy.data.filepath:
        remember_saved_ranges()
        try:
            save_paint(key_images())
        except FlowbrushError as error:
            show_warnings([str(error)])
    remember_saved_bakes()
    monitor.changed(())


@persistent
def _after_undo(*_: Any) -> None:
    # Undo has ended any render, and may have brought back its scene.
    if not bpy.app.is_job_running("RENDER"):
        undo_changes()
    moving_keys.after_undo()
    point_to_named()
    monitor.changed()


@persistent
def _after_change(_scene: Any, depsgraph: Any) -> None:
    monitor.changed(depsgraph.updates)


@persistent
def _before_render(scene: Any, *_: Any) -> None:
    compiler.pause()
    hooks.render_starts(scene)


@persistent
def _after_render(*_: Any) -> None:
    hooks.render_ends()


def _compile_ahead() -> None:
    groups = filter(is_flowbrush_group, bpy.data.node_groups)
    chosen = sorted({style.name for group in groups for style in styles_of(settings_of(group))})
    is_working = activity.steps or preview.status.startswith("Rendering")
    compiler.tick(chosen, may_run=not (is_working or bpy.app.is_job_running("RENDER")))


def _tick() -> float:
    try:
        if preview.is_drawing:
            return monitor.tick()  # It asks for many ticks now, and the rest can wait a moment.
        shortcuts.mirror_keys()
        patches.keep_in_place()
        hooks.tidy_up()
        hooks.start_queued_render("INVOKE_DEFAULT")
        hooks.check_missed_render()
        key_watcher.tick()
        hide_guides()
        watch_for_packing()
        _compile_ahead()
        return monitor.tick()
    except Exception:
        # Blender drops a timer that raises, and the nodes' states would then stand still for good.
        traceback.print_exc()
        return _PAUSE_AFTER_A_FAULT


_HANDLERS: dict[str, Any] = {
    "load_pre": _before_load,
    "load_post": _after_load,
    "save_pre": _before_save,
    "save_post": _after_save,
    "save_post_fail": _after_save,
    "undo_post": _after_undo,
    "redo_post": _after_undo,
    "render_init": _before_render,
    "render_complete": _after_render,
    "render_cancel": _after_render,
    "depsgraph_update_post": _after_change,
}


def register() -> None:
    for name, handler in _HANDLERS.items():
        handlers = getattr(bpy.app.handlers, name)
        handlers.insert(0 if handler is _after_render else len(handlers), handler)
    activity.before_start[:] = [preview.interrupt, compiler.pause, renew_claims, _take_in_appended]
    activity.before_start.append(hide_guides)
    bpy.app.timers.register(_tick, persistent=True)
    atexit.register(stop_subprocesses)
    atexit.register(claims.release_all)


def unregister() -> None:
    _stop_everything()
    atexit.unregister(stop_subprocesses)
    atexit.unregister(claims.release_all)
    if bpy.app.timers.is_registered(_tick):
        bpy.app.timers.unregister(_tick)
    for name, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, name).remove(handler)
