"""Keep two jobs from writing the same files. The system frees a killed job's locks.

A folder has one lock file, in which each result's name stands for one byte. So jobs that write
other frames or other names into the same folder do not hinder each other.
"""

import errno
import hashlib
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from flowbrush.errors import FlowbrushError

_NAME = ".flowbrush.lock"
_TRIES, _PAUSE = 8, 0.01
_TAKEN = (errno.EACCES, errno.EAGAIN, errno.EDEADLK)


@contextmanager
def lock_outputs(paths: list[Path], *, shared: bool = False) -> Iterator[None]:
    """Lock files of one folder, or raise. Two locks that are both `shared` do not conflict."""
    lock = paths[0].with_name(_NAME)
    is_new = not lock.parent.exists()
    descriptor = _claim(lock, paths, shared)
    try:
        yield
    finally:
        _leave(lock, descriptor)
        with suppress(OSError):
            if is_new:
                lock.parent.rmdir()  # Only if nothing was written.


def _claim(lock: Path, paths: list[Path], shared: bool) -> int:
    """The descriptor that holds the locks."""
    descriptor = open_lock_file(lock, _enter)
    for path in paths:
        if not _hold(descriptor, _place(path), shared=shared):
            _leave(lock, descriptor)
            raise FlowbrushError(
                f"Another job is writing {path}; wait for it, or choose another output."
            )
    return descriptor


def open_lock_file(lock: Path, enter: Callable[[Path], int]) -> int:
    """`enter` opens and locks the file. It is repeated if the last owner has just removed that."""
    for _ in range(_TRIES):
        # Windows denies access to a file while it is being removed.
        with suppress(FileNotFoundError, PermissionError):
            descriptor = enter(lock)
            with suppress(OSError):
                if os.path.samestat(os.fstat(descriptor), lock.stat()):
                    return descriptor
            os.close(descriptor)
        time.sleep(_PAUSE)
    # Some network drives give a file another inode each time that they are asked.
    return enter(lock)


def _enter(lock: Path) -> int:
    lock.parent.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
    # Every user holds byte 0 shared. Removing the file needs it exclusively, so this waits.
    _hold(descriptor, 0, shared=True, wait=True)
    return descriptor


def _place(path: Path) -> int:
    return 1 + int.from_bytes(hashlib.sha256(os.fsencode(path.name)).digest()[:5], "big")


if sys.platform == "win32":
    import msvcrt

    def _hold(descriptor: int, place: int, *, shared: bool, wait: bool = False) -> bool:
        if shared:  # Windows has no such lock here, and does not remove an open file anyway.
            return True
        os.lseek(descriptor, place, os.SEEK_SET)
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except OSError as error:
            return error.errno not in _TAKEN
        return True

    def _leave(lock: Path, descriptor: int) -> None:
        os.close(descriptor)
        with suppress(OSError):
            lock.unlink()

else:
    import fcntl

    def _hold(descriptor: int, place: int, *, shared: bool, wait: bool = False) -> bool:
        """True as well on a file system that has no locks."""
        kind = (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | (0 if wait else fcntl.LOCK_NB)
        try:
            fcntl.lockf(descriptor, kind, 1, place)
        except OSError as error:
            return error.errno not in _TAKEN
        return True

    def _leave(lock: Path, descriptor: int) -> None:
        if _hold(descriptor, 0, shared=False):
            with suppress(OSError):
                lock.unlink()
        os.close(descriptor)
