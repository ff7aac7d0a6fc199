"""The engine as a child process, watched without threads."""

import json
import re
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from flowbrush.host import WORKER, Event, FlowbrushError, Reporter, UsageError

from ..storage.logs import Log
from .subprocesses import start_subprocess, stop_subprocess
from .work_steps import Progress, ProgressEstimator, Steps

_COMPILING = Progress("Compiling this style (only once)")


class EngineProcess:
    """Does one task at a time. Its output goes to files, which no system blocks on reading."""

    def __init__(self, *styles: str) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="flowbrush-", ignore_cleanup_errors=True)
        self.folder = Path(self._folder.name)
        self._events, self._log = self.folder / "events", Log("engine")
        self._bytes_read = 0
        with self._events.open("wb") as events, self._log.path.open("ab") as log:
            self._process = start_subprocess(WORKER, *styles, stdout=events, stderr=log)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(self, verb: str, report: Reporter, task: str, **arguments: object) -> Steps[Any]:
        """One of the tasks of `flowbrush.host.worker`. Leaving it unfinished ends the process."""
        self._send({"task": task, **arguments})
        pace, progress, over = ProgressEstimator(verb), Progress(verb), False
        try:
            while True:
                alive = self.alive
                for event in self._new_events():
                    over = event["event"] in ("finished", "error")
                    if over:
                        return _result(event)
                    report(event)
                    if event["event"] == "compiling":
                        progress = _COMPILING
                    elif "total" in event:
                        progress = pace.at(event["done"], event["total"])
                if not alive:
                    raise self._log.failure(f"The engine stopped ({self._why_stopped()})")
                self._log.trim()
                yield progress
        finally:
            if not over:
                self.close()

    def close(self) -> None:
        stop_subprocess(self._process)
        self._log.trim()
        self._folder.cleanup()

    def _send(self, task: dict[str, object]) -> None:
        # Only the name goes through the pipe, which would block on a long task.
        path = self.folder / "task.json"
        path.write_text(json.dumps(task, default=str), encoding="ascii")
        with suppress(OSError):  # `run` finds that the process is dead, and why
            self._process.stdin.write(json.dumps({"file": str(path)}).encode() + b"\n")

    def _new_events(self) -> list[Event]:
        with self._events.open("rb") as file:
            file.seek(self._bytes_read)
            *lines, unfinished = file.read().split(b"\n")
            self._bytes_read = file.tell() - len(unfinished)
        return [json.loads(line) for line in lines if line.startswith(b'{"event"')]

    def _why_stopped(self) -> str:
        """The last Python error in the log. Without one, the system has ended the process."""
        errors = re.findall(r"^(?:Fatal Python error|[\w.]+Error): .*", self._log.text(), re.M)
        status = self._process.returncode
        ended = "it was killed, perhaps for lack of memory" if status == -9 else f"status {status}"
        return errors[-1].strip()[:200] if errors else ended


def _result(event: Event) -> Any:
    if event["event"] == "error":
        wrong_call = event["status"] == UsageError.exit_status
        raise (UsageError if wrong_call else FlowbrushError)(event["message"])
    return event["result"]
