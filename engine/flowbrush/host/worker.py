"""The engine as the extension's helper, warm between tasks. Not a public interface.

Each line of standard input names a JSON file that holds one task. Its events are printed as JSON
lines, and the last is `finished` or `error`. The end of the input ends the process.
"""

import json
import os
import sys
from pathlib import Path
from typing import Any

from flowbrush.cli.process import prepare_process
from flowbrush.cli.progress import json_line
from flowbrush.errors import EXPECTED_ERRORS, as_user_error
from flowbrush.jobs.events import Event
from flowbrush.jobs.spec.job import job_from_json
from flowbrush.media.colour.view import View


class _Worker:
    def __init__(self) -> None:
        from flowbrush.jobs.side_products.live_preview import Previewer

        self._previewer, self._parent = Previewer(), os.getppid()

    def report(self, event: Event) -> None:
        if os.getppid() != self._parent:
            raise KeyboardInterrupt  # Blender has died.
        json_line(event)

    def render(self, job: dict[str, Any]) -> None:
        from flowbrush.jobs.running.rendering import run_job

        run_job(job_from_json(job, Path()), self.report)

    def preview(self, job: dict[str, Any]) -> None:
        self._previewer.draw(job_from_json(job, Path()), self.report)

    def undo_view(self, files: list[list[str]], view: dict[str, Any]) -> float:
        from flowbrush.jobs.side_products.view_matching import undo_view

        pairs = [(Path(source), Path(target)) for source, target in files]
        return undo_view(pairs, View(**view), self.report)

    def export(self, job: dict[str, Any], folder: str) -> list[str]:
        from flowbrush.jobs.farm.export import export_job

        return export_job(job_from_json(job, Path()), Path(folder))

    def inspect(self, location: str, layer: str | None) -> dict[str, object]:
        from flowbrush.media.reading.sources import open_source

        source = open_source(location, layer)
        header = source.header
        stats = {path.name: path.stat() for path in source.files.values()}
        return {
            "shape": header.shape,
            "passes": header.passes,
            "numbers": list(source.files),
            "files": [(name, stat.st_size, stat.st_mtime_ns) for name, stat in stats.items()],
        }


def main() -> None:
    prepare_process()
    worker = _Worker()
    for line in sys.stdin:
        task = json.loads(Path(json.loads(line)).read_bytes())
        try:
            result = getattr(worker, task.pop("task"))(**task)
        except KeyboardInterrupt:
            return
        except EXPECTED_ERRORS as failure:
            error = as_user_error(failure)
            json_line({"event": "error", "message": str(error), "status": error.exit_status})
        else:
            json_line({"event": "finished", "result": result})


if __name__ == "__main__":
    main()
