"""The logs of the engine and of the second Blender, kept in the user's profile."""

import secrets
import time
from contextlib import suppress
from pathlib import Path

import bpy

from flowbrush.host import VERSION, FlowbrushError

from .shot_folders import user_folder

MOST_LOGS, MOST_BYTES = 20, 200_000


class Log:
    """One process's file. The process has to open it for appending, so that it can be trimmed."""

    failed: Path | None = None
    """The log of the latest failure, until other work starts."""

    def __init__(self, kind: str) -> None:
        for old in kept_logs()[: 1 - MOST_LOGS]:
            with suppress(OSError):  # On Windows, it may be open in another Blender.
                old.unlink()
        name = f"{time.strftime('%Y-%m-%d_%H%M%S')}_{kind}_{secrets.token_hex(2)}.txt"
        self.path = user_folder("logs") / name
        self._header = f"Flowbrush {VERSION} in Blender {bpy.app.version_string}\n".encode()
        self.path.write_bytes(self._header)

    def text(self) -> str:
        try:
            return self.path.read_text(encoding="utf-8", errors="replace")
        except OSError:
            return ""

    def trim(self) -> None:
        """Keep the end, where the reason for a failure is."""
        with suppress(OSError):
            if (size := self.path.stat().st_size) > MOST_BYTES:
                with self.path.open("rb") as file:
                    file.seek(size - MOST_BYTES // 2)
                    end = file.read(MOST_BYTES // 2)
                self.path.write_bytes(self._header + b"[...]\n" + end)

    def failure(self, what: str) -> FlowbrushError:
        """The error for a process that has ended unexpectedly."""
        Log.failed = self.path
        return FlowbrushError(
            f"{what}; try again, or press Open the Log in the Flowbrush tab to see {self.path}."
        )


def kept_logs() -> list[Path]:
    """The oldest first."""
    written = {}
    for path in user_folder("logs").glob("*.txt"):
        with suppress(OSError):
            written[path] = path.stat().st_mtime_ns
    return sorted(written, key=written.__getitem__)
