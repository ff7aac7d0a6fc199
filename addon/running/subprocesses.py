"""Child processes, none of which may outlive Blender."""

import os
import sys
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import Child, FlowbrushError, dll_variable, start_child, stop_child

from ..blender.paths import expose_bundled_modules
from ..restart import RESTART, is_engine_outdated
from ..storage.shot_folders import user_folder

_running: set[Child] = set()


def start_subprocess(module: str, *arguments: str, **options: Any) -> Child:
    """Run a module of the engine. `options` are for `subprocess.Popen`."""
    if is_engine_outdated():
        raise FlowbrushError(RESTART)
    expose_bundled_modules()
    host = Path(bpy.app.binary_path or sys.executable)
    env = {"NUMBA_CACHE_DIR": kernels_folder()} | dll_variable(host)
    process = start_child(module, *arguments, env=os.environ | env, **options)
    _running.add(process)
    return process


def kernels_folder() -> str:
    return os.environ.get("NUMBA_CACHE_DIR") or str(user_folder("kernels"))


def stop_subprocess(process: Child) -> None:
    _running.discard(process)
    stop_child(process)


def stop_subprocesses() -> None:
    for process in list(_running):
        stop_subprocess(process)
