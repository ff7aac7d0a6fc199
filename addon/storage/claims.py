"""Keep one Blender from deleting, or writing into, a folder that another one is using.

A claim is a lock on an empty file beside the folder. The system frees those of a killed Blender.
"""

import errno
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from flowbrush.host import hidden_beside, open_lock_file

_held: dict[Path, int] = {}
"""The descriptor of each folder's shared lock."""


def hold(*folders: Path) -> None:
    """Until `release_all`, no other Blender deletes these. Call it before looking into them."""
    for folder in set(folders) - _held.keys():
        with suppress(OSError):  # Where nothing can be written, nothing is deleted either.
            _held[folder] = _open_locked(_lock_file(folder, "used"), exclusive=False)


def release_all() -> None:
    for folder in list(_held):
        _release(folder)


def remove_unless_held(folder: Path) -> bool:
    """Delete a folder, unless another Blender holds it. Returns whether none does."""
    _release(folder)
    if not folder.parent.exists():  # Its lock would bring the parent back.
        return True
    with _exclusively(_lock_file(folder, "used")) as is_free:
        if is_free:
            shutil.rmtree(folder, ignore_errors=True)
        return is_free


@contextmanager
def writing_to(path: Path) -> Iterator[bool]:
    """Gives whether this Blender is the only one that writes to a file or folder in the context."""
    with _exclusively(_lock_file(path, "busy")) as is_free:
        yield is_free


def _lock_file(path: Path, kind: str) -> Path:
    return hidden_beside(path, f".{kind}")


def _release(folder: Path) -> None:
    if folder in _held:
        os.close(_held.pop(folder))
        if (path := _lock_file(folder, "used")).exists():
            with _exclusively(path):
                pass  # The last to leave removes the file.


@contextmanager
def _exclusively(path: Path) -> Iterator[bool]:
    descriptor, is_free = None, True
    try:
        descriptor = _open_locked(path, exclusive=True)
    except OSError as error:
        is_free = not isinstance(error, BlockingIOError)
    try:
        yield is_free
    finally:
        if descriptor is not None:
            _leave(path, descriptor)


if sys.platform == "win32":
    # Windows has no shared lock here, but refuses to delete a file that is open.

    def _open_locked(path: Path, *, exclusive: bool) -> int:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            if exclusive:
                path.unlink(missing_ok=True)
        except PermissionError as error:
            raise BlockingIOError from error
        return os.open(path, os.O_RDWR | os.O_CREAT)

    def _leave(path: Path, descriptor: int) -> None:
        os.close(descriptor)
        with suppress(OSError):
            path.unlink()

else:
    import fcntl

    def _open_locked(path: Path, *, exclusive: bool) -> int:
        """Raises BlockingIOError if an `exclusive` lock is taken. A shared one waits."""
        kind = fcntl.LOCK_EX | fcntl.LOCK_NB if exclusive else fcntl.LOCK_SH
        return open_lock_file(path, partial(_enter, kind))

    def _enter(kind: int, path: Path) -> int:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        except PermissionError:  # It is another user's.
            descriptor = os.open(path, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, kind)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):  # Otherwise there are no locks.
                os.close(descriptor)
                raise BlockingIOError from error
        return descriptor

    def _leave(path: Path, descriptor: int) -> None:
        with suppress(OSError):
            path.unlink()
        os.close(descriptor)
