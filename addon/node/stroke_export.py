"""`bpy.ops.flowbrush.make_grease_pencil`: a node's ink as strokes that can be edited."""

from typing import Any

import bpy

from flowbrush.host import FlowbrushError, describe_numbers, read_strokes

from ..baking.keyed_jobs import temporary_staging
from ..baking.node_bakes import Overrides, bake_nodes, checked_job, frames_read, job_with_inputs
from ..baking.node_plan import plan_bake
from ..baking.unseen_changes import check_node_renders
from ..blender.camera_views import camera_views
from ..blender.grease_pencil import add_ink_object, drawing_of, lack_of_grease_pencil
from ..blender.image_sequences import scene_frames
from ..blender.references import IdReference
from ..compositor.graph import feeding_nodes, instance_named
from ..identity.fingerprints import Fingerprints
from ..rendering.node_inputs import layer_with_passes
from ..running.engine_client import EngineClient
from ..running.operator_bases import LongOperator
from ..running.work_steps import Progress, Steps
from ..storage.frame_files import frames_in
from .choosing import node_option, one_instance


class FLOWBRUSH_OT_make_grease_pencil(LongOperator, bpy.types.Operator):
    bl_idname = "flowbrush.make_grease_pencil"
    bl_label = "Make Grease Pencil"
    bl_description = (
        "Make a new object of the ink's strokes over the frame range, which lines up with the "
        "picture through the camera. It is hidden from renders"
    )

    node: node_option("the active one")  # type: ignore[valid-type]

    @classmethod
    def poll(cls, context: Any) -> bool:
        if lack := lack_of_grease_pencil():
            cls.poll_message_set(lack)
        return not lack and super().poll(context)

    def work(self, context: Any, engine: EngineClient) -> Steps[str]:
        scene, numbers = IdReference(context.scene), scene_frames(context.scene)
        instance = one_instance(scene(), self.node)
        names = instance.names
        # A look without ink is refused here, before anything is rendered.
        checked_job(scene(), names, Overrides()).changed(strokes="strokes.svg")
        seen = IdReference((layer_with_passes(scene(), instance) or [scene()])[0])
        if not seen().is_editable:
            raise FlowbrushError(f"The scene '{seen().name}' is linked; make it local.")
        views, read = camera_views(seen(), numbers), frames_read(scene(), names, numbers)
        yield from check_node_renders(engine, scene(), [names], read)
        yield from bake_nodes(engine, scene(), feeding_nodes(instance_named(scene(), names)), read)
        instance, drawings = instance_named(scene(), names), {}
        plan = plan_bake(scene(), instance, numbers, Fingerprints())
        with temporary_staging(scene()) as staging:
            job = yield from job_with_inputs(
                engine, scene(), instance, plan.inputs, plan.bake.reach, Overrides(), staging
            )
            # The strokes begin where the bake's do, so they are the same.
            files, pictures = (frames_in(staging / "drawn", each) for each in (".svg", ".png"))
            job = plan.bake.aimed(job).changed(output=str(pictures), strokes=str(files), parts=None)
            yield from engine.draw(job, plan.inputs.motion_folder)
            for count, number in enumerate(numbers):
                yield Progress(f"Placing strokes {count}/{len(numbers)}", count / len(numbers))
                shape, strokes = read_strokes(files.path(number))
                drawings[number] = drawing_of(strokes, shape, views[number])
        if not any(drawing.sizes for drawing in drawings.values()):
            raise FlowbrushError("The ink has no lines in these frames; raise its Detail.")
        thing = add_ink_object(seen(), f"{names[-1]} Ink", drawings)
        return f"made '{thing.name}' of frames {describe_numbers(numbers)}, hidden from renders"


CLASSES = (FLOWBRUSH_OT_make_grease_pencil,)
