"""Values kept on the disk for a while, so that memory does not grow with a shot's length."""

import errno
import io
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from isal import isal_zlib

from flowbrush.arrays import Array
from flowbrush.errors import FlowbrushError
from flowbrush.jobs.storage.archives import packs_well, put_together, taken_apart
from flowbrush.system.atomic import nameless_file

_ALIGNMENT = 64


class _Stored(NamedTuple):
    """Where an array lies in the file, in bytes, and in what form."""

    start: int
    size: int
    is_packed: bool
    kept: np.dtype
    dtype: np.dtype
    shape: tuple[int, ...]


class Spool:
    """One nameless file in `folder`, which the system removes even when the process is killed."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder or Path(tempfile.gettempdir())
        self._values: dict[object, tuple[str, dict[str, _Stored]]] = {}
        self._lock = threading.Lock()
        with self._explained():
            self._file = nameless_file(self._folder)

    def __enter__(self) -> "Spool":
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._file.close()

    def __contains__(self, name: object) -> bool:
        return name in self._values

    def save(self, name: object, value: Any, *, rounded: bool = False) -> None:
        """Keep what `write_archive` takes. `rounded` keeps its float32 arrays as half floats."""
        index, arrays = taken_apart(value)
        self._values[name] = index, {key: self._stored(a, rounded) for key, a in arrays.items()}

    def load(self, name: object, *kinds: Any) -> Any:
        index, arrays = self._values[name]
        return put_together(index, {key: self._read(each) for key, each in arrays.items()}, *kinds)

    def _stored(self, array: Array, rounded: bool) -> _Stored:
        kept = np.dtype(np.float16) if rounded and array.dtype == np.float32 else array.dtype
        data = np.ascontiguousarray(array, kept).reshape(-1).view(np.uint8).data
        is_packed = not rounded and packs_well(array)
        data = memoryview(isal_zlib.compress(data, 1)) if is_packed else data
        return _Stored(self._appended(data), len(data), is_packed, kept, array.dtype, array.shape)

    def _read(self, stored: _Stored) -> Array:
        data = np.empty(stored.size, np.uint8)
        with self._lock, self._explained():
            self._file.seek(stored.start)
            rest = data.data
            while rest:
                if not (count := self._file.readinto(rest)):
                    raise OSError("its temporary file was cut short")
                rest = rest[count:]
        if stored.is_packed:
            data = np.frombuffer(isal_zlib.decompress(data.data), np.uint8).copy()
        return data.view(stored.kept).reshape(stored.shape).astype(stored.dtype, copy=False)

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
