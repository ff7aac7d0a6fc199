"""`flowbrush farm`."""

import argparse
from pathlib import Path
from typing import Any

from flowbrush.cli.options import add_options, add_whole_job, whole_job
from flowbrush.jobs.farm.tasks import STAGES
from flowbrush.jobs.spec.job import OPTIONS
from flowbrush.jobs.spec.job_files import load_job
from flowbrush.system.typed_text import with_home


def add_farm(commands: Any) -> None:
    farm = commands.add_parser("farm", help="split a shot across machines, without a seam")
    stages = farm.add_subparsers(required=True, metavar="COMMAND")
    export = stages.add_parser("export", help="write a job and its Open Job Description template")
    add_whole_job(export)
    export.add_argument(
        "--to", metavar="FOLDER", type=with_home, required=True, help="on the shared storage"
    )
    export.set_defaults(run=_export)
    for name, text in STAGES.items():
        stage = stages.add_parser(name, help=text, description=f"{text.capitalize()}.")
        stage.add_argument(
            "job", metavar="JOB", type=with_home, help="a job file, the same for all its tasks"
        )
        if name != "clean":
            stage.add_argument("--frames", metavar="1-12", help="this task's (default: all)")
            add_options(stage, [OPTIONS["threads"], OPTIONS["memory"]])
        stage.set_defaults(run=_run_stage, stage=name, frames=None, threads=None, memory=None)


def _export(options: argparse.Namespace) -> None:
    job = whole_job(options, "farm export")

    from flowbrush.jobs.farm.export import JOB, TEMPLATE, export_job

    chunks = export_job(job, Path(options.to))
    print(f"wrote {Path(options.to, TEMPLATE)} and {JOB}; chunks: {' '.join(chunks)}")


def _run_stage(options: argparse.Namespace) -> None:
    job = load_job(Path(options.job))
    job = job.changed(threads=options.threads or job.threads, memory=options.memory or job.memory)

    from flowbrush.jobs.farm.stages import run_stage

    for done in run_stage(job, options.stage, options.frames):
        borrowed = f", whose shot has no key and borrows that of frame {done.lender}"
        print(
            f"{options.stage}: frame {done.number}{borrowed * (done.lender is not None)}",
            flush=True,
        )
