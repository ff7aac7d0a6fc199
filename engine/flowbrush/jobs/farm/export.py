"""Write a job as an Open Job Description template, which Deadline Cloud runs."""

import itertools
import json
from pathlib import Path
from typing import Any

from flowbrush.jobs.farm.tasks import STAGES, in_chunks, stages_for
from flowbrush.jobs.farm.workspace import Workspace, farm_plan
from flowbrush.jobs.running.earlier_work import finished_frames
from flowbrush.jobs.running.plan import refuse_overwrite
from flowbrush.jobs.running.room import lack_of_room
from flowbrush.jobs.spec.file_notes import note
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.job_files import save_job
from flowbrush.jobs.spec.json_files import relative_path
from flowbrush.system.atomic import atomic_write

JOB, TEMPLATE = "job.json", "template.json"


def export_job(job: Job, folder: Path) -> list[str]:
    """Write the job and its template into `folder`. Returns each chunk's frames."""
    plan = farm_plan(job)
    if warning := lack_of_room(plan, finished_frames(plan), on_farm=True):
        note(warning)
    for path in (folder / JOB, folder / TEMPLATE):
        refuse_overwrite(path, job.existing, "folder")
    workspace = Workspace(plan)
    workspace.settle_earlier_look(job.existing)
    workspace.note_identity()
    job, chunks = in_chunks(plan)
    save_job(job, folder / JOB, lambda path: relative_path(path, folder))
    with atomic_write(folder / TEMPLATE) as partial:
        partial.write_text(json.dumps(_template(job, chunks), indent=2) + "\n", encoding="utf-8")
    return chunks


def _template(job: Job, chunks: list[str]) -> dict[str, Any]:
    """The job template. It holds none of the user's text, where `{{` would start a reference."""
    pairs = itertools.pairwise([None, *stages_for(job)])
    return {
        "specificationVersion": "jobtemplate-2023-09",
        "name": f"Flowbrush {job.title}",
        "parameterDefinitions": [
            {"name": "Job", "type": "PATH", "objectType": "FILE", "dataFlow": "IN", "default": JOB},
            {
                "name": "Flowbrush",
                "type": "STRING",
                "default": "flowbrush",
                "description": "The flowbrush command on the workers",
            },
        ],
        "steps": [_step(str(stage), before, chunks) for before, stage in pairs],
    }


def _step(stage: str, before: str | None, chunks: list[str]) -> dict[str, Any]:
    arguments = ["farm", stage, "{{Param.Job}}"]
    step: dict[str, Any] = {"name": stage.title(), "description": STAGES[stage].capitalize()}
    if before:
        step["dependencies"] = [{"dependsOn": before.title()}]
    if stage != "clean":
        frames = {"name": "Frames", "type": "STRING", "range": chunks}
        step["parameterSpace"] = {"taskParameterDefinitions": [frames]}
        arguments.append("--frames={{Task.Param.Frames}}")
    action = {"command": "{{Param.Flowbrush}}", "args": arguments}
    return step | {"script": {"actions": {"onRun": action}}}
