"""A draft: the preview range drawn small and quickly, to see how the marks move."""

import secrets
from typing import Any

import bpy

from flowbrush.host import OPTIONS, FlowbrushError, UsageError, describe_numbers

from ..baking.keyed_jobs import temporary_staging
from ..baking.node_bakes import Overrides, checked_job, frames_read, job_with_inputs
from ..baking.node_plan import shows_frame
from ..blender.editor_areas import show_in_editor
from ..blender.image_sequences import load_sequence
from ..blender.references import IdReference
from ..compositor.graph import feeding_nodes
from ..identity.fingerprints import Fingerprints, flush_edits
from ..rendering.node_inputs import inputs_of
from ..running.engine_client import EngineClient
from ..running.operator_bases import LongOperator
from ..running.work_steps import Steps
from ..storage import claims
from ..storage.frame_files import frames_in
from ..storage.shot_folders import DRAFT_PREFIX, cache_folder
from .choosing import node_option, one_instance
from .preview import preview, showing, shown_in_place

DRAFT_IMAGE = "Flowbrush Draft"
_ROWS = 360


def preview_range(scene: Any) -> list[int]:
    """The frames that Blender plays: those of the preview range, if it is on."""
    first, last = scene.frame_start, scene.frame_end
    if scene.use_preview_range:
        first, last = max(scene.frame_preview_start, 0), scene.frame_preview_end
    if last < first:
        raise UsageError("The preview range ends before frame 0; move it to later frames.")
    return list(range(first, last + 1))


class FLOWBRUSH_OT_draft(LongOperator, bpy.types.Operator):
    bl_idname = "flowbrush.draft"
    bl_label = "Draft"
    bl_description = (
        "Draw the preview range small and quickly, to play it in an Image Editor and see how the "
        "marks move. The bake stays as it is"
    )

    node: node_option("the active one")  # type: ignore[valid-type]

    def work(self, context: Any, engine: EngineClient) -> Steps[str]:
        scene, numbers = IdReference(context.scene), preview_range(context.scene)
        instance, render = one_instance(scene(), self.node), scene().render
        job = checked_job(scene(), instance.names, Overrides())
        flush_edits()
        for other in feeding_nodes(instance):
            if not all(
                shows_frame(scene(), other, n, Fingerprints()) for n in (numbers[0], numbers[-1])
            ):
                raise FlowbrushError(
                    f"'{other.node.name}' feeds this node and is not up to date; bake it first."
                )
        shrink = _ROWS / (render.resolution_y * render.resolution_percentage / 100)
        inputs = inputs_of(scene(), instance, Fingerprints()).for_job(job)
        inputs = inputs.for_draft(shrink, frames_read(scene(), instance.names, numbers))
        cache = cache_folder(scene())
        for folder in set(cache.glob(f"{DRAFT_PREFIX}*")) - set(inputs.folders):
            claims.remove_unless_held(folder)
        files = frames_in(cache / f"{DRAFT_PREFIX}frames_{secrets.token_hex(4)}", ".png")
        claims.hold(files.folder)
        with temporary_staging(scene()) as staging:
            job = yield from job_with_inputs(
                engine, scene(), instance, inputs, numbers, Overrides(), staging
            )
            job = showing(job, shown_in_place(job))
            height, _ = yield from engine.input_shape(job)
            scale = min(max(_ROWS / height, OPTIONS["scale"].range[0]), 1)  # type: ignore[index]
            job = job.changed(scale=scale, frames=describe_numbers(numbers))
            job = job.changed(output=str(files), existing="overwrite")
            yield from engine.draw(job, inputs.motion_folder)
        if earlier := bpy.data.images.get(DRAFT_IMAGE):
            bpy.data.images.remove(earlier)
        image = load_sequence(files.path(numbers[0]))
        image.name = DRAFT_IMAGE
        preview.following = False
        show_in_editor(image, is_first=True, frames=numbers)
        return f"has a draft of frames {describe_numbers(numbers)}; press Space to play it"


CLASSES = (FLOWBRUSH_OT_draft,)
