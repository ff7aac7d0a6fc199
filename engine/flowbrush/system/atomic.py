"""Files that appear whole or not at all."""

import errno
import hashlib
import io
import os
import re
import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from flowbrush.errors import FlowbrushError

_PAUSES = (0.01, 0.05, 0.2, 0.5, 1.0)
"""In seconds, between tries to replace a file."""
_LONGEST_NAME = 255
"""In bytes, on the usual file systems."""
_FULL = (errno.ENOSPC, errno.EDQUOT)
_PROBE = 1 << 20


def hidden_beside(path: Path, ending: str) -> Path:
    """`.NAME` and the `ending`. A name that would be too long is cut, and kept apart by a hash."""
    name, room = os.fsencode(path.name), _LONGEST_NAME - 1 - len(os.fsencode(ending))
    if len(name) > room:
        mark = f"~{hashlib.sha256(name).hexdigest()[:12]}"
        return path.with_name(f".{name[: room - len(mark)].decode(errors='ignore')}{mark}{ending}")
    return path.with_name(f".{path.name}{ending}")


@contextmanager
def atomic_write(path: Path, suffix: str = "", *, is_scratch: bool = False) -> Iterator[Path]:
    """Yield a hidden file beside `path`, and move it there if the block succeeds.

    `suffix` is for a writer that tells the format by the name. A scratch file need not outlast
    a power cut, so it is not waited for until it is on the disk.
    """
    # It has no picture's extension, so that what a killed job leaves is not taken for a frame.
    # Its name is random because, on a farm, two machines can write the same file at once.
    partial = hidden_beside(path, f".{secrets.token_hex(4)}.partial{suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        if not is_scratch:
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
        move_into_place(partial, path)
    except OSError as error:
        raise cannot_write(path, error if error.errno else _reason(partial, error)) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def _reason(partial: Path, unexplained: OSError) -> OSError:
    """OpenImageIO does not say why it has failed, so the system is asked to write some more."""
    try:
        with partial.open("ab") as file:
            file.write(secrets.token_bytes(_PROBE))
            os.fsync(file.fileno())
    except OSError as error:
        return error
    return unexplained


def move_into_place(source: Path, target: Path) -> None:
    """Windows refuses while a viewer or a virus scanner has either file open, so this waits."""
    for pause in _PAUSES if sys.platform == "win32" else ():
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


def nameless_file(folder: Path) -> io.FileIO:
    """An unbuffered file that the system removes when it is closed, even by a crash.

    `tempfile` would take a denied permission on Windows for a name that is in use, and try two
    billion others (CPython issue 66305).
    """
    path, goes_when_closed = folder / f".{secrets.token_hex(8)}", getattr(os, "O_TEMPORARY", 0)
    flags = os.O_RDWR | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0) | goes_when_closed
    file = io.FileIO(os.open(path, flags, 0o600), "r+")
    if not goes_when_closed:
        with suppress(OSError):
            path.unlink()
    return file


def remove_partials(paths: list[Path]) -> None:
    """Delete the partial files that killed jobs left for `paths`, which are in one folder."""
    ending = ".01234567.partial"
    names = {hidden_beside(path, ending).name.removesuffix(ending) for path in paths}
    for partial in paths[0].parent.glob(".*.partial"):
        if re.sub(r"(\.[0-9a-f]{8})?\.partial$", "", partial.name) in names:
            with suppress(OSError):
                partial.unlink()


def check_writable(path: Path) -> None:
    """Make the folder for `path`, and refuse now if no file can be made in it."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        nameless_file(path.parent).close()
    except OSError as error:
        raise cannot_write(path, error) from error


def cannot_write(path: Path, error: OSError) -> FlowbrushError:
    if error.errno in _FULL:
        full = "The disk is full" if error.errno == errno.ENOSPC else "Your disk quota is used up"
        return FlowbrushError(
            f"{full}, so {path} cannot be written; free some space, and go on with --resume."
        )
    if error.errno == errno.EFBIG:
        return FlowbrushError(f"{path} is larger than a file may be there; write it elsewhere.")
    return FlowbrushError(
        f"Cannot write {path} ({error.strerror or error}); "
        "check that its folder is a folder, with permission to write."
    )
