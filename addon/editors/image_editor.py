"""`bpy.ops.flowbrush.stylize_image`: the Image Editor's picture, sequence or movie."""

import dataclasses
from functools import partial
from pathlib import Path
from typing import Any

import bpy
from bpy import props

from flowbrush.host import FlowbrushError, Job, View, unknown_name

from ..baking.bake import Bake, bake_in, motion_folder
from ..baking.keyed_jobs import checked_keys, make_keyed_job
from ..blender.image_sequences import load_sequence
from ..blender.paths import relative
from ..blender.references import IdReference
from ..identity import migration
from ..identity.job_facts import numbered_digests
from ..keys.guides import for_a_still
from ..keys.key_sets import Keys
from ..rendering.layer_script import changed_for_now, exr_output
from ..running.engine_client import EngineClient
from ..running.operator_bases import FOR_SCRIPTS, LongOperator
from ..running.work_steps import Steps
from ..settings.job_building import (
    job_of,
    showing_focus,
    style_word,
    with_animation,
    with_cuts_moved,
)
from ..settings.properties import settings_of
from ..settings.view_transforms import source_view
from ..storage.file_digests import files_at
from ..storage.shot_folders import shot_folder
from .editor_bakes import (
    SOURCE,
    editor_record,
    location_of,
    read_footage,
    report_on,
    show_focus_option,
    with_mask_images,
)


class FLOWBRUSH_OT_stylize_image(LongOperator, bpy.types.Operator):
    bl_idname = "flowbrush.stylize_image"
    bl_label = "Stylize"
    bl_description = "Redraw the open picture, sequence or movie, and open the result"

    image: props.StringProperty(  # type: ignore[valid-type]
        name="Image",
        description="The name of an image. Without one: the editor's",
        **FOR_SCRIPTS,
    )

    show_focus: show_focus_option()  # type: ignore[valid-type]

    def work(self, context: Any, engine: EngineClient) -> Steps[str]:
        image, scene = chosen_image(context, self.image), IdReference(context.scene)
        name, moving = image.name, image.source in ("SEQUENCE", "MOVIE")
        offset = frame_offset(context)
        job = picture_job(scene(), image, offset)
        is_map, keys = self.show_focus, checked_keys(job)
        stem = bpy.path.clean_name(Path(name).stem)
        location, saved = as_files(image, scene(), engine.warm_up().folder)
        found = yield from engine.inspect(location)
        yield from read_footage(files_at(location))

        image, numbers = chosen_image(None, name), found["numbers"]
        # A still is drawn with the settings and the guides of the current frame.
        still = [
            dataclasses.replace(
                layer, animation={}, direction=for_a_still(layer.direction, numbers[0])
            )
            for layer in job.layers
        ]
        job = job.changed(input=location, layers=job.layers if moving else still)
        job = with_animation(job, settings_of(scene()), scene(), numbers, offset)
        job, keys = (showing_focus(job), Keys()) if is_map else (job, keys)
        source = {
            "files": numbered_digests(location),
            "animation": [each.animation for each in job.layers],
        }
        record = editor_record(scene(), job, source, numbers, keys)
        former = partial(migration.image_bake, scene(), job, keys, image, saved)
        bake = bake_in(shot_folder(scene()) / "pictures", stem, job, record, numbers, None, former)
        whole_job = make_keyed_job(engine, job, keys, numbers, bake.staging, None)
        yield from bake.make(engine, whole_job, motion_folder(scene(), "image", name), [])
        report_on(bake, settings_of(chosen_image(None, name)))
        _open(bake, f"{stem} {style_word(job)}", name, moving)
        return f"made '{stem} {style_word(job)}'"


def chosen_image(context: Any, name: str) -> Any:
    if name and name not in bpy.data.images:
        raise unknown_name("image", name, bpy.data.images.keys())
    image = bpy.data.images[name] if name else getattr(context.space_data, "image", None)
    if image is None:
        raise FlowbrushError("No picture is open; open one in the Image Editor.")
    # So that trying another look does not draw over the last.
    return image if name else bpy.data.images.get(image.get(SOURCE, ""), image)


def frame_offset(context: Any) -> int:
    """What is added to the number of a frame of the editor's footage to get the scene's frame."""
    user = getattr(context.space_data, "image_user", None)
    return user.frame_start - 1 - user.frame_offset if user else 0


def picture_job(scene: Any, image: Any, offset: int = 0) -> Job:
    """The image's job, without its input and output. `offset` is its `frame_offset`."""
    view = source_view(scene) if image.use_view_as_render else View()
    job = job_of(settings_of(scene), holder=settings_of(image), offset=offset, view=view)
    return with_mask_images(with_cuts_moved(job, -offset))


def as_files(image: Any, scene: Any, scratch: Path) -> tuple[str, Path | None]:
    """Where the engine can read the image, and the file that was saved for that, if one was."""
    on_disk = image.source in ("SEQUENCE", "MOVIE") or (
        image.source == "FILE" and not image.packed_file and not image.is_dirty
    )
    if on_disk:
        return location_of(image), None
    path = scratch / "picture.exr"
    try:
        # With the scene itself, because a Render Result is that of the scene which saves it.
        with changed_for_now(scene, exr_output(scene, multilayer=False)):
            image.save_render(str(path), scene=scene)
    except RuntimeError:
        raise FlowbrushError(f"'{image.name}' has no pixels; render or load it first.") from None
    return str(path), path


def _open(bake: Bake, name: str, source: str, moving: bool) -> None:
    first = bake.painted.path(bake.numbers[0])
    result = load_sequence(first)
    result.source, result.filepath = "SEQUENCE" if moving else "FILE", relative(first)
    result.name, result[SOURCE] = name, source
    for window in bpy.context.window_manager.windows:
        for space in (area.spaces.active for area in window.screen.areas):
            shown = getattr(space, "image", None)
            if shown and source in (shown.name, shown.get(SOURCE)):
                space.image = result
                if space.ui_mode == "PAINT":  # It has taken the place of a key.
                    space.ui_mode = "VIEW"


CLASSES = (FLOWBRUSH_OT_stylize_image,)
