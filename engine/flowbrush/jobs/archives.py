"""Nested records of arrays as files, exactly and without pickles."""

import dataclasses
import json
import sys
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

import numpy as np

from flowbrush.arrays import Array
from flowbrush.styles.style import FOR_PAINT
from flowbrush.system.atomic import atomic_write

VERSION = 1
_INDEX = "index.json"
_SAMPLE_BYTES = 1 << 14
_CLASSES_FROM = "flowbrush."

MOVED_RECORDS = {
    "flowbrush.jobs.runner.Analysed": "flowbrush.jobs.running.runner.Analysed",
    "flowbrush.styles.cells.partitions.edges.Survey": (
        "flowbrush.styles.cells.partitions.edges.EdgeFeatures"
    ),
    "flowbrush.styles.cells.partitions.regions.Survey": (
        "flowbrush.styles.cells.partitions.regions.RegionFeatures"
    ),
    "flowbrush.styles.example.lasting.Features": (
        "flowbrush.styles.example.advected_patches.Features"
    ),
}
"""A file names each record's class and lists its fields in order. These classes have been moved or
renamed since a release wrote that name."""


def save_archive(path: Path, value: Any) -> None:
    with atomic_write(path) as partial:
        write_archive(partial, value)


def write_archive(file: Path | IO[bytes], value: Any, *, rounded: bool = False) -> None:
    """Fields that are declared `FOR_PAINT` are left out, and come back as None.

    `rounded` is for a file that is soon read again: it has half floats, and is not compressed.
    """
    arrays: dict[int, Array] = {}
    index = json.dumps({"version": VERSION, "value": _described(value, arrays)})
    with zipfile.ZipFile(file, "w", compresslevel=1) as archive:
        archive.writestr(_INDEX, index)
        for number, array in enumerate(arrays.values()):
            if rounded and array.dtype == np.float32:
                array = array.astype(np.float16)
            packed = not rounded and _packs_well(array)
            archive.compression = zipfile.ZIP_DEFLATED if packed else zipfile.ZIP_STORED
            with archive.open(f"{number}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def read_archive(file: Path | IO[bytes], *, arrays: bool = True, rounded: bool = False) -> Any:
    """Raises ValueError for a damaged file. Without `arrays`, those come back as None."""
    try:
        with zipfile.ZipFile(file) as archive:
            index = json.loads(archive.read(_INDEX))
            if index["version"] != VERSION:
                raise ValueError("another version")
            members = [name for name in archive.namelist() if name != _INDEX]
            loaded = [_read(archive, name, rounded) if arrays else None for name in members]
            return _rebuilt(index["value"], loaded)
    except (zipfile.BadZipFile, zlib.error, LookupError, TypeError, EOFError) as error:
        raise ValueError(error) from error


def _read(archive: zipfile.ZipFile, name: str, rounded: bool) -> Array:
    with archive.open(name) as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
    return array.astype(np.float32) if rounded and array.dtype == np.float16 else array


def _packs_well(array: Array) -> bool:
    """Whether samples of the array compress to under a quarter.

    Less is not worth it: decompressing is slow, and falls to the track stage, which is sequential.
    """
    data = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
    starts = range(0, len(data), max(len(data) // 8, _SAMPLE_BYTES))
    sample = b"".join(data[start : start + _SAMPLE_BYTES].tobytes() for start in starts)
    return len(zlib.compress(sample, 1)) < 0.25 * len(sample)


def _described(value: Any, arrays: dict[int, Array]) -> Any:
    if isinstance(value, np.ndarray):
        arrays.setdefault(id(value), value)
        return {"array": list(arrays).index(id(value))}
    if isinstance(value, np.generic):
        return {"scalar": value.item(), "dtype": value.dtype.name}
    if isinstance(value, dict):
        return {"dict": {key: _described(item, arrays) for key, item in value.items()}}
    kind = [type(value).__module__, type(value).__name__]
    if dataclasses.is_dataclass(value):
        fields = dataclasses.fields(value)
        kept = [None if f.metadata == FOR_PAINT else getattr(value, f.name) for f in fields]
        return {"record": kind, "items": [_described(item, arrays) for item in kept]}
    if isinstance(value, list | tuple):
        items = [_described(item, arrays) for item in value]
        return {"record": kind, "items": items} if hasattr(value, "_fields") else {kind[1]: items}
    return value


def _rebuilt(data: Any, arrays: list[Array | None]) -> Any:
    match data:
        case {"array": number}:
            return arrays[number]
        case {"scalar": number, "dtype": name}:
            return np.dtype(name).type(number)
        case {"dict": items}:
            return {key: _rebuilt(item, arrays) for key, item in items.items()}
        case {"list": items} | {"tuple": items}:
            return (list if "list" in data else tuple)(_rebuilt(item, arrays) for item in items)
        case {"record": [module, name], "items": items}:
            return _record_class(module, name)(*(_rebuilt(item, arrays) for item in items))
    return data


def _record_class(module: str, name: str) -> Any:
    """Look up a Flowbrush dataclass or NamedTuple, and nothing else: a file must not run code."""
    module, _, name = MOVED_RECORDS.get(f"{module}.{name}", f"{module}.{name}").rpartition(".")
    found: Any = getattr(sys.modules[module], name, None)
    plain = isinstance(found, type) and (
        dataclasses.is_dataclass(found) or hasattr(found, "_fields")
    )
    if not (plain and found.__module__.startswith(_CLASSES_FROM)):
        raise ValueError(f"{name} is no record")
    return found
