"""A job as a JSON file."""

import json
import re
from pathlib import Path
from typing import Any

from flowbrush.errors import UsageError
from flowbrush.jobs.spec.job import Job, with_paths
from flowbrush.jobs.spec.json_files import has_short_escapes, load_document, save_document

VERSION = 1


def save_job(job: Job, path: Path) -> None:
    save_document(path, VERSION, job.values())


def load_job(path: Path) -> Job:
    """Read a job file. Its relative paths start at its own folder."""

    def build(data: dict[str, Any]) -> Job:
        job = Job.of(**with_paths(data, lambda text: str(path.parent / text)))
        if has_short_escapes(path):
            with_paths(job.values(), _unless_escaped)
        return job

    return load_document(path, "job", VERSION, build)


def _unless_escaped(path: str) -> str:
    """In JSON, the backslash of `results\\take1` makes a tab of the `t`."""
    for part in (Path(path), *Path(path).parents):
        if (found := re.search(r"[\t\n\r\f\x08]", part.name)) and not part.exists():
            raise UsageError(
                f"the backslash in {json.dumps(part.name, ensure_ascii=False)} makes "
                f"{json.dumps(found[0])[1:-1]} a control character; write / or two backslashes."
            )
    return path
