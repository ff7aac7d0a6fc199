"""Write a job as an Open Job Description template, which Deadline Cloud runs."""

import itertools
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from flowbrush.jobs.farm.tasks import STAGES, in_chunks, stages_for
from flowbrush.jobs.farm.workspace import Workspace, farm_plan
from flowbrush.jobs.running.plan import refuse_overwrite
from flowbrush.jobs.spec.job import Job, with_paths
from flowbrush.jobs.spec.job_files import save_job
from flowbrush.system.atomic import atomic_write

JOB, TEMPLATE = "job.json", "template.json"


def export_job(job: Job, folder: Path) -> list[str]:
    """Write the job and its template into `folder`. Returns each chunk's frames."""
    plan = farm_plan(job)
    plan.finished(job.existing)
    for path in (folder / JOB, folder / TEMPLATE):
        refuse_overwrite(path, job.existing, "folder")
    workspace = Workspace(plan)
    workspace.settle_earlier_look(job.existing)
    workspace.note_identity()
    job, chunks = in_chunks(plan)
    # Relative paths hold on machines that mount the storage elsewhere.
    save_job(Job.of(**with_paths(job.values(), lambda path: _relative(path, folder))), folder / JOB)
    with atomic_write(folder / TEMPLATE) as partial:
        partial.write_text(json.dumps(_template(job, chunks), indent=2) + "\n", encoding="utf-8")
    return chunks


def _relative(path: str, folder: Path) -> str:
    whole = Path(path).parent.resolve() / Path(path).name
    with suppress(ValueError):  # Windows has no relative path to another drive.
        return Path(os.path.relpath(whole, folder.resolve())).as_posix()
    return str(whole)


def _template(job: Job, chunks: list[str]) -> dict[str, Any]:
    """The job template. It holds none of the user's text, where `{{` would start a reference."""
    pairs = itertools.pairwise([None, *stages_for(job)])
    return {
        "specificationVersion": "jobtemplate-2023-09",
        "name": f"Flowbrush {job.top.style}",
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
