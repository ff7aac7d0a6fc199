"""Have Blender render frames to EXR files, going on from those that are there."""

import dataclasses
import shutil
import time
from collections.abc import Callable, Generator
from contextlib import closing
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import (
    FlowbrushError,
    Pattern,
    check_writable,
    files_of,
    move_into_place,
    unknown_name,
)

from ..blender.references import IdReference, Stopped
from ..blender.temporary_data import remove_temporaries, retarget_drivers, scene_copy
from ..running.engine_client import EngineClient
from ..running.work_steps import Progress, ProgressEstimator, Steps, in_turn
from ..storage.frame_files import has_frames
from ..storage.paces import Workload, note_pace
from ..storage.shot_folders import DRAFT_PREFIX, unsaved_name
from .inner_renders import blender_render, silence_handlers
from .layer_script import LayerRequest, exr_output, frames_output, render_layer, render_staged
from .second_blender import call_on_scene, second_blender

LONGEST_RANGE = 20000
COLLECTING = "Collecting"

_rendered_whole: set[Path] = set()
"""The unfinished folders that this Blender has written, whose last file is therefore whole."""

Render = Callable[[Pattern, range], Generator[None, None, None]]


def render_view_layer(
    engine: EngineClient,
    scene: IdReference,
    layer: LayerRequest,
    files: Pattern,
    numbers: list[int],
) -> Steps[None]:
    def render(target: Pattern, frames: range) -> Generator[None, None, None]:
        check_layer(scene(), layer.name)
        span = frames.start, frames.stop, frames.step
        missing = [number for number in frames if not target.path(number).exists()]
        yield from call_on_scene(engine, render_layer, scene(), layer, str(target), span, missing)

    verb = "Rendering" + " vectors" * layer.sharp + " shadows" * bool(layer.casters)
    is_part = layer.has_rest or bool(layer.casters)
    return _render_missing(verb, render, scene, files, numbers, is_part=is_part)


def collect(
    engine: EngineClient,
    verb: str,
    scene: IdReference,
    stage: Callable[[Any], Any],
    files: Pattern,
    numbers: list[int],
    *,
    is_part: bool = False,
) -> Steps[None]:
    """Render the compositor or sequencer of the copy that `stage` makes of `scene`."""

    def render(target: Pattern, frames: range) -> Generator[None, None, None]:
        try:
            staged = stage(scene())
            for change in frames_output(staged, str(target), frames):
                setattr(*change)
            if engine.blocking:
                _rendered_whole.add(target.folder)
                render_staged(staged)
            elif engine.is_for_preview:
                _rendered_whole.add(target.folder)
                yield from _render_in_window(staged)
            else:
                # Not in this Blender, where any press of Esc would end the render.
                with second_blender(render_staged, staged) as waits:
                    remove_temporaries()
                    yield from waits
        finally:
            remove_temporaries()

    if engine.is_for_preview and not engine.blocking and not has_frames(files, numbers):
        yield from wait_for_render("Waiting for a render to end")
    yield from _render_missing(verb, render, scene, files, numbers, is_part=is_part)


def render_workload(verb: str, scene: Any, files: Pattern) -> Workload:
    """A frame of this very render, or else of the same scene in this file or one beside it."""
    render, cycles = scene.render, getattr(scene, "cycles", None)
    pixels = render.resolution_x * render.resolution_y * (render.resolution_percentage / 100) ** 2
    is_cycles = cycles and render.engine == "CYCLES"
    samples = scene.cycles.samples if is_cycles else scene.eevee.taa_render_samples
    how = [verb, render.engine, is_cycles and scene.cycles.device]
    kinds = [how, files.folder.parts[-2:]], [how, bpy.data.filepath or unsaved_name(), scene.name]
    beside = bpy.data.filepath and [how, str(Path(bpy.data.filepath).parent), scene.name]
    return Workload(kinds, pixels, samples if verb.startswith("Rendering") else 1, like=beside)


def wait_for_render(text: str) -> Steps[None]:
    """Yield for as long as a render is running in the window."""
    while bpy.app.is_job_running("RENDER"):
        yield Progress(text)


def render_failure(error: RuntimeError) -> FlowbrushError:
    reason = str(error).strip().removeprefix("Error: ")
    return FlowbrushError(f"The render failed ({reason}); mend that and start again.")


def _render_missing(
    verb: str,
    render: Render,
    scene: IdReference,
    files: Pattern,
    numbers: list[int],
    *,
    is_part: bool,
) -> Steps[None]:
    """Render the frames that `files` lacks, and move each into place once it is whole.

    `is_part` is for frames that may overlap another machine's, even at their start.
    """
    # Named after the range, so that machines which render other frames can share the folder.
    name = f"unfinished_{numbers[0]}" + f"-{numbers[-1]}" * is_part
    unfinished = dataclasses.replace(files, folder=files.folder / name)
    return in_turn(
        unfinished.folder, _render_through(unfinished, verb, render, scene, files, numbers)
    )


