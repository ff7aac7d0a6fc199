"""`blender -b shot.blend --command flowbrush [options]`."""

import dataclasses
import signal
import sys
from pathlib import Path

import bpy

from flowbrush.cli.options import Parser, add_job_options, overridden
from flowbrush.errors import FlowbrushError
from flowbrush.jobs.events import describe
from flowbrush.jobs.job import Job

from .bake import Bake
from .scene_job import job_from


def main(arguments: list[str]) -> int:
    """Stylize the open file's scene with its saved settings, which the options override."""
    try:
        _run(_job(arguments))
    except FlowbrushError as error:
        print(f"flowbrush: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        print("flowbrush: Stopped; run it again with --resume to finish.", file=sys.stderr)
        return FlowbrushError.exit_status
    except SystemExit:  # argparse, after --help
        pass
    return 0


def _job(arguments: list[str]) -> Job:
    parser = Parser(prog="blender -b FILE --command flowbrush", description=main.__doc__)
    add_job_options(parser)
    options = parser.parse_args(arguments)
    job = overridden(job_from(bpy.context.scene, options.style), options)
    mask = job.mask and _absolute(job.mask)
    files = [setting.name for setting in job.params().settings() if setting.kind == "file"]
    settings = {k: _absolute(str(v)) if v and k in files else v for k, v in job.settings.items()}
    return dataclasses.replace(job, output=_absolute(job.output), mask=mask, settings=settings)


def _absolute(path: str) -> str:
    return str(Path(bpy.path.abspath(path)).absolute()) + "/" * path.endswith(("/", "\\"))


def _run(job: Job) -> None:
    bake = Bake(bpy.context.scene, bpy.context.view_layer.name, job)
    try:
        bake.start(wait=True)
        # From here on, a Blender that died at once would leave the engine running.
        for stop in (signal.SIGTERM, signal.SIGINT):
            signal.signal(stop, signal.default_int_handler)
        for event in bake.events():
            print(describe(event), flush=True)
    finally:
        bake.close(resumable=True)
