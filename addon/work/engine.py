"""The engine as a child process, watched without threads."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import bpy

from flowbrush.errors import FlowbrushError, UsageError
from flowbrush.jobs.events import Event
from flowbrush.jobs.job import Job, save_job

from .folders import user_folder


class EngineProcess:
    """Starts a job at once. Its output goes to files, which no system blocks on reading."""

    def __init__(self, job: Job) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="flowbrush-", ignore_cleanup_errors=True)
        job_path, self._events, self._log = (
            Path(self._folder.name, name) for name in ("job.json", "events", "log")
        )
        self._lines_read = 0
        self._error = ""
        self.finished = False
        save_job(job, job_path)
        # -P keeps a folder named flowbrush in the working directory from being imported.
        engine = [sys.executable, "-P", "-m", "flowbrush"]
        with self._events.open("wb") as events, self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [*engine, "render", "--job", str(job_path), "--progress", "json"],
                stdin=subprocess.DEVNULL,
                stdout=events,
                stderr=log,
                env=_environment(),
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )

    def poll(self) -> list[Event]:
        """The events since the last call. Raises the engine's error if it has failed."""
        status = self._process.poll()
        lines = self._events.read_bytes().split(b"\n")[self._lines_read : -1]
        self._lines_read += len(lines)
        events = [json.loads(line) for line in lines if line.startswith(b'{"event"')]
        self._error += "".join(event["message"] for event in events if event["event"] == "error")
        if status:
            kind = UsageError if status == UsageError.exit_status else FlowbrushError
            raise kind(self._failure(status))
        self.finished = status == 0
        return [event for event in events if event["event"] != "error"]

    def close(self) -> None:
        """Stop the engine if it still runs."""
        self._process.terminate()
        try:
            self._process.wait(timeout=3)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._folder.cleanup()

    def _failure(self, status: int) -> str:
        if self._error:
            return self._error
        last_words = self._log.read_text(errors="replace").strip().rpartition("\n")[2]
        return f"The engine stopped ({last_words or f'status {status}'}); try again."


def _environment() -> dict[str, str]:
    # Blender's own OpenImageIO and OpenColorIO are on the path from the start before 4.4.
    if expose := getattr(bpy.utils, "expose_bundled_modules", None):
        expose()
    return {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path if entry),
        "NUMBA_CACHE_DIR": os.environ.get("NUMBA_CACHE_DIR") or str(user_folder("kernels")),
    }