def _render_through(
    unfinished: Pattern,
    verb: str,
    render: Render,
    scene: IdReference,
    files: Pattern,
    numbers: list[int],
) -> Steps[None]:
    _take_finished(unfinished, files, all_whole=unfinished.folder in _rendered_whole)
    _rendered_whole.discard(unfinished.folder)
    if not (missing := {number for number in numbers if not files.path(number).exists()}):
        return
    check_writable(unfinished.path(0))
    frames, pace = _range_for(scene(), missing), ProgressEstimator(verb)
    for number in set(frames) - missing:
        unfinished.path(number).touch()  # Blender skips these.
    work, started = render_workload(verb, scene(), files), time.monotonic()
    try:
        with closing(render(unfinished, frames)) as waits:
            for _ in waits:
                coming = sum(not unfinished.path(number).exists() for number in missing)
                yield pace.at(len(numbers) - coming, len(numbers))
    except RuntimeError as error:
        _rendered_whole.discard(unfinished.folder)
        raise render_failure(error) from error
    finally:  # Also when it is stopped: the rest will go at the same pace.
        if DRAFT_PREFIX not in "".join(files.folder.parts[-2:]):
            note_pace(work, map(unfinished.path, missing), time.monotonic() - started)
    _take_finished(unfinished, files, all_whole=True)
    if not all(files.path(number).exists() for number in missing):
        raise Stopped("The render stopped before its last frame; start again to go on.")


def _range_for(scene: Any, numbers: set[int]) -> range:
    """A range that holds `numbers`: the scene's if it can be, since simulations depend on it."""
    own = range(scene.frame_start, scene.frame_end + 1, scene.frame_step)
    if len(own) <= LONGEST_RANGE and all(number in own for number in numbers):
        return own
    longer = range(scene.frame_start, max(numbers) + 1)
    if len(longer) <= LONGEST_RANGE and min(numbers) in longer:
        return longer
    return range(min(numbers), max(numbers) + 1)


def _take_finished(unfinished: Pattern, files: Pattern, *, all_whole: bool) -> None:
    if not unfinished.folder.exists():
        return
    written = [path for path in files_of(unfinished).values() if path.stat().st_size]
    # A Blender that was killed may have left its last file half written.
    for path in written if all_whole else written[:-1]:
        # Another machine's render of the frame stays: what was drawn from it names its content.
        if not (files.folder / path.name).exists():
            move_into_place(path, files.folder / path.name)
    shutil.rmtree(unfinished.folder, ignore_errors=True)


def _render_in_window(scene: Any) -> Generator[None, None, None]:
    """Render without showing it. For one frame this is quicker than starting a second Blender."""
    preferences = bpy.context.preferences
    display, dirty = preferences.view.render_display_type, preferences.is_dirty
    window = bpy.context.window or bpy.context.window_manager.windows[0]
    restore_handlers = silence_handlers(is_3d=False)

    def restore_after_the_render() -> float | None:
        if bpy.app.is_job_running("RENDER"):
            return 0.0
        restore_handlers()
        return None

    try:
        preferences.view.render_display_type = "NONE"
        with bpy.context.temp_override(window=window):
            blender_render("INVOKE_DEFAULT", animation=True, scene=scene.name)
    finally:
        preferences.view.render_display_type, preferences.is_dirty = display, dirty
        bpy.app.timers.register(restore_after_the_render, persistent=True)
    while bpy.app.is_job_running("RENDER"):
        yield
    restore_handlers()


def empty_copy(scene: Any) -> Any:
    """A temporary scene with the same settings, compositor and strips, which writes EXR."""
    copy = scene_copy(scene)
    for members in (copy.collection.children, copy.collection.objects):
        for member in list(members):
            members.unlink(member)
    for change in exr_output(copy, multilayer=False):
        setattr(*change)
    # Without the time in its header, the same picture makes the same file, and is not redrawn.
    for name in ("date", "render_time", "memory", "hostname", "filename", "frame_range", "scene"):
        setattr(copy.render, f"use_stamp_{name}", False)
    retarget_drivers(copy, scene, copy)
    return copy


def check_layer(scene: Any, layer: str) -> None:
    if scene.camera is None:
        raise FlowbrushError(f"The scene '{scene.name}' has no camera; add one.")
    if layer not in scene.view_layers:
        raise unknown_name("view layer", layer, scene.view_layers.keys())
