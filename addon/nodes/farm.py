"""`bpy.ops.flowbrush.export_farm`: a node's drawing as a job for a render farm."""

import dataclasses
import shutil
from pathlib import Path
from typing import Any

import bpy
from bpy import props

from flowbrush.errors import FlowbrushError
from flowbrush.jobs.job import CHUNK, Job

from ..fingerprints import Fingerprints
from ..folders import absolute
from ..sequences import scene_frames
from ..views import bundled_config
from ..work.running import LongOperator, activity
from ..work.scratch import Handle
from ..work.steps import Steps
from ..work.workshop import Workshop
from .baking import Overrides, bake_nodes, checked_job, fed_job, place_at
from .graph import feeding_nodes
from .housekeeping import reserve_for_farm
from .operators import node_option, one_place
from .recipes import recipe_of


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
        options={"SKIP_SAVE", "HIDDEN"},
    )
    chunk: props.IntProperty(  # type: ignore[valid-type]
        name=CHUNK.label, description=CHUNK.help, default=CHUNK.default, min=1, max=100000
    )

    def work(self, context: Any, workshop: Workshop) -> Steps[str]:
        if not bpy.data.filepath:
            raise FlowbrushError("A farm cannot reach an unsaved file's frames; save it first.")
        scene, numbers = Handle(context.scene), scene_frames(context.scene)
        names = one_place(scene(), self.node).names
        checked_job(scene(), names, Overrides())
        yield from bake_nodes(workshop, scene(), feeding_nodes(place_at(scene(), names)), numbers)
        place = place_at(scene(), names)
        recipe = recipe_of(scene(), place, numbers, Fingerprints())
        job = yield from fed_job(workshop, scene(), place, recipe.feeds, numbers, Overrides())
        folder = absolute(self.folder) if self.folder else recipe.bake.folder / "farm"
        job = dataclasses.replace(
            recipe.bake.aimed(_with_own_config(job, folder)), chunk=self.chunk
        )
        yield from workshop.ask("Exporting", "export", job=dataclasses.asdict(job), folder=folder)
        reserve_for_farm(recipe.bake.folder, recipe.feeds.folders)
        activity.exported = str(folder)
        return f"wrote {folder / 'template.json'}"


def _with_own_config(job: Job, folder: Path) -> Job:
    """The workers need not have Blender, whose installation holds its colour config."""
    if job.view.config != str(config := bundled_config()):
        return job
    copy = shutil.copytree(config.parent, folder / "colormanagement", dirs_exist_ok=True)
    return dataclasses.replace(
        job, view=dataclasses.replace(job.view, config=str(copy / config.name))
    )


CLASSES = (FLOWBRUSH_OT_export_farm,)
