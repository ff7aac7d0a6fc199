"""Start and stop the engine's child processes. Each watches its `Lifeline`."""

import json
import os
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

from flowbrush.processes import launcher
from flowbrush.system.source_digests import PACKAGE

Child: TypeAlias = subprocess.Popen[bytes]

WORKER = "flowbrush.host.worker"
SUPERVISOR = "flowbrush.processes.supervisor"
COMPILER = "flowbrush.jobs.compiling.every_style"

_PATIENCE = 3.0
"""In seconds."""


def start_child(
    module: str,
    *arguments: str,
    env: Mapping[str, str] = os.environ,
    idle: bool = False,
    **options: Any,
) -> Child:
    """Run a module on this process's import path, whatever PYTHONHOME and its like may say.

    `idle` gives it the lowest priority on Windows, where it cannot do so itself. `options` are
    for `subprocess.Popen`.
    """
    # A folder named flowbrush or cv2 among the user's files must not be imported.
    paths = [Path(entry).absolute() for entry in sys.path if entry]
    paths = [path for path in paths if path != Path.cwd()] + [PACKAGE.parent]
    encoding = ["-X", "utf8"] if sys.getfilesystemencoding() == "utf-8" else []
    python = [sys.executable, "-I", *encoding, launcher.__file__, json.dumps(paths, default=str)]
    flags = ["CREATE_NO_WINDOW", *["IDLE_PRIORITY_CLASS"] * idle]
    return subprocess.Popen(
        [*python, module, *arguments],
        stdin=subprocess.PIPE,
        bufsize=0,
        env=env,
        creationflags=sum(getattr(subprocess, name, 0) for name in flags),
        **options,
    )


def stop_child(child: Child) -> None:
    """Closing its input lets it tidy up. On Windows, `terminate` would not."""
    with suppress(OSError):
        if child.stdin:
            child.stdin.close()
    try:
        child.wait(_PATIENCE)
    except subprocess.TimeoutExpired:
        child.kill()
        child.wait()


def dll_variable(host: Path) -> dict[str, str]:
    """The environment that lets a child on Windows load the wheels with Blender's libraries.

    OpenCV and PyAV need python3.dll, which lies beside the executable `host`, and numba needs
    MSVCP140.dll from blender.crt. Python looks in neither place by itself.
    """
    folders = host.parent, host.parent / "blender.crt", host.parent / "blender.shared"
    return {launcher.DLL_FOLDERS: json.dumps([str(each) for each in folders if each.is_dir()])}
