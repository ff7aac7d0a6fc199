"""Child processes, none of which may outlive Blender."""

import subprocess
from typing import Any

_running: set["subprocess.Popen[bytes]"] = set()


def start_subprocess(call: list[str], **options: Any) -> "subprocess.Popen[bytes]":
    no_console = getattr(subprocess, "CREATE_NO_WINDOW", 0)
    process = subprocess.Popen(call, creationflags=no_console, **options)
    _running.add(process)
    return process


def stop_subprocess(process: "subprocess.Popen[bytes]") -> None:
    _running.discard(process)
    process.terminate()
    try:
        process.wait(timeout=1)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def stop_subprocesses() -> None:
    for process in list(_running):
        stop_subprocess(process)
