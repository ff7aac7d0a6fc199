"""Have Blender render frames to EXR files, going on from those that are there."""

import dataclasses
import shutil
from collections.abc import Callable, Generator
from contextlib import closing
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import FlowbrushError, Pattern, check_writable, files_of, unknown_name

from .engine_client import EngineClient
from .layer_script import exr_output, frames_output, render_layer
from .second_blender import render_elsewhere
from .steps import Progress, ProgressEstimator, Steps, Stopped
from .temporary_data import IdReference, remove_temporaries, temporary

_LONGEST_RANGE = 20000
_rendered_whole: set[Path] = set()

Render = Callable[[Pattern, range], Generator[None, None, None]]


def render_passes(
    engine: EngineClient, scene: IdReference, layer: str, files: Pattern, numbers: list[int]
) -> Steps[None]:
    """Render one view layer, with the artist's passes and those that the engine uses."""

    def render(target: Pattern, frames: range) -> Generator[None, None, None]:
        check_layer(scene(), layer)
        if engine.blocking:
            render_layer(scene(), layer, str(target), frames)
            _rendered_whole.add(target.folder)
        else:
            yield from render_elsewhere(scene(), layer, str(target), frames)

    return _render_missing("Rendering", render, scene, files, numbers)


def collect(
    engine: EngineClient,
    verb: str,
    scene: IdReference,
    stage: Callable[[], Any],
    files: Pattern,
    numbers: list[int],
) -> Steps[None]:
    """What the compositor or the sequencer of a temporary scene puts out. `stage` makes that."""

    def render(target: Pattern, frames: range) -> Generator[None, None, None]:
        try:
            staged = stage()
            for change in frames_output(staged, str(target), frames):
                setattr(*change)
            _rendered_whole.add(target.folder)
            _start(staged, wait=engine.blocking)
            while bpy.app.is_job_running("RENDER") and not engine.blocking:
                yield
        finally:
            # Python cannot stop a render, but it can have it skip the frames still to come.
            if bpy.app.is_job_running("RENDER"):
                for number in frames:
                    target.path(number).touch()
            remove_temporaries()

    if not all(files.path(number).exists() for number in numbers):
        while bpy.app.is_job_running("RENDER") and not engine.blocking:
            yield Progress("Waiting for a render to end")
        yield from _render_missing(verb, render, scene, files, numbers)


def _render_missing(
    verb: str, render: Render, scene: IdReference, files: Pattern, numbers: list[int]
) -> Steps[None]:
    """Render the frames that `files` lacks, and move each into place once it is whole."""
    # Named after the range, so that machines which render other frames can share the folder.
    unfinished = dataclasses.replace(files, folder=files.folder / f"unfinished_{numbers[0]}")
    _take_finished(unfinished, files, all_whole=unfinished.folder in _rendered_whole)
    _rendered_whole.discard(unfinished.folder)
    if not (missing := {number for number in numbers if not files.path(number).exists()}):
        return
    check_writable(unfinished.path(0))
    frames, pace = _range_for(scene(), missing), ProgressEstimator(verb)
    for number in set(frames) - missing:
        unfinished.path(number).touch()  # Blender skips these.
    try:
        with closing(render(unfinished, frames)) as waits:
            for _ in waits:
                coming = sum(not unfinished.path(number).exists() for number in missing)
                yield pace.at(len(numbers) - coming, len(numbers))
    except RuntimeError as error:
        _rendered_whole.discard(unfinished.folder)
        reason = str(error).strip().removeprefix("Error: ")
        raise FlowbrushError(f"The render failed ({reason}); mend that and start again.") from error
    _take_finished(unfinished, files, all_whole=True)
    if not all(files.path(number).exists() for number in missing):
        raise Stopped("The render stopped before its last frame; start again to go on.")


def _range_for(scene: Any, numbers: set[int]) -> range:
    """A range that holds `numbers`: the scene's if it can be, since simulations depend on it."""
    own = range(scene.frame_start, scene.frame_end + 1, scene.frame_step)
    if len(own) <= _LONGEST_RANGE and all(number in own for number in numbers):
        return own
    return range(min(numbers), max(numbers) + 1)


def _take_finished(unfinished: Pattern, files: Pattern, *, all_whole: bool) -> None:
    if not unfinished.folder.exists():
        return
    written = [path for path in files_of(unfinished).values() if path.stat().st_size]
    # Otherwise Blender may have been killed halfway through the last.
    for path in written if all_whole else written[:-1]:
        path.replace(files.folder / path.name)
    shutil.rmtree(unfinished.folder, ignore_errors=True)


def _start(scene: Any, *, wait: bool) -> None:
    if wait:
        bpy.ops.render.render(animation=True, scene=scene.name)
        return
    preferences = bpy.context.preferences
    display, dirty = preferences.view.render_display_type, preferences.is_dirty
    try:
        preferences.view.render_display_type = "NONE"
        window = bpy.context.window or bpy.context.window_manager.windows[0]
        with bpy.context.temp_override(window=window):
            bpy.ops.render.render("INVOKE_DEFAULT", animation=True, scene=scene.name)
    finally:
        preferences.view.render_display_type, preferences.is_dirty = display, dirty


def empty_copy(scene: Any) -> Any:
    """A temporary scene with the same settings, compositor and strips, which writes EXR."""
    copy = temporary(scene.copy())
    copy.name = "Flowbrush (temporary)"
    # Two scenes that simulate the same rigid bodies crash Blender.
    if world := copy.rigidbody_world:
        world.enabled, world.collection, world.constraints = False, None, None
    for members in (copy.collection.children, copy.collection.objects):
        for member in list(members):
            members.unlink(member)
    for change in exr_output(copy, multilayer=False):
        setattr(*change)
    retarget_drivers(copy, scene, copy)
    return copy


def retarget_drivers(data: Any, scene: Any, copy: Any) -> None:
    """Point drivers that read `scene` at `copy`, since only the copy's frame will advance."""
    drivers = data.animation_data.drivers if data.animation_data else ()
    for variable in (variable for curve in drivers for variable in curve.driver.variables):
        for target in variable.targets:
            if target.id == scene:
                target.id = copy


def check_layer(scene: Any, layer: str) -> None:
    if scene.camera is None:
        raise FlowbrushError(f"The scene '{scene.name}' has no camera; add one.")
    if layer not in scene.view_layers:
        raise unknown_name("view layer", layer, scene.view_layers.keys())
