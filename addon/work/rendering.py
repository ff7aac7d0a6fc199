"""Render a scene with the passes that the engine uses, leaving the artist's settings alone."""

import shutil
from pathlib import Path
from typing import Any

import bpy

from flowbrush.errors import FlowbrushError, UsageError, unknown_name
from flowbrush.media.sequences import Pattern

_BRACES = str.maketrans({"{": "{{", "}": "}}"})


class PassRender:
    """Renders a temporary copy of the scene, which shares its objects, to multilayer EXR."""

    def __init__(self, scene: Any, layer: str, numbers: list[int], files: Pattern) -> None:
        if scene.camera is None:
            raise FlowbrushError(f"The scene '{scene.name}' has no camera; add one.")
        if layer not in scene.view_layers:
            raise unknown_name("view layer", layer, scene.view_layers.keys())
        if not numbers:
            raise UsageError("No frame is left to render; check --frames and the frame step.")
        self.files, self.numbers = files, numbers
        copy = scene.copy()
        copy.name = f"{scene.name} (Flowbrush)"
        # By name, because undo leaves references to data dangling.
        self._scene_name = copy.name
        copy.frame_start, copy.frame_end = numbers[0], numbers[-1]
        _choose_passes(copy, layer)
        _choose_output(copy.render, files)

    @property
    def rendered(self) -> int:
        return sum(self.files.path(number).exists() for number in self.numbers)

    def start(self, *, wait: bool) -> None:
        """Render the frames that are not there yet: to the end, or as a job of the window."""
        view = bpy.context.preferences.view
        display = view.render_display_type
        try:
            view.render_display_type = "NONE"
            mode: Any = "EXEC_DEFAULT" if wait else "INVOKE_DEFAULT"
            bpy.ops.render.render(mode, animation=True, scene=self._scene_name)
        except RuntimeError as error:
            reason = str(error).strip().removeprefix("Error: ")
            raise FlowbrushError(f"The render failed ({reason}); mend the scene.") from error
        finally:
            view.render_display_type = display

    def remove_scene(self) -> None:
        if copy := bpy.data.scenes.get(self._scene_name):
            # scenes.remove crashes Blender 4.3 when there is no window.
            bpy.data.batch_remove([copy])

    def remove_files(self) -> None:
        shutil.rmtree(self.files.folder, ignore_errors=True)

    def remove_stale_files(self) -> None:
        """Keep only the frames that were rendered since the .blend file was saved."""
        saved = Path(bpy.data.filepath).stat().st_mtime
        for path in map(self.files.path, self.numbers):
            if path.exists() and path.stat().st_mtime < saved:
                path.unlink()


def _choose_passes(scene: Any, layer_name: str) -> None:
    for layer in scene.view_layers:
        layer.use = layer.name == layer_name
    layer = scene.view_layers[layer_name]
    layer.use_pass_combined = layer.use_pass_z = True
    layer.use_pass_normal = layer.use_pass_vector = True
    layer.use_pass_cryptomatte_object = True
    layer.pass_cryptomatte_depth = 2


def _choose_output(render: Any, files: Pattern) -> None:
    render.use_compositing = render.use_sequencer = render.use_multiview = False
    render.use_single_layer = render.use_overwrite = render.use_placeholder = False
    render.use_file_extension = True
    # From 4.5 on, braces in a path start a template.
    path = str(files)
    render.filepath = path.translate(_BRACES) if bpy.app.version >= (4, 5) else path
    image = render.image_settings
    if hasattr(image, "media_type"):
        image.media_type = "MULTI_LAYER_IMAGE"
    image.file_format = "OPEN_EXR_MULTILAYER"
    image.color_management = "FOLLOW_SCENE"
    image.color_depth, image.exr_codec, image.use_preview = "32", "ZIP", False
