"""Values kept on the disk for a while, so that memory does not grow with a shot's length."""

import errno
import io
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from flowbrush.arrays import Array
from flowbrush.errors import FlowbrushError
from flowbrush.jobs.storage.archives import read_archive, write_archive
from flowbrush.system.atomic import nameless_file

_ALIGNMENT = 64


class Spool:
    """One nameless file in `folder`, which the system removes even when the process is killed."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder or Path(tempfile.gettempdir())
        self._spans: dict[object, tuple[int, int]] = {}
        self._lock = threading.Lock()
        with self._explained():
            self._file = nameless_file(self._folder)

    def __enter__(self) -> "Spool":
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._file.close()

    def __contains__(self, name: object) -> bool:
        return name in self._spans

    def save(self, name: object, value: Any, *, rounded: bool = False) -> None:
        """Keep what `write_archive` takes. `rounded` keeps its float32 arrays as half floats."""
        data = io.BytesIO()
        write_archive(data, value, rounded=rounded)
        self._spans[name] = self._appended(data.getbuffer()), data.getbuffer().nbytes

    def load(self, name: object, *kinds: Any, rounded: bool = False) -> Any:
        start, size = self._spans[name]
        with self._lock:
            self._file.seek(start)
            data = self._file.read(size)
        return read_archive(io.BytesIO(data), *kinds, rounded=rounded)

    def mapped(self, value: Any) -> Any:
        """Nested named tuples, with their arrays in this file. They outlast its closing."""
        starts: list[int] = []

        def write(array: Array) -> None:
            self._appended(memoryview(bytes(_ALIGNMENT - self._file.tell() % _ALIGNMENT)))
            starts.append(self._appended(memoryview(array.tobytes())))

        _with_arrays(value, write)
        with self._explained():
            whole = np.memmap(self._file, mode="r+")
        return _with_arrays(value, lambda a: np.ndarray(a.shape, a.dtype, whole, starts.pop(0)))

    def _appended(self, data: memoryview) -> int:
        """Returns where it starts."""
        with self._lock, self._explained():
            start = self._file.seek(0, io.SEEK_END)
            while data:
                data = data[self._file.write(data) :]
        return start

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            why = "the disk is full" if error.errno == errno.ENOSPC else error.strerror or error
            raise FlowbrushError(
                f"Cannot keep the frames that are needed again in {self._folder} ({why}); "
                "free some space there."
            ) from error


def _with_arrays(value: Any, change: Callable[[Array], Any]) -> Any:
    if isinstance(value, tuple):
        return type(value)(*(_with_arrays(each, change) for each in value))
    return change(value) if isinstance(value, np.ndarray) else value
