"""A job as a JSON file."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from flowbrush.jobs.spec.job import Job, with_paths
from flowbrush.jobs.spec.json_files import (
    has_short_escapes,
    load_document,
    save_document,
    unless_escaped,
)
from flowbrush.system.typed_text import literal

VERSION = 2
"""Version 1 had no layers, and is read as it is."""


def save_job(job: Job, path: Path, change_path: Callable[[str], str] | None = None) -> None:
    values = with_paths(job.values(), change_path) if change_path else job.values()
    save_document(path, VERSION, values)


def load_job(path: Path) -> Job:
    """Read a job file. Its relative paths start at its own folder."""

    def build(data: dict[str, Any]) -> Job:
        job = Job.of(**with_paths(data, lambda text: literal(str(path.parent / text))))
        if has_short_escapes(path):
            with_paths(job.values(), unless_escaped)
        return job

    return load_document(path, "job", VERSION, build)
