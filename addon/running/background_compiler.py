"""Have the styles compiled in the background, so that a first preview need not wait for that."""

import subprocess
from contextlib import suppress
from pathlib import Path

import bpy

from flowbrush.host import COMPILER, VERSION, Child, FlowbrushError

from ..settings.properties import FIRST_STYLE
from ..storage.logs import Log
from ..storage.shot_folders import EXTENSION
from .subprocesses import kernels_folder, start_subprocess, stop_subprocess

_FOR_A_NEW_USER = ["--first-preview", FIRST_STYLE]


class BackgroundCompiler:
    def __init__(self) -> None:
        self._process: Child | None = None
        self._chosen: list[str] = []
        self._has_ended = False
        """Also after a failure. Work that needs a style then compiles it, or says why it cannot."""
        self._is_new_user: bool | None = None

    def tick(self, chosen: list[str], *, may_run: bool) -> None:
        """`chosen` are the styles of the file's nodes. Without any, only a new node's preview is
        compiled, once after each installation.
        """
        process = self._process
        if process and process.poll() is not None:
            self._has_ended = process is self._process  # Otherwise a render has paused it.
            if self._has_ended and self._chosen == _FOR_A_NEW_USER:
                self._has_ended, self._is_new_user = False, False
                with suppress(FlowbrushError, OSError):
                    _first_receipt().touch()
            self.pause()
        if self._is_new_user is None:
            self._is_new_user = False
            with suppress(FlowbrushError, OSError):
                self._is_new_user = not _first_receipt().exists()
        chosen = chosen or _FOR_A_NEW_USER * self._is_new_user
        addon = bpy.context.preferences.addons.get(EXTENSION)
        is_allowed = getattr(addon and addon.preferences, "compile_ahead", True)
        is_wanted = chosen and may_run and is_allowed and not self._has_ended
        if not is_wanted or chosen != self._chosen:
            self.pause()
        if is_wanted and self._process is None:
            self._start(chosen)

    def pause(self) -> None:
        """The next tick goes on from the last finished kernel. It may be called from any thread."""
        process, self._process = self._process, None
        if process:
            process.kill()
            stop_subprocess(process)

    def _start(self, chosen: list[str]) -> None:
        self._chosen, self._has_ended = chosen, True
        with suppress(FlowbrushError, OSError), Log("compiler").path.open("ab") as log:
            streams = {"stdout": subprocess.DEVNULL, "stderr": log}
            self._process = start_subprocess(COMPILER, *chosen, idle=True, **streams)
            self._has_ended = False


def _first_receipt() -> Path:
    return Path(kernels_folder(), f"flowbrush-{VERSION}-first-preview")


compiler = BackgroundCompiler()
