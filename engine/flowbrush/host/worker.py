"""The engine as the extension's helper, warm between tasks. Not a public interface.

Each line of standard input is one task as JSON, or names the `file` that holds it. Its events are
printed as JSON lines, and the last is `finished` or `error`. Standard error is the log. The end of
the input stops the work, and ends the process. An argument names the style that will be previewed.
"""

import gc
import importlib
import json
import os
import sys
import time
import traceback
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from flowbrush.cli.process import prepare_process
from flowbrush.cli.progress import json_line
from flowbrush.errors import EXPECTED_ERRORS, FlowbrushError, as_user_error
from flowbrush.jobs.events import Event, describe_event
from flowbrush.jobs.previews.draft_size import DraftSize
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.layer import Layer
from flowbrush.media.colour.view import View
from flowbrush.processes.lifeline import Lifeline, interrupt_then_exit
from flowbrush.system.libraries import explain_by_libraries

_LONGEST_LOG_LINE = 4000


class _Worker:
    """Each task imports what it needs, so that a broken library can be reported."""

    def __init__(self) -> None:
        self._draft_size = DraftSize()

    @cached_property
    def _previewer(self) -> Any:
        from flowbrush.jobs.previews.live_preview import Previewer

        return Previewer()

    def report(self, event: Event) -> None:
        _log(describe_event(event))
        json_line(event)

    def check(self, folders: dict[str, str]) -> None:
        from flowbrush.host.checks import check_installation

        check_installation(folders, self.report)

    def render(
        self, job: dict[str, Any], motion_cache: str | None = None, layer_cache: str | None = None
    ) -> None:
        from flowbrush.jobs.running.run_job import run_job

        caches = (Path(folder) if folder else None for folder in (motion_cache, layer_cache))
        run_job(Job.of(**job), self.report, *caches)

    def preview(self, job: dict[str, Any], rough: bool, has_same_files: bool = False) -> None:
        rows, started = self._draft_size.rows if rough else None, time.perf_counter()
        self._previewer.draw(Job.of(**job), self.report, rows, has_same_files=has_same_files)
        if rough:
            self._draft_size.took(time.perf_counter() - started)
        else:
            self._draft_size = DraftSize()

    def refusal_of_materials(self, layer: dict[str, Any]) -> str | None:
        from flowbrush.jobs.running.material_checks import check_direction_files, check_materials

        try:
            check_materials(Layer.of(layer))
            check_direction_files(Layer.of(layer))
        except FlowbrushError as error:
            return str(error)
        return None

    def undo_view(self, files: list[list[str]], view: dict[str, Any], **use: Any) -> float:
        from flowbrush.jobs.running.view_matching import undo_view

        pairs = [(Path(source), Path(target)) for source, target in files]
        return undo_view(pairs, View(**view), self.report, **use)

    def export(self, job: dict[str, Any], folder: str) -> list[str]:
        from flowbrush.jobs.farm.export import export_job

        return export_job(Job.of(**job), Path(folder))

    def inspect(self, location: str, layer: str | None) -> dict[str, object]:
        from flowbrush.media.reading.sources import open_source

        source = open_source(location, layer)
        header = source.header
        return {"shape": header.shape, "passes": header.passes, "numbers": list(source.files)}


def _log(text: str) -> None:
    with suppress(OSError):  # A full disk is reported by the work that it stops.
        print(time.strftime("%H:%M:%S"), text[:_LONGEST_LOG_LINE], file=sys.stderr, flush=True)


def _carry_out(worker: _Worker, task: dict[str, Any]) -> object:
    _log(json.dumps(task))
    try:
        return getattr(worker, task.pop("task"))(**task)
    except EXPECTED_ERRORS:
        raise
    except Exception as failure:
        explain_by_libraries(failure)
        raise


def main() -> None:
    prepare_process()
    worker, lifeline = _Worker(), Lifeline(interrupt_then_exit)
    # The libraries load while the host is still rendering. A task says what is wrong with them.
    with suppress(Exception):
        importlib.import_module("flowbrush.jobs.running.run_job")
        for style in sys.argv[1:]:
            importlib.import_module("flowbrush.jobs.compiling.every_style").load_kernels(style)
    gc.freeze()  # What has been loaded stays, so no pause need be spent on searching it.
    for task in map(json.loads, lifeline):
        try:
            task = json.loads(Path(task["file"]).read_bytes()) if "file" in task else task
            result = _carry_out(worker, task)
        except KeyboardInterrupt:
            return
        except EXPECTED_ERRORS as failure:
            traceback.print_exc()
            error = as_user_error(failure)
            json_line({"event": "error", "message": str(error), "status": error.exit_status})
        else:
            json_line({"event": "finished", "result": result})


if __name__ == "__main__":
    try:
        main()
        os._exit(0)  # The host is waiting, and unloading numba takes a while.
    except KeyboardInterrupt:
        os._exit(0)
