"""Render frames of a temporary scene to EXR files, going on from those that are there."""

import dataclasses
import shutil
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import bpy

from flowbrush.errors import FlowbrushError, unknown_name
from flowbrush.media.atomic import check_writable
from flowbrush.media.sequences import Pattern, even_runs, files_of

from .scratch import Handle, remove_temporaries, temporary
from .steps import Pace, Progress, Steps, Stopped
from .workshop import Workshop

_BRACES = str.maketrans({"{": "{{", "}": "}}"})
_written_here: set[Path] = set()
PASS_SWITCHES = (
    "use_pass_combined",
    "use_pass_z",
    "use_pass_normal",
    "use_pass_vector",
    "use_pass_cryptomatte_object",
)


def render_missing(
    workshop: Workshop, verb: str, stage: Callable[[], Any], files: Pattern, numbers: list[int]
) -> Steps[None]:
    """`stage` makes the temporary scene. The frames are moved into place when they are whole."""
    pace = Pace(verb)
    # Named after the range, so that machines which render other frames can share the folder.
    unfinished = dataclasses.replace(files, folder=files.folder / f"unfinished_{numbers[0]}")
    if all(files.path(number).exists() for number in numbers):
        return
    while bpy.app.is_job_running("RENDER") and not workshop.blocking:
        yield Progress("Waiting for a render to end")
    _take_finished(unfinished, files, all_whole=unfinished.folder in _written_here)
    _written_here.add(unfinished.folder)
    missing = [number for number in numbers if not files.path(number).exists()]
    if not missing:
        return
    check_writable(unfinished.path(0))
    with ExitStack() as stack:
        stack.callback(remove_temporaries)
        stack.callback(_cut_short, unfinished, missing)
        scene = Handle(stage())
        for run in even_runs(missing):
            before = len(numbers) - len(missing) + missing.index(run[0])
            _start(scene(), unfinished, run, wait=workshop.blocking)
            while bpy.app.is_job_running("RENDER") and not workshop.blocking:
                done = sum(unfinished.path(number).exists() for number in run)
                yield pace.at(before + done, len(numbers))
            _take_finished(unfinished, files, all_whole=True)
            if not all(files.path(number).exists() for number in run):
                raise Stopped("The render stopped before its last frame; start again to go on.")
    shutil.rmtree(unfinished.folder, ignore_errors=True)


def _cut_short(files: Pattern, numbers: list[int]) -> None:
    """Python cannot stop a render, but it can have it skip the frames that are still to come."""
    if bpy.app.is_job_running("RENDER"):
        for number in numbers:
            files.path(number).touch()


def _take_finished(unfinished: Pattern, files: Pattern, *, all_whole: bool) -> None:
    if not unfinished.folder.exists():
        return
    written = []
    for path in files_of(unfinished).values():
        if path.stat().st_size:
            written.append(path)
        else:
            path.unlink()
    if written and not all_whole:
        written.pop().unlink()  # Blender may have been killed halfway through it.
    for path in written:
        path.replace(files.folder / path.name)


def _start(scene: Any, files: Pattern, run: range, *, wait: bool) -> None:
    scene.frame_start, scene.frame_end, scene.frame_step = run[0], run[-1], run.step
    # From 4.5 on, braces in a path start a template.
    path = str(files)
    scene.render.filepath = path.translate(_BRACES) if bpy.app.version >= (4, 5) else path
    preferences = bpy.context.preferences
    display, dirty = preferences.view.render_display_type, preferences.is_dirty
    try:
        preferences.view.render_display_type = "NONE"
        if wait:
            bpy.ops.render.render(animation=True, scene=scene.name)
            return
        window = bpy.context.window or bpy.context.window_manager.windows[0]
        with bpy.context.temp_override(window=window):
            bpy.ops.render.render("INVOKE_DEFAULT", animation=True, scene=scene.name)
    except RuntimeError as error:
        reason = str(error).strip().removeprefix("Error: ")
        raise FlowbrushError(f"The render failed ({reason}); mend the scene.") from error
    finally:
        preferences.view.render_display_type, preferences.is_dirty = display, dirty


def copy_for_render(scene: Any, *, multilayer: bool = False) -> Any:
    """A temporary scene with the same objects, which writes EXR and has no post-processing."""
    copy = temporary(scene.copy())
    copy.name = "Flowbrush (temporary)"
    render, image = copy.render, copy.render.image_settings
    render.use_compositing = render.use_sequencer = render.use_multiview = False
    render.use_single_layer = render.use_placeholder = render.use_stamp = False
    render.use_file_extension, render.use_overwrite = True, False
    if hasattr(render, "save_output"):
        render.save_output = True
    if hasattr(image, "media_type"):
        image.media_type = "MULTI_LAYER_IMAGE" if multilayer else "IMAGE"
    image.file_format = "OPEN_EXR_MULTILAYER" if multilayer else "OPEN_EXR"
    image.color_management, image.color_mode = "FOLLOW_SCENE", "RGBA"
    # Cryptomatte's ids need all 32 bits.
    image.color_depth = "32" if multilayer else "16"
    image.exr_codec, image.use_preview = "ZIP", False
    return copy


def check_layer(scene: Any, layer: str) -> None:
    if scene.camera is None:
        raise FlowbrushError(f"The scene '{scene.name}' has no camera; add one.")
    if layer not in scene.view_layers:
        raise unknown_name("view layer", layer, scene.view_layers.keys())


def stage_passes(scene: Any, layer_name: str) -> Any:
    """One view layer, with the artist's passes and those that the engine uses."""
    check_layer(scene, layer_name)
    copy = copy_for_render(scene, multilayer=True)
    for layer in copy.view_layers:
        layer.use = layer.name == layer_name
    for switch in PASS_SWITCHES:
        setattr(copy.view_layers[layer_name], switch, True)
    return copy
