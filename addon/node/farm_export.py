"""`bpy.ops.flowbrush.export_farm`: a node's drawing as a job for a render farm."""

import dataclasses
import shutil
from pathlib import Path
from typing import Any

import bpy
from bpy import props

from flowbrush.host import OPTIONS, FlowbrushError, Job

from ..baking.cleanup import reserve_for_farm
from ..baking.node_bakes import Overrides, bake_nodes, frames_read, job_with_inputs
from ..baking.node_plan import plan_bake
from ..baking.unseen_changes import check_node_renders
from ..blender.image_sequences import scene_frames
from ..blender.paths import absolute
from ..blender.references import IdReference
from ..compositor.graph import feeding_nodes, instance_named
from ..identity.fingerprints import Fingerprints
from ..running.current_work import activity
from ..running.engine_client import EngineClient
from ..running.operator_bases import FOR_SCRIPTS, LongOperator
from ..running.work_steps import Steps
from ..settings.material_copies import with_copied_materials
from ..settings.view_transforms import bundled_config
from .choosing import node_option, one_instance


class FLOWBRUSH_OT_export_farm(LongOperator, bpy.types.Operator):
    bl_idname = "flowbrush.export_farm"
    bl_label = "Export for a Farm"
    bl_description = (
        "Render the node's input here, and write an Open Job Description template that draws it. "
        "When the farm is done, Bake takes in its frames"
    )

    node: node_option("the active one")  # type: ignore[valid-type]
    folder: props.StringProperty(  # type: ignore[valid-type]
        name="Folder",
        description="For the template. Without one: `farm` in the folder of the node's frames",
        **FOR_SCRIPTS,
    )
    chunk: props.IntProperty(  # type: ignore[valid-type]
        name=OPTIONS["chunk"].label,
        description=OPTIONS["chunk"].help,
        default=OPTIONS["chunk"].default,
        min=1,
        max=100000,
    )

    def work(self, context: Any, engine: EngineClient) -> Steps[str]:
        if not bpy.data.filepath:
            raise FlowbrushError("A farm cannot reach an unsaved file's frames; save it first.")
        scene, numbers = IdReference(context.scene), scene_frames(context.scene)
        names = one_instance(scene(), self.node).names
        asked, chunk = self.folder, self.chunk
        read = frames_read(scene(), names, numbers)
        yield from check_node_renders(engine, scene(), [names], read)
        yield from bake_nodes(engine, scene(), feeding_nodes(instance_named(scene(), names)), read)
        instance = instance_named(scene(), names)
        plan = plan_bake(scene(), instance, numbers, Fingerprints())
        plan.bake.keep_pinned_look()
        job = yield from job_with_inputs(
            engine, scene(), instance, plan.inputs, plan.bake.reach, Overrides(), plan.bake.staging
        )
        folder = absolute(asked) if asked else plan.bake.folder / "farm"
        layers = [with_copied_materials(layer, folder / "materials") for layer in job.layers]
        job = job.changed(layers=layers)
        job = plan.bake.aimed(_with_own_config(job, folder)).changed(chunk=chunk)
        yield from engine.ask("Exporting", "export", job=job.values(), folder=folder)
        plan.bake.begin(job)
        reserve_for_farm(plan.bake.folder, plan.inputs.folders)
        activity.exported = str(folder)
        return f"wrote {folder / 'template.json'}"


def _with_own_config(job: Job, folder: Path) -> Job:
    """The workers need not have Blender, whose installation holds its colour config."""
    if job.view.config != str(config := bundled_config()):
        return job
    copy = shutil.copytree(config.parent, folder / "colormanagement", dirs_exist_ok=True)
    return job.changed(view=dataclasses.replace(job.view, config=str(copy / config.name)))


CLASSES = (FLOWBRUSH_OT_export_farm,)
