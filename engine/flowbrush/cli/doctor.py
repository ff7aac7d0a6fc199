"""`flowbrush doctor`: check the installation through the worker that Blender uses too."""

import json
import subprocess
from collections.abc import Iterator
from contextlib import suppress

from flowbrush.errors import FlowbrushError
from flowbrush.jobs.events import Event, describe_event
from flowbrush.processes.child_processes import WORKER, start_child, stop_child

_LOG_LINES = 30


def run_doctor() -> None:
    failed = []
    for event in _findings():
        print(describe_event(event), flush=True)
        failed += [event["name"]] if event.get("state") == "failed" else []
    if failed:
        raise FlowbrushError(f"These checks failed: {', '.join(failed)}; each names its remedy.")
    print("Flowbrush is ready.")


def _findings() -> Iterator[Event]:
    # The worker's log comes along with its events, and is shown only if the worker dies.
    worker, log = start_child(WORKER, stdout=subprocess.PIPE, stderr=subprocess.STDOUT), []
    assert worker.stdin and worker.stdout
    try:
        with suppress(OSError):
            worker.stdin.write(json.dumps({"task": "check", "folders": {}}).encode() + b"\n")
        for line in worker.stdout:
            if not line.startswith(b'{"event"'):
                log.append(line.decode(errors="replace").rstrip())
            elif (event := json.loads(line))["event"] == "finished":
                return
            elif event["event"] == "error":
                raise FlowbrushError(event["message"])
            else:
                yield event
        print("The end of the engine's log:", *log[-_LOG_LINES:], sep="\n")
        raise FlowbrushError(
            f"The engine stopped with status {worker.wait()}; "
            "install Flowbrush again, into a new virtual environment."
        )
    finally:
        stop_child(worker)
        worker.stdout.close()
