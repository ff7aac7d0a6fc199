"""Keep lookup tables that take seconds to find, beside the compiled kernels."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from flowbrush.arrays import Floats
from flowbrush.errors import FlowbrushError
from flowbrush.system.atomic import atomic_write

_MOST_TABLES = 12


def cached_table(key: str, find: Callable[[], Floats]) -> Floats:
    """The result of `find`, which depends only on `key`.

    It is stored if NUMBA_CACHE_DIR names a folder, as it does in Blender. A table that cannot be
    read or written only costs time.
    """
    if not (folder := os.environ.get("NUMBA_CACHE_DIR")):
        return find()
    path = Path(folder, "views", f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.npy")
    with suppress(OSError, ValueError, EOFError):
        return np.load(path, allow_pickle=False)
    table = find()
    with suppress(OSError, FlowbrushError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(path) as partial, partial.open("wb") as file:
            np.save(file, table)
        by_age = sorted(path.parent.glob("*.npy"), key=lambda each: each.stat().st_mtime_ns)
        for old in by_age[:-_MOST_TABLES]:
            old.unlink()
    return table
