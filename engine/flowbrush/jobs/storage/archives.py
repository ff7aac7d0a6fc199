"""Nested records of arrays as files, exactly and without pickles.

An archive is a zip. Each array is a `.npy` file named by its place, such as `motion.forward.npy`,
and `index.json` has all else by the names of the fields. It names no class or module: the reader
says what kind of record it expects.
"""

import dataclasses
import functools
import json
import typing
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from isal import isal_zlib

from flowbrush.arrays import Array
from flowbrush.styles.style import FOR_PAINT
from flowbrush.system.atomic import atomic_write

VERSION = 2
INDEX = "index.json"
_SAMPLE_BYTES = 1 << 14


def save_archive(path: Path, value: Any) -> None:
    with atomic_write(path) as partial:
        write_archive(partial, value)


def write_archive(file: Path | IO[bytes], value: Any) -> None:
    index, arrays = taken_apart(value)
    with zipfile.ZipFile(file, "w", compresslevel=1) as archive:
        archive.writestr(INDEX, index)
        for name, array in arrays.items():
            archive.compression = zipfile.ZIP_DEFLATED if packs_well(array) else zipfile.ZIP_STORED
            with archive.open(name, "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def taken_apart(value: Any) -> tuple[str, dict[str, Array]]:
    """The index, and the arrays that it names. Fields declared `FOR_PAINT` come back as None."""
    arrays: dict[int, tuple[str, Array]] = {}
    index = json.dumps({"version": VERSION, "value": _described(value, "", arrays)})
    return index, dict(arrays.values())


def put_together(index: str, arrays: dict[str, Any], *kinds: Any) -> Any:
    """The reverse of `taken_apart`. `kinds` are as in `read_archive`."""
    return _rebuilt(json.loads(index)["value"], kinds, arrays)


def read_archive(
    file: Path | IO[bytes],
    *kinds: Any,
    arrays: bool = True,
    upgrade: Callable[[dict[str, Any]], dict[str, Any]] = dict,
) -> Any:
    """Raises ValueError for a damaged file. Without `arrays`, those come back as None.

    `kinds` are the records that it may hold at its top, and in fields that are declared `Any`.
    `upgrade` is given the index first, and may bring one of an earlier version up to date.
    """
    try:
        with zipfile.ZipFile(file) as archive:
            index = upgrade(json.loads(archive.read(INDEX)))
            if index["version"] != VERSION:
                raise ValueError("another version")
            members = (name for name in archive.namelist() if name != INDEX)
            loaded = {name: _read(archive, name) if arrays else None for name in members}
            return _rebuilt(index["value"], kinds, loaded)
    except (zipfile.BadZipFile, zlib.error, LookupError, TypeError, EOFError) as error:
        raise ValueError(error) from error


def kind_returned_by(function: Callable[..., Any]) -> Any:
    return _type_hints(getattr(function, "func", function))["return"]


def _read(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(name) as member:
        return np.lib.format.read_array(member, allow_pickle=False)


def packs_well(array: Array) -> bool:
    """Whether samples of the array compress to under a quarter.

    Less is not worth it: decompressing is slow, and falls to the track stage, which is sequential.
    """
    data = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
    starts = range(0, len(data), max(len(data) // 8, _SAMPLE_BYTES))
    sample = b"".join(data[start : start + _SAMPLE_BYTES].tobytes() for start in starts)
    return len(isal_zlib.compress(sample, 1)) < 0.25 * len(sample)


def _described(value: Any, place: str, arrays: dict[int, tuple[str, Array]]) -> Any:
    """`value` for the index. Its arrays are added to `arrays`, each once."""

    def each(items: Any) -> dict[Any, Any]:
        return {key: _described(item, f"{place}{key}.", arrays) for key, item in items}

    if isinstance(value, np.ndarray):
        return {"array": arrays.setdefault(id(value), (f"{place or 'value.'}npy", value))[0]}
    if isinstance(value, np.generic):
        return {"scalar": value.item(), "dtype": value.dtype.name}
    if isinstance(value, dict):
        return {"dict": each(value.items())}
    if dataclasses.is_dataclass(value):
        fields = dataclasses.fields(value)
        kept = (
            (f.name, None if f.metadata == FOR_PAINT else getattr(value, f.name)) for f in fields
        )
        return {"fields": each(kept)}
    if hasattr(value, "_asdict"):
        return {"fields": each(value._asdict().items())}
    if isinstance(value, list | tuple):
        return {type(value).__name__: list(each(enumerate(value)).values())}
    return value


def _rebuilt(data: Any, kinds: tuple[Any, ...], arrays: dict[str, Array | None]) -> Any:
    match data:
        case {"array": name}:
            return arrays[name]
        case {"scalar": number, "dtype": name}:
            return np.dtype(name).type(number)
        case {"dict": items}:
            return {key: _rebuilt(item, kinds, arrays) for key, item in items.items()}
        case {"list": items} | {"tuple": items}:
            rebuilt = (_rebuilt(item, kinds, arrays) for item in items)
            return list(rebuilt) if "list" in data else tuple(rebuilt)
        case {"fields": items}:
            for record in _records_among(kinds):
                if (hints := _type_hints(record)).keys() == items.keys():
                    within = {n: kinds if kind is Any else (kind,) for n, kind in hints.items()}
                    return record(**{n: _rebuilt(items[n], within[n], arrays) for n in items})
            raise ValueError(f"no record has the fields {', '.join(items)}")
    return data


def _records_among(kinds: tuple[Any, ...]) -> Iterator[Any]:
    """The dataclasses and named tuples in types such as `list[Layer] | None`."""
    for kind in kinds:
        if dataclasses.is_dataclass(kind) or hasattr(kind, "_fields"):
            yield kind
        yield from _records_among(typing.get_args(kind))


_type_hints = functools.cache(typing.get_type_hints)
