"""Motion that has been measured, kept in a folder for later jobs on the same frames."""

import dataclasses
import hashlib
from contextlib import suppress
from pathlib import Path

import numpy as np

from flowbrush.errors import FlowbrushError
from flowbrush.jobs.archives import read_archive, save_archive
from flowbrush.kernel_cache import LOADED
from flowbrush.motion.grid import MotionFrame
from flowbrush.motion.measuring import Link, measure_motion

_METHOD = LOADED.digest_of(measure_motion.__module__)


def cached_motion(
    folder: Path, previous: MotionFrame, current: MotionFrame, *options: object
) -> Link:
    """Exactly what `measure_motion` gives. A file that cannot be read or written costs only time.

    A file is named after all that decides its link. Each frame keeps only its latest.
    """
    content = hashlib.sha256(ascii((_METHOD, options)).encode())
    for frame in (previous, current):
        for value in (getattr(frame, field.name) for field in dataclasses.fields(frame)):
            is_array = isinstance(value, np.ndarray)
            content.update(np.ascontiguousarray(value).data if is_array else ascii(value).encode())
    path = folder / f"{current.number}_{content.hexdigest()[:16]}.zip"
    with suppress(OSError, ValueError):
        return read_archive(path)
    link = measure_motion(previous, current, *options)  # type: ignore[arg-type]
    with suppress(OSError, FlowbrushError):
        for earlier in folder.glob(f"{current.number}_*.zip"):
            earlier.unlink()
        save_archive(path, link)
    return link
