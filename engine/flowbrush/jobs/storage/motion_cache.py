"""Motion that has been measured, kept in a folder for later jobs on the same frames."""

import dataclasses
import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.errors import FlowbrushError
from flowbrush.jobs.storage.archives import read_archive, save_archive
from flowbrush.kernels.kernel_cache import LOADED
from flowbrush.motion.grid import MotionFrame
from flowbrush.motion.measuring import Link, Motion, measure_motion


def cached_motion(
    folder: Path, previous: MotionFrame, current: MotionFrame, *options: object
) -> Link:
    """Exactly what `measure_motion` gives. A file that cannot be read or written costs only time.

    A file is named after all that decides its link. Each frame keeps only its latest.
    """
    content = hashlib.sha256(ascii((LOADED, options)).encode())
    for frame in (previous, current):
        for value in (getattr(frame, field.name) for field in dataclasses.fields(frame)):
            is_array = isinstance(value, np.ndarray)
            content.update(np.ascontiguousarray(value).data if is_array else ascii(value).encode())
    path = folder / f"{current.number}_{content.hexdigest()[:16]}.zip"
    with suppress(OSError, ValueError):
        return _with_planes(read_archive(path, Link), _joined)
    link = measure_motion(previous, current, *options)  # type: ignore[arg-type]
    with suppress(OSError, FlowbrushError):
        for earlier in folder.glob(f"{current.number}_*.zip"):
            earlier.unlink()
        save_archive(path, _with_planes(link, _by_byte))
    return link


def _with_planes(link: Link, change: Callable[[Any], Any]) -> Link:
    if link.motion is None:
        return link
    planes = (getattr(link.motion, field.name) for field in dataclasses.fields(Motion))
    return dataclasses.replace(link, motion=Motion(*map(change, planes)))


def _by_byte(floats: Floats) -> list[Array]:
    """An array for each of a float's four bytes. Some of those compress, as the floats do not."""
    return list(np.moveaxis(floats[..., None].view(np.uint8), -1, 0).copy())


def _joined(planes: list[Array]) -> Floats:
    return np.stack(planes, axis=-1).view(np.float32).reshape(planes[0].shape)
