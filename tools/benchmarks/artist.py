"""The extension in a fresh profile, and a project for `in_blender.py` to work on."""

import functools
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from build_extension import build, this_platform

_SCRATCH = tempfile.TemporaryDirectory()
PROFILE, PROJECT = Path(_SCRATCH.name, "profile"), Path(_SCRATCH.name, "shot.blend")


def measured(task: str, *arguments: object, **variables: str) -> Iterator[list[Any]]:
    """The figures of one task, in a Blender of its own. `variables` are for its environment."""
    _prepare()
    return _run(task, *arguments, **variables)


@functools.cache
def _prepare() -> None:
    PROFILE.mkdir()
    list(_run("prepare", build(this_platform(), Path(_SCRATCH.name))))


def _run(task: str, *arguments: object, **variables: str) -> Iterator[list[Any]]:
    from flowbrush.kernels.kernel_cache import cache_folder

    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    # Kernels are found by their content, so the installed engine can use those of this one.
    if not (shared := Path(_SCRATCH.name, "flowbrush-kernels")).is_symlink():
        cache_folder().mkdir(parents=True, exist_ok=True)
        shared.symlink_to(cache_folder())
    environment |= {"BLENDER_USER_RESOURCES": str(PROFILE), "NUMBA_CACHE_DIR": _SCRATCH.name}
    script = Path(__file__).with_name("in_blender.py")
    call = [sys.executable, *map(str, (script, "--", task, PROJECT, *arguments))]
    with subprocess.Popen(call, stdout=subprocess.PIPE, env=environment | variables) as blender:
        for line in blender.stdout or ():
            if line.startswith(b'{"measured"'):
                yield json.loads(line)["measured"]
    if blender.returncode:
        raise SystemExit(f"The task {task} failed in Blender, so nothing was measured.")
