"""`bpy.ops.flowbrush.stylize_image`: the Image Editor's picture, sequence or movie."""

import hashlib
from pathlib import Path
from typing import Any

import bpy
from bpy import props

from flowbrush.host import FlowbrushError, Job, View, unknown_name

from ..fingerprints.digests import Fingerprints
from ..scene.sequences import load_sequence
from ..scene.views import source_view, view_facts
from ..settings.jobs import animation_of, job_of, look_digest
from ..settings.properties import settings_of
from ..storage.folders import absolute, relative, shot_folder
from ..storage.key_folders import key_folder
from ..work.baking import Bake, keyed_digests, motion_folder
from ..work.engine_client import EngineClient
from ..work.keyed_jobs import checked_keys, with_keys
from ..work.layer_script import changed_for_now, exr_output
from ..work.running import LongOperator, activity
from ..work.steps import Steps
from ..work.temporary_data import IdReference
from .shot import footage_at

SOURCE = "flowbrush source"
"""The custom property in which a result or a key names the image that it was made from."""


class FLOWBRUSH_OT_stylize_image(LongOperator, bpy.types.Operator):
    bl_idname = "flowbrush.stylize_image"
    bl_label = "Stylize"
    bl_description = "Redraw the open picture, sequence or movie, and open the result"

    image: props.StringProperty(  # type: ignore[valid-type]
        name="Image",
        description="The name of an image. Without one: the editor's",
        options={"SKIP_SAVE", "HIDDEN"},
    )

    def work(self, context: Any, engine: EngineClient) -> Steps[str]:
        image, scene = chosen_image(context, self.image), IdReference(context.scene)
        name, moving = image.name, image.source in ("SEQUENCE", "MOVIE")
        offset, job = frame_offset(context), picture_job(scene(), image)
        job.top.params().files()
        keys, folder_of_keys = checked_keys(job), key_folder(settings_of(image))
        location, facts = as_files(image, scene(), engine.warm_up().folder)
        found = yield from engine.ask("Reading", "inspect", location=location, layer=None)

        settings, numbers = settings_of(scene()), found["numbers"]
        animation = (
            animation_of(settings, job.top.style, scene(), numbers, offset) if moving else {}
        )
        look = look_digest(settings, Fingerprints()), animation if moving else job.top.settings
        key, lineage = keyed_digests(keys, facts, look, view_facts(job.view))
        stem = bpy.path.clean_name(Path(name).stem)
        folder = shot_folder(scene()) / "pictures" / f"{stem}_{job.top.style}_{key}"
        bake = Bake(folder, numbers, None, lineage)
        job = job.changed(input=location, animation=animation)
        job = with_keys(engine, job, keys, bake.staging)
        yield from bake.draw(engine, job, [], motion_folder(scene(), "image", name))
        activity.notes, activity.suggestions[folder_of_keys] = engine.notes, bake.suggestion
        _open(bake, f"{stem} {job.top.style}", name, moving)
        return f"made '{stem} {job.top.style}'"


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


def picture_job(scene: Any, image: Any) -> Job:
    """The image's job, without its input and output."""
    view = source_view(scene) if image.use_view_as_render else View()
    return job_of(settings_of(scene), holder=settings_of(image), view=view)


def as_files(image: Any, scene: Any, scratch: Path) -> tuple[str, object]:
    """Where the engine can read the image, and what stands for its pixels."""
    on_disk = image.source in ("SEQUENCE", "MOVIE") or (
        image.source == "FILE" and not image.packed_file and not image.is_dirty
    )
    if on_disk:
        path = absolute(bpy.path.abspath(image.filepath, library=image.library))
        location = footage_at(str(path)) if image.source == "SEQUENCE" else str(path)
        return location, Fingerprints().of(image)
    path = scratch / "picture.exr"
    try:
        # With the scene itself, because a Render Result is that of the scene which saves it.
        with changed_for_now(scene, exr_output(scene, multilayer=False)):
            image.save_render(str(path), scene=scene)
    except RuntimeError:
        raise FlowbrushError(f"'{image.name}' has no pixels; render or load it first.") from None
    return str(path), hashlib.sha256(path.read_bytes()).hexdigest()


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
